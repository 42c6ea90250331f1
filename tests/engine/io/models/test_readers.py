"""Models of other programs: read by the formats' rules, as saved by people, and damaged."""

import json
import random
import re

import numpy as np
import pytest

from tellurix_engine.errors import InputError
from tellurix_engine.io.models.reading import find_in_paths, find_in_uploads
from tellurix_engine.results.exports import zipped
from tests.engine.io.models import model_texts as texts
from tests.engine.io.models.model_texts import RESISTIVITY, Y_EDGES, Z_EDGES, encoded

CUBE = 1.0 + np.arange(24).reshape(2, 3, 4)
CLEAN = {
    "modem 2-D": {"m": texts.modem_2d()},
    "modem 3-D": {"m": texts.modem_3d(CUBE, [10, 20], [1, 2, 3], [5, 6, 7, 8], "-4.0 -2.0 -1.0\n")},
    "occam": texts.occam(),
    "table": {"m": texts.table()},
    "bare table": {"m": texts.table("", gap=" ")},
}


def find(files):
    return find_in_uploads(encoded(files))


def check(model, left_m=Y_EDGES[0]):
    # The files have nine digits.
    np.testing.assert_allclose(model.resistivity_ohm_m, RESISTIVITY, rtol=1e-7)
    np.testing.assert_allclose(model.mesh.y_edges_m, Y_EDGES - Y_EDGES[0] + left_m, atol=1e-3)
    np.testing.assert_allclose(model.mesh.z_edges_m, Z_EDGES, atol=1e-3)


@pytest.mark.parametrize("scale", ["LOGE", "LOG10", "LINEAR", ""])
def test_modem_2d_counts_from_its_left_edge(scale):
    check(find({"m": texts.modem_2d(scale)}).earth, left_m=0)


def test_what_is_very_resistive_is_air_only_from_the_top_down():
    values = RESISTIVITY.copy()
    values[0, :3] = values[3, 4] = 1e17
    found = find({"m": texts.modem_2d(resistivity=values)})
    assert np.argwhere(~found.earth.is_earth).tolist() == [[0, 0], [0, 1], [0, 2]]
    assert found.earth.resistivity_ohm_m[3, 4] == 1e12
    assert "Moved 1 cell" in found.notes[0]


def test_a_3d_layer_runs_from_north_to_south_and_the_origin_is_its_corner():
    volume = find(CLEAN["modem 3-D"]).earth
    np.testing.assert_allclose(volume.resistivity_ohm_m, CUBE.T, rtol=1e-7)
    assert volume.mesh.x_edges_m.tolist() == [-4, 6, 26]
    assert (volume.mesh.y_edges_m[0], volume.mesh.z_edges_m[0]) == (-2, -1)


def test_wsinv_models_are_centred_and_may_hold_indices():
    head = "A start\n2 2 3 {}\n10 30\n5 5\n1 2 3\n"
    volume = find({"m": head.format(2) + "100.0 3.0\n1 1\n1 2\n1 1\n2 3\n2 2\n2 2\n"}).earth
    assert volume.mesh.x_edges_m.tolist() == [-20, -10, 20]
    assert volume.resistivity_ohm_m.tolist() == [[[3, 100], [100, 100]], *[[[3, 3], [3, 3]]] * 2]
    assert (find({"m": head.format(1) + "50.0\n"}).earth.resistivity_ohm_m == 50).all()


def test_occam_binds_the_right_edge_of_the_first_block():
    found = find(texts.occam())
    check(found.earth)
    assert found.claimed_rms == 1.02


def test_occam_air_sea_and_fixed_triangles():
    codes = ["00?????Z", "00?????Z", "0??????Z", "0??????Z", *["0???????"] * 4]
    codes += ["??????11"] * 8 + ["?" * 8, "?" * 7 + "1"] * 2
    found = find(texts.occam(codes, fixed=[7.0], values=texts.LOG10[:6] + texts.LOG10[7:]))
    values = found.earth.resistivity_ohm_m
    assert np.argwhere(np.isnan(values)).tolist() == [[0, 0], [1, 0]]
    # The wholly fixed block has no parameter, so the last value is the bottom layer's.
    picked = values[[0, 0, 2, 4, 4], [1, 7, 7, 0, 7]]
    assert picked == pytest.approx([100, 1 / 3.25, 7, 10**2.25, np.sqrt(7 * 10**2.25)])
    assert "In 2 cells the triangles differ" in " ".join(found.notes)


