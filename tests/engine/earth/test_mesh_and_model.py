"""What meshes and models hold, and what they refuse."""

import numpy as np
import pytest

from tellurix_engine.data.table import Frame
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError

MESH = Mesh([-2, 0, 4, 10], [0, 1, 5])


def test_shape_and_centres():
    assert MESH.shape == (2, 3)
    assert (MESH.y_centres_m.tolist(), MESH.z_centres_m.tolist()) == ([-1, 2, 7], [0.5, 3])


@pytest.mark.parametrize(
    ("y", "message"),
    [
        ([0], "two or more"),
        ([[0, 1], [2, 3]], "two or more"),
        ([0, np.nan], "two or more"),
        ([0, np.inf], "two or more"),
        ([0, 2, 2], "2 follows 2"),
        ([0, 3, 1], "1 follows 3"),
        ([0, 1e300], "in metres"),
        ([0, 1e-9, 1], "in metres"),
        (np.arange(250_002), "limit is 250,000"),
    ],
)
def test_bad_edges(y, message):
    with pytest.raises(InputError, match=message):
        Mesh(y, [0, 1])


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (np.ones((3, 2)), "2 rows of 3"),
        ([[1, 1, 1], [1, 1, 0]], "0 in row 2, column 3"),
        ([[1, -2, 1], [1, 1, 1]], "not logarithms"),
        ([[np.inf, 1, 1], [1, 1, 1]], "row 1, column 1"),
        ([[np.nan, 1, 1], [np.nan, 1, 1]], "row 2, column 1"),
    ],
)
def test_bad_resistivities(values, message):
    with pytest.raises(InputError, match=message):
        Model(MESH, values)


def test_air_under_the_ground_is_refused():
    with pytest.raises(InputError, match=r"air.*row 2, column 1"):
        Model(Mesh([0, 1], [0, 1, 2, 3]), [[1], [np.nan], [1]])


def test_sampling_takes_the_centres_and_repeats_the_edge_cells():
    model = Model(MESH, [[np.nan, 2, 3], [4, 5, 6]], Frame(1, 2, 3))
    sampled = model.sampled_on(Mesh([-90, -50, 53, 60], [0, 1, 99]))
    np.testing.assert_array_equal(sampled.resistivity_ohm_m, [[np.nan, 2, 3], [4, 5, 6]])
    assert sampled.frame == model.frame
    assert sampled.is_earth.tolist() == [[False, True, True], [True] * 3]
    assert model.sampled_on(Mesh([1, 2, 3], [2, 3])).resistivity_ohm_m.tolist() == [[5, 5]]
