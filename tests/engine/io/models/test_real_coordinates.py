"""A body is planted by its latitude, longitude and elevation, and other libraries find it there.

The truth comes from pyproj's geodesics and maps alone, with none of our own geography.
"""

import io
import zipfile
from dataclasses import dataclass, replace
from functools import cache

import meshio
import netCDF4
import numpy as np
import pytest
import rasterio
import rasterio.warp
from discretize import TensorMesh
from pyproj import CRS, Geod, Proj, Transformer

from tellurix.cli.main import main
from tellurix_engine.appraisal.methods.overview.bodies import find_bodies
from tellurix_engine.appraisal.methods.overview.facts import of_body
from tellurix_engine.core.method import Member, Result
from tellurix_engine.data.table import IMPEDANCES, Frame, Site
from tellurix_engine.earth.domains import Domains
from tellurix_engine.earth.mesh import Mesh, centres
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.examples.volumes import blank
from tellurix_engine.io.models.modem.bottom import Bottom
from tellurix_engine.io.models.reading import find_in_uploads
from tellurix_engine.plotting.content.maps import Map
from tellurix_engine.results.exports import Export
from tellurix_engine.results.folder import write_result
from tests.volumes import block

GEOD = Geod(ellps="WGS84")
Z_M = [-600, -400, -200, 0, 200, 500, 900, 1500, 2500, 4000]
GROUND_M, TOP_M, BASE_M = 400, -500, -1500
"""Elevations at the body."""
CELLS = np.array([-16, -10, *range(-6, 7), 10, 16.0])
BODY = 3, -2
"""Its centre's x and y, in cells. It is two cells wide."""


@dataclass(frozen=True)
class Array:
    frame: Frame
    cell_m: float
    epsg: int
    authors_map: str = ""
    """The map on which another program made the mesh, which the frame only roughly follows."""

    def lon_lat(self, x, y):
        """Return the place of a point that is given in cells."""
        x_m, y_m, at = x * self.cell_m, y * self.cell_m, self.frame
        if self.authors_map:
            return Proj(self.authors_map)(y_m, x_m, inverse=True)
        azimuth = at.strike_deg + np.degrees(np.arctan2(y_m, x_m))
        return GEOD.fwd(at.longitude, at.latitude, azimuth, np.hypot(x_m, y_m))[:2]

    def assert_at_body(self, longitude, latitude, within_cells):
        apart_m = GEOD.inv(longitude, latitude, *self.lon_lat(*BODY))[2]
        assert apart_m < within_cells * self.cell_m

    def assert_on_map(self, crs, east_m, north_m, within_cells):
        degrees = Transformer.from_crs(crs, 4326, always_xy=True).transform(east_m, north_m)
        self.assert_at_body(*degrees, within_cells)


ARRAYS = {
    "turned": Array(Frame(-31.0, 139.0, 30.0), 1000, 32754),
    "on the central meridian": Array(Frame(-31.0, 141.0, 0.0), 1000, 32754),
    "over three zones": Array(Frame(45.5, -120.5, -50.0), 70e3, 32610),
    "over the date line": Array(Frame(-17.0, 179.99, 120.0), 2000, 32760),
    "at the pole": Array(Frame(-88.0, 40.0, 10.0), 5000, 3031),
    "on a plate carrée": Array(
        Frame(45.5, -120.5, 0.0),
        70e3,
        32610,
        "+proj=eqc +lat_ts=45.5 +lat_0=45.5 +lon_0=-120.5 +R=6371000",
    ),
}
TURNED = ARRAYS["turned"]
every_array = pytest.mark.parametrize("array", ARRAYS.values(), ids=ARRAYS)
CELLS_KEPT = 0.02
"""In cells. A quadratic follows the plate carrée to 1% of a cell; with no fit it is 10% off."""
RESAMPLED = 0.15
"""In cells. The body's outline moves by up to a quarter of a cell, which mostly averages out."""


