"""Result folders read back, reported and added; archives and backups from the command line."""

import base64
import json
import shutil
from html.parser import HTMLParser

import numpy as np
import pytest

import tellurix
from tellurix.cli.main import main
from tellurix_db.catalogue import Catalogue
from tellurix_engine.results.read_back import read_folder
from tellurix_engine.results.report import Chapter, report
from tellurix_engine.runs.registry import METHODS
from tests.results import profile, result_of

MARKUP = '<script>alert("x")</script><img src=x>'
TEXT = 1e-8
"""Tables and layered models are written with nine figures or more."""


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    """Return a function that gives a method's result folder, without its slow figures."""
    root = tmp_path_factory.mktemp("results")

    def folder(name):
        if not (root / name).exists():
            with pytest.MonkeyPatch.context() as patch:
                patch.setattr("tellurix_engine.plotting.figures.figures", lambda result: ())
                tellurix.save(result_of(name), root / name)
        return root / name

    return folder


@pytest.fixture
def command(capsys, sqlite_url):
    def run(*words, code=0):
        given = [*map(str, words)]
        assert main(given if "--db" in given else [*given, "--db", sqlite_url]) == code
        said = capsys.readouterr()
        return said.err if code else said.out

    return run


class Page(HTMLParser):
    def __init__(self, content):
        super().__init__()
        self.tags, self.addresses, self.text = set(), [], ""
        self.feed(content.decode())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.long
def test_a_folder_is_read_back_whole(folders, method):
    made, read = result_of(method), read_folder(folders(method))
    assert (read.method, read.settings, read.notes) == (method, made.settings, made.notes)
    assert read.summary == json.loads(json.dumps(made.summary))
    assert list(read.observed.site_name) == list(made.observed.site_name)
    np.testing.assert_allclose(read.observed.error, made.observed.error, TEXT)
    for part in ("models", "predictions", "arrays"):
        assert list(getattr(read, part)) == list(getattr(made, part))
    for name, model in made.models.items():
        np.testing.assert_allclose(
            read.models[name].resistivity_ohm_m, model.resistivity_ohm_m, TEXT
        )
    for name, response in made.predictions.items():
        np.testing.assert_allclose(read.predictions[name], response, TEXT)
    for name, array in made.arrays.items():
        np.testing.assert_array_equal(read.arrays[name], array, strict=True)
    assert [m.stages for m in read.members] == [m.stages for m in made.members]


@pytest.mark.long
@pytest.mark.parametrize("method", METHODS)
def test_a_report_stands_alone_and_keeps_text_as_text(folders, method):
    result = read_folder(folders(method))
    page = Page(report([Chapter(MARKUP, result, [("By", MARKUP)], MARKUP)], [("Files", MARKUP)]))
    assert page.text.count(MARKUP) == 5
    assert "script" not in page.tags
    assert all(address.startswith(("data:", "#")) for address in page.addresses)
    images = [a.partition(",")[2] for a in page.addresses if a.startswith("data:image/png")]
    assert images
    assert all(base64.b64decode(image).startswith(b"\x89PNG") for image in images)
    assert result.sentence in " ".join(page.text.split())
    assert not [name for name in result.settings if "_" in name and name in page.text.split()]
    assert "is left out" not in page.text


@pytest.mark.long
def test_every_result_is_added_once_with_its_lineage(folders, command, url):
    names = sorted(METHODS)
    arguments = ["add", *map(folders, names), "--project", "P", "--tag", "cli", "--db", url]
    assert command(*arguments).count("is now run") == len(names)
    assert command(*arguments).count("is already run") == len(names)
    with Catalogue(url) as catalogue:
        runs = {run.name: run for run in catalogue.runs.search("cli", project="P").runs}
        assert sorted(runs) == names
        for name, run in runs.items():
            assert (run.state, run.method, run.rms) == ("finished", name, result_of(name).rms)
            assert list(catalogue.runs.result(run.id).arrays) == list(result_of(name).arrays)
        base = catalogue.runs.result(runs["feature"].model_run_id)
        assert base.rms == pytest.approx(result_of("occam").rms)
        assert runs["feature"].dataset_id == runs["occam"].dataset_id
        assert len(catalogue.runs.members(runs["ensemble"].id)) == 2


