"""Grids of elevation, from their files to a volume's ground and sea."""

import io
import json
from dataclasses import replace

import h5py
import numpy as np
import pytest
import xarray as xr
from PIL import Image
from PIL.TiffImagePlugin import ImageFileDirectory_v2
from pyproj import CRS, Transformer

import tellurix
from tellurix.api.sweeping import results_of, variants_of
from tellurix_engine.data.geography.projection import locate_all
from tellurix_engine.earth.meshing.relief import ReliefSettings
from tellurix_engine.earth.meshing.surface import surface_of
from tellurix_engine.errors import InputError
from tellurix_engine.io.terrain.reading import uploaded_terrain
from tellurix_engine.runs.request import prepare
from tests.turned_array import FRAME, LATITUDES, LONGITUDES, QUICK, array, coast_m, coast_xyz

GRID = coast_m(*np.meshgrid(LONGITUDES, LATITUDES))
EAST, NORTH = np.arange(560e3, 600e3, 1e3), np.arange(4965e3, 5005e3, 1e3)
UTM = coast_m(
    *Transformer.from_crs(32632, 4326, always_xy=True).transform(*np.meshgrid(EAST, NORTH))
)


def table(x, y, z, heading="", mark=" "):
    rows = np.column_stack([each.ravel() for each in (*np.meshgrid(x, y), z)])
    return (heading + "\n".join(mark.join(f"{v:.3f}" for v in row) for row in rows)).encode()


def geotiff(x, y, z, code, no_data=None):
    tags, (dx, dy), is_map = ImageFileDirectory_v2(), (x[1] - x[0], y[1] - y[0]), code != 4326
    tags[33550], tags[33922] = (dx, dy, 0.0), (0.0, 0.0, 0.0, x[0] - dx / 2, y[-1] + dy / 2, 0.0)
    tags.tagtype.update({33550: 12, 33922: 12})
    if code:
        tags[34735] = (1, 1, 0, 2, 1024, 0, 1, 2 - is_map, 3072 if is_map else 2048, 0, 1, code)
    if no_data:
        tags[42113] = str(no_data)
    image = Image.fromarray(z[::-1].astype(np.float32))
    image.save(file := io.BytesIO(), "TIFF", tiffinfo=tags, compression="tiff_lzw")
    return file.getvalue()


def netcdf(engine, variables, **coordinates):
    return bytes(xr.Dataset(variables, coordinates).to_netcdf(engine=engine))


def scattered():
    x, y = np.random.default_rng(0).uniform([9.8, 44.8], [10.3, 45.2], (300, 2)).T
    return "".join(f"{a},{b},{coast_m(a, b)}\n" for a, b in zip(x, y, strict=True)).encode()


def surface(content, data=None, **settings):
    terrain = uploaded_terrain("grid", content, array().sites)
    stored = json.loads(json.dumps(ReliefSettings.parse({"terrain": terrain}).to_json()))
    return surface_of(data or array(), ReliefSettings.parse(stored | settings))


FILES = {
    "xyz": coast_xyz,
    "latitude first": lambda: table(LATITUDES, LONGITUDES, GRID.T),
    "depths in feet": lambda: table(LONGITUDES, LATITUDES, -GRID / 0.3048, "Lon Lat Depth (ft)\n"),
    "decimal commas": lambda: table(LONGITUDES, LATITUDES, GRID, mark=";").replace(b".", b","),
    "xyz in UTM": lambda: table(EAST, NORTH, UTM, "# UTM 32 north\nx,y,z\n", ","),
    "a column of text": lambda: b"x y z by\n" + coast_xyz().replace(b"\n", b" me\n"),
    "scattered": scattered,
    "geotiff": lambda: geotiff(LONGITUDES, LATITUDES, GRID, 4326),
    "geotiff in UTM": lambda: geotiff(EAST, NORTH, UTM, 32632),
    "netcdf 3": lambda: netcdf("scipy", {"z": (("x", "y"), GRID.T)}, x=LONGITUDES, y=LATITUDES),
    "netcdf 4": lambda: netcdf(
        "h5netcdf", {"elevation": (("lat", "lon"), GRID[::-1])}, lon=LONGITUDES, lat=LATITUDES[::-1]
    ),
    "netcdf in UTM": lambda: netcdf(
        "h5netcdf",
        {"Band1": (("y", "x"), UTM, {"grid_mapping": "crs"}), "crs": ((), 0, CRS(32632).to_cf())},
        x=EAST,
        y=NORTH,
    ),
}


