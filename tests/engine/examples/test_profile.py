"""The example survey gives back what it was made from."""

import numpy as np
import pytest

from tellurix_engine.data.processing.profile import build_profile
from tellurix_engine.examples import profile as example
from tellurix_engine.io.survey import read_files
from tellurix_engine.runs.request import execute
from tests.engine.inversion.surveys import fresh_rms, in_box


@pytest.fixture(scope="module")
def profile():
    survey = read_files(example.example_files())
    assert [(file.status, file.notes) for file in survey.files] == [("read", ())] * 16
    return build_profile(survey.data)


def test_its_files_give_the_strike_and_the_line(profile):
    # Noise of 3% leaves the phase tensors' strike uncertain by a degree or two.
    assert profile.strike_deg == pytest.approx(example.FRAME.strike_deg, abs=3)
    np.testing.assert_allclose(profile.data.site_y_m, example.SITE_Y_M, atol=50)
    assert not profile.warnings


def test_the_true_model_fits_to_the_noise():
    data = build_profile(example.example_data(), frame=example.FRAME).data
    # 3,072 numbers give an RMS of 1 ± 0.013.
    assert fresh_rms(example.example_model(), data) == pytest.approx(1, abs=0.04)


def test_the_default_inversion_finds_both_conductors(profile):
    result = execute("occam", profile.data, {})
    assert result.summary["converged"]
    for name in ("shallow conductor", "deep conductor"):
        inside = result.model.resistivity_ohm_m[in_box(result.model, example.BODIES[name][0])]
        assert np.median(inside) < example.HOST_OHM_M / 10  # Truly a sixtieth or less.