@cache
def result(array):
    """Land that falls to a sea in the south, with 2 Ωm in 100 Ωm, and further models."""
    mesh = Mesh(CELLS[1:] * array.cell_m, Z_M, CELLS * array.cell_m)
    x, y, z = np.moveaxis(mesh.centres_m / [array.cell_m, array.cell_m, 1], -1, 0)

    def ground_z(x):
        return np.select([x > 5, x > 0, x > -4], [-600, -GROUND_M, -200], 200)

    number = np.select([z > ground_z(x), z > 0], [1, 9], 0)
    is_body = (abs(x - BODY[0]) < 1) & (abs(y - BODY[1]) < 1) & (-z < TOP_M) & (-z > BASE_M)
    values = np.select([is_body, number == 1, number == 9], [2, 100, 0.3], np.nan)
    model = Model(mesh, values, array.frame, domains=Domains(number))
    sites = []
    for n, (i, j) in enumerate(np.ndindex(4, 4)):
        at, z_m = (3.5 * i - 5.4, 3.5 * j - 5.4), float(ground_z(np.array(3.5 * i - 5.4)))
        longitude, latitude = array.lon_lat(*at)
        x_m, y_m = (array.cell_m * each for each in at)
        # The mesh moved each site to a face, 30 m from its true elevation.
        sites.append(Site(f"S{n}", x_m, y_m, z_m, latitude, longitude, 30 - z_m))
    data = blank(tuple(sites), np.array([0.01, 1.0]), IMPEDANCES)
    ones = np.ones(len(data))
    data = replace(data, value=ones + 1j, error=ones, frame=array.frame)
    data = replace(data, rotation_deg=array.frame.strike_deg * ones)

    def with_body(ohm_m):
        return replace(model, resistivity_ohm_m=np.where(is_body, ohm_m, values))

    return Result(
        {"rms": 1.0, "sentence": ""},
        {"model": model, "A_refitted": with_body(7), "start": with_body(9)},
        {"model": data.to_reals(data.value), "A_refitted": data.to_reals(2 * data.value)},
        {"spread": np.where(is_body, 0.5, 0.0)},
        members=[Member(2, with_body(3), with_body(4), {"trial": 1.0}, True, 1.0)],
        method="ensemble",
        settings={},
        observed=data,
    )


def written(array, to, field=None, notes=None, **settings):
    export = Export.of(result(array)).with_settings(settings)
    return export.content(to, field, [] if notes is None else notes)


def raster(content):
    return rasterio.open(io.BytesIO(content))


def sampled(file, longitude, latitude):
    (east_m,), (north_m,) = rasterio.warp.transform("EPSG:4326", file.crs, [longitude], [latitude])
    return next(file.sample([(east_m, north_m)], masked=True)).tolist()


def ubc(content, folder, name="resistivity_ohm_m"):
    zipfile.ZipFile(io.BytesIO(content)).extractall(folder)
    mesh = TensorMesh.read_UBC(str(folder / "mesh.msh"))
    return mesh, mesh.read_model_UBC(str(folder / f"{name}.mod"))


def vtk(content, folder):
    (folder / "model.vtk").write_bytes(content)
    return meshio.read(folder / "model.vtk")


@every_array
def test_gdal_finds_the_body_in_the_slices(array):
    with raster(written(array, "geotiff", depths_m=[800, 1000], elevations_m=[300])) as file:
        assert (file.crs.to_epsg(), file.nodata) == (array.epsg, -99999)
        assert file.transform.b == file.transform.d == 0 < file.transform.a == -file.transform.e
        assert file.descriptions[1] == "resistivity_ohm_m at depth 1000 m"
        assert sampled(file, *array.lon_lat(*BODY)) == [100, 2, 100]
        assert sampled(file, *array.lon_lat(-5, 0)) == [100, 100, None]
        rows, columns = np.nonzero(file.read(2) == 2)
        # A pixel is an eighth of a cell at most, so a slip of half a pixel would show.
        array.assert_on_map(array.epsg, *np.mean(file.xy(rows, columns), axis=1), 0.03)


