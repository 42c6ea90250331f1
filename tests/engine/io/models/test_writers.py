"""Models and grids for other programs: in real coordinates, and read back."""

import csv
import io
import random

import numpy as np
import pytest
from pyproj import CRS, Geod, Transformer
from scipy.io import netcdf_file

from tellurix_engine.data.geography.projection import project
from tellurix_engine.data.table import Frame, Site
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.io.models.georeferenced import Sheet
from tellurix_engine.io.models.reading import find_in_uploads
from tellurix_engine.io.models.writers import MODEL_WRITERS, write_sheet
from tests.engine.io.models.model_texts import RESISTIVITY, Y_EDGES, Z_EDGES

FRAME = Frame(-30.2, 139.7, 20.0, 1500.0)
SITES = [Site("A 1", 0.0, 0.0, elevation_m=300.0), Site("=B", 0.0, 3000.0, elevation_m=320.0)]
GRID = np.arange(40.0).reshape(5, 8)


def sheet(frame=FRAME):
    values = RESISTIVITY.copy()
    values[0, :2] = np.nan
    model = Model(Mesh(Y_EDGES, Z_EDGES - 100), values, frame)
    models = {"model": model, "trial": Model(model.mesh, 2 * values, frame)}
    return Sheet.of(models, {"spread": GRID, "=1+1": GRID}, SITES)


def in_utm(y_m):
    longitude, latitude, _ = Geod(ellps="WGS84").fwd(139.7, -30.2, 110, y_m - 1500)
    return Transformer.from_crs(4326, 32754).transform(latitude, longitude)


@pytest.mark.parametrize("frame", [FRAME, None])
@pytest.mark.parametrize("field", [None, "trial"])
@pytest.mark.parametrize("to", MODEL_WRITERS["section"])
def test_what_we_write_we_read_back(to, field, frame):
    given = sheet(frame).model
    back = find_in_uploads([("any", write_sheet(sheet(frame), to, field))]).earth
    # The text formats have thirteen digits.
    expected = given.resistivity_ohm_m * (2 if field else 1)
    np.testing.assert_allclose(back.resistivity_ohm_m, expected, rtol=1e-11)
    np.testing.assert_allclose(back.mesh.y_edges_m, Y_EDGES, atol=1e-6)
    np.testing.assert_allclose(back.mesh.z_edges_m, Z_EDGES - 100, atol=1e-6)
    assert (back.frame is None) == (frame is None)
    if frame:
        mark = [Site("", latitude=-30.21, longitude=139.73)]
        # A table's frame is found again from its latitudes, to 5 cm.
        np.testing.assert_allclose(project(mark, back.frame), project(mark, frame), atol=0.05)


def test_the_table_is_in_real_coordinates_and_holds_no_formula():
    rows = list(csv.DictReader(io.StringIO(write_sheet(sheet(), "csv").decode())))
    cell = {name: float(value) for name, value in rows[8 + 2].items()}
    assert (cell["easting_m"], cell["northing_m"]) == pytest.approx(in_utm(500), abs=1e-3)
    assert (cell["epsg"], cell["elevation_m"], cell["spread"]) == (32754, 310 - 100, 10)
    assert (cell["resistivity_ohm_m"], cell["trial_resistivity_ohm_m"]) == (10, 20)
    assert all(name[0].isalpha() for name in cell)
    assert rows[0]["resistivity_ohm_m"] == ""


def test_netcdf_names_its_map_as_cf_does():
    with netcdf_file(io.BytesIO(write_sheet(sheet(), "netcdf")), mmap=False) as file:
        found = file.variables
        about = dict(found[found["spread"].grid_mapping.decode()]._attributes)
        assert found["easting"].standard_name == b"projection_x_coordinate"
    assert CRS(about["crs_wkt"].decode()).to_epsg() == 32754
    assert about["grid_mapping_name"] == b"transverse_mercator"
    assert (about["longitude_of_central_meridian"], about["false_northing"]) == (141, 1e7)


def test_netcdf_has_the_grids_and_their_coordinates():
    with netcdf_file(io.BytesIO(write_sheet(sheet(), "netcdf")), mmap=False) as file:
        found = file.variables
        assert (found["spread"].dimensions, found["z"].positive) == (("z", "y"), b"down")
        np.testing.assert_array_equal(found["spread"].data, GRID)
        assert (found["easting"][2], found["northing"][2]) == pytest.approx(in_utm(500), abs=1e-3)


def test_vtk_points_run_along_the_line_and_then_down():
    content = write_sheet(sheet(), "vtk")
    head, _, rest = content.partition(b"DIMENSIONS 9 6 1\nPOINTS 54 double\n")
    points = np.frombuffer(rest, ">f8", 3 * 54).reshape(54, 3)
    assert head.split(b"\n")[2:4] == [b"BINARY", b"DATASET STRUCTURED_GRID"]
    assert points[9 + 2] == pytest.approx([*in_utm(0), 310], abs=1e-3)
    spread = rest.partition(b"CELL_DATA 40\n")[2].partition(b"spread 1 40 double\n")[2]
    np.testing.assert_array_equal(np.frombuffer(spread, ">f8", 40), GRID.ravel())


def test_a_grid_goes_into_modem_as_it_is():
    words = write_sheet(sheet(), "modem", "spread").decode().partition("#")[0].split()
    assert words[:3] == ["8", "5", "LINEAR"]
    np.testing.assert_array_equal(np.array(words[3 + 13 + 1 :], float), GRID.ravel())
    with pytest.raises(InputError, match="Did you mean spread"):
        write_sheet(sheet(), "modem", "sprad")


@pytest.mark.parametrize("to", MODEL_WRITERS["section"])
def test_damage_to_our_own_files_gives_a_model_or_our_own_error(to):
    chance, whole, refused = random.Random(2), write_sheet(sheet(), to), 0
    for _ in range(80):
        content = bytearray(whole[: chance.choice([len(whole), chance.randrange(1, len(whole))])])
        for _ in range(3):
            content[chance.randrange(min(len(content), 1500))] = chance.choice(
                b"\0\x7f\xff09-e, \n"
            )
        try:
            find_in_uploads([("any", bytes(content))])
        except InputError:
            refused += 1
    assert refused
