"""The public demo: its examples, its visitors and their quotas."""

import os

import pytest

from tellurix_db.access.visitors import EXAMPLES
from tellurix_db.catalogue import Catalogue
from tellurix_db.examples.profile import Examples
from tellurix_engine.runs.registry import METHODS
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


@pytest.fixture(scope="module")
def examples(server):
    """The examples by method, once each method has finished one or has been found not to apply."""

    def ended():
        runs = catalogue.runs.search(project=EXAMPLES, limit=1000).runs
        assert [run.message for run in runs if run.error] == []
        is_all = any(run.sweep_id for run in runs)  # The sweep is queued last.
        alone = {run.method: run for run in runs if not run.sweep_id}
        return is_all and all(run.state.is_over for run in runs) and alone

    with Catalogue(server.database) as catalogue:
        return wait_for(ended, "the examples", 4 * PATIENCE_S)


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


def test_uploads_are_held_to_their_quota(server):
    visitor = Client(server.url)
    visitor.ask("account")
    large = visitor.upload([("a.edi", b" " * 100_001)])
    assert (large.status, "0.1 MB" in large.json["error"]) == (413, True)
    nested = zipped({"inner.zip": zipped({"a.edi": b" " * 500_001})})
    assert "may unpack to 0.5 MB" in visitor.upload([("a.zip", nested)]).json["error"]
    statuses = [visitor.upload([("a.edi", b" " * 90_000)]).status for _ in range(6)]
    assert statuses == [400] * 5 + [429]


def test_it_opens_on_an_example_of_each_method(server, examples, user):
    needs_other_data = set(METHODS) - set(examples)
    assert not needs_other_data & {"occam", "layered", "imported", "ensemble", "trial", "design"}
    assert all(f"has no example of {name}." in server.log for name in needs_other_data)
    user.open(server)
    for run in examples.values():
        user.page.get_by_role("link", name=run.name, exact=True).wait_for()
    for quota in ("0.1 MB", "10,000 cells", "250 s", "30 runs an hour", "is deleted at"):
        user.sees(quota)
    user.page.get_by_role("link", name="Sweep", exact=True).wait_for()
    user.follow(examples["feature"].name)
    user.sees(examples["feature"].message[:30])
    with Catalogue(server.database) as catalogue:
        kept = catalogue.runs.search(project=EXAMPLES).total
        assert Examples(catalogue).queue_missing()
        assert catalogue.runs.search(project=EXAMPLES).total == kept
