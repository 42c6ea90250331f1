"""What release 0.1.0 stored opens whole, with the same numbers.

The expected numbers are read from its result folders with the standard library and NumPy alone.
Those files hold every digit, so all comparisons are exact unless they say otherwise.
"""

import csv
import json
import shutil
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import tellurix
from tellurix.cli.main import main
from tellurix.workers.worker import work
from tellurix_db.catalogue import Catalogue
from tellurix_db.runs.requests import complete
from tellurix_engine.data.table import DataTable
from tellurix_engine.results.read_back import read_folder
from tellurix_engine.runs.registry import METHODS
from tellurix_engine.runs.request import execute
from tests.clients import signed_in
from tests.servers import Server

RELEASE = Path(__file__).with_name("0.1.0")
PASSWORD = "a long sample phrase"
FOLDERS = (
    *("anisotropic", "layered", "occam", "volume"),
    *("ensemble", "bounds", "feature", "resolution"),
)
PARENTS = {"volume": "Start of volume"} | dict.fromkeys(FOLDERS[4:], "occam")


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("release")
    with zipfile.ZipFile(RELEASE / "results.zip") as archive:
        archive.extractall(folder)
    return folder / "results"


def run(*words):
    assert main([str(word) for word in words]) == 0


def assert_model(model, path):
    stored = json.loads(path.read_text())
    if "thickness_m" in stored:
        # The edges are sums of the thicknesses, so their differences are rounded.
        assert_allclose(np.diff(model.mesh.z_edges_m)[:-1], stored["thickness_m"], rtol=1e-12)
    else:
        assert_array_equal(model.mesh.y_edges_m, stored["y_edges_m"])
        assert_array_equal(model.mesh.z_edges_m, stored["z_edges_m"])
    if "x_edges_m" in stored:
        assert_array_equal(model.mesh.x_edges_m, stored["x_edges_m"])
    if "place" in stored:
        assert model.frame.strike_deg == stored["place"]["strike_deg"]
    expected = np.array(stored["resistivity_ohm_m"], float)
    if "angles_deg" in stored:
        # Tensors are held as logarithms and radians, which rounds the last digits.
        assert_allclose(model.principal_ohm_m, expected, rtol=1e-12)
        assert_allclose(model.angles_deg, stored["angles_deg"], atol=1e-12)
    else:
        assert_array_equal(model.resistivity_ohm_m.ravel(), expected.ravel())


def assert_table(table, path):
    with path.open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert list(table.site_name) == [row["site"] for row in rows]
    assert list(table.component) == [row["component"] for row in rows]
    found = {"period_s": table.period_s, "real": table.value.real, "imag": table.value.imag}
    for name, values in (found | {"error": table.error}).items():
        assert_array_equal(values, [float(row[name] or 0) for row in rows])


def assert_result(result, folder):
    summary = json.loads((folder / "summary.json").read_text())
    assert (result.method, list(result.notes)) == (summary.pop("method"), summary.pop("notes"))
    del summary["format_version"], summary["tellurix_version"]
    assert {name: result.summary[name] for name in summary} == summary
    settings = json.loads((folder / "settings.json").read_text())
    for name in settings.keys() - {
        "format_version",
        "tellurix_version",
        "method",
        "files",
        "source",
    }:
        assert result.settings[name] == settings[name], name
    METHODS[result.method].settings.parse(result.settings)

    with np.load(folder / "arrays.npz") as packed:
        arrays = dict(packed)
    names = json.loads(arrays.pop("_names").item())
    assert [list(result.models), list(result.predictions)] == [
        names["models"],
        names["predictions"],
    ]
    assert result.arrays.keys() == arrays.keys()
    for name, array in arrays.items():
        assert_array_equal(result.arrays[name], array)
    for name, model in result.models.items():
        assert_model(model, folder / f"{name}.json")
    assert_table(result.observed, folder / "observed.csv")
    for name in result.predictions:
        prefix = "" if name == "model" else f"{name}_"
        assert_table(result.predicted(name), folder / f"{prefix}predicted.csv")

    assert len(result.members) == len(summary.get("members", ()))
    for number, member in enumerate(result.members, start=1):
        assert_model(member.model, folder / f"members/{number:04}.json")
        assert_model(member.trial, folder / f"members/{number:04}_trial.json")
        assert member.stages == summary["members"][number - 1]["stages"]


def assert_project(catalogue, results):
    runs = {run.name: run for run in catalogue.runs.search().runs}
    assert sorted(runs) == sorted([*FOLDERS, "Start of volume"])
    names = {run.id: name for name, run in runs.items()}
    for name in FOLDERS:
        found = runs[name]
        assert (found.state, found.code_version) == ("finished", "0.1.0")
        assert (found.tags, found.notes) == (("kept",), "Stored by version 0.1.0")
        assert names.get(found.parent_id) == names.get(found.model_run_id) == PARENTS.get(name)
        assert_result(catalogue.runs.result(found.id), results / name)
        assert_table(catalogue.datasets.data(found.dataset_id), results / name / "observed.csv")
    start = catalogue.runs.result(runs["Start of volume"].id).models["start"]
    assert_model(start, results / "volume/start.json")
    surveys = catalogue.surveys.list()
    assert len(surveys) == len(catalogue.datasets.list()) == 4
    for survey in surveys:
        observed = results / survey.name.removeprefix("Data of ") / "observed.csv"
        assert_table(catalogue.surveys.data(survey.id), observed)
        assert catalogue.surveys.files(survey.id) == (("observed.csv", observed.read_bytes()),)


