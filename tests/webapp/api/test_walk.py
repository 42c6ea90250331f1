"""A script's walk through the API with a token, and archives and reports over HTTP."""

import io
import json
import os
import re
import subprocess
import sys
import zipfile

import pytest

from tellurix.cli.main import main
from tellurix_db.catalogue import Catalogue
from tellurix_engine.io.tables.long import write_table
from tellurix_engine.runs.registry import METHODS
from tests.clients import PASSWORD, Client
from tests.project import ROOT
from tests.results import profile
from tests.servers import Server

pytestmark = pytest.mark.long

ZIP = {"Content-Type": "application/zip"}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A server on which ana has run the manual's script."""
    folder = tmp_path_factory.mktemp("walk")
    server, tokens = Server(folder, "--workers", "1"), {}
    with Catalogue(server.database) as catalogue:
        for name in ("admin", "ana", "viewer", "stranger"):
            catalogue.accounts.add(name, PASSWORD)
            tokens[name] = catalogue.credentials.add_token(name, "script")
        manual = (ROOT / "docs/reference/http-api.md").read_text()
        (folder / "line.csv").write_text(write_table(profile().data))
        with server:
            script = re.search(r"```python\n(.*?)```", manual, re.S)[1]
            server.said = subprocess.check_output(
                [sys.executable, "-c", script, server.url, "line.csv"],
                cwd=folder,
                env=os.environ | {"TELLURIX_TOKEN": tokens["ana"], "no_proxy": "*"},
                text=True,
            )
            catalogue.projects.share("ana/Default", "viewer", "viewer")
            server.folder = folder
            server.people = {name: Client(server.url, token) for name, token in tokens.items()}
            yield server


def post(site, path, body, who="ana"):
    return site.people[who].ask(f"api/{path}", body if isinstance(body, str) else json.dumps(body))


def test_the_manuals_script_gets_a_model_and_a_report(site):
    ana = site.people["ana"]
    inversion, test = (ana.ask(f"api/runs/{id}").json for id in (1, 2))
    assert site.said == f"finished {inversion['message']}\nfinished {test['message']}\n"
    assert (inversion["author"], inversion["rms"] <= 1.2) == ("ana", True)
    assert (test["settings"]["error_floor"], test["parent_id"]) == (0.07, 1)
    assert "resistivity" in (site.folder / "model.csv").read_text()
    report = (site.folder / "report.html").read_text()
    assert all(words in report for words in (inversion["name"], test["name"], "line.csv ("))
    steps = ana.ask("api/runs/1/steps").json["steps"]
    assert steps[-1]["rms"] == pytest.approx(inversion["rms"])
    assert inversion["message"] in ana.ask("api/runs/1/log").json["log"][-1]["text"]
    assert [one["id"] for one in ana.ask("api/datasets?survey_id=1").json["datasets"]] == [1]


def test_an_identical_run_is_offered_and_a_new_one_can_be_cancelled(site):
    same = {"dataset_id": 1, "settings": {"target_rms": 1.2}}
    answer = post(site, "runs", same)
    assert (answer.status, answer.json["id"], answer.json["reused"]) == (200, 1, True)
    assert post(site, "runs", same, "viewer").status == 403
    assert post(site, "runs", same, "stranger").status == 404

    long = {"method": "ensemble", "model_run_id": 1, "settings": {"count": 1000}}
    for body in (long, same | {"reuse": False}):  # The second waits behind the first, or ends.
        answer = post(site, "runs", body)
        assert (answer.status, answer.json["reused"]) == (201, False)
    cancel = f"runs/{answer.json['id'] - 1}/cancel"
    assert post(site, cancel, {}, "viewer").status == 403
    assert post(site, cancel, {}).json["state"] == "cancelled"


def test_the_methods_are_listed_with_their_settings(site):
    ana = site.people["ana"]
    assert [method["name"] for method in ana.ask("api/methods").json["methods"]] == [*METHODS]
    for name, method in METHODS.items():
        settings = ana.ask(f"api/methods/{name}").json["settings"]
        assert {setting["name"] for setting in settings} == set(method.settings.fields())
    missing = ana.ask("api/methods/ocam")
    assert (missing.status, "Did you mean occam?" in missing.json["error"]) == (404, True)


@pytest.mark.parametrize(
    ("path", "body", "status", "words"),
    [
        ("runs", "{", 400, "not JSON"),
        ("runs", [], 400, "one JSON object"),
        ("runs", {}, 400, "Give dataset_id"),
        ("runs", {"dataset": 1}, 400, "Did you mean dataset_id?"),
        ("runs", {"dataset_id": "1"}, 400, "Give dataset_id as a whole number."),
        ("runs", {"dataset_id": 10**30}, 404, "no dataset"),
        ("runs", {"dataset_id": 1, "method": "feature"}, 400, "Give model_run_id"),
        ("runs", {"dataset_id": 1, "settings": {"target_rms": -1}}, 400, "target_rms cannot be -1"),
        ("runs", {"dataset_id": 1, "settings": {"sites": ["nowhere"]}}, 400, "no site called"),
        ("datasets", {}, 400, "Give survey_id as a whole number."),
        ("datasets", {"survey_id": 1, "settings": {"strike": 3}}, 400, "Did you mean strike_deg?"),
        ("archives", {}, 415, "application/zip"),
    ],
)
def test_bad_requests_are_explained(site, path, body, status, words):
    answer = post(site, path, body)
    assert answer.status == status
    assert words in answer.json["error"]


def test_an_archive_leaves_for_members_only_and_arrives_as_the_importers_own(site):
    ana, stranger = site.people["ana"], site.people["stranger"]
    [project] = ana.ask("api/projects").json["projects"]
    route = f"api/projects/{project['id']}/archive.zip"
    for path in (route, "api/runs/1/report.html"):
        assert (stranger.ask(path).status, Client(site.url).ask(path).status) == (404, 401)
    archive = site.people["viewer"].ask(route)
    assert archive.headers.get_filename() == "tellurix-ana-Default.zip"
    with zipfile.ZipFile(io.BytesIO(archive.body)) as packed:
        assert packed.read("survey_files.bin") == (site.folder / "line.csv").read_bytes()

    before = ana.ask("api/runs").json["total"]
    assert Client(site.url).ask("api/archives", archive.body, ZIP).status == 401
    cut = stranger.ask("api/archives?file=cut.zip", archive.body[:-9], ZIP)
    assert (cut.status, cut.json["error"].startswith("cut.zip: is not")) == (400, True)
    assert stranger.ask("api/archives", b"", ZIP | {"Content-Length": "3000000000"}).status == 413
    answer = stranger.ask("api/archives?name=ana/Default", archive.body, ZIP)
    assert (answer.status, answer.json["project"]) == (201, "stranger/ana/Default")
    assert stranger.ask("api/runs").json["total"] == before == ana.ask("api/runs").json["total"]


def test_a_backup_of_the_running_server_restores_with_its_tokens(site, tmp_path, postgres_url):
    backup = str(tmp_path / "backup.sqlite")
    assert main(["backup", "-o", backup, "--db", site.database]) == 0
    assert main(["restore", backup, "--db", postgres_url]) == 0
    with Catalogue(postgres_url) as restored:
        assert restored.acting_as("ana").runs.result(1).rms <= 1.2
        assert [token.name for token in restored.credentials.tokens("ana")] == ["script"]