@pytest.mark.parametrize("name", FILES)
def test_each_kind_of_file_gives_the_same_ground(name):
    found, _ = surface(FILES[name]())
    x, y = array().site_places_m.T
    latitude, longitude = locate_all(FRAME, x, y)
    # Half a pixel would be 20 m.
    assert found.at(x, y) == pytest.approx(-coast_m(longitude, latitude), abs=0.5)
    assert found.has_sea


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (table(LONGITUDES + 20, LATITUDES, GRID), "no elevation at any site.*29.8 to 30.3"),
        (table(EAST, NORTH, UTM), "system is not named"),
        (table(EAST, NORTH, UTM, "# EPSG:99999\n"), "system is not known"),
        (geotiff(EAST, NORTH, UTM, None), "no coordinate system"),
        (geotiff(EAST, NORTH, UTM, 32632)[:900], "damaged"),
        (netcdf("scipy", {"z": (("y", "x"), UTM)}, x=EAST, y=NORTH), "no grid_mapping"),
        (netcdf("h5netcdf", {"z": (("y", "x"), UTM)}, x=EAST, y=NORTH)[:900], "damaged"),
        (b"10 45 1\n10.1 45 oops\n", "Line 2 is not"),
        (b"x,y,z\nabout 10,45,1\n10.1,45,2\n", "Line 2 is not"),
        (b"10 45 1\n10.1 45 2\n", "do not cover an area"),
        (b"\x00\x01\x02" * 50, "no GeoTIFF or NetCDF"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_unusable_file_is_refused_with_its_cause(content, words):
    with pytest.raises(InputError, match=f"^grid: .*{words}"):
        surface(content)


def test_a_file_may_not_lead_to_other_files(tmp_path):
    with h5py.File(file := io.BytesIO(), "w") as whole:
        whole.create_dataset("z", (2, 2), "f4", external=[(str(tmp_path / "other"), 0, 16)])
    with pytest.raises(InputError, match="refers to other files"):
        surface(file.getvalue())


@pytest.mark.parametrize("blank", [-9999, -32768, np.nan, 1234])
def test_holes_take_the_nearest_values_and_are_reported(blank):
    holed = GRID.copy()
    holed[19:22, 19:22] = blank
    content = table(LONGITUDES, LATITUDES, holed)
    found, notes = surface(
        geotiff(LONGITUDES, LATITUDES, holed, 4326, blank) if blank > 0 else content
    )
    assert "The grid misses A01" in " ".join(notes)
    assert found.at(np.zeros(1), np.zeros(1)) == pytest.approx(
        -coast_m(10, 45), abs=100
    )  # Two pixels.


def test_a_site_on_land_stays_there_though_the_grid_has_sea():
    data = replace(array(), sites=tuple(replace(s, elevation_m=20.0) for s in array().sites))
    found, notes = surface(table(LONGITUDES, LATITUDES, GRID - 150), data)
    assert (found.at(*data.site_places_m.T) < 0).all()
    assert "wrong side of the coast" in " ".join(notes)


def test_python_takes_a_path_and_keeps_the_elevations(tmp_path):
    (path := tmp_path / "coast.xyz").write_bytes(coast_xyz())
    result = tellurix.invert(array(), terrain=path, **QUICK)
    model = result.model
    assert not model.is_earth.all()
    assert set(model.resistivity_ohm_m[model.is_earth & ~model.is_free]) == {0.3}
    assert all(site.z_m < 0 for site in result.observed.sites)
    stored = json.dumps(result.settings)
    assert str(tmp_path) not in stored
    assert len(stored) < 200_000
    again = prepare("occam", result.observed, json.loads(stored)).setup.inputs
    assert np.array_equal(again.problem.model(again.parameters).is_free, model.is_free)


def test_a_sweep_takes_a_path_too(tmp_path):
    (path := tmp_path / "coast.xyz").write_bytes(coast_xyz())
    settings = {"terrain": str(path), **QUICK}
    variant, _ = variants_of("relief_layers", [4, 6], "occam", settings, array())
    ((_, result),) = results_of([variant], array(), None, None, 1)
    assert result.settings["terrain"]["source"] == "coast.xyz"


def test_a_request_opens_no_path_and_a_section_takes_no_grid():
    with pytest.raises(InputError, match="opens no path"):
        prepare("occam", array(), {"terrain": "coast.xyz"})
    terrain = uploaded_terrain("grid", coast_xyz(), array().sites)
    with pytest.raises(InputError, match="terrain is for 3-D"):
        prepare("occam", array(), {"terrain": terrain, "volume": False})
