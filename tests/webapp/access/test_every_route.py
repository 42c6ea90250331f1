"""Every route of the running server, tried with no login, as a viewer, and from another project.

The routes come from the server's own routing table, so a new one is tried without being listed.
"""

import json
import re
import sqlite3
import sys
from contextlib import closing
from itertools import product
from re import _constants as ops
from re import _parser

import pytest
from tornado.httpclient import HTTPClientError

from tellurix_db.catalogue import Catalogue
from tests.clients import PASSWORD, Client, signed_in
from tests.db import samples
from tests.servers import Server, form
from tests.webapp.access import telling_routes

SECRET = "Kryptonite"
PROJECT = "owner/Basin"
PUBLIC = re.compile(
    r"/(healthz|login|login/openid|logout|favicon\.ico|(assets|static)/.*|manual(/.*)?)"
)
AIMED = f"id=1&run=1&runs=1,2&survey=1&dataset=1&parent=1&name={PROJECT}"
"""Whatever a page or route takes from its address, aimed at the owner's project."""


def examples(pattern):
    """Return paths that match a pattern: one for each alternative, with 1 for each number."""

    def spell(parts):
        return ["".join(pieces) for pieces in product(*(piece(*part) for part in parts))]

    def piece(op, value):
        match op:
            case ops.LITERAL:
                return [chr(value)]
            case ops.SUBPATTERN:
                return spell(value[3])
            case ops.BRANCH:
                return [word for branch in value[1] for word in spell(branch)]
            case ops.ANY:
                return ["."]
            case ops.MAX_REPEAT if value[2][0][0] != ops.ANY:
                return [""] if value[:2] == (0, 1) else spell(value[2])
            case ops.AT | ops.ASSERT_NOT:
                return [""]
        return ["1"]

    found = [path or "/" for path in spell(_parser.parse(pattern))]
    assert all(re.match(pattern, path) for path in found), f"No example of {pattern}: {found}"
    return found


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("routes")
    server = Server(folder, "--workers", "0", command=(sys.executable, telling_routes.__file__))
    with Catalogue(server.database) as catalogue:
        for name in ("admin", "owner", "viewer", "stranger"):
            catalogue.accounts.add(name, PASSWORD)
        owner = catalogue.acting_as("owner")
        dataset = samples.add_dataset(owner, f"{SECRET} line", "Basin")
        owner.surveys.rename(dataset.survey_id, f"{SECRET} survey")
        owner.projects.share(PROJECT, "viewer", "viewer")
        samples.finished_run(catalogue, dataset, name=f"{SECRET} run")
        owner.runs.annotate(1, tags=[f"{SECRET} tag"])
        owner.runs.submit(dataset.id, "occam", {})
        catalogue.acting_as("stranger").projects.get_or_create("Elsewhere")
        token = catalogue.credentials.add_token("stranger", "script")
    with server:
        routes = json.loads((folder / "routes.json").read_text())
        server.tried = [
            (path, method, route["handler"])
            for route in routes
            for path in examples(route["pattern"])
            for method in route["methods"] or ["GET"]
        ]
        server.people = {
            name: signed_in(server.url, name) for name in ("owner", "viewer", "stranger")
        }
        server.people["token"] = Client(server.url, token)
        yield server


def contents(site):
    """Return the whole catalogue, as SQL."""
    with closing(sqlite3.connect(site.database.removeprefix("sqlite:///"))) as connection:
        return list(connection.iterdump())


def attempts(client, path, method):
    """Send what a route might take, aimed at the owner's project."""
    if method in ("GET", "HEAD"):
        return [client.ask(path + "?runs=1,2" * ("comparison" in path), method=method)]
    kind = {"Content-Type": "application/json"}
    bodies = [(json.dumps({key: 1}), kind) for key in ("survey_id", "dataset_id", "model_run_id")]
    bodies += [
        form([samples.table_file()], **to) for to in ({"project": PROJECT}, {"dataset": "1"})
    ]
    return [client.ask(path, *body, method=method) for body in bodies]


def api(site, reading):
    return [
        (path, method)
        for path, method, handler in site.tried
        if path.startswith("/api/") and (method in ("GET", "HEAD")) == reading
    ]


def pages(site):
    return sorted({path for path, _, handler in site.tried if handler == "DocHandler"})


