"""The JSON API and `tellurix serve`, against a real server."""

import http.client
import socket

import pytest

from tellurix.cli.main import main
from tellurix_db.catalogue import Catalogue
from tellurix_engine.data.processing.profile import ProfileSettings
from tellurix_engine.examples import profile as example
from tellurix_webapp.api.core import survey_name
from tests.servers import Server


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("http"), "--workers", "0") as running:
        yield running


@pytest.fixture(scope="module")
def files():
    return example.example_files()


def test_health(server):
    status, answer = server.request("healthz")
    assert (status, answer["status"]) == (200, "ok")


def test_an_upload_of_many_files_is_kept_as_it_was_sent(server, files):
    sent = files + [(f"note{number}.txt", f"Day {number}".encode()) for number in range(200)]
    status, survey = server.upload(sent, name="Línea 1", project="Norte")
    assert (status, survey["name"], survey["project"]) == (201, "Línea 1", "Norte")
    assert survey["site_count"] == len(files)
    with Catalogue(server.database) as catalogue:
        assert list(catalogue.surveys.files(survey["id"])) == sent


def test_runs_are_listed_filtered_and_fetched(server, files):
    survey = server.upload(files[:3])[1]
    with Catalogue(server.database) as catalogue:
        dataset = catalogue.datasets.freeze(survey["id"], "Three", ProfileSettings(), 0.1, 0.02)
        ids = [catalogue.runs.submit(dataset.id, "occam", {}, name).id for name in ("50% fit", "b")]
    assert [run["id"] for run in server.request("api/runs")[1]["runs"]] == ids[::-1]
    assert [run["id"] for run in server.request("api/runs?text=%25")[1]["runs"]] == ids[:1]
    run = server.request(f"api/runs/{ids[0]}")[1]
    assert (run["state"], run["settings"]["error_floor"]) == ("queued", 0.1)
    status, answer = server.request(f"api/runs/{ids[0]}/result.zip")
    assert (status, "queued" in answer["error"]) == (400, True)


@pytest.mark.parametrize(
    ("path", "status", "words"),
    [
        ("api/runs/999", 404, "999"),
        ("api/nothing", 404, "no such route"),
        ("api/runs?limit=many", 400, "limit"),
        ("api/runs?limit=5000", 400, "at most 1000"),
        ("api/runs?state=done", 400, "state"),
    ],
)
def test_refusals_are_json_and_name_the_cause(server, path, status, words):
    answered, answer = server.request(path)
    assert answered == status
    assert words in answer["error"]


def test_bad_uploads_store_nothing(server, files):
    with Catalogue(server.database) as catalogue:
        before = catalogue.surveys.list()
        status, answer = server.upload([("cut.edi", files[0][1][:900])])
        assert (status, "cut.edi" in answer["error"]) == (400, True)
        assert server.upload(files, {"Origin": "http://elsewhere.invalid"})[0] == 403
        broken = {"Content-Type": "multipart/form-data; boundary=x"}
        assert server.request("api/surveys", b"--x\r\nbroken", broken)[0] == 400

        # Only the head is sent: the refusal must not wait for the body.
        connection = http.client.HTTPConnection("127.0.0.1", server.port)
        connection.request("POST", "/api/surveys", headers={"Content-Length": str(10**10)})
        assert connection.getresponse().status == 413
        connection.close()
        assert catalogue.surveys.list() == before


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (["line/a.edi", "line/b.edi"], "line"),
        (["b.edi", "a.EDI", "sites.csv"], "a to b (2 files)"),
        (["survey.zip"], "survey"),
        ([], "Survey"),
    ],
)
def test_an_upload_gets_a_name(names, expected):
    assert survey_name(names) == expected


def test_serve_refuses_the_network_a_taken_port_and_a_bad_database(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for options, words in [
            (["--address", "0.0.0.0"], "no logins"),
            (["--port", str(taken.getsockname()[1])], "another --port"),
            (["--db", "nonsense"], "URL"),
        ]:
            assert main(["serve", "--workers", "0", *options]) == 2
            assert words in capsys.readouterr().err
