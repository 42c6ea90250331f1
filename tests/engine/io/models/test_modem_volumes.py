"""ModEM's 3-D models and covariance files: read whole, tied to data, and written again."""

import io
import json
import zipfile
from dataclasses import replace

import numpy as np
import pytest

from tellurix_engine.data.geography.projection import locate
from tellurix_engine.data.processing.profile import ProfileSettings
from tellurix_engine.data.processing.rotation import rotate
from tellurix_engine.data.table import Frame
from tellurix_engine.earth.domains import SEA
from tellurix_engine.errors import InputError
from tellurix_engine.io.models.found import Found
from tellurix_engine.io.models.framing import profile_for
from tellurix_engine.io.models.model_file import model_from_text, model_to_json
from tellurix_engine.io.models.placing import place_model
from tellurix_engine.io.models.reading import find_in_paths, find_in_uploads
from tellurix_engine.io.survey import read_files, read_paths
from tellurix_engine.results.exports import Export
from tests.engine.io.models import modem_runs as runs
from tests.engine.io.models.model_texts import encoded
from tests.engine.io.models.test_placing import CASES

AS_GIVEN = ProfileSettings(prepare="none")
PRINTED = 1e-6
"""The typed files give ln ρ to eight digits, and ln ρ is up to 40."""


def find(files):
    return find_in_uploads(encoded(files))


def table_of(text):
    return read_files(encoded({"d.dat": text})).data


def placed(found, table=None):
    line = profile_for(table or found.data, AS_GIVEN, found)
    return place_model(found, line.data)[0], line


def places(table):
    return {site.name: (site.x_m, site.y_m, site.z_m) for site in table.sites}


def values(table):
    keys = zip(table.site_name, table.period_s, table.component, strict=True)
    return dict(zip(keys, table.value, strict=True))


def as_field_files(table):
    """Return the data on north axes, with latitudes alone."""
    sites = tuple(replace(site, x_m=None, y_m=None, z_m=0.0) for site in table.sites)
    return replace(rotate(table, 0)[0], sites=sites, stated_frame=None, frame=None)


@pytest.mark.parametrize("text", [runs.ws(30), runs.mackie(30)], ids=["ws", "mackie"])
def test_a_volume_is_read_with_its_corner_rotation_air_and_buried_resistor(text):
    found = find({"m": text})
    model = found.earth
    expected = np.where(runs.resistivity() > 1e12, np.nan, runs.resistivity())
    np.testing.assert_allclose(model.resistivity_ohm_m.T, expected, rtol=PRINTED)
    for edges_m, widths_m, start_m in zip(
        model.mesh.edges_m, runs.WIDTHS, runs.CORNER_M, strict=True
    ):
        assert edges_m.tolist() == np.cumsum([start_m, *widths_m]).tolist()
    assert (found.rotation_deg, found.kind, model.background) == (30, "volume", None)


def test_mackies_case_is_read():
    model = find_in_paths([CASES / "mackie_3d.rm"]).earth
    assert model.mesh.x_edges_m.tolist() == [-1000, 0, 1000]
    np.testing.assert_allclose(model.resistivity_ohm_m[:, 0, 0], np.exp([3.9, 2.3]))


def test_a_covariance_file_gives_the_domains_and_its_exceptions_become_factors():
    cov = runs.covariance(["1 2 0.", "2 1 0.2", "1 9 0.1"]).replace("0.2", "2.0E-01")
    domains = find({"m": runs.ws(), "c": cov}).earth.domains
    assert domains.number.T.tolist() == runs.masks().tolist()
    assert set(domains.links) == {(1, 2, 0.0), (1, 9, 0.5)}