@pytest.mark.parametrize("name", FOLDERS)
def test_a_result_folder_opens(results, name):
    assert_result(read_folder(results / name), results / name)


def test_the_catalogue_opens_in_place(results, sqlite_url, tmp_path):
    shutil.copyfile(RELEASE / "catalogue.sqlite", tmp_path / "catalogue.sqlite")
    with Catalogue(sqlite_url) as catalogue:
        assert_project(catalogue.acting_as(catalogue.accounts.verify("sample", PASSWORD)), results)


def test_the_catalogue_is_restored_as_a_backup(results, url):
    run("restore", RELEASE / "catalogue.sqlite", "--db", url)
    with Catalogue(url) as catalogue:
        assert_project(catalogue.acting_as(catalogue.accounts.verify("sample", PASSWORD)), results)
        assert catalogue.projects.roles("sample/Sample") == {"sample": "owner"}


def test_the_archive_is_imported(results, url):
    run("archive", "import", RELEASE / "project.zip", "--db", url)
    with Catalogue(url) as catalogue:
        assert_project(catalogue, results)


def test_the_result_folders_are_added(results, url):
    folders = [results / name for name in FOLDERS]
    run("add", *folders, "--tag", "kept", "--notes", "Stored by version 0.1.0", "--db", url)
    with Catalogue(url) as catalogue:
        assert_project(catalogue, results)


@pytest.mark.long
def test_every_run_of_the_catalogue_has_its_page(tmp_path):
    shutil.copyfile(RELEASE / "catalogue.sqlite", tmp_path / "catalogue.sqlite")
    with Server(tmp_path, "--workers", "0") as server:
        client = signed_in(server.url, "sample", PASSWORD)
        paths = [f"run?id={id}" for id in range(1, 10)] + ["data?dataset=3", "invert?parent=3"]
        for path in paths:
            assert "notice error" not in client.page(path), path
        runs = client.ask("api/runs").json["runs"]
        marked = {r["method"] for r in runs if "earlier rule" in client.page(f"run?id={r['id']}")}
        assert marked == {r["method"] for r in runs} & {
            "feature",
            "bounds",
            "overview",
            "depth",
            "trial",
        }
        assert "feature" in marked
    assert "Traceback" not in server.log


def stored_rms(folder):
    return json.loads((folder / "summary.json").read_text())["rms"]


@pytest.mark.long
def test_an_inversion_is_repeated_from_its_folder(results, tmp_path):
    run("invert", "--settings", results / "occam", "-o", tmp_path, "--quiet")
    assert stored_rms(tmp_path) == pytest.approx(stored_rms(results / "occam"), rel=1e-4)


def test_an_ensemble_is_extended_from_its_folder(results, tmp_path):
    more = ("--set", "count=4", "-o", tmp_path, "--quiet")
    run("appraise", "ensemble", "--extend", results / "ensemble", *more)
    extended = read_folder(tmp_path)
    assert len(extended.members) == 4
    assert_model(extended.members[2].model, results / "ensemble/members/0003.json")
    assert extended.rms == pytest.approx(stored_rms(results / "occam"), rel=1e-6)


def test_runs_of_the_catalogue_are_extended_and_appraised_as_they_were_made(results, url):
    run("restore", RELEASE / "catalogue.sqlite", "--db", url)
    with Catalogue(url) as catalogue:
        runs = catalogue.runs
        old = next(each for each in runs.search().runs if each.name == "ensemble")
        asked = old.dataset_id, "ensemble", old.settings | {"count": 4}
        extended = runs.submit(*asked, parent_id=old.id, model_run_id=old.model_run_id)
        assert runs.member_counts(extended.id) == (3, 3)
        new = runs.submit(**complete(catalogue, None, "spectrum", {}, old.model_run_id))
        for id in (extended.id, new.id):
            work(catalogue.queue, catalogue.queue.claim(), execute)
            assert runs.result(id).rms == pytest.approx(stored_rms(results / "occam"), rel=1e-6)
        assert runs.member_counts(extended.id)[0] == 4


def appraised(data, model):
    return tellurix.appraise("resolution", data, model, doi=False, max_base_rms=100, progress=False)


def test_a_folder_knows_its_data_by_their_values(results, tmp_path):
    """The sample run masked nothing, so this copy says that it left out a site that is added."""
    folder = shutil.copytree(results / "occam", tmp_path / "occam")
    stored = json.loads((folder / "settings.json").read_text())
    stored["source"]["profile"]["exclude_sites"] = ["extra"]
    (folder / "settings.json").write_text(json.dumps(stored))
    fitted = tellurix.read(folder / "observed.csv")
    extra = fitted.select(fitted.site == 1)
    extra = replace(extra, sites=(replace(extra.sites[0], name="extra"),), value=3 * extra.value)
    survey = DataTable.join([fitted, extra])

    found = appraised(tellurix.save(survey, tmp_path / "moved.csv"), folder)
    assert found.source["profile"]["exclude_sites"] == ["extra"]
    assert found.rms == pytest.approx(stored_rms(folder), rel=1e-6)
    other = appraised(replace(survey, value=1.01 * survey.value), folder)
    assert len(other.observed.sites) == len(survey.sites)
