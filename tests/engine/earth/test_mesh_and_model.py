"""What meshes and models hold, and what they refuse."""

import numpy as np
import pytest

from tellurix_db.storage.arrays import pack_model, unpack_model
from tellurix_engine.data.table import Frame
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.io.models.model_file import model_from_text, model_to_json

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
        (np.ones((3, 2)), r"edges make \[2, 3\]"),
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


def test_a_volume_with_air_and_no_background_does_what_a_section_does():
    mesh = Mesh([0, 1, 3], [-1, 0, 2, 5], [0, 2, 3, 7])
    values = np.arange(1.0, 19).reshape(3, 2, 3)
    values[0, 0, :2] = np.nan
    model = Model(mesh, values)
    assert Model.uniform(mesh, 5).resistivity_ohm_m.shape == (3, 2, 3)
    turned = model.reversed()
    assert turned.mesh.x_edges_m.tolist() == [-7, -3, -2, 0]
    assert turned.resistivity_ohm_m[2, 0, 0] == values[2, 1, 2]
    beyond = model.sampled_on(Mesh([1, 2], [3, 4], [50, 60]))  # The edge cells go on for ever.
    assert beyond.resistivity_ohm_m.item() == values[2, 1, 2]
    for copy in (model_from_text(model_to_json(model)), unpack_model(pack_model(model))):
        assert copy.background is None
        np.testing.assert_array_equal(copy.resistivity_ohm_m, values)
        np.testing.assert_array_equal(copy.mesh.x_edges_m, mesh.x_edges_m)


def test_beyond_its_cells_a_volume_is_its_background():
    model = Model.of_background([0, 1], [0, 1], [0, 1], Model.layered([2], [10, 20]))
    model = model.with_box([0, 1, 0, 1, 0, 1], 3)
    found = model.sampled_on(Mesh([0, 1], [0, 1, 5], [0, 1, 2])).resistivity_ohm_m
    assert found.tolist() == [[[3, 10]], [[20, 20]]]
