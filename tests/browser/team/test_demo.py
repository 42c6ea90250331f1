"""The public demo: its examples, its visitors and their quotas."""

import os

import pytest
from playwright.sync_api import expect

from tellurix_db.access.visitors import EXAMPLES
from tellurix_db.catalogue import Catalogue
from tellurix_db.examples.gallery import EXHIBITS, MODEL, VERDICT, VOLUMES, Gallery
from tellurix_webapp.outcomes import outcome_of
from tests.clients import Client
from tests.db import samples
from tests.engine.io.format_samples import zipped
from tests.servers import PATIENCE_S, Server, wait_for

pytestmark = pytest.mark.long

FILES = [samples.table_file()]


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    variables = {"TELLURIX_DEMO_UPLOAD_MB": "0.1", "TELLURIX_RUN_SECONDS": "250"}
    folder = tmp_path_factory.mktemp("demo")
    with Server(folder, "--demo", "--workers", "2", env=os.environ | variables) as running:
        yield running


def test_visitors_do_not_see_one_another(server):
    first, second = Client(server.url), Client(server.url)
    survey = first.upload(FILES, project=EXAMPLES, name="Kryptonite").json
    assert survey["project"] == f"{survey['author']}/Scratch"
    download = f"api/surveys/{survey['id']}/export"
    assert first.ask(download).status == 200
    assert second.ask(download).status == 404
    assert second.cookies == {}
    assert "Kryptonite" in first.page("data")
    seen = second.page("data")
    assert "Kryptonite" not in seen
    assert survey["author"] not in seen + second.page("catalogue")
    assert second.upload(FILES, project=survey["project"]).json["project"] != survey["project"]


def test_reading_the_manual_makes_no_visitor(server):
    reader = Client(server.url)
    assert "What Tellurix answers" in reader.ask("manual/").text
    assert reader.cookies == {}


def test_uploads_are_held_to_their_quota(server):
    visitor = Client(server.url)
    visitor.ask("account")
    large = visitor.upload([("a.edi", b" " * 100_001)])
    assert (large.status, "0.1 MB" in large.json["error"]) == (413, True)
    nested = zipped({"inner.zip": zipped({"a.edi": b" " * 500_001})})
    assert "may unpack to 0.5 MB" in visitor.upload([("a.zip", nested)]).json["error"]
    statuses = [visitor.upload([("a.edi", b" " * 90_000)]).status for _ in range(6)]
    assert statuses == [400] * 5 + [429]


def test_a_visitor_follows_the_path_to_a_verdict_and_the_gallery_fills(server, user):
    page = user.page
    user.open(server)
    for quota in ("0.1 MB", "10,000 cells", "250 s", "30 runs an hour", "is deleted at"):
        user.sees(quota)
    with Catalogue(server.database) as catalogue:

        def ended():
            runs = Gallery(catalogue).runs()
            assert [run.message for run in runs.values() if run.error] == []
            assert "lacks the example" not in server.log
            is_over = all(run.state.is_over for run in runs.values())
            return len(runs) == len(EXHIBITS) and is_over and runs

        runs = wait_for(ended, "the examples", 4 * PATIENCE_S)
        assert Gallery(catalogue).queue_missing()
        assert catalogue.runs.search(project=EXAMPLES).total == len(EXHIBITS)
    assert (runs[MODEL].id, runs[VERDICT].id) == (1, 2)
    volume, tested = (runs[exhibit].summary for exhibit in VOLUMES)
    assert (volume["solver"], volume["converged"]) == ("finite_volume", True)
    # Both conductors are in the earths that the data come from.
    assert runs[VERDICT].summary["verdict"] == tested["verdict"] == "required"
    assert "finished" not in {outcome_of(run).badge for run in runs.values()}

    pictures = page.locator("img.picture")
    expect(pictures).to_have_count(len(EXHIBITS) + 1)  # The path shows its model twice.
    for picture in pictures.all():
        expect(picture).to_have_js_property("naturalWidth", 480)
    asking = page.get_by_role("link", name="Test the deep conductor")
    expect(asking).to_be_in_viewport(ratio=1)
    asking.click()
    page.locator(".bk-btn-primary").click()
    page.wait_for_url("**/run?id=*")
    user.sees("The data require this conductor")
    user.follow("Home")
    expect(page.locator(".tile", has_text="Scratch")).to_contain_text("within 5 to 10 km depth")
