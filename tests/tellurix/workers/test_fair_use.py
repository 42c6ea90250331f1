"""The standby worker, and each run's limits, with real processes."""

import pytest

from tellurix_db.queue.limits import Limits, default_run_bytes
from tests.tellurix.workers.bench import Bench, is_gone
from tests.tellurix.workers.support import GREED_BYTES, wait_for

HOURS = {"seconds": 7200.0}


@pytest.fixture
def bench(tmp_path, sqlite_url):
    with Bench(tmp_path, sqlite_url) as bench:
        yield bench


@pytest.mark.long
def test_short_runs_pass_long_ones_that_hold_every_worker(bench, monkeypatch):
    bench.start(workers=1)
    monkeypatch.setattr("tellurix.workers.dispatcher.OVERDUE_S", 3600)
    first, second = bench.submit("hold", **HOURS), bench.submit("finish", **HOURS)
    bench.worker_of(first)
    short, impostor, last = bench.submit("finish"), bench.submit("hold"), bench.submit("finish")
    assert bench.outcome(short).state == "finished"
    bench.worker_of(impostor)
    wait_for(lambda: [bench.runs.get(id).queue_position for id in (last, second)] == [1, 2])
    assert bench.runs.get(first).state == "running"

    monkeypatch.setattr("tellurix.workers.dispatcher.OVERDUE_S", 0)
    assert bench.outcome(last).state == "finished"
    assert "has proved long" in bench.log(impostor)
    assert [bench.runs.get(id).state for id in (second, impostor)] == ["queued", "queued"]
    for id in (first, impostor):
        bench.release(id)
    ends = [bench.outcome(id) for id in (first, second, impostor)]
    assert {(run.state, run.crashes) for run in ends} == {("finished", 0)}


@pytest.mark.long
def test_runs_that_fit_only_one_at_a_time_wait_for_each_other(bench):
    large = {"peak_bytes": int(0.6 * default_run_bytes()), **HOURS}
    bench.start(workers=2)
    first, second = bench.submit("hold", **large), bench.submit("finish", **large)
    bench.worker_of(first)
    assert bench.outcome(bench.submit("finish")).state == "finished"
    assert bench.runs.get(second).state == "queued"
    bench.release(first)
    assert bench.outcome(second).started_at >= bench.outcome(first).finished_at


@pytest.mark.long
def test_a_run_is_refused_for_its_estimate_and_stopped_for_its_memory(bench):
    bench.start(limits=Limits(run_bytes=GREED_BYTES))
    refused = bench.outcome(bench.submit("finish", peak_bytes=4_480_000_000, cells=50_000))
    assert (refused.state, refused.attempt) == ("failed", 0)
    for fact in ("about 4.5 GB", "may use 700 MB", "about 4,500 cells"):
        assert fact in refused.error
    greedy = bench.outcome(bench.submit("greedy"))
    assert (greedy.state, greedy.attempt) == ("failed", 1)
    assert "more than the 700 MB" in greedy.error
    assert is_gone(bench.worker_of(greedy.id))


@pytest.mark.long
def test_a_run_is_stopped_for_its_time_even_inside_a_kernel(bench):
    dispatcher = bench.start()
    id = bench.submit("kernel")
    pid = bench.worker_of(id)
    dispatcher.limits = Limits(run_seconds=0.5)
    run = bench.outcome(id)
    assert (run.state, run.attempt, len(bench.runs.steps(id))) == ("failed", 1, 1)
    assert "stopped after 0.5 s" in run.error
    assert is_gone(pid)