def test_of_a_folder_the_last_iteration_and_its_own_data_are_taken():
    files = texts.occam(iteration=0) | texts.occam(values=[0.0] * 8, iteration=9)
    files |= texts.occam(iteration=10) | {
        "Data.dat": texts.occam_data(),
        "Other": texts.occam_data(1),
    }
    found = find({"run.zip": zipped(encoded(files))})
    check(found.earth)
    assert [name for name, _ in found.data_files] == ["run.zip/Data.dat"]
    assert found.notes[0].startswith("Of 3 models, the last iteration was taken")
    assert (found.strike_deg, found.has_own_data) == (20, True)


def test_modem_takes_its_last_iteration_and_that_misfit_from_the_log():
    log = "".join(
        f"Completed NLCG iteration {k:5d}\n with: f=1.0E+00 rms=   {rms} lambda=1.0E+00\n"
        for k, rms in ((1, 4.5), (2, 1.25), (3, 1.1))
    )
    flat = texts.modem_2d(resistivity=RESISTIVITY**0)
    found = find(
        {"a_NLCG_001.rho": flat, "a_NLCG_002.rho": texts.modem_2d(), "prior": flat, "a.log": log}
    )
    check(found.earth, left_m=0)
    assert found.claimed_rms == 1.25


@pytest.mark.parametrize("named", ["ITER07.iter", "Blocks", "Mesh"])
def test_one_occam_file_brings_those_beside_it(tmp_path, named):
    for name, content in encoded(texts.occam()):
        (tmp_path / name).write_bytes(content)
    check(find_in_paths([tmp_path / named]).earth)


@pytest.mark.parametrize(
    "text",
    [
        texts.table(),
        texts.table("Distance (km);Depth (km);Log10 Rho", (1e-3, 1e-3), np.log10, ";"),
        texts.table("# X  Elevation  Conductivity", (1, -1), np.reciprocal, "  "),
        texts.table("y_m\tz_m\tResistivity (Ohm-m)", (1, -1), gap="\t"),
        texts.table("", gap=" "),
    ],
)
def test_a_table_of_centres_gives_back_the_cells(text):
    check(find({"m": text}).earth)


def test_a_table_may_have_air_gaps_or_no_grid():
    rows = texts.table().split("\n")
    found = find({"m": "\n".join(rows[:1] + rows[2:20] + rows[21:])})
    assert np.argwhere(~found.earth.is_earth).tolist() == [[0, 0]]
    assert found.earth.resistivity_ohm_m[2, 3] in (pytest.approx(10**0.5), 10)
    y, z = np.random.default_rng(1).uniform(0, 1000, (2, 3000))
    lines = (f"{a},{b},{10 if a < 500 else 1000}\n" for a, b in zip(y, z, strict=True))
    model = find({"m": "x,z,rho\n" + "".join(lines)}).earth
    # The points are about 18 m apart.
    assert set(model.resistivity_ohm_m[:, model.mesh.y_centres_m < 450].ravel()) == {10}
    assert set(model.resistivity_ohm_m[:, model.mesh.y_centres_m > 550].ravel()) == {1000}


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"a": texts.modem_2d(), "b": texts.table()}, "There are 2 models: a and b"),
        ({"a": "Dear all\n"}, "holds no model"),
        ({"Mesh": texts.occam()["Mesh"]}, "Mesh: Occam2D keeps the resistivities in an iteration"),
        (texts.occam() | {"Mesh": ""}, "Blocks: its Mesh File, Mesh, is missing"),
        (texts.occam(values=[1.0] * 9), "ITER07.iter: It has 9 values, but .* 8 free blocks"),
        ({"a": texts.modem_2d().replace("8 5", "8 4")}, "a: A mesh of 8 × 4 cells needs 45"),
        ({"a": texts.modem_2d().replace("8 5", "99999 99999")}, "the limit is"),
        ({"a": texts.table(value=lambda rho: np.log10(rho) - 1)}, "call the column log10_rho"),
        ({"a": "x,y,z,rho\n0,0,1,5\n0,9,1,5\n9,0,1,5\n"}, "must be one section"),
    ],
)
def test_refusals_name_the_file_and_the_cause(files, message):
    with pytest.raises(InputError, match=message):
        find(files)