@pytest.mark.long
def test_an_appraisal_alone_brings_its_model_and_both_are_reported(folders, command, tmp_path):
    assert "run 2 of Default" in command("add", folders("feature"), "--name", "Is it there?")
    command("report", "--run", 1, "-o", tmp_path / "r.html")
    text = Page((tmp_path / "r.html").read_bytes()).text
    assert "Model of Is it there?" in text
    assert result_of("feature").sentence in text
    assert "observed.csv (" in text

    command("report", folders("tradeoff"), folders("layered"), "-o", tmp_path / "r.html")
    text = Page((tmp_path / "r.html").read_bytes()).text
    assert text.index(result_of("layered").sentence) < text.index(result_of("tradeoff").sentence)


@pytest.mark.parametrize(
    ("name", "content", "refusal"),
    [
        ("summary.json", None, "has no summary.json"),
        ("arrays.npz", None, "has no arrays.npz"),
        ("arrays.npz", "PK", "arrays.npz: is not as Tellurix wrote it"),
        ("trial_predicted.csv", None, "trial_predicted.csv: cannot be read"),
        ("summary.json", '{"rms": 7, "sentence": ""}', "has RMS 7, but"),
        ("summary.json", "{}", "summary is not as Tellurix wrote it"),
        ("settings.json", '{"method": "magic"}', "'magic', is not known"),
    ],
)
def test_a_spoilt_folder_stops_all_adding(folders, command, tmp_path, name, content, refusal):
    spoilt = shutil.copytree(folders("feature"), tmp_path / "spoilt")
    (spoilt / name).write_text(content) if content else (spoilt / name).unlink()
    assert refusal in command("add", folders("occam"), spoilt, code=2)
    assert not (tmp_path / "catalogue.sqlite").exists()


@pytest.mark.long
def test_a_project_moves_to_postgresql_and_comes_back_in_a_backup(
    folders, command, tmp_path, postgres_url
):
    archive, backup = tmp_path / "p.zip", tmp_path / "b.sqlite"
    assert "There is no catalogue" in command("backup", "-o", backup, code=2)
    command("add", folders("occam"), folders("ensemble"), "--project", "Line")
    assert "Did you mean Line?" in command("archive", "export", "Lime", "-o", archive, code=2)
    command("archive", "export", "Line", "-o", archive)
    said = command("archive", "import", archive, "--db", postgres_url)
    assert all(fact in said for fact in ("1 survey", "1 dataset", "2 runs", "project Line\n"))
    for _ in range(2):  # The next night's backup replaces the last.
        assert "with 2 runs" in command("backup", "-o", backup, "--db", postgres_url)
    for precious in (tmp_path / "catalogue.sqlite", archive):
        assert "is not a backup" in command("backup", "-o", precious, code=2)
    assert "Restored 2 runs" in command("restore", backup, "--db", f"sqlite:///{tmp_path}/new")
    with Catalogue(f"sqlite:///{tmp_path}/new") as catalogue:
        assert catalogue.runs.result(2).sentence == result_of("ensemble").sentence


@pytest.mark.long
def test_a_recovery_test_gets_the_start_and_reference_of_its_inversion(tmp_path, monkeypatch):
    monkeypatch.setattr("tellurix_engine.plotting.figures.figures", lambda result: ())
    start, near = (tellurix.Model.uniform(result_of("occam").model.mesh, rho) for rho in (37, 250))
    base = tellurix.invert(profile(), start=start, reference=near, max_iterations=1, progress=False)
    folder = tellurix.save(base, tmp_path / "base")
    assert main(["appraise", "recovery", "--settings", str(folder), "-o", str(tmp_path / "r")]) == 0
    for result in (
        read_folder(tmp_path / "r"),
        tellurix.appraise("recovery", base, progress=False),
    ):
        assert result.settings["start_resistivity"] == 37
        np.testing.assert_allclose(result.models["reference"].resistivity_ohm_m, 250)
