"""What a demo's visitor may do, how much of it, and for how long."""

import io
from datetime import UTC, datetime, timedelta

import pytest
from sqlalchemy import select, update

from tellurix_db.access.actors import Forbidden, SignedOut, TooOften
from tellurix_db.access.visitors import EXAMPLES, Visitors
from tellurix_db.archive import export_project, import_project
from tellurix_db.archive.exporting import holdings
from tellurix_db.bin.store import Bin
from tellurix_db.catalogue import Catalogue
from tellurix_db.examples.gallery import Gallery
from tellurix_db.runs.sweeps import Sweeps
from tellurix_db.tables import Base
from tellurix_db.tables.people import Credential
from tellurix_engine.data.processing.profile import ProfileSettings
from tellurix_engine.errors import InputError
from tellurix_engine.runs.sweeps import over
from tellurix_webapp.access.cookie import LoginCookie
from tellurix_webapp.access.demo import Demo
from tellurix_webapp.access.quotas import Quotas
from tellurix_webapp.drafts import drafts_of
from tests.db import samples
from tests.servers import wait_for


@pytest.fixture
def demo(url, tmp_path, monkeypatch):
    """A demo with no server, and an example that stands in for the real ones."""
    monkeypatch.setenv("TELLURIX_DATA_DIR", str(tmp_path))
    with Catalogue(url) as catalogue:
        example = samples.finished_run(catalogue, samples.add_dataset(catalogue, project=EXAMPLES))
        yield catalogue, example


def visiting(demo, address="192.0.2.1"):
    """Return a newcomer's catalogue."""
    request = type("Request", (), {"remote_ip": address, "method": "GET", "headers": {}})
    request.protocol = "http"
    return demo.admit(request, None, LoginCookie("key", "/"), is_page=True).catalogue


def test_what_a_visitor_runs_from_an_example_is_their_own(demo):
    catalogue, example = demo
    visitor, other = (visiting(Demo(catalogue, Quotas())) for _ in range(2))
    own = visitor.runs.submit(example.dataset_id, "occam", {}, parent_id=example.id)
    assert own.project == f"{visitor.actor.name}/Scratch"
    assert visitor.runs.cancel(own.id).state == "cancelled"
    assert [run.id for run in other.runs.search().runs] == [example.id]
    queued = catalogue.runs.submit(example.dataset_id, "occam", {})
    for act in (
        lambda: visitor.runs.annotate(example.id, tags=["mine"]),
        lambda: visitor.runs.cancel(queued.id),
        lambda: visitor.surveys.rename(1, "Mine"),
        lambda: visitor.accounts.add("me", None),
        lambda: visitor.projects.share(own.project, other.actor.name, "viewer"),
    ):
        with pytest.raises(Forbidden):
            act()
    assert not catalogue.accounts.exist()


def test_a_visitors_archive_has_their_runs_on_the_examples(demo, tmp_path):
    catalogue, example = demo
    visitor, other = (visiting(Demo(catalogue, Quotas())) for _ in range(2))
    samples.add_dataset(catalogue, "Unused", EXAMPLES)
    result = samples.result(catalogue.datasets.data(example.dataset_id), rms=1.25)
    for who, name in ((visitor, "Mine"), (other, "Theirs")):
        who.runs.add_finished(example.dataset_id, result, name, parent_id=example.id)
    survey_id = catalogue.datasets.get(example.dataset_id).survey_id
    visitor.datasets.freeze(survey_id, "Refrozen", ProfileSettings(), 0.05, 0.02)
    [(id, listed)] = [it for it in holdings(visitor.database).items() if "Scratch" in it[1].project]
    file = io.BytesIO()
    exported = export_project(visitor.database, id, file)
    assert str(exported) == str(listed) == "1 survey, 2 datasets and 1 run"
    with Catalogue(f"sqlite:///{tmp_path / 'home.sqlite'}") as home:
        import_project(home.database, file, "scratch.zip")
        [run] = home.runs.search().runs
        assert (run.name, home.runs.result(run.id).rms) == ("Mine", 1.25)
        assert home.surveys.files(1) == (samples.table_file(),)


def test_runs_are_held_to_their_quotas(demo):
    catalogue, example = demo
    limited = Demo(catalogue, Quotas(cells=3000, runs_per_hour=2, runs_at_once=1))
    visitor = visiting(limited)

    def submit(who, **settings):
        return who.runs.submit(example.dataset_id, "occam", settings).id

    with pytest.raises(InputError, match="the demo allows 3,000"):
        submit(visitor, cells_between_sites=20, layer_growth=1.05)
    first = submit(visitor)
    with pytest.raises(TooOften, match="1 unfinished run at a time"):
        submit(visitor)
    visitor.runs.cancel(first)
    visitor.runs.cancel(submit(visitor))
    with pytest.raises(TooOften, match="2 runs an hour"):
        submit(visitor)
    for _ in range(8):
        submit(visiting(limited))
    with pytest.raises(TooOften):  # A new cookie does not renew an address's share.
        submit(visiting(limited))
    submit(visiting(limited, "192.0.2.2"))


def test_an_expired_project_is_erased_whole(demo, monkeypatch):
    catalogue, example = demo
    monkeypatch.setattr(Gallery, "queue_missing", lambda _: True)
    opened = Demo(catalogue, Quotas())
    stays, leaves = visiting(opened), visiting(opened)
    kept = samples.add_dataset(stays)
    own = samples.add_dataset(leaves, "Kryptonite")
    parent = samples.finished_run(catalogue, own)
    leaves.runs.annotate(parent.id, tags=["Kryptonite"])
    leaves.runs.submit(own.id, "occam", {}, parent_id=parent.id)
    variants = over("occam", {}, "target_rms", [1, 2])
    Sweeps(leaves.database).submit(example.dataset_id, variants, "target_rms", "Kryptonite")
    Bin(leaves.database).put("dataset", [own.id])
    drafts_of(leaves.actor).mkdir(parents=True)
    Visitors(catalogue.database).admit(timedelta(seconds=-1))
    with catalogue.database.write() as session:
        ending = update(Credential).filter_by(user_id=leaves.actor.id)
        session.execute(ending.values(expires_at=datetime(2000, 1, 1, tzinfo=UTC)))
    with pytest.raises(SignedOut, match="expired"):
        leaves.datasets.list()
    visitors = Visitors(catalogue.database)
    with opened:
        wait_for(lambda: not visitors.expired(), "the clearing up")
    with catalogue.database.read() as session:
        left = str([session.execute(select(table)).all() for table in Base.metadata.sorted_tables])
    assert "Kryptonite" not in left
    assert leaves.actor.name not in left
    assert not drafts_of(leaves.actor).exists()
    assert stays.datasets.get(kept.id) == kept