def test_without_a_covariance_file_the_sea_is_found_and_a_buried_conductor_is_not():
    found = find({"m": runs.ws()})
    assert ((runs.masks() == 9) == (found.earth.domains.number == SEA).T).all()
    assert "2 cells of 0.3 Ωm" in found.notes[0]
    buried = np.roll(np.minimum(runs.resistivity(), 1e3), 1, axis=2)
    assert find({"m": runs.modem_3d(buried, *runs.WIDTHS)}).earth.domains is None


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"c": runs.covariance()}, "holds no resistivities"),
        ({"m": runs.ws(), "c": runs.covariance().replace("4 5 4", "5 4 4")}, "c: It is for 5 × 4"),
        ({"m": runs.ws(), "c": runs.covariance()[:-12]}, "c: Block 4 .* cut short"),
        ({"m": runs.ws(), "c": runs.covariance().rpartition("\n4 4")[0]}, "Layer 4 has no masks"),
        ({"m": runs.ws(), "c": runs.covariance(["1 2 7"])}, "Exception 1 is 1 2 7"),
        ({"m": runs.ws(), "c": runs.covariance().replace("9 9", "9 -1")}, "not a whole number"),
        ({"m": runs.ws(), "a": runs.covariance(), "b": runs.covariance([])}, "2 covariance files"),
        ({"m": runs.ws(), "c.cov": ""}, "c.cov: It is no covariance file"),
        ({"m": runs.mackie().replace("VALUES", "MAP")}, "says MAP"),
        ({"m": runs.mackie().replace("\n3\n", "\n5\n")}, "Layer 3 begins with 5"),
        ({"m": runs.mackie()[:600]}, "cut short"),
        ({"m": runs.mackie().partition("-5.000")[0]}, "before its origin"),
        ({"m": runs.ws("nan")}, "rotation"),
        ({"m": "# Too large\n200 200 101 0 LOGE\n1.0\n"}, "the limit is 4,000,000"),
    ],
)
def test_bad_files_are_refused_with_the_cause(files, words):
    with pytest.raises(InputError, match=words):
        find(files)


@pytest.mark.parametrize(
    ("mesh_deg", "data", "strike_deg"),
    [
        (0, {}, None),
        (30, {}, None),
        (30, {"origin": runs.ORIGIN}, 30),
        (30, {"azimuth_deg": 30}, 30),
        (0, {"azimuth_deg": 30}, 30),
        (30, {"azimuth_deg": 30, "header_deg": 30}, 30),
        (0, {"azimuth_deg": 1, "scale": 1.05, "origin": runs.ORIGIN}, 0),
    ],
)
@pytest.mark.parametrize("is_apart", [False, True])
def test_data_keep_their_places_and_values_in_the_mesh(mesh_deg, data, strike_deg, is_apart):
    text = runs.data(**data)
    found = find({"m": runs.ws(mesh_deg)} | ({} if is_apart else {"d.dat": text}))
    model, line = placed(found, table_of(text))
    assert places(line.data) == runs.PLACES
    assert values(line.data) == values(table_of(text))
    assert model.mesh.x_edges_m[0] == runs.CORNER_M[0]
    assert model.frame == line.data.frame
    assert (model.frame and model.frame.strike_deg) == strike_deg
    assert set(line.data.rotation_deg) == {strike_deg or mesh_deg}
    assert any("repeats the mesh's rotation" in w for w in line.warnings) == ("header_deg" in data)
    if "origin" in data:
        assert locate(model.frame, 0, 0) == pytest.approx(runs.ORIGIN)


def test_the_angle_in_a_header_counts_from_the_mesh():
    found = find({"m": runs.ws(), "d.dat": runs.data(header_deg=90)})
    turned, typed = values(placed(found)[1].data), values(found.data)
    assert turned["A", 1.0, "Zxy"] == -typed["A", 1.0, "Zyx"]


def test_field_files_are_placed_by_the_sites_that_they_share_or_lie_near():
    found = find({"m": runs.ws(30), "d.dat": runs.data(30, scale=1.05)})
    own = placed(found)[1].data
    field = as_field_files(own)
    renamed = tuple(replace(s, name="E") if s.name == "B" else s for s in field.sites)
    line = placed(found, replace(field, sites=renamed))[1]
    assert places(line.data)["A"] == runs.PLACES["A"]
    # The map alone would put it 25 m off. It stands on the hill.
    assert places(line.data)["E"] == pytest.approx(runs.PLACES["B"], abs=0.01)
    assert values(line.data)["A", 1.0, "Zxx"] == pytest.approx(values(own)["A", 1.0, "Zxx"])


def test_field_files_are_placed_by_the_origin_or_else_at_the_middle():
    field = as_field_files(table_of(runs.data(0).replace(" A ", " Z ")))
    found = find({"m": runs.ws(), "d.dat": runs.data(origin=runs.ORIGIN)})
    # Eight decimals of a degree are a millimetre.
    assert places(placed(found, field)[1].data)["Z"] == pytest.approx(runs.PLACES["A"], abs=0.01)
    assert "put at its middle" in placed(find({"m": runs.ws()}), field)[1].warnings[0]


def test_our_own_model_keeps_the_sites_that_it_was_fitted_to():
    found = find({"m": runs.ws(30), "d.dat": runs.data(30, scale=1.05)})
    model, line = placed(found)
    for ours, table in [
        (Found.of(model), line.data),
        (Found.of(model), found.data),
        (Found.of(model, line.data), replace(line.data, frame=None)),
        (Found.of(model, line.data), as_field_files(line.data)),
    ]:
        again = profile_for(table, AS_GIVEN, ours).data
        assert places(again) == runs.PLACES
        assert values(again) == pytest.approx(values(line.data))