def test_the_list_has_every_kind_of_route(site):
    paths = {path for path, *_ in site.tried}
    assert {"/", "/admin", "/run/ws", "/data/autoload.js", "/api/runs/1/result.zip"} <= paths
    assert {"/api/surveys/1/export", "/api/datasets/1/export", "/healthz", "/login"} <= paths


def test_with_no_login_only_the_doors_and_the_products_own_files_answer(site):
    before = contents(site)
    for path, method, _ in site.tried:
        for answer in attempts(Client(site.url), path, method):
            assert SECRET not in answer.text
            if PUBLIC.fullmatch(path):
                assert answer.status < 500, path
            elif path.startswith("/api") or path.endswith("/ws") or method not in ("GET", "HEAD"):
                assert (answer.status, answer.headers["Location"]) == (401, None), (path, method)
            else:
                assert answer.status == 302, path
                assert answer.headers["Location"].startswith("/login?next="), path
    assert contents(site) == before
    assert Client(site.url).ask("healthz").status == 200


@pytest.mark.long
def test_a_viewer_reads_what_the_owner_does_and_changes_nothing(site):
    before, viewer = contents(site), site.people["viewer"]
    for path, method in api(site, reading=True):
        [own], [seen] = (attempts(who, path, method) for who in (site.people["owner"], viewer))
        assert seen.status == own.status, path
    for path, method in api(site, reading=False):
        statuses = {answer.status for answer in attempts(viewer, path, method)}
        assert statuses <= {400, 403, 404, 415}, (path, method)
        if re.fullmatch(r"/api/(surveys|datasets|runs|runs/1/cancel)", path):
            assert 403 in statuses, (
                path
            )  # One of the requests was sound, and lacked only the right.
    shown = {path: viewer.page(path) for path in pages(site)}
    assert SECRET in shown["/"]
    assert SECRET in shown["/catalogue"]
    assert "Only an admin" in shown["/admin"]
    assert "stranger" not in shown["/admin"]
    assert contents(site) == before


@pytest.mark.long
def test_another_project_finds_nothing(site):
    for who in ("stranger", "token"):
        for path, method in api(site, reading=True):
            [answer] = attempts(site.people[who], path, method)
            assert SECRET not in answer.text, path
            assert PROJECT not in answer.text, path
            assert answer.status == 404 or not re.search("/1|comparison", path), path
    stranger = site.people["stranger"]
    for path in pages(site):
        for query in ("", AIMED, *["survey=1"] * (path == "/data")):
            assert SECRET not in stranger.page(f"{path}?{query}"), (path, query)
    assert SECRET in site.people["viewer"].page("/data?survey=1")

    before = contents(site)
    for path, method in api(site, reading=False):
        for answer in attempts(stranger, path, method):
            assert SECRET not in answer.text, path
            assert answer.status >= 400 or answer.json["project"].startswith("stranger/"), path
    changed = [line for line in set(before) - set(contents(site)) if "sqlite_sequence" not in line]
    assert changed == []
    assert site.people["owner"].ask("api/runs").json["total"] == 2


def test_a_thumbnail_is_kept_only_for_the_login_that_fetched_it(site):
    viewer, path = site.people["viewer"], "api/runs/1/thumbnail.png"
    picture = viewer.ask(f"{path}?v=1")
    assert picture.body.startswith(b"\x89PNG")
    assert re.match(r"private, max-age=\d{7}", picture.headers["Cache-Control"])
    assert "Cookie" in picture.headers["Vary"]
    assert viewer.ask(f"{path}?region=[0,1000,0,200]").body != picture.body
    for refused in (f"{path}?region=[1]", f"{path}?region=x", "api/runs/2/thumbnail.png"):
        answer = viewer.ask(refused)
        assert (answer.status, answer.headers["Cache-Control"]) == (400, "private, no-cache")


def test_a_session_opens_only_to_the_login_that_made_it(site):
    token = site.people["owner"].session("/catalogue")
    assert site.people["stranger"].page("/catalogue", token) is None
    with pytest.raises(HTTPClientError, match="401"):
        Client(site.url).page("/catalogue", token)
    with pytest.raises(HTTPClientError, match="403"):
        site.people["owner"].page("/catalogue", token, {"Origin": "http://127.0.0.1:1"})
    assert site.people["stranger"].ask(f"catalogue?bokeh-token={token}").status == 404
    assert SECRET in site.people["owner"].page("/catalogue", token)


def test_a_token_opens_no_page(site):
    assert {site.people["token"].ask(path).status for path in pages(site)} == {302}