def test_gdal_reads_the_maps():
    with raster(written(TURNED, "geotiff-maps", top_m=100, base_m=2100)) as file:
        names = [about.split()[0] for about in file.descriptions]
        body, sea = (sampled(file, *TURNED.lon_lat(*at)) for at in (BODY, (-5, 0)))
    assert dict(zip(names, body, strict=True)) == {
        "conductance_s": 1000 / 2 + 1000 / 100,
        "conductor_top_depth_m": GROUND_M - TOP_M,
        "conductor_base_depth_m": GROUND_M - BASE_M,
        "conductor_top_elevation_m": TOP_M,
        "conductor_base_elevation_m": BASE_M,
        "ground_elevation_m": GROUND_M,
    }
    assert sea == [2000 / 100, None, None, None, None, -200]


def test_by_default_each_layer_has_a_slice():
    with raster(written(TURNED, "geotiff")) as file:
        depths_m = [float(about.split()[-2]) for about in file.descriptions]
    assert np.searchsorted(Z_M, np.add(depths_m, Z_M[0])).tolist() == [*range(1, len(Z_M))]


@every_array
def test_discretize_finds_the_body_in_ubc_files(array, tmp_path):
    mesh, values = ubc(written(array, "ubc", notes=(notes := [])), tmp_path)
    is_kept = array is ARRAYS["on the central meridian"]
    assert any("resampled" in note for note in notes) != is_kept
    assert (mesh.n_cells == result(array).model.resistivity_ohm_m.size) == is_kept
    assert f"EPSG:{array.epsg}" in (tmp_path / "mesh.txt").read_text()
    *place, up_m = np.average(mesh.cell_centers, 0, mesh.cell_volumes * (values == 2))
    array.assert_on_map(array.epsg, *place, CELLS_KEPT if is_kept else RESAMPLED)
    assert up_m == pytest.approx((TOP_M + BASE_M) / 2)
    over = [[*place, GROUND_M + 10], [*place, GROUND_M - 10]]
    assert values[mesh.point2index(over)].tolist() == [-99999, 100]


@every_array
def test_netcdf4_finds_the_body_by_the_rules_of_cf(array):
    with netCDF4.Dataset("in memory", memory=written(array, "netcdf")) as file:
        rho = file["resistivity_ohm_m"]
        crs = vars(file[rho.grid_mapping])
        at = {file[name].standard_name: file[name] for name in rho.coordinates.split()}
        z, y, x = np.nonzero(rho[:] == 2)
        place = [at[f"projection_{axis}_coordinate"][:][y, x].mean() for axis in "xy"]
        assert CRS.from_cf(crs).to_epsg() == array.epsg
        del crs["crs_wkt"]  # CF's own attributes must suffice.
        array.assert_on_map(CRS.from_cf(crs), *place, CELLS_KEPT)
        # The body's centre is the third corner of its first cell.
        corner = [file[at[name].bounds][y[0], x[0], 2] for name in ("longitude", "latitude")]
        array.assert_at_body(*corner, CELLS_KEPT)
        up_m = file[at["altitude"].bounds][:][z]
        assert (up_m.max(), up_m.min()) == (TOP_M, BASE_M)
        assert file["ground_elevation"][y[0], x[0]] == GROUND_M
        assert rho[:].mask[:2, y[0], x[0]].tolist() == [True, False]


@every_array
def test_meshio_finds_the_body_in_the_vtk_file(array, tmp_path):
    grid = vtk(written(array, "vtk"), tmp_path)
    is_body = grid.cell_data["resistivity_ohm_m"][0].ravel() == 2
    corners = grid.points[grid.cells_dict["hexahedron"][is_body]].reshape(-1, 3)
    array.assert_on_map(array.epsg, *corners[:, :2].mean(axis=0), CELLS_KEPT)
    assert (corners[:, 2].max(), corners[:, 2].min()) == (TOP_M, BASE_M)


