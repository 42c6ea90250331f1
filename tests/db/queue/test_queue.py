"""Claims, the fence, retries, and what a worker stores."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from io import BytesIO

import numpy as np
import pytest
from sqlalchemy.exc import IntegrityError

from tellurix_db.errors import NotFound
from tellurix_db.queue import queue
from tellurix_db.queue.queue import Progress
from tellurix_db.runs.results import step_row
from tellurix_db.storage.arrays import unpack_array
from tellurix_engine.core.checkpoint import Checkpoint
from tellurix_engine.core.method import Step
from tellurix_engine.data.table import Frame
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tests.db import samples


@pytest.fixture
def ticket(catalogue, dataset):
    catalogue.runs.submit(dataset.id, "occam", {})
    return catalogue.queue.claim()


@pytest.fixture
def data(catalogue, dataset):
    return catalogue.datasets.data(dataset.id)


def test_each_run_is_claimed_once(catalogue, dataset):
    ids = [catalogue.runs.submit(dataset.id, "occam", {}).id for _ in range(12)]
    with ThreadPoolExecutor(6) as pool:
        tickets = list(pool.map(lambda _: catalogue.queue.claim(), range(20)))
    assert sorted(ticket.run_id for ticket in tickets if ticket) == ids


def test_a_task_has_the_data_settings_and_models_of_its_run(catalogue, dataset, data):
    base = samples.finished_run(catalogue, dataset)
    run = catalogue.runs.submit(dataset.id, "occam", {}, reference_run_id=base.id)
    task = catalogue.queue.task(catalogue.queue.claim())
    assert (task.method, task.settings, task.model) == ("occam", run.settings, None)
    samples.assert_same_table(task.data, data)
    samples.assert_same_model(task.reference, samples.model())


def test_a_result_comes_back_as_it_was_stored(catalogue, ticket, data):
    stored = samples.result(
        data,
        summary={"rms": {"base": 1.25, "trial": math.inf}, "sentence": "Yes.", "n": np.int64(3)},
        models={
            "trial": samples.model(3.0, Frame(-30.0, 139.0, 12.5, 7.0)),
            "model": samples.model(),
        },
        predictions={"trial": data.to_reals() / 3, "model": data.to_reals()},
        arrays={"model": np.eye(2, dtype=bool), "a/b": np.array([1j, np.nan]), "n": np.array(3)},
        notes=("One", "Two"),
    )
    assert catalogue.queue.finish(ticket, stored)
    found = catalogue.runs.result(ticket.run_id)
    for name in ("method", "settings", "summary", "notes"):
        assert getattr(found, name) == getattr(stored, name)
    samples.assert_same_table(found.observed, data)
    assert list(found.models) == ["trial", "model"]
    for name, model in stored.models.items():
        samples.assert_same_model(found.models[name], model)
    np.testing.assert_equal(found.predictions, stored.predictions)
    np.testing.assert_equal(found.arrays, stored.arrays)
    run = catalogue.runs.get(ticket.run_id)
    assert (run.state, run.rms, run.message, run.fraction) == ("finished", 1.25, "Yes.", 1.0)
    assert run.created_at <= run.started_at <= run.finished_at


def test_pickles_go_neither_in_nor_out(catalogue, ticket, data):
    objects = np.array([{}], dtype=object)
    with pytest.raises(ValueError, match="pickle"):
        catalogue.queue.finish(ticket, samples.result(data, arrays={"objects": objects}))
    buffer = BytesIO()
    np.save(buffer, objects)
    with pytest.raises(ValueError, match="pickle"):
        unpack_array(buffer.getvalue())


def test_a_result_that_cannot_be_written_whole_is_not_written(catalogue, ticket, data, monkeypatch):
    rows = queue.result_rows(ticket.run_id, samples.result(data))
    rows[-1].kind = "unknown"
    with monkeypatch.context() as patch:
        patch.setattr(queue, "result_rows", lambda *_: rows)
        with pytest.raises(IntegrityError):
            catalogue.queue.finish(ticket, samples.result(data))
    assert catalogue.runs.get(ticket.run_id).state == "running"
    assert catalogue.queue.finish(ticket, samples.result(data))


def test_a_cancelled_run_keeps_its_steps(catalogue, ticket):
    runs, id = catalogue.runs, ticket.run_id
    with pytest.raises(NotFound, match="no finished iteration"):
        runs.step_model(id)
    for step in (samples.step(0, math.nan), samples.step(1, 9.0), samples.step(1, 3.0)):
        assert catalogue.queue.report(ticket, Progress("Working", 0.5, ["A\0line"]), step)
    run = runs.get(id)
    assert (run.message, run.fraction, run.rms) == ("Working", 0.5, 3.0)
    assert runs.cancel(id).state == "cancelled"
    first, second = runs.steps(id)
    assert math.isnan(first.rms)
    assert (second.iteration, second.rms, second.measures) == (1, 3.0, {"roughness": 0.5})
    samples.assert_same_model(runs.step_model(id), samples.step(1).model)
    samples.assert_same_model(runs.step_model(id, 0), samples.step(0).model)
    assert [line.text for line in runs.log(id)][-2:] == ["A?line", "Cancelled."]
    for iteration in (2, 10**30):
        with pytest.raises(NotFound):
            runs.step_model(id, iteration)
    with pytest.raises(InputError, match="its state is cancelled"):
        runs.result(id)


@pytest.mark.parametrize("fate", ["cancelled", "finished", "requeued", "taken over"])
def test_an_old_ticket_changes_nothing(catalogue, ticket, data, fate):
    runs, line, id = catalogue.runs, catalogue.queue, ticket.run_id
    if fate == "cancelled":
        runs.cancel(id)
    elif fate == "finished":
        line.finish(ticket, samples.result(data))
    else:
        line.crashed(ticket, "Lost.")
    if fate == "taken over":
        assert line.claim().attempt == 2
    before = runs.get(id), runs.steps(id), runs.log(id)
    assert not line.valid([ticket])
    assert not line.report(ticket, Progress("Late", 0.9, ["Late"]), samples.step(5))
    assert not line.finish(ticket, samples.result(data, 7.0))
    assert not line.fail(ticket, "Late.")
    assert not line.crashed(ticket, "Late.")
    assert not line.release(ticket)
    assert (runs.get(id), runs.steps(id), runs.log(id)) == before


def test_a_run_survives_two_crashes_and_any_number_of_stops(catalogue, ticket):
    line, id = catalogue.queue, ticket.run_id
    for end in [line.release, lambda held: line.crashed(held, "Lost."), line.release] * 2:
        line.report(ticket, step=samples.step(1))
        assert end(ticket)
        ticket = line.claim()
        assert catalogue.runs.steps(id) == ()
    line.crashed(ticket, "Lost.")
    run = catalogue.runs.get(id)
    assert run.state == "failed"
    assert run.error.startswith("Lost.")
    assert "3 tries" in run.error
    assert (run.attempt, run.crashes) == (7, 3)


def test_a_checkpoint_and_its_steps_last_until_the_run_ends(catalogue, ticket, data):
    line, id = catalogue.queue, ticket.run_id
    kept = Checkpoint(np.arange(3.0), np.ones(2), {"target": 2.5}, [{}, {}])
    for number in range(3):
        line.report(ticket, step=samples.step(number))
    assert line.keep_checkpoint(ticket, replace(kept, search={}))
    assert line.keep_checkpoint(ticket, kept)
    line.crashed(ticket, "Lost.")
    assert not line.keep_checkpoint(ticket, replace(kept, search={}))
    ticket = line.claim()
    assert [step.iteration for step in catalogue.runs.steps(id)] == [0, 1]
    found = line.checkpoint(ticket)
    assert (found.parameters.tolist(), found.search) == ([0, 1, 2], kept.search)
    assert line.finish(ticket, samples.result(data))
    assert line.checkpoint(ticket) is None


@pytest.mark.parametrize("end", ["cancel", "fail", "upgrade"])
def test_a_checkpoint_that_is_of_no_use_is_dropped(catalogue, ticket, end, monkeypatch):
    line = catalogue.queue
    line.keep_checkpoint(ticket, Checkpoint(np.zeros(1), np.zeros(1), {}, [{}, {}]))
    if end == "cancel":
        catalogue.runs.cancel(ticket.run_id)
    elif end == "fail":
        line.fail(ticket, "No.")
    else:
        line.release(ticket)
        monkeypatch.setattr(queue, "__version__", "99")
        line.claim()
    assert line.checkpoint(ticket) is None


def test_the_steps_of_a_large_model_are_stored_short(catalogue, ticket):
    edges = np.arange(51.0)
    values = np.exp(np.random.default_rng(0).normal(4, 2, (60, 50, 50)))
    values[0] = np.nan
    step = Step(1, 1.0, Model(Mesh(edges, np.arange(61.0), edges), values))
    assert len(step_row(ticket.run_id, step).model) < 3 * values.size
    catalogue.queue.report(ticket, step=step)
    stored = catalogue.runs.step_model(ticket.run_id).resistivity_ohm_m
    np.testing.assert_allclose(stored, values, rtol=5e-4)
