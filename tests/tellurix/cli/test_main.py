"""Every command from end to end, with its files read back by the standard library alone."""

import csv
import io
import json
import re
import shutil
import subprocess
import sys
import zipfile
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from matplotlib.image import imread

from tellurix.cli import main as cli
from tellurix_engine.data.processing.rotation import rotate
from tellurix_engine.io.mt.edi.writer import write_edi
from tellurix_engine.io.tables.long import write_table
from tests.engine.inversion.surveys import BLOCK, block_survey, misfit, on_the_globe
from tests.project import ROOT

STRIKE_DEG = 30
REGION = f"region={BLOCK}"
COLUMNS = ["site", "x_m", "y_m", "z_m", "period_s", "component", "real", "imag", "error"]


def run(*words, code=0):
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        returned = cli.main([str(word) for word in words])
    assert returned == code, err.getvalue()
    return SimpleNamespace(out=out.getvalue(), err=err.getvalue())


def table(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def keys(path):
    return [(row["site"], float(row["period_s"]), row["component"]) for row in table(path)]


def column(path, name):
    return np.array([float(row[name]) for row in table(path)])


def values(path):
    return column(path, "real") + 1j * column(path, "imag")


def rms(observed, predicted):
    assert keys(observed) == keys(predicted)
    components = [row["component"] for row in table(observed)]
    return misfit(components, values(observed), values(predicted), column(observed, "error"))


def content(path):
    return json.loads(path.read_text(encoding="utf-8"))


def assert_same_model(a, b):
    # Numbers go through the files exactly; logarithms and rotations round in the last place.
    ours, theirs = content(a), content(b)
    assert ours.get("place") == pytest.approx(theirs.get("place"))
    for name in ("y_edges_m", "z_edges_m", "resistivity_ohm_m"):
        np.testing.assert_allclose(ours[name], theirs[name], rtol=1e-4)


@pytest.fixture(scope="module")
def work(tmp_path_factory):
    """A folder with the survey as a plain table, and as EDI files with x to the north."""
    folder = tmp_path_factory.mktemp("work")
    (folder / "plain.csv").write_text(write_table(block_survey()))
    (folder / "edi").mkdir()
    north, _ = rotate(on_the_globe(block_survey(), STRIKE_DEG), 0)
    for index, site in enumerate(north.sites):
        (folder / "edi" / f"{site.name}.edi").write_text(
            write_edi(north.select(north.site == index))
        )
    return folder


@pytest.fixture(scope="module")
def inversion(work):
    said = run("invert", work / "edi", "-o", work / "inverted", "--set", "exclude_sites=S6")
    return SimpleNamespace(folder=work / "inverted", said=said)


@pytest.fixture(scope="module")
def appraisal(work, inversion):
    model, folder = inversion.folder / "model.json", work / "tested"
    settings = ["--set", REGION, "--set", "resistivity=100", "--set", 'exclude_sites=["S6"]']
    run("appraise", "feature", work / "edi", "--model", model, "-o", folder, *settings)
    return folder


def test_convert_keeps_the_rotation_of_the_files(work, tmp_path):
    run("convert", work / "edi", "-o", tmp_path / "out.csv", "--to", "csv")
    assert list(table(tmp_path / "out.csv")[0])[:9] == COLUMNS
    assert not column(tmp_path / "out.csv", "rotation_deg").any()
    north, _ = rotate(on_the_globe(block_survey(), STRIKE_DEG), 0)
    np.testing.assert_allclose(
        values(tmp_path / "out.csv"), north.value, rtol=1e-5
    )  # EDI's digits.


def test_convert_rotates_back_to_the_strike(work, tmp_path):
    run("convert", work / "edi", "-o", tmp_path / "out.csv", "--rotate", STRIKE_DEG)
    assert set(column(tmp_path / "out.csv", "rotation_deg")) == {STRIKE_DEG}
    expected = block_survey()
    assert np.abs((values(tmp_path / "out.csv") - expected.value) / expected.error).max() < 1e-3


def test_convert_needs_no_positions_but_invert_does(tmp_path):
    data = block_survey()
    for index in (0, 1):
        one = data.select(data.site == index)
        nowhere = replace(one, sites=(replace(one.sites[0], x_m=None, y_m=None),))
        (tmp_path / f"{index}.edi").write_text(write_edi(nowhere))
    run("convert", tmp_path / "0.edi", "-o", tmp_path / "out.csv", tmp_path / "1.edi")
    assert {(row["site"], row["y_m"]) for row in table(tmp_path / "out.csv")} == {
        ("S0", ""),
        ("S1", ""),
    }
    assert "no position" in run("invert", tmp_path / "out.csv", "-o", tmp_path / "x", code=2).err


def test_stray_and_bad_files_are_named_and_the_rest_kept(work, tmp_path):
    with zipfile.ZipFile(tmp_path / "survey.zip", "w") as packed:
        packed.write(work / "edi" / "S0.edi", "S0.edi")
        packed.writestr("notes.txt", "It rained.")
        packed.writestr("cut.edi", (work / "edi" / "S1.edi").read_text()[:1500])
    said = run("convert", tmp_path / "survey.zip", "-o", tmp_path / "out.csv")
    stray, bad = said.err.splitlines()
    assert re.match(r"Skipped .*notes\.txt", stray)
    assert re.match(r"Warning: Could not read .*cut\.edi", bad)
    assert {row["site"] for row in table(tmp_path / "out.csv")} == {"S0"}


def test_invert_writes_the_result_folder(inversion):
    folder = inversion.folder
    summary = content(folder / "summary.json")
    assert {"rms", "iterations", "forward_solves", "converged", "stop_reason"} <= set(summary)
    assert summary["converged"] is True
    assert rms(folder / "observed.csv", folder / "predicted.csv") == pytest.approx(summary["rms"])
    assert {"error_floor", "target_rms", "modes", "max_iterations"} <= set(
        content(folder / "settings.json")
    )
    assert {"format_version", "place"} <= set(content(folder / "model.json"))
    observed = folder / "observed.csv"
    assert {(site, part) for site, _, part in keys(observed)} == {
        (f"S{number}", part) for number in range(6) for part in ("Zxy", "Zyx", "Ty")
    }
    floors = np.where([key[2] == "Ty" for key in keys(observed)], 0, 0.05 * abs(values(observed)))
    assert (column(observed, "error") >= floors * (1 - 1e-12)).all()
    for name in ("model", "fit", "convergence"):
        assert imread(folder / f"{name}.png").std() > 0.02, "the picture is blank"


def test_progress_goes_to_standard_error(inversion):
    sentence = content(inversion.folder / "summary.json")["sentence"]
    assert inversion.said.out.splitlines() == [sentence, f"Wrote {inversion.folder}"]
    assert "Iteration 1: RMS" in inversion.said.err
    assert "100%" in inversion.said.err


def test_forward_reproduces_the_prediction(inversion, tmp_path):
    folder, out = inversion.folder, tmp_path / "out.csv"
    run("forward", folder / "model.json", "--like", folder / "observed.csv", "-o", out)
    assert keys(out) == keys(folder / "predicted.csv")
    np.testing.assert_allclose(values(out), values(folder / "predicted.csv"), rtol=1e-9)


def test_forward_answers_the_original_files_in_their_own_rotation(work, inversion, tmp_path):
    given, out = tmp_path / "given.csv", tmp_path / "out.csv"
    run("convert", work / "edi", "-o", given)
    run("forward", inversion.folder, "--like", work / "edi", "-o", out)
    # The model fits 5% errors, these are 3%, and a wrong rotation would give more than 5.
    assert rms(given, out) < 2.5


def test_an_option_of_data_takes_every_name_that_follows_it(work, inversion, tmp_path):
    files = [work / "edi" / f"S{number}.edi" for number in range(3)]
    run("forward", "--like", *files, "-o", tmp_path / "out.csv", inversion.folder)
    assert {row["site"] for row in table(tmp_path / "out.csv")} == {"S0", "S1", "S2"}


def test_forward_keeps_the_rows_of_a_plain_table(tmp_path):
    model = {"y_edges_m": [0, 1e3], "z_edges_m": [0, 1e3], "resistivity_ohm_m": [[100]]}
    (tmp_path / "model.json").write_text(json.dumps(model))
    like, out = tmp_path / "like.csv", tmp_path / "out.csv"
    like.write_text(
        ",".join(COLUMNS) + "\nB,0,900,0,10,rho_yx,1,,1\nA,0,123,0,1,phase_xy,1,,1\n"
        "B,0,900,0,1,phase_yx,-100,,1\nA,0,123,0,10,rho_det,1,,1\n"
    )
    run("forward", tmp_path / "model.json", "--like", like, "-o", out)
    assert keys(out) == keys(like)
    np.testing.assert_allclose(column(out, "real"), [100, 45, -135, 100], rtol=0.01)  # 0.5% in Z.


def test_settings_repeat_a_run(work, inversion, tmp_path):
    for name, data in {"as fitted": [], "original": [work / "edi"]}.items():
        saved = inversion.folder / "settings.json"
        said = run("invert", *data, "--settings", saved, "-o", tmp_path / name, "--quiet")
        assert not said.err
        assert_same_model(tmp_path / name / "model.json", inversion.folder / "model.json")


def test_a_start_with_no_iterations_reports_its_misfit(inversion, tmp_path):
    folder, none = inversion.folder, ["--set", "max_iterations=0", "--method", "occam"]
    run("invert", folder / "observed.csv", "--start", folder, "-o", tmp_path, *none)
    assert content(tmp_path / "summary.json")["rms"] == pytest.approx(
        content(folder / "summary.json")["rms"]
    )
    assert_same_model(tmp_path / "start.json", folder / "model.json")


def test_appraise_places_the_original_files_as_the_model_was(inversion, appraisal, tmp_path):
    summary, observed = content(appraisal / "summary.json"), appraisal / "observed.csv"
    assert summary["rms"]["base"] == pytest.approx(
        content(inversion.folder / "summary.json")["rms"]
    )
    assert summary["verdict"] == "required"  # The region is the true block.
    assert 0.5 < summary["restored"] <= 1
    for name in ("trial", "projected", "refitted"):
        run("forward", appraisal / f"{name}.json", "--like", observed, "-o", tmp_path / "out.csv")
        assert rms(observed, tmp_path / "out.csv") == pytest.approx(summary["rms"][name])
        assert rms(observed, appraisal / f"{name}_predicted.csv") == pytest.approx(
            summary["rms"][name]
        )
    assert imread(appraisal / "model.png").std() > 0.02, "the picture is blank"


def test_appraise_takes_data_and_model_from_an_inversions_settings(inversion, appraisal, tmp_path):
    settings = ["--set", REGION, "--set", "resistivity=100"]
    run("appraise", "feature", "--settings", inversion.folder, "-o", tmp_path, *settings)
    assert_same_model(tmp_path / "refitted.json", appraisal / "refitted.json")


def test_methods():
    listed = [line.split()[0] for line in run("methods").out.partition("\n\n")[0].splitlines()]
    appraisals = "bounds depth design ensemble feature recovery resolution spectrum trial"
    assert {"occam", "imported", *appraisals.split()} <= set(listed)
    listing = run("methods", "feature").out
    for words in ("region = required", "tolerance = 1.05", "strike_deg = automatic"):
        assert words in listing


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("", "Missing command"),
        ("sweep plain.csv -o out", "--over or --family"),
        ("sweep plain.csv -o out --family --over beta=1,2", "--over or --family"),
        ("invert plain.csv", "-o"),
        ("invert -o out", "Name the data"),
        ("invert missing.edi -o out", "missing.edi"),
        ("invert empty -o out", "no files in empty"),
        ("invert bad.csv -o out", "bad.csv"),
        ("invert plain.csv -o out --metod occam", "--metod"),
        ("invert plain.csv -o out --method ocam", "Did you mean occam"),
        ("invert plain.csv -o out --method feature", "no inversion method"),
        ("invert plain.csv -o out --set target_rms", "KEY=VALUE"),
        ("invert plain.csv -o out --set target_rms=low", "target_rms cannot be 'low'"),
        ("invert plain.csv -o out --set strike=10", "Did you mean strike_deg"),
        ("invert plain.csv -o out --set min_period_s=1e9", "No period is left"),
        ("invert plain.csv -o out --start bad.json", "bad.json"),
        ("invert plain.csv -o out --settings missing.json", "missing.json"),
        ("invert plain.csv -o plain.csv", "is a file"),
        ("invert plain.csv --start model.json -o .", "would replace model.json"),
        ("appraise feature plain.csv -o out", "--model"),
        ("appraise feature plain.csv --model model.json -o out", "region is needed"),
        ("appraise feature plain.csv --model model.json -o out --set region=[4,8,1,3]", "metres"),
        ("appraise occam plain.csv --model model.json -o out", "no appraisal method"),
        ("convert plain.csv -o plain.csv", "would replace"),
        ("convert plain.csv -o empty", "is a folder"),
        ("convert plain.csv -o out --rotate nan", "not an angle"),
        ("convert plain.csv -o out --to xml", "csv"),
        ("forward plain.csv --like plain.csv -o out", "plain.csv"),
        ("forward empty --like plain.csv -o out", "model.json"),
        ("methods focus", "Did you mean focusing?"),
        ("methods zzz", "Choose from"),
    ],
)
def test_bad_input_exits_2_with_one_message(work, inversion, tmp_path, monkeypatch, command, words):
    monkeypatch.chdir(tmp_path)
    shutil.copy(work / "plain.csv", tmp_path)
    shutil.copy(inversion.folder / "model.json", tmp_path)
    Path("empty").mkdir()
    Path("bad.json").write_text('{"y_edges_m": [0, 1')
    Path("bad.csv").write_text(",".join(COLUMNS) + "\nA,0,0,0,soon,Zxy,1,1,1\n")
    said = run(*command.split(), code=2)
    (message,) = said.err.splitlines()
    assert words in message
    assert not said.out
    assert not Path("out").exists()