@every_array
def test_the_pages_and_the_summary_put_the_body_where_the_exports_do(array):
    model, data = result(array).model, result(array).observed
    on, place_m = Map(model, data.sites), array.cell_m * np.array([BODY], dtype=float)
    array.assert_at_body(*on.coordinates(place_m)[0, ::-1], CELLS_KEPT)
    back_m = on.places_at(np.array([array.lon_lat(*BODY)[::-1]]))
    assert back_m == pytest.approx(place_m, abs=CELLS_KEPT * array.cell_m)
    (body,) = find_bodies(model, data, model.is_free, 2)
    said = of_body("A", body, model, data)["map"]
    array.assert_at_body(said["longitude"], said["latitude"], CELLS_KEPT)


def test_another_map_and_datum_can_be_chosen(tmp_path):
    mesh, values = ubc(written(TURNED, "ubc", epsg=3577, datum_m=1000, pixel_m=400), tmp_path)
    *place, up_m = np.average(mesh.cell_centers, 0, mesh.cell_volumes * (values == 2))
    TURNED.assert_on_map(3577, *place, RESAMPLED)
    assert (up_m, mesh.h[0].min()) == pytest.approx((1000 + (TOP_M + BASE_M) / 2, 400))


def test_notes_tell_of_a_wide_map_a_stretched_mesh_and_an_idle_setting():
    written(TURNED, "geotiff", notes=(notes := []))
    assert notes == []
    written(ARRAYS["on a plate carrée"], "geotiff", notes=notes, conductor_ohm_m=3)
    for note, words in zip(notes, ("conductor_ohm_m", "stretched", "% off"), strict=True):
        assert words in note


def test_one_mistyped_latitude_does_not_bend_the_mesh():
    export = Export.of(result(TURNED))
    first, *others = export.sheet.sites
    sites = [replace(first, latitude=first.latitude + 0.1), *others]
    at = replace(export.sheet, sites=sites).map_positions(centres)
    np.testing.assert_array_equal(at.east_m, export.sheet.map_positions(centres).east_m)


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_a_model_with_no_place_is_in_its_own_metres():
    model = replace(result(TURNED).model, frame=None)
    with raster(
        Export.of(model).with_settings({"depths_m": [1000]}).content("geotiff", None, [])
    ) as file:
        assert next(file.sample([(1000 * BODY[1], 1000 * BODY[0])])) == [2]
        assert not (file.crs and file.crs.to_epsg())


def test_cells_in_a_background_have_their_depths_from_the_ground(tmp_path):
    export = Export.of(block(TURNED.frame))  # 5 Ωm from 250 to 400 m, in 100 Ωm.
    with raster(export.content("geotiff-maps", None, [])) as file:
        assert sampled(file, *TURNED.lon_lat(0.2, -0.2))[:3] == [30 + 4, 250, 400]
    mesh, values = ubc(export.content("ubc", None, []), tmp_path)
    assert set(mesh.cell_centers[values == 5, 2]) == {-325}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("tellurix_engine.plotting.figures.figures", lambda _: ())
        return write_result(result(TURNED), tmp_path_factory.mktemp("result"))


@pytest.mark.parametrize("is_stored", [False, True])
@pytest.mark.parametrize(
    ("field", "ohm_m"), [("A_refitted", 7), ("start", 9), ("member_03", 4), ("member_03_trial", 3)]
)
def test_any_model_of_a_result_goes_into_each_format(field, ohm_m, is_stored, folder, tmp_path):
    export = Export.from_folder(folder) if is_stored else Export.of(result(TURNED))

    def content(to):
        return export.content(to, field, [])

    with raster(content("geotiff")) as slices, raster(content("geotiff-maps")) as maps:
        assert min(filter(None, sampled(slices, *TURNED.lon_lat(*BODY)))) == ohm_m
        assert sampled(maps, *TURNED.lon_lat(*BODY))[0] == pytest.approx(1000 / ohm_m + 15)
    assert ohm_m in ubc(content("ubc"), tmp_path)[1]
    assert ohm_m in vtk(content("vtk"), tmp_path).cell_data["resistivity_ohm_m"][0]
    with netCDF4.Dataset("in memory", memory=content("netcdf")) as file:
        assert ohm_m in file["resistivity_ohm_m"][:]
    files = dict(export.modem_run(field, []))
    assert ("predicted.dat" in files) == (field == "A_refitted")
    assert files.pop("predicted.dat", b"") != dict(export.modem_run(None, []))["predicted.dat"]
    found = find_in_uploads([*files.items()])
    assert np.isclose(found.earth.resistivity_ohm_m, ohm_m).sum() == 8
    assert (found.earth.domains.number == result(TURNED).model.domains.number).all()
    assert len(found.data.sites) == 16


