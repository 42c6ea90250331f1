"""Bringing a model in and taking results out, by the command line and from Python."""

import json
import zipfile

import numpy as np
import pytest

import tellurix
from tests.engine.io.models import model_texts as texts
from tests.tellurix.cli.test_main import rms, run, table, values


def summary(folder):
    return json.loads((folder / "summary.json").read_text())


@pytest.fixture(scope="module")
def occam(tmp_path_factory):
    """A half-space of 100 Ωm, with data of 50.1 Ωm."""
    folder = tmp_path_factory.mktemp("occam")
    files = texts.occam(values=[2.0] * 8) | {"Data.dat": texts.occam_data()}
    for name, content in texts.encoded(files):
        (folder / name).write_bytes(content)
    return folder


@pytest.fixture(scope="module")
def inverted(tmp_path_factory):
    """The example's files, and a result of one iteration on them."""
    folder = tmp_path_factory.mktemp("inverted")
    tellurix.save(tellurix.example(), folder / "edi", "edi")
    run(
        "invert",
        folder / "edi",
        "-o",
        folder / "result",
        "--set",
        "max_iterations=1",
        "--set",
        "max_period_s=0.1",
    )
    return folder


def test_import_shows_both_misfits(occam, tmp_path):
    said = run("import", occam / "ITER07.iter", "-o", tmp_path)
    found = summary(tmp_path)
    assert f"RMS {found['rms']:.2f} by Tellurix" in said.out
    assert "came with RMS 1.02" in said.out
    assert found["rms"] == pytest.approx(rms(tmp_path / "observed.csv", tmp_path / "predicted.csv"))
    # Every log ρ is one error off and every phase exact; the solver is good to 1% of ρ.
    assert found["rms_as_occam"] == pytest.approx(np.sqrt(0.5), abs=0.015)
    assert json.loads((tmp_path / "settings.json").read_text())["error_floor"] == 0


def test_occams_static_shifts_come_out_of_its_data(tmp_path):
    # Data of 10^1.7 Ωm are a half-space of 100 Ωm shifted by −0.3 decades: fixed in TE, free in TM.
    files = texts.occam(values=[2.0] * 8 + [-0.3] * 3) | {"Data.dat": texts.occam_data()}
    files["Blocks"] = files["Blocks"].replace("none", "Statics")
    files["Statics"] = "FORMAT:           OCCAM2MTSHIFT_1.0\nSITE TYPE SHIFT INVERT\n"
    files["Statics"] += "".join(f"{site} 1 -0.3 0\n{site} 5 0.0 1\n" for site in (1, 2, 3))
    for name, content in texts.encoded(files):
        (tmp_path / name).write_bytes(content)
    # Uncorrected, the RMS is 0.7 or more.
    assert tellurix.import_model(tmp_path / "ITER07.iter", progress=False).rms < 0.02


@pytest.mark.long
def test_every_command_takes_the_model(occam, tmp_path):
    run("forward", occam, "--like", occam, "-o", tmp_path / "f.csv")
    assert np.abs(np.angle(values(tmp_path / "f.csv")[0], deg=True) - 45) < 0.5
    options = ["--start", occam, "--reference", occam / "Mesh", "--set", "max_iterations=0"]
    said = run("invert", occam, "-o", tmp_path / "i", *options)
    ours = summary(tmp_path / "i")["rms"]
    assert "came with RMS 1.02" in said.err
    assert f"has RMS {ours:.2f}" in said.err
    region = "region=[0,2000,0,700]"
    run(
        "appraise",
        "feature",
        occam,
        "--model",
        occam,
        "-o",
        tmp_path / "a",
        "--set",
        region,
        "--set",
        "resistivity=90",
    )
    assert summary(tmp_path / "a")["rms"]["base"] == pytest.approx(ours)
    assert tellurix.read_model(occam).mesh.y_edges_m[2] == 0


def test_a_model_with_no_data_asks_for_them(tmp_path):
    (tmp_path / "m.rho").write_text(texts.modem_2d())
    said = run("import", tmp_path / "m.rho", "-o", tmp_path / "out", code=2)
    assert "No data came with m.rho" in said.err
    assert "--data" in said.err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("name", ["m.csv", "m.nc", "m.vtk", "m.rho", "m.json"])
def test_an_exported_model_has_its_old_misfit_on_the_original_files(inverted, tmp_path, name):
    run("export", inverted / "result", "-o", tmp_path / name)
    again = tellurix.import_model(
        tmp_path / name, inverted / "edi", max_period_s=0.1, progress=False
    )
    # A table gives the sites' places back to 5 cm.
    assert again.rms == pytest.approx(summary(inverted / "result")["rms"], rel=1e-3)


