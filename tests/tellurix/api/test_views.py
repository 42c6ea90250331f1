"""Reprs, HTML views, conversions and figures of the public objects."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
import xarray

import tellurix
from tellurix import DataTable, Mesh, Model
from tellurix_engine.conventions import MU_0
from tellurix_engine.data.table import Frame, Site
from tellurix_engine.notebook.groups import Sweep
from tests import results, volumes
from tests.engine.flights import flight

FRAME = Frame(latitude=-25.0, longitude=135.0, strike_deg=0.0)
MESH = Mesh([-500, 0, 100, 300], [-40, 0, 20, 100])
HILL = Model(MESH, [[np.nan, 7, np.nan], [10, 20, 30], [40, 50, 60]], FRAME)
TENSORS = Model.anisotropic(
    MESH, np.multiply.outer([1, 10, 100], np.ones(MESH.shape)), np.zeros((3, *MESH.shape))
)
LAYERS = Model.layered([10, 90], [5, 50, 500])


def stored(thing, folder):
    """Return an object's Dataset, once NetCDF has given it back unchanged."""
    dataset = thing.to_xarray()
    dataset.to_netcdf(folder / "kept.nc")
    back = xarray.load_dataset(folder / "kept.nc", decode_coords="all")
    xarray.testing.assert_identical(dataset, back)
    return dataset


def half_space(name="A", periods=(1.0, 10.0)):
    """Return Zxy over 100 Ωm."""
    period_s = np.array(periods)
    z_ohm, none = np.sqrt(2j * np.pi / period_s * MU_0 * 100), np.zeros(len(periods))
    columns = none.astype(int), period_s, np.full(len(none), "Zxy"), z_ohm, abs(z_ohm) / 20, none
    return DataTable((Site(name, latitude=-25.0, longitude=135.0),), *columns)


def schlumberger():
    """Return a sounding that repeats one AB/2 with a wider MN."""
    none, extra = np.zeros(3), {"ab2_m": np.array([10, 30, 30.0]), "mn2_m": np.array([1, 1, 5.0])}
    columns = none.astype(int), none + np.inf, np.full(3, "rho_dc"), np.array([5, 6, 7 + 0j])
    return DataTable((Site("DC"),), *columns, none + 0.3, none, extra=extra)


def test_a_section_has_its_cells_its_relief_and_its_place(tmp_path):
    dataset = stored(HILL, tmp_path)
    rho = dataset["resistivity_ohm_m"]
    assert (rho.dims, rho.units, rho.z.units) == (("z", "y"), "ohm m", "m")
    assert rho.sel(y=200, z=10) == 30
    assert dataset["ground_elevation"].values.tolist() == [0, 40, 0]
    # A degree of longitude is 100.95 km long at 25° on WGS 84.
    assert rho.longitude.sel(y=200) - 135 == pytest.approx(200 / 100_950, rel=1e-3)
    cells = HILL.to_dataframe().set_index(["y_m", "z_m"])
    assert cells.loc[(200, 60), ["resistivity_ohm_m", "top_m", "bottom_m"]].tolist() == [
        60,
        20,
        100,
    ]
    rho[:] = 1
    assert HILL.resistivity_ohm_m[1, 2] == 30


def test_a_dataset_is_what_the_netcdf_export_holds(tmp_path):
    exported = xarray.load_dataset(tellurix.export(HILL, tmp_path / "a.nc"), decode_coords="all")
    xarray.testing.assert_identical(HILL.to_xarray(), exported)


def test_layers_have_depth_alone_and_end_in_a_half_space(tmp_path):
    assert stored(LAYERS, tmp_path)["resistivity_ohm_m"].dims == ("z",)
    rows = LAYERS.to_dataframe()[["top_m", "bottom_m", "resistivity_ohm_m"]]
    assert rows.values.tolist() == [[0, 10, 5], [10, 100, 50], [100, np.inf, 500]]


def test_a_volume_keeps_x_and_y_apart_and_has_its_background(tmp_path):
    dataset = stored(volumes.block(FRAME), tmp_path)
    assert dataset["resistivity_ohm_m"].sel(x=100, y=-100, z=325) == 5
    assert dataset["resistivity_ohm_m"].sel(x=-100, y=100, z=325) == 100
    assert dataset["background_resistivity_ohm_m"].values.tolist() == [100, 30]
    cells = volumes.block(FRAME).to_dataframe()
    assert len(cells) == 6 * 7 * 3
    assert (cells.query("resistivity_ohm_m == 5").latitude > -25).all()


def test_an_anisotropic_model_has_its_principal_resistivities(tmp_path):
    cell = stored(TENSORS, tmp_path).isel(y=0, z=0)
    names = ["rho_min_ohm_m", "resistivity_ohm_m", "rho_max_ohm_m"]
    assert [cell[name].item() for name in names] == pytest.approx([1, 10, 100])