def test_the_command_takes_the_format_from_the_name_and_passes_its_settings(folder, tmp_path):
    def export(name, *words):
        return main(["export", str(folder), "-o", str(tmp_path / name), *words])

    assert export("a.tif", "--set", "depths_m=800,1000", "--field", "member_03") == 0
    assert export("a.maps.tif", "--set", "base_m=1000") == 0
    for name, bands in {"a.tif": [100, 4], "a.maps.tif": [9 + 50, 900]}.items():
        with rasterio.open(tmp_path / name) as file:
            assert sampled(file, *TURNED.lon_lat(*BODY))[:2] == bands
    assert export("ubc", "--to", "ubc") == 0
    assert (tmp_path / "ubc/A_refitted_resistivity_ohm_m.mod").is_file()
    assert export("b.tif", "--set", "depth=5") == 2


@pytest.mark.parametrize(
    ("to", "field", "settings", "message"),
    [
        ("geotiff", None, {"epsg": 4326}, "no map of eastings"),
        ("vtk", None, {"epsg": 2227}, "in metres"),
        ("ubc", None, {"epsg": 1234}, "no usable map"),
        ("geotiff", None, {"depths_m": [-5]}, "Setting depths_m"),
        ("geotiff", None, {"depths_m": [1e6]}, "No slice has a value"),
        ("geotiff", None, {"pixel_m": 0.01}, "too many"),
        ("ubc", None, {"pixel_m": 1}, "too many"),
        ("geotiff-maps", None, {"top_m": 500, "base_m": 100}, "no range"),
        ("geotiff-maps", "spread", {}, "not a grid"),
        ("modem-run", "spread", {}, "not a grid"),
        ("ubc", "member_04", {}, "Did you mean member_03"),
    ],
)
def test_bad_choices_are_refused(to, field, settings, message):
    with pytest.raises(InputError, match=message):
        written(TURNED, to, field, **settings)


def test_the_two_bottoms_of_a_half_space_are_as_in_closed_form():
    kh = np.sqrt(2j * np.pi / 100 * 4e-7 * np.pi / 30) * 40e3
    bottom = Bottom.under(np.array([5e3, 15e3, 20e3]), np.full(3, 30.0), 100)
    assert (bottom.ratio, bottom.field) == pytest.approx((np.tanh(kh), abs(np.exp(-kh))))


def test_a_shallow_mesh_earns_a_note_and_can_be_deepened():
    export = Export.of(result(TURNED))
    model = export.sheet.model
    # About 4.3 km of 100 Ωm is 0.85 skin depths at 1 s, and exp(−0.85) is 43%.
    kept = find_in_uploads(export.modem_run(None, notes := [])).earth
    assert "perfect conductor" in notes[0]
    assert "At 1 s, 4" in notes[0]
    np.testing.assert_allclose(kept.mesh.z_edges_m, Z_M)

    deepened = export.with_settings({"deepen": True})
    deep = find_in_uploads(deepened.modem_run(None, notes := [])).earth
    assert not any("perfect conductor" in note for note in notes)
    layers = model.mesh.shape[0]
    np.testing.assert_allclose(deep.resistivity_ohm_m[:layers], model.resistivity_ohm_m)
    np.testing.assert_allclose(deep.resistivity_ohm_m[layers:], 100)
    assert 4 * 5030 < deep.mesh.z_edges_m[-1] < 6 * 5030  # Skin depths: 2 exp(−2 × 4.1) = 0.0005.

    quick = replace(export.observed, period_s=export.observed.period_s / 100)
    replace(export, observed=quick).modem_run(None, notes := [])
    assert not any("perfect conductor" in note for note in notes)
