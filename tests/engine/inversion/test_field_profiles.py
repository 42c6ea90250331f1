"""Default inversions of field profiles, and a hard feature test on one."""

import numpy as np
import pytest

import tellurix
from tests.engine.inversion.surveys import fresh_rms, in_box

pytestmark = pytest.mark.long


def invert(outside, name, **settings):
    return tellurix.invert(outside / "data" / "profiles" / name, progress=False, **settings)


@pytest.fixture(scope="module")
def coprod2(outside):
    return invert(outside, "coprod2/coprod2.csv")


def test_paralana_fits(outside):
    result = invert(outside, "paralana")
    assert len(result.observed.sites) == 15
    assert result.summary["converged"]


def test_coprod2_fits_and_shows_the_central_plains_conductor(coprod2):
    model = coprod2.model
    crust = np.where(in_box(model, [0, 230e3, 8e3, 60e3]), model.resistivity_ohm_m, np.inf)
    layer, column = np.unravel_index(crust.argmin(), crust.shape)
    assert coprod2.summary["converged"]
    # Oldenburg & Ellis (1993) put it about 20 km deep. Allow one site spacing, and two layers.
    assert model.mesh.y_centres_m[column] == pytest.approx(102e3, abs=10e3)
    assert model.mesh.z_centres_m[layer] == pytest.approx(22e3, abs=6e3)
    assert crust.min() < 2


def test_a_refit_that_needs_cells_at_their_limits_is_not_given_up(coprod2):
    """A search that crawls stalls near RMS 1.18 here, and wrongly says `required`."""
    test = tellurix.appraise("feature", coprod2, region=[50e3, 150e3, 6e3, 60e3], progress=False)
    assert test.summary["verdict"] == "replaceable"
    assert fresh_rms(test.models["refitted"], test.observed) <= 1.05


@pytest.mark.parametrize(
    ("name", "band_s"), [("kap03", (100, 300)), ("capricorn", (1, 3)), ("east_tennant", (1, 3))]
)
def test_distorted_profiles_end_sensibly(outside, name, band_s):
    result = invert(outside, name, min_period_s=band_s[0], max_period_s=band_s[1])
    misfits = [step["rms"] for step in result.summary["history"]]
    assert result.summary["stop_reason"] in ("target_reached", "stalled")
    assert result.rms < misfits[0] / 3
    assert result.rms <= max(1, 1.01 * min(misfits))
    assert fresh_rms(result.model, result.observed) == pytest.approx(result.rms, rel=1e-9)
    assert result.summary["converged"] or "of the misfit" in result.sentence