SAVED_AS = {
    "lower case": str.lower,
    "UTF-16": lambda text: text.encode("utf-16"),
    "CR LF": lambda text: text.replace("\n", "\r\n"),
    "D exponents": lambda text: re.sub(r"(?<=\d)E(?=[-+])", "D", text),
    "empty rows": lambda text: text.replace("\n", "\n\n"),
    "no last line end": str.rstrip,
    "wrong counts": lambda text: re.sub(r"(Count:|LAYERS:) +\d", r"\1 11", text),
}


@pytest.mark.parametrize("kind", CLEAN)
@pytest.mark.parametrize("change", SAVED_AS)
def test_files_as_people_save_them_give_the_clean_model(kind, change):
    saved = find({name: SAVED_AS[change](text) for name, text in CLEAN[kind].items()})
    clean = find(CLEAN[kind]).earth.resistivity_ohm_m
    np.testing.assert_array_equal(saved.earth.resistivity_ohm_m, clean)


@pytest.mark.parametrize("kind", ["modem 2-D", "modem 3-D", "occam"])
def test_a_file_cut_anywhere_is_refused_or_loses_no_cell(kind):
    files = CLEAN[kind]
    whole = find(files).earth.resistivity_ohm_m
    for name, text in files.items():
        for end in [*range(0, len(text), 7), *range(len(text) - 40, len(text))]:
            try:
                found = find(files | {name: text[:end]})
            except InputError:
                continue
            np.testing.assert_array_equal(found.earth.resistivity_ohm_m, whole, f"{name} {end}")


def test_a_table_cut_within_a_layer_is_refused():
    with pytest.raises(InputError, match="lacks its last 3 cells"):
        find({"m": "\n".join(texts.table().split("\n")[:-4]) + "\n"})


@pytest.mark.parametrize("kind", CLEAN)
def test_damage_gives_a_model_or_our_own_error(kind):
    chance, refused = random.Random(3), 0
    junk = ["", " ", "\n", "-", "#", "nan", "inf", "1e999", "1e300", "0", "-1", "9" * 30, "*", "?"]
    for _ in range(150):
        name = chance.choice(list(CLEAN[kind]))
        words = re.split(r"([\s,])", CLEAN[kind][name])
        for _ in range(chance.randint(1, 3)):
            words[chance.randrange(len(words))] = chance.choice(junk + words[:20])
        try:
            find(CLEAN[kind] | {name: "".join(words)})
        except InputError:
            refused += 1
    assert 0 < refused < 150


@pytest.mark.parametrize(
    "name",
    ["modem/block2_2d.rho", "modem/cascadia_3d.ws", "modem/paralana_3d.rho", "occam2d/ITER12.iter"],
)
def test_real_models_read_to_their_listed_values(outside, name):
    folder = outside / "data" / "formats"
    every = json.loads((folder / "expected.json").read_text())["models"]
    listed, found = every[name], find_in_paths([folder / name])
    earth, values = found.earth, found.earth.resistivity_ohm_m
    # The list gives five digits.
    if "nx" in listed:
        edges = earth.mesh.edges_m
        assert [e[0] for e in edges] == listed["origin_then_rotation"][:3]
        assert [np.ptp(e) for e in edges] == [listed[f"extent_{axis}_m"] for axis in "xyz"]
        assert values[0, 0, -1] == pytest.approx(listed["rho_first_value"], rel=1e-4)
    else:
        sizes = every["occam2d/Occam2DMesh"] if "misfit" in listed else listed
        assert np.ptp(earth.mesh.y_edges_m) == pytest.approx(sizes["width_m"])
        assert np.ptp(earth.mesh.z_edges_m) == pytest.approx(sizes["depth_m"])
    assert found.claimed_rms == listed.get("misfit")
    values = np.nan_to_num(values, nan=1e12)  # Paralana's air.
    for end, value in (("min", values.min()), ("max", values.max())):
        stated = listed.get(f"rho_{end}") or 10 ** listed[f"log10_rho_{end}"]
        assert value == pytest.approx(stated, rel=1e-4)
