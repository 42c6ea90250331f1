"""A 3-D model in other programs' formats."""

import io
import re
from dataclasses import replace

import numpy as np
import pytest
from scipy.io import netcdf_file

from tellurix_engine.data.geography.projection import locate
from tellurix_engine.data.table import Frame
from tellurix_engine.errors import InputError
from tellurix_engine.io.models.georeferenced import Sheet
from tellurix_engine.io.models.model_file import model_to_json
from tellurix_engine.io.models.placing import volume_in_frame
from tellurix_engine.io.models.reading import find_in_uploads
from tellurix_engine.io.models.writers import write_sheet
from tests.volumes import block

FRAME = Frame(-31.0, 139.0, 30.0, 250.0)


def written(to, model, field=None):
    depth = model.mesh.centres_m[..., 2]
    return write_sheet(Sheet.of({"model": model}, {"depth": depth}), to, field)


@pytest.mark.parametrize("frame", [None, FRAME])
@pytest.mark.parametrize("to", ["netcdf", "vtk", "json"])
def test_a_volume_is_read_back_whole(to, frame):
    found = find_in_uploads([("model", written(to, block(frame)))])
    assert model_to_json(found.earth) == model_to_json(block(frame))


def test_netcdf_has_the_block_where_it_is():
    with netcdf_file(io.BytesIO(written("netcdf", block(FRAME))), mmap=False) as file:
        held = {name: variable.data for name, variable in file.variables.items()}
        assert file.variables["depth"].dimensions == ("z", "y", "x")
    z, y, x = np.nonzero(held["resistivity_ohm_m"] == 5)
    assert [held[a][at].mean() for a, at in zip("xyz", (x, y, z), strict=True)] == [200, -200, 325]
    place = held["latitude"][y[0], x[0]], held["longitude"][y[0], x[0]]
    assert place == pytest.approx(locate(FRAME, 100, -300))


def test_vtk_has_the_block_where_it_is_in_right_handed_cells():
    content = written("vtk", block())

    def numbers(heading, size):
        return np.frombuffer(content, ">f8", size, re.search(heading, content).end())

    assert b"DIMENSIONS 7 8 4\n" in content
    points = numbers(rb"POINTS 224 double\n", 3 * 224).reshape(4, 8, 7, 3)
    values = numbers(rb"\nresistivity_ohm_m 1 126 double\n", 126).reshape(3, 7, 6)
    centres = (points[1:, 1:, 1:] + points[:-1, :-1, :-1]) / 2
    assert centres[values == 5].mean(axis=0).tolist() == [-200, 200, -325]  # East, north, up.
    steps = [points[0, 0, 1], points[0, 1, 0], points[1, 0, 0]] - points[0, 0, 0]
    assert np.linalg.det(steps) > 0


def test_the_table_has_a_row_for_each_cell_and_is_not_taken_for_a_section():
    content = written("csv", block(FRAME))
    rows = np.genfromtxt(io.BytesIO(content), delimiter=",", names=True)
    inside = rows[rows["resistivity_ohm_m"] == 5]
    assert len(rows) == 126
    assert [inside[f"{axis}_m"].mean() for axis in "xyz"] == [200, -200, 325]
    assert (inside["latitude"][0], inside["longitude"][0]) == pytest.approx(
        locate(FRAME, 100, -300)
    )
    with pytest.raises(InputError, match="table of a 3-D model"):
        find_in_uploads([("model.csv", content)])


@pytest.mark.parametrize("to", ["netcdf", "vtk"])
def test_a_cut_file_and_a_lone_grid_are_refused(to):
    for content in (written(to, block())[:2500], written(to, block(), "depth")):
        with pytest.raises(InputError, match="damaged or without resistivity_ohm_m"):
            find_in_uploads([("model", content)])


def test_modems_formats_refuse_a_background():
    with pytest.raises(InputError, match="with a background cannot be written as modem"):
        written("modem", block())


def test_a_volume_moves_to_another_origin_but_does_not_turn():
    other = Frame(*locate(FRAME, 300, 450), FRAME.strike_deg, 0.0)
    moved = volume_in_frame(block(FRAME), other)
    assert moved.mesh.x_edges_m == pytest.approx(block().mesh.x_edges_m - 300, abs=0.1)
    assert moved.mesh.y_edges_m == pytest.approx(block().mesh.y_edges_m - 450, abs=0.1)
    with pytest.raises(InputError, match="Give the data the model's strike"):
        volume_in_frame(block(FRAME), replace(FRAME, strike_deg=40.0))
