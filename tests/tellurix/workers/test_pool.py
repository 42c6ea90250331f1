"""The dispatcher with real worker processes, and real kills."""

import json
import logging
import os
import signal
import subprocess
import sys

import pytest

from tellurix.workers import Dispatcher
from tellurix_db.errors import Unavailable
from tellurix_engine.data.processing.profile import ProfileSettings
from tellurix_engine.errors import InputError
from tellurix_engine.examples.profile import example_files
from tellurix_engine.linalg.threads import available_cores
from tests.db import samples
from tests.project import ROOT
from tests.tellurix.workers import support
from tests.tellurix.workers.bench import Bench, is_gone
from tests.tellurix.workers.support import wait_for


@pytest.fixture
def bench(tmp_path, sqlite_url):
    with Bench(tmp_path, sqlite_url) as bench:
        yield bench


def test_a_run_is_followed_to_its_end_in_a_modest_process(bench, caplog):
    caplog.set_level(logging.INFO, "tellurix.workers")
    bench.start(workers=2)
    id = bench.submit("hold")
    wait_for(lambda: bench.runs.get(id).message == "Holding")
    run = bench.runs.get(id)
    assert (run.state, run.fraction, run.rms) == ("running", 0.5, 2.0)
    assert [step.iteration for step in bench.runs.steps(id)] == [1]
    os.kill(bench.worker_of(id), signal.SIGINT)
    wait_for(lambda: bench.runs.get(id).heartbeat_at > run.heartbeat_at)
    assert bench.outcome(bench.submit("finish")).state == "finished"
    bench.release(id)
    assert (bench.outcome(id).state, bench.outcome(id).attempt) == ("finished", 1)
    assert bench.runs.result(id).sentence == "It fits."
    wait_for(lambda: f"Run {id} ('Job 1') is finished. It fits." in caplog.text)
    assert f"Run {id} has started: occam" in caplog.text
    assert bench.log(id).endswith("First step\nHolding\nFinished. It fits.")
    assert json.loads((bench.folder / f"facts-{id}").read_text()) == {
        "threads": max(1, available_cores() // 2),
        "nice": min(os.nice(0) + 10, 19),
        "panel": False,
    }


def test_a_3d_run_has_every_core_and_gives_them_back(bench):
    bench.start(workers=2)
    threads = []
    for settings in ({"volume": True}, {}):
        id = bench.submit("finish", settings)
        assert bench.outcome(id).state == "finished"
        threads.append(json.loads(bench.file("facts", id).read_text())["threads"])
    assert threads == [available_cores(), max(1, available_cores() // 2)]


def test_errors_fail_a_run_at_once_and_spare_its_worker(bench):
    bench.start()
    refused, broken = (bench.outcome(bench.submit(order)) for order in ("refuse", "break"))
    assert (refused.state, refused.error) == ("failed", "The region is empty. Draw it again.")
    assert "Traceback" not in bench.log(refused.id)
    assert (broken.state, broken.attempt) == ("failed", 1)
    assert "ZeroDivisionError: no cells" in broken.error
    assert "Traceback" not in broken.error
    assert "Traceback" in bench.log(broken.id)
    assert bench.worker_of(refused.id) == bench.worker_of(broken.id)


@pytest.mark.long
def test_cancel_kills_a_worker_inside_a_kernel_and_leaves_the_others(bench):
    bench.start(workers=2)
    stuck, other = bench.submit("kernel"), bench.submit("hold")
    pid = bench.worker_of(stuck)
    bench.worker_of(other)
    bench.runs.cancel(stuck)
    wait_for(lambda: is_gone(pid))
    assert bench.outcome(bench.submit("finish")).state == "finished"
    bench.release(other)
    assert (bench.outcome(other).state, bench.outcome(other).attempt) == ("finished", 1)
    assert (bench.outcome(stuck).state, bench.outcome(stuck).crashes) == ("cancelled", 0)
    assert len(bench.runs.steps(stuck)) == 1


def failing_at_first(call):
    errors = [Unavailable("The disk is full."), RuntimeError("Anything else.")]

    def flaky(*args):
        if errors:
            raise errors.pop()
        return call(*args)

    return flaky


@pytest.mark.long
def test_a_third_crash_fails_a_run_and_database_errors_lose_none(bench, monkeypatch, caplog):
    queue = bench.catalogue.queue
    for name in ("take", "crashed"):
        monkeypatch.setattr(queue, name, failing_at_first(getattr(queue, name)))
    bench.start()
    run = bench.outcome(bench.submit("die"))
    assert (run.state, run.attempt, len(bench.pids(f"job-{run.id}"))) == ("failed", 3, 3)
    assert bench.log(run.id).count("worker was killed") == 3
    assert "worker was killed" in run.error
    assert "The disk is full." in caplog.text


@pytest.mark.long
def test_a_worker_that_is_killed_busy_or_idle_is_replaced(bench):
    bench.start()
    id = bench.submit("hold")
    first = bench.worker_of(id)
    os.kill(first, signal.SIGKILL)
    bench.release(id)
    assert (bench.outcome(id).state, bench.outcome(id).crashes) == ("finished", 1)
    [second] = bench.pids("warm") - {first}
    os.kill(second, signal.SIGKILL)
    wait_for(lambda: len(bench.pids("warm")) == 3)
    run = bench.outcome(bench.submit("finish"))
    assert (run.state, run.crashes) == ("finished", 0)


@pytest.mark.long
def test_a_worker_that_hangs_is_killed(bench):
    id = bench.submit("kernel")
    bench.start(hung_s=1.5)
    pid = bench.worker_of(id)
    bench.order(id, "finish")
    assert bench.outcome(id).state == "finished"
    assert "stopped answering" in bench.log(id)
    assert is_gone(pid)


@pytest.mark.long
def test_the_workers_of_a_killed_server_exit_and_the_next_server_does_their_runs(bench):
    ids = [bench.submit("hold"), bench.submit("kernel" if sys.platform == "linux" else "hold")]
    script = f"import {support.__name__} as support; support.serve({bench.catalogue.url!r})"
    with subprocess.Popen([sys.executable, "-c", script], cwd=ROOT) as server:
        try:
            pids = [bench.worker_of(id) for id in ids]
        finally:
            server.kill()
    wait_for(lambda: all(map(is_gone, pids)))
    for id in ids:
        assert bench.runs.get(id).state == "running"
        bench.order(id, "finish")
    bench.start(silence_s=0.5)
    assert [(run.state, run.crashes) for run in map(bench.outcome, ids)] == [("finished", 1)] * 2


def test_a_clean_stop_queues_the_run_again_at_no_cost(bench):
    dispatcher = bench.start()
    id = bench.submit("kernel")
    pid = bench.worker_of(id)
    dispatcher.stop()
    assert is_gone(pid)
    run = bench.runs.get(id)
    assert (run.state, run.crashes, run.queue_position) == ("queued", 0, 1)


def test_one_process_compiles_before_any_run_is_claimed(bench, caplog):
    caplog.set_level(logging.INFO, "tellurix.workers")
    id = bench.submit("finish")
    dispatcher = bench.start(workers=2, warm_up=support.slow_warm_up)
    wait_for(lambda: "first start only" in caplog.text)
    assert dispatcher.compiling
    assert (bench.runs.get(id).state, len(bench.pids("warm"))) == ("queued", 1)
    (bench.folder / "compiled").touch()
    assert bench.outcome(id).state == "finished"
    assert not dispatcher.compiling
    assert caplog.text.count("first start only") == 1


def test_there_must_be_a_worker(bench):
    with pytest.raises(InputError, match="1 or more"):
        Dispatcher(bench.catalogue, 0)


@pytest.mark.long
def test_the_engine_inverts_the_example_and_appraises_the_model(bench):
    catalogue = bench.catalogue
    survey = catalogue.surveys.add("Example", example_files())
    dataset = catalogue.datasets.freeze(survey.id, "Example", ProfileSettings(), 0.05, 0.02)
    bench.dispatchers.append(dispatcher := Dispatcher(catalogue, 1))
    dispatcher.start()
    run = bench.outcome(bench.runs.submit(dataset.id, "occam", {"max_iterations": 4}).id)
    assert run.state == "finished", bench.log(run.id)
    result = bench.runs.result(run.id)
    assert run.rms == result.rms < bench.runs.steps(run.id)[0].rms
    y_m = result.observed.site_y_m
    box = {"region": [y_m.min(), y_m.max(), 500, 3000], "resistivity": 1000, "max_iterations": 1}
    test = bench.outcome(bench.runs.submit(dataset.id, "feature", box, model_run_id=run.id).id)
    assert test.state == "finished", bench.log(test.id)
    assert test.rms == pytest.approx(run.rms)
    samples.assert_same_model(bench.runs.result(test.id).model, result.model)
