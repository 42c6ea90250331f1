"""Layered earths through the 2-D solver, against the exact recursion."""

import numpy as np
import pytest

from benchmarks.layered_reference import layered_impedance
from tellurix_engine.conventions import skin_depth_m
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.meshing.design import MeshSettings, design_mesh
from tests.engine.physics.surveys import layers_on, respond, sounding_survey

# The scheme is exact on layers, so only rounding is left; the product's promise is 0.5%.
# Rounding is largest where a column of millimetres lies in a grid of thousands of kilometres.
IMPEDANCE_ERROR, LARGEST_TIPPER = 1e-5, 1e-4

LAYOUTS = {
    "5 m": (5.0 * np.arange(5), 1e-5, 1e-2),
    "5 m, broad band": (5.0 * np.arange(5), 1e-4, 1e3),
    "200 m": (200.0 * np.arange(5), 1e-4, 10),
    "3 km": (3e3 * np.arange(5), 1e-2, 1e3),
    "60 km": (6e4 * np.arange(5), 10, 2e4),
    "60 km, broad band": (6e4 * np.arange(5), 1e-3, 2e4),
    "uneven": ([2e4, 0, 5, 300, 8e4], 1e-3, 1e3),
    "one site": ([7.0], 1e-3, 1e3),
    "coincident": ([0, 0, 0.002, 0.3, 1e3], 1e-3, 1e4),
}
# Thicknesses are in skin depths of 100 Ωm at the longest period.
EARTHS = {
    "half-space": ([], [100]),
    "resistor between conductors": ([0.01, 0.1], [10, 1000, 5]),
    "buried conductor": ([0.02, 0.05], [1000, 3, 300]),
    "shield over brine": ([0.1], [5000, 0.5]),
    "cover over shield": ([0.003], [1, 1e4]),
}
COARSE = Mesh([-1e3, 0, 1e3], [0, 500, 3000, 5000])
BROAD_BAND_S = np.geomspace(1e-3, 1e4, 8)


def check(model, y_m, periods_s, z_m=0.0, ground_m=None):
    """Compare with the layers beneath the sites, which stand at `ground_m` if not at `z_m`."""
    te, tm, tipper = respond(model, y_m, periods_s, z_m=z_m)
    top = z_m if ground_m is None else ground_m
    below = model.mesh.z_edges_m[1:] > top
    thickness = np.diff(model.mesh.z_edges_m[1:][below], prepend=top)[:-1]
    exact = layered_impedance(thickness, model.resistivity_ohm_m[below, 0], periods_s)
    assert np.abs(te / exact - 1).max() < IMPEDANCE_ERROR
    assert np.abs(tm / exact + 1).max() < IMPEDANCE_ERROR
    assert np.abs(tipper).max() < LARGEST_TIPPER


@pytest.mark.parametrize("earth", EARTHS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_designed_meshes(layout, earth):
    (y_m, shortest, longest), (shares, resistivity) = LAYOUTS[layout], EARTHS[earth]
    periods = np.geomspace(shortest, longest, 8)
    thickness = np.array(shares) * skin_depth_m(100, longest)
    data = sounding_survey(y_m, periods, layered_impedance(thickness, resistivity, periods))
    mesh = design_mesh(data, MeshSettings())
    layer = np.searchsorted(np.cumsum(thickness), mesh.z_centres_m)
    check(layers_on(mesh, np.take(resistivity, layer)), y_m, periods)


@pytest.mark.parametrize(
    "column", [[100, 10, 1000], [1e4, 0.3, 1e4], [1, 1e4, 1], [1e5] * 3, [0.01] * 3, [1e-6] * 3]
)
def test_coarse_mesh_with_sites_on_its_edges_and_between_nodes(column):
    check(layers_on(COARSE, column), [-1e3, -333, 0, 1e3], BROAD_BAND_S)


def test_one_cell():
    check(layers_on(Mesh([0, 1], [0, 1]), [30]), [0.5], [1.0])


@pytest.mark.parametrize("depth_m", [4000.0, 4321.0, 1500.0])
def test_sites_on_under_and_above_a_flat_sea_floor(depth_m):
    # At the shortest period the sea is 460 skin depths deep.
    model = layers_on(Mesh([-1e4, 0, 1e4], [0, 4000, 5000, 3e4, 1e5]), [0.3, 2, 1000, 10])
    check(model, [0, 3e3], BROAD_BAND_S, depth_m)


@pytest.mark.parametrize("z_m", [40.0, 0.0, -1000.0])
def test_air_rows_and_sites_lowered_through_them(z_m):
    mesh = Mesh([-1e3, 0, 1e3], [-300, -20, 40, 500, 3000])
    check(layers_on(mesh, [np.nan, np.nan, 300, 4]), [-400, 0], BROAD_BAND_S, z_m, ground_m=40.0)
