"""Default inversions of field profiles, and a hard feature test on one."""

from functools import cache

import numpy as np
import pytest

import tellurix
from benchmarks.earths.scores import kept_share, phase_misfits_deg
from tellurix_engine.appraisal.methods.overview.bodies import find_bodies, under_the_sites
from tests.engine.inversion.surveys import in_box

pytestmark = pytest.mark.long


@cache
def invert(outside, name, **settings):
    return tellurix.invert(outside / "data" / "profiles" / name, progress=False, **settings)


@pytest.fixture(scope="module")
def coprod2(outside):
    return invert(outside, "coprod2/coprod2.csv")


def test_coprod2_fits_and_shows_the_central_plains_conductor(coprod2):
    model = coprod2.model
    crust = np.where(in_box(model, [0, 230e3, 8e3, 60e3]), model.resistivity_ohm_m, np.inf)
    layer, column = np.unravel_index(crust.argmin(), crust.shape)
    assert coprod2.summary["converged"]
    # Oldenburg & Ellis (1993) put it about 20 km deep. Allow one site spacing, and two layers.
    assert model.mesh.y_centres_m[column] == pytest.approx(102e3, abs=10e3)
    assert model.mesh.z_centres_m[layer] == pytest.approx(22e3, abs=6e3)
    assert crust.min() < 2


@pytest.mark.parametrize(
    ("name", "most_deg"),
    [("east_tennant", 3.5), ("kap03", 4), ("capricorn", 6), ("paralana", 2), ("coprod2", 2)],
)
def test_the_defaults_fit_most_of_the_data_within_the_limits(outside, name, most_deg):
    """The bounds are the project's targets."""
    result = invert(outside, name)
    measured = tellurix.profile(outside / "data" / "profiles" / name).data
    values = result.model.resistivity_ohm_m
    assert result.summary["converged"]
    assert phase_misfits_deg(result)[0] <= most_deg
    assert np.mean(np.isclose(values, 0.1) | np.isclose(values, 1e5)) <= 0.01
    assert len(result.observed.sites) >= 0.8 * len(measured.sites)
    assert kept_share(result, measured) >= 0.7


def test_the_crustal_conductor_of_east_tennant_is_among_the_bodies_to_test(outside):
    result = invert(outside, "east_tennant")
    data, model = result.observed, result.model
    first = find_bodies(model, data, under_the_sites(model, data), 2.0)[:3]
    crust = in_box(model, [30e3, 55e3, 8e3, 20e3])
    assert any(body.is_conductor and (body.cells & crust).any() for body in first)


def test_the_site_of_kap03_that_reads_a_thousandth_of_an_ohm_metre_is_left_out(outside):
    assert "kap151" not in invert(outside, "kap03").observed.site_name
