"""Stored settings outlive the addition of new ones."""

from tellurix_engine.appraisal.stored import fit_of
from tellurix_engine.inversion.methods.occam import OccamSettings


def test_a_missing_setting_has_its_default_and_only_the_fit_counts():
    today = OccamSettings(error_floor=0.1, target_rms=2).to_json()
    assert fit_of({"error_floor": 0.1}) == fit_of(today) != fit_of({})