def test_modem_gets_a_model_and_data_that_agree_without_our_last_line(inverted, tmp_path):
    run("export", inverted / "result", "-o", tmp_path / "d.dat", "--to", "modem-data")
    model = tellurix.export(inverted / "result", tmp_path / "m.rho")
    model.write_text(model.read_text().partition("#")[0])
    again = tellurix.import_model(tmp_path, progress=False, residuals="log")
    assert again.rms == pytest.approx(summary(inverted / "result")["rms"], rel=1e-3)


@pytest.mark.long
def test_an_appraisal_exports_its_grids(occam, tmp_path):
    result = tellurix.appraise("resolution", occam, occam, alpha=1.0, progress=False)
    tellurix.save(result, tmp_path / "r")
    run("export", tmp_path / "r", "-o", tmp_path / "grids.txt", "--to", "csv")
    rows = table(tmp_path / "grids.txt")
    assert result.grids
    for name, grid in result.grids.items():
        assert [float(row[name] or "nan") for row in rows] == pytest.approx(
            grid.ravel(), nan_ok=True
        )
    assert (
        "would replace"
        in run("export", tmp_path / "r", "-o", tmp_path / "r/model.json", code=2).err
    )
    assert "names no format" in run("export", tmp_path / "r", "-o", tmp_path / "x.y", code=2).err


def test_convert_makes_the_choices_of_a_dataset(inverted, tmp_path):
    first = tellurix.example().sites[0].name
    choices = [f"exclude_sites={first}", "max_period_s=1", "error_floor=0.2"]
    words = [word for choice in choices for word in ("--set", choice)]
    run(
        "convert",
        inverted / "edi",
        "-o",
        tmp_path / "o.dat",
        "--to",
        "occam2d",
        "--rotate",
        15,
        *words,
    )
    back = tellurix.read(tmp_path / "o.dat")
    assert first not in back.site_name
    assert (set(back.rotation_deg), back.period_s.max() <= 1) == ({15}, True)
    np.testing.assert_allclose((back.error / np.abs(back.value))[~back.has("Ty")], 0.2)
    assert (
        "Did you mean"
        in run(
            "convert", inverted / "edi", "-o", tmp_path / "x", "--set", "eror_floor=1", code=2
        ).err
    )


def test_convert_writes_edi_to_a_zip_and_never_over_its_input(inverted, tmp_path):
    run("convert", inverted / "edi", "-o", tmp_path / "e.zip", "--to", "edi")
    assert len(zipfile.ZipFile(tmp_path / "e.zip").namelist()) == len(tellurix.example().sites)
    assert (
        "could replace"
        in run("convert", inverted / "edi", "-o", inverted / "edi", "--to", "edi", code=2).err
    )
    assert (
        "holds one site" in run("convert", inverted / "edi", "-o", tmp_path / "a.edi", code=2).err
    )


def test_inspect_writes_its_tables(inverted, tmp_path):
    run("inspect", inverted / "edi", "-o", tmp_path, "--set", "max_period_s=0.1")
    assert len({row["site"] for row in table(tmp_path / "phase_tensors.csv")}) == len(
        tellurix.example().sites
    )


@pytest.mark.long
def test_the_occam_model_of_paralana_comes_in_and_passes_through_a_feature_test(outside):
    folder = outside / "data" / "formats" / "occam2d"
    result = tellurix.import_model(folder, progress=False)
    found = result.summary
    assert (found["claimed_rms"], result.rms <= 1.45) == (pytest.approx(1.0), True)
    # An independent solver gets 1.37 in Occam2D's measure.
    assert found["rms_as_occam"] == pytest.approx(1.37, abs=0.02)
    assert found["rms_as_occam_at_nodes"] < 1.25
    test = tellurix.appraise("feature", result, region=[6000, 9000, 1500, 3000], progress=False)
    assert test.summary["rms"]["base"] == pytest.approx(result.rms)
    # The longest period, 0.85 s, has a skin depth of 1 km in these 5 Ωm.
    assert test.summary["verdict"] == "not_required"


@pytest.mark.long
def test_a_real_modem_section_fits_its_data(outside):
    folder = outside / "data" / "formats" / "modem"
    result = tellurix.import_model(
        [folder / "block2_2d.rho", folder / "block2_2d.dat"], progress=False
    )
    # The data are ModEM's own response to that model, so the solvers must agree within the errors.
    assert result.rms < 1
    assert "A contact reaches the surface" in " ".join(result.notes)