def test_a_table_has_a_row_for_each_datum_of_any_kind(tmp_path):
    data = DataTable.join([half_space(), half_space("B", (10.0, 10.0)), schlumberger(), flight(2)])
    rows = data.to_dataframe()
    assert len(rows) == len(data)
    assert dict(rows.groupby("unit").size()) == {"ohm": 4, "ohm m": 3, "ppm": 12}
    curves = rows.query("unit == 'ohm'")[["apparent_resistivity_ohm_m", "phase_deg", "latitude"]]
    np.testing.assert_allclose(curves, [[100, 45, -25]] * 4)
    grid = stored(data, tmp_path)
    assert grid["real"].count() + grid["dc_resistivity_ohm_m"].count() == len(data)
    assert grid["real"].sel(site="A", period=1, component="Zxy", repeat=0) == data.value[0].real
    assert grid["dc_resistivity_ohm_m"].sel(site="DC", ab2=30).values.tolist() == [6, 7]
    assert grid["altitude_m"].sel(site="10-2", component="coaxial").max() == 30
    assert grid["unit"].sel(component="coaxial") == "ppm"


def test_objects_show_themselves_briefly_and_keep_text_as_text():
    data, name = results.profile().data, "<img src=x>"
    profile = tellurix.profile(
        replace(data, sites=(replace(data.sites[0], name=name), *data.sites[1:]))
    )
    diagnosis, methods = tellurix.inspect(profile), tellurix.methods()
    things = [
        profile,
        profile.data,
        profile.corrected,
        results.profile().strike_estimate,
        diagnosis,
    ]
    things += [diagnosis.roses[0], diagnosis.dplus[0], diagnosis.dplus[0].observed]
    things += [*diagnosis.decomposition, HILL, LAYERS, volumes.block(), MESH, methods]
    for thing in (*things, *methods.values(), data.select(data.period_s < 0)):
        assert len(repr(thing)) < 300
        assert "\n" not in repr(thing)
        assert "<img" not in thing._repr_html_()
    assert "&lt;img src=x&gt;" in profile._repr_html_()
    assert "error_floor" in methods["occam"]._repr_html_()
    assert len(diagnosis.to_dataframe("dplus")) == len(diagnosis.dplus)


@pytest.mark.parametrize(
    ("make", "label"),
    [
        (lambda: HILL, "Resistivity (Ωm)"),
        (lambda: TENSORS, "Mean resistivity (Ωm)"),
        (lambda: LAYERS, "Depth (m)"),
        (volumes.block, "Resistivity (Ωm)"),
        (lambda: DataTable.join([half_space(), schlumberger()]), "DC apparent resistivity (Ωm)"),
        (lambda: DataTable.join([flight(4), flight(4, line="20", x_m=50)]), "Altitude (m)"),
        (volumes.survey, "x (km)"),
    ],
)
def test_each_kind_of_model_and_of_data_has_a_figure(make, label):
    assert label in [ax.get_ylabel() for ax in make().plot().axes]


def test_a_wrong_name_gets_the_right_one():
    with pytest.raises(tellurix.InputError, match="Did you mean Alpha"):
        half_space("Alpha").plot("Alpa")


@pytest.mark.long
@pytest.mark.parametrize("method", ["occam", "layered", "feature", "ensemble", "resolution"])
def test_a_result_converts_and_shows_itself(method, tmp_path):
    result = results.result_of(method)
    dataset = stored(result, tmp_path)
    assert dataset.attrs["rms"] == result.rms
    assert all("units" in dataset[name].attrs for name in result.grids)
    residuals = result.to_dataframe()[["residual_real", "residual_imag"]].to_numpy()
    assert np.sqrt(np.nanmean(residuals**2)) == pytest.approx(result.rms)
    assert len(repr(result)) < 300
    assert f"RMS {result.rms:.2f}" in result._repr_html_()
    assert any(ax.has_data() for ax in result.plot().axes)


@pytest.mark.long
def test_members_and_runs_lie_along_a_dimension(tmp_path):
    result = results.result_of("ensemble")
    second = result.to_xarray()["member_resistivity_ohm_m"].sel(member=2)
    np.testing.assert_array_equal(second, result.members[1].model.resistivity_ohm_m)
    assert second.member_rms == result.members[1].rms
    # A summary keeps its members among its models, and a depth for each column.
    depths_m = np.arange(1.0, result.model.mesh.shape[1] + 1)
    models = {**result.models, "member_01": result.members[1].model}
    summary = replace(result, members=(), models=models, arrays={"investigated_m": depths_m})
    dataset = stored(summary, tmp_path)
    np.testing.assert_array_equal(dataset["member_resistivity_ohm_m"], [second])
    assert dataset["investigated_m"].isel(y=2) == 3
    sweep = Sweep({name: results.result_of(name) for name in ("occam", "nlcg")})
    nlcg = stored(sweep, tmp_path)["resistivity_ohm_m"].sel(run="nlcg")
    np.testing.assert_array_equal(nlcg, sweep["nlcg"].model.resistivity_ohm_m)
    assert sweep.to_dataframe().loc["nlcg", "rms"] == sweep["nlcg"].rms
    assert sweep.plot("agreement").axes
    for thing in (pickle.loads(pickle.dumps(sweep)), result.members[1]):
        assert len(repr(thing)) < 100
        assert "<table" in thing._repr_html_()
    reading = tellurix.Reading([replace(result.members[1], accepted=True)])
    assert "0.00 decades" in reading._repr_html_()


@pytest.mark.long
def test_a_result_draws_what_is_named():
    result = results.result_of("feature")
    titles = [ax.get_title() for ax in result.plot("trial", "model").axes[:2]]
    assert [title.split(" (RMS")[0] for title in titles] == ["Trial", "Base model"]
    assert "Period (s)" in [ax.get_xlabel() for ax in result.plot("fit").axes]
    with pytest.raises(tellurix.InputError, match="Did you mean refitted"):
        result.plot("refited")
