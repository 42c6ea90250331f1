"""An ensemble's members in the catalogue: through cancels, crashes and extensions."""

import io
import json
import zipfile

import pytest

from tellurix.workers.worker import work
from tellurix_db.catalogue import Catalogue
from tellurix_engine.appraisal.methods.ensemble import method as ensemble
from tellurix_engine.data.processing.profile import ProfileSettings
from tellurix_engine.io.tables.long import write_table
from tellurix_engine.runs.request import execute
from tests.db import samples
from tests.engine.appraisal.ensembles import SETTINGS, assert_same_members, conductor
from tests.servers import Server


class Bench:
    """A catalogue with a model to appraise, and a worker in this process."""

    def __init__(self, catalogue):
        self.runs, self.queue = catalogue.runs, catalogue.queue
        data, self.model = conductor()
        survey = catalogue.surveys.add("Survey", [("line.csv", write_table(data).encode())])
        self.dataset = catalogue.datasets.freeze(survey.id, "Line", ProfileSettings(), 0, 0)
        self.data = catalogue.datasets.data(self.dataset.id)
        self.base = self.inversion()
        self.made, self.before_third = [], lambda: None

    def inversion(self):
        id = self.runs.submit(self.dataset.id, "occam", {}).id
        result = samples.result(self.data, models={"model": self.model})
        self.queue.finish(self.queue.claim(), result)
        return id

    def submit(self, parent=None, base=None, **settings):
        arguments = self.dataset.id, "ensemble", SETTINGS | settings
        return self.runs.submit(*arguments, parent_id=parent, model_run_id=base or self.base).id

    def work(self):
        self.ticket = self.queue.claim()
        work(self.queue, self.ticket, execute)

    def expected(self):
        return execute("ensemble", self.data, SETTINGS, self.model).members


@pytest.fixture
def bench(tmp_path, monkeypatch):
    make = ensemble.make_member

    def watched(*arguments):
        bench.made.append(arguments[-1])
        if len(bench.made) == 3:
            bench.before_third()
        return make(*arguments)

    monkeypatch.setattr(ensemble, "make_member", watched)
    with Catalogue(f"sqlite:///{tmp_path / 'catalogue.sqlite'}") as catalogue:
        bench = Bench(catalogue)
        yield bench


def test_members_can_be_read_while_the_run_works_and_after(bench):
    id, seen = bench.submit(), []
    assert (bench.runs.members(id), bench.runs.member_counts(id)) == ((), (0, 0))
    bench.before_third = lambda: seen.extend(bench.runs.members(id))
    bench.work()
    expected = bench.expected()
    assert_same_members(seen, expected[:2])
    assert_same_members(bench.runs.result(id).members, expected)
    assert_same_members(bench.runs.members(id, start=3), expected[3:])
    assert bench.runs.member_counts(id) == (4, 4)


def test_rejected_members_are_stored_and_counted_apart(bench):
    id = bench.submit(generator="fields", amplitude=1.5, corrections=0, halvings=0)
    bench.work()
    assert bench.runs.member_counts(id) == (4, 0)


@pytest.mark.long
def test_a_retry_after_a_crash_resumes_and_the_lost_worker_writes_nothing(bench):
    id = bench.submit()
    bench.before_third = lambda: bench.queue.crashed(bench.ticket, "The worker died.")
    bench.work()
    assert (bench.runs.get(id).state, bench.runs.member_counts(id)) == ("queued", (2, 2))
    bench.work()
    assert bench.made == [0, 1, 2, 2, 3]
    assert_same_members(bench.runs.result(id).members, bench.expected())


def test_a_cancelled_ensemble_keeps_its_members_and_can_be_extended(bench):
    first = bench.submit(count=50)
    bench.before_third = lambda: bench.runs.cancel(first)
    bench.work()
    assert (bench.runs.get(first).state, bench.runs.member_counts(first)) == ("cancelled", (2, 2))
    second = bench.submit(parent=first)
    bench.work()
    assert bench.made == [0, 1, 2, 2, 3]
    assert_same_members(bench.runs.result(second).members, bench.expected())
    assert f"2 members from run {first}" in bench.runs.log(second)[0].text
    assert bench.runs.member_counts(first) == (2, 2)


def test_a_child_takes_only_the_members_that_it_would_make_itself(bench):
    first = bench.submit()
    bench.work()
    other_model = bench.inversion()
    for changes, taken in [({"count": 3}, 3), ({"seed": 1}, 0), ({"base": other_model}, 0)]:
        assert bench.runs.member_counts(bench.submit(parent=first, **changes))[0] == taken


@pytest.mark.long
def test_the_api_gives_the_members_of_a_cancelled_ensemble(bench, tmp_path):
    id = bench.submit()
    bench.before_third = lambda: bench.runs.cancel(id)
    bench.work()
    with Server(tmp_path, "--workers", "0") as server:
        listed = server.request(f"api/runs/{id}/members")[1]
        archive = zipfile.ZipFile(io.BytesIO(server.request(f"api/runs/{id}/members.zip")[1]))
        assert server.request(f"api/runs/{bench.base}/members.zip")[0] == 404
        assert server.request("api/runs/99/members")[0] == 404
    assert [entry["rms"] for entry in listed["members"]] == [m.rms for m in bench.runs.members(id)]
    assert json.loads(archive.read("members.json")) == listed
    files = {entry[key] for entry in listed["members"] for key in ("file", "trial_file")}
    assert set(archive.namelist()) == {"members.json", *files}