@pytest.mark.long
def test_batch_commands_do_not_load_panel(work, tmp_path):
    script = f"""
import sys, tellurix
assert "numpy" not in sys.modules
from tellurix.cli.main import main, root
assert not any(main([*name, "--help"]) for name in [[], *([name] for name in root.commands)])
assert "numpy" not in sys.modules
data, out = {str(work / "plain.csv")!r}, {str(tmp_path)!r}
assert not main(["invert", data, "-o", out + "/a", "--set", "max_iterations=0"])
assert not main(["forward", out + "/a", "--like", data, "-o", out + "/b.csv"])
assert not main(["convert", data, "-o", out + "/c.csv"])
assert not main(["appraise", "feature", data, "--model", out + "/a", "-o", out + "/d",
                 "--set", {REGION!r}, "--set", "resistivity=90", "--set", "max_base_rms=10"])
assert not main(["methods"])
assert not {{"panel", "bokeh", "holoviews", "sqlalchemy"}} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True, cwd=ROOT)


def test_the_exit_code_reaches_the_shell():
    command = [sys.executable, "-m", "tellurix", "invert"]
    done = subprocess.run(command, capture_output=True, cwd=ROOT)
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1)


@pytest.mark.long
def test_files_of_the_user_s_own_shadow_nothing(tmp_path):
    for name in ("engine", "db", "webapp"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('shadowed')")
    script = "import tellurix, tellurix_db.catalogue, tellurix_webapp.markup; tellurix.example()"
    subprocess.run([sys.executable, "-c", script], check=True, cwd=tmp_path)
