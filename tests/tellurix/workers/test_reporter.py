"""What a worker writes while it works, tried in this process."""

import math

import pytest

from tellurix.workers import reporter
from tellurix.workers.reporter import Reporter
from tellurix.workers.worker import work
from tellurix_db.catalogue import Catalogue
from tellurix_db.errors import Unavailable
from tellurix_engine.errors import Cancelled
from tests.db import samples
from tests.tellurix.workers.support import wait_for


@pytest.fixture
def catalogue(tmp_path):
    with Catalogue(f"sqlite:///{tmp_path / 'catalogue.sqlite'}") as opened:
        yield opened


@pytest.fixture
def ticket(catalogue):
    catalogue.runs.submit(samples.add_dataset(catalogue).id, "occam", {})
    return catalogue.queue.claim()


def test_progress_is_held_back_and_its_log_is_bounded(catalogue, ticket, monkeypatch):
    monkeypatch.setattr(reporter, "PROGRESS_S", 3600)
    monkeypatch.setattr(reporter, "MAX_LOG_LINES", 3)
    with Reporter(catalogue.queue, ticket) as context:
        for number in range(100):
            context.report(f"Piece {number}", number)
            context.report(f"Piece {number}", math.nan)
        assert catalogue.runs.get(ticket.run_id).fraction is None
    run = catalogue.runs.get(ticket.run_id)
    assert (run.message, run.fraction) == ("Piece 99", 1.0)
    _, *pieces, last = (line.text for line in catalogue.runs.log(ticket.run_id))
    assert pieces == ["Piece 0", "Piece 1", "Piece 2"]
    assert "left out" in last


def test_a_method_that_asks_learns_that_it_is_cancelled(catalogue, ticket):
    context = Reporter(catalogue.queue, ticket)
    context.check_cancelled()
    catalogue.runs.cancel(ticket.run_id)
    with pytest.raises(Cancelled):
        wait_for(context.check_cancelled)


def test_steps_and_the_result_wait_for_the_database_to_come_back(catalogue, ticket):
    def fail_once(name):
        def unavailable(*args):
            delattr(catalogue.queue, name)
            raise Unavailable

        setattr(catalogue.queue, name, unavailable)

    def job(method, data, settings, model, reference, context):
        context.report("Step", step=samples.step(1))
        return samples.result(data)

    for name in ("task", "report", "finish"):
        fail_once(name)
    work(catalogue.queue, ticket, job)
    assert catalogue.runs.get(ticket.run_id).state == "finished"
    assert len(catalogue.runs.steps(ticket.run_id)) == 1


def test_a_result_that_cannot_be_stored_fails_its_run(catalogue, ticket):
    def job(method, data, *others):
        return samples.result(data, summary={"rms": 1.0, "sentence": "", "odd": object()})

    work(catalogue.queue, ticket, job)
    run = catalogue.runs.get(ticket.run_id)
    assert run.state == "failed"
    assert "cannot be stored as JSON" in run.error