def test_sites_outside_the_mesh_or_under_its_ground_are_refused():
    with pytest.raises(InputError, match="outside the 3-D model at A"):
        placed(find({"m": runs.ws(), "d.dat": runs.data().replace(" -500 ", " -5500 ")}))
    with pytest.raises(InputError, match="2,400 m under the model's ground"):
        placed(find_in_paths([CASES / "buried_sites"]))


@pytest.mark.parametrize("azimuth_deg", [None, 30])
def test_modem_reads_from_our_files_what_it_read_from_its_own(azimuth_deg):
    typed = {"m": runs.ws(30), "c": runs.covariance(), "d.dat": runs.data(azimuth_deg, scale=1.05)}
    model, line = placed(find(typed))
    export = replace(Export.of(model, line.data), responses={"model": lambda: line.data})
    with zipfile.ZipFile(io.BytesIO(content := export.content("modem-run", None, []))) as run:
        files = {name: run.read(name).decode() for name in run.namelist()}
    assert [*files] == ["model.rho", "model.cov", "observed.dat", "predicted.dat"]
    for widths, resistivity, corner_m, rotation_deg in (
        runs.as_modem_reads_ws(files["model.rho"]),
        runs.as_modem_reads_mackie(export.content("mackie", None, []).decode()),
    ):
        assert (widths, tuple(corner_m), rotation_deg) == ([*runs.WIDTHS], runs.CORNER_M, 30)
        np.testing.assert_allclose(resistivity, runs.resistivity(), rtol=PRINTED)
    rules, number = runs.as_modem_reads_covariance(files["model.cov"])
    assert (rules, number.tolist()) == ([[1, 2, 0]], runs.masks().tolist())
    assert runs.as_modem_reads_data(files["observed.dat"]) == runs.as_modem_reads_data(
        typed["d.dat"]
    )

    again, same = placed(find_in_uploads([("run.zip", content)]))
    assert again.frame == model.frame
    twice = dict(Export.of(again, same.data).modem_run(None, []))
    assert {name: text.decode() for name, text in twice.items()}.items() <= files.items()


def test_sites_with_no_depths_are_written_on_the_ground_or_the_sea_floor():
    text = runs.data().replace(" -100 Z", " 0 Z").replace(" -500 -1000 ", " -3000 -1000 ")
    model, line = placed(find({"m": runs.ws(), "d.dat": text}))
    sites = tuple(replace(s, elevation_m=-200) if s.name == "A" else s for s in line.data.sites)
    written = (
        Export.of(model, replace(line.data, sites=sites)).content("modem-data", None, []).decode()
    )
    z_m = {key[1]: place[2] for key, (place, _) in runs.as_modem_reads_data(written)[1].items()}
    assert z_m == {"A": 200, "B": -100, "C": 0, "D": 0}


def test_domains_survive_the_model_file():
    model = find({"m": runs.ws(), "c": runs.covariance()}).earth
    back = model_from_text(text := model_to_json(replace(model, frame=Frame(1, 2, 3))))
    assert (back.domains.number == model.domains.number).all()
    assert back.domains.links == ((1, 2, 0.0),)
    content = json.loads(text)
    for domains, words in [
        ([1], "Give domains as"),
        ({"number": [[[1]]]}, "The domains have the shape"),
        ({"number": [[[1.5]]]}, "whole numbers"),
        (content["domains"] | {"links": [[1, 2]]}, "two domains and a factor"),
    ]:
        with pytest.raises(InputError, match=words):
            model_from_text(json.dumps(content | {"domains": domains}))


def test_cascadias_masks_are_the_cells_that_modem_kept_and_its_sites_stay(outside):
    folder = outside / "references" / "regional_3d" / "cascadia"
    found = find_in_paths([folder / "start.ws", folder / "masks.cov"])
    table = read_paths([outside / "data" / "formats" / "modem" / "cascadia_3d_tipper.dat"]).data
    model, line = placed(found, table)
    final = find_in_paths([outside / "data" / "formats" / "modem" / "cascadia_3d.ws"]).earth
    # ModEM's inversion left the masked cells as they were, and changed the others.
    is_same = final.resistivity_ohm_m == model.resistivity_ohm_m
    assert is_same[model.domains.is_fixed].all()
    assert is_same[~model.domains.is_fixed].mean() < 0.01
    assert model.domains.is_fixed.sum() == 3277
    assert places(line.data) == places(table)
    assert values(line.data) == values(table)
    assert model.frame.strike_deg == 0
