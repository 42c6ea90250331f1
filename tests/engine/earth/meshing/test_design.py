"""Designed meshes, against the rules in docs/methods/2d-solver.md."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.layered_reference import layered_impedance
from tellurix_engine.conventions import skin_depth_m
from tellurix_engine.earth.meshing.design import (
    MeshSettings,
    design_mesh,
    skin_depth_range_m,
    starting_model,
)
from tests.engine.physics.surveys import sounding_survey, survey

PERIODS_S = np.geomspace(1e-3, 100, 6)
SHALLOW_M, DEEP_M = skin_depth_m(400, 1e-3), skin_depth_m(400, 100)


def half_space(y_m):
    return sounding_survey(y_m, PERIODS_S, layered_impedance([], [400], PERIODS_S))


@pytest.mark.parametrize("between", [2, 4, 9])
@pytest.mark.parametrize(
    "y_m", [5.0 * np.arange(8), 6e4 * np.arange(8), [-3e4, 0, 5, 300, 320, 8e4], [12.0]]
)
def test_rules(y_m, between):
    mesh = design_mesh(half_space(y_m), MeshSettings(cells_between_sites=between))
    y, z = mesh.y_edges_m, mesh.z_edges_m
    column = np.searchsorted(y, y_m) - 1
    np.testing.assert_allclose(mesh.y_centres_m[column], y_m, atol=1e-6)
    assert (np.diff(column) >= between).all()
    assert min(y_m[0] - y[0], y[-1] - y_m[-1], z[-1]) >= 2 * DEEP_M
    assert z[0] == 0
    assert z[1] == pytest.approx(min(SHALLOW_M / 6, np.diff(y)[column].min()))
    # Neighbours differ by at most the padding's growth, or by a cell cut in two.
    assert np.abs(np.diff(np.log(np.diff(y)))).max() <= np.log(2.0)
    assert np.abs(np.diff(np.log(np.diff(z)))).max() < np.log(1.25)


def test_even_spacing_gives_exactly_the_columns_asked_for():
    sites = 1e3 * np.arange(6) + 0.1
    y = design_mesh(half_space(sites), MeshSettings()).y_edges_m
    assert set(np.diff(np.searchsorted(y, sites))) == {4}


def test_coincident_sites_share_a_column():
    twice, once = (design_mesh(half_space(y), MeshSettings()) for y in ([0, 0, 0.3, 900], [0, 900]))
    np.testing.assert_allclose(twice.y_edges_m, once.y_edges_m)


def test_layer_settings():
    mesh = design_mesh(half_space([0, 900]), MeshSettings(first_layer_m=7, layer_growth=1.5))
    np.testing.assert_allclose(np.diff(mesh.z_edges_m)[:3], [7, 10.5, 15.75])


def test_one_wild_site_does_not_set_the_depths():
    data = half_space(1e3 * np.arange(20))
    for factor in (1e-3, 1e3):
        wild = replace(data, value=np.where(data.site == 3, factor, 1) * data.value)
        assert skin_depth_range_m(wild) == pytest.approx((SHALLOW_M, DEEP_M))


@pytest.mark.parametrize(
    ("data", "asked", "level"),
    [
        (half_space([0, 900]), None, 400),
        (half_space([0, 900]), 3.0, 3),
        (survey([0, 900], PERIODS_S, ["Ty"]), None, 100),
        (survey([0, 900], PERIODS_S, ["phase_xy"]), None, 100),
    ],
)
def test_starting_level(data, asked, level):
    model = starting_model(data, MeshSettings(start_resistivity=asked))
    np.testing.assert_allclose(model.resistivity_ohm_m, level)
