"""Identical runs are found, and results from elsewhere are kept."""

import pytest
from sqlalchemy import update

from tellurix_db.tables import Run
from tellurix_engine.errors import InputError
from tests.db import samples


def test_a_duplicate_has_the_same_data_settings_models_and_version(catalogue, dataset):
    duplicate_of = catalogue.runs.duplicate_of
    first = samples.finished_run(catalogue, dataset)
    assert duplicate_of(dataset.id, "occam", {}) == first
    assert duplicate_of(dataset.id, "occam", {"error_floor": 0.07, "max_iterations": 40}) == first
    assert duplicate_of(samples.add_dataset(catalogue, "A copy").id, "occam", {}) == first
    assert duplicate_of(dataset.id, "occam", {"error_floor": 0.08}) is None
    assert duplicate_of(dataset.id, "stitched", {}) is None
    assert duplicate_of(dataset.id, "occam", {}, model_run_id=first.id) is None
    assert duplicate_of(dataset.id, "occam", {}, reference_run_id=first.id) is None
    assert duplicate_of(dataset.id, "occam", {}, imported=(samples.model(), ())) is None
    with catalogue.database.write() as session:
        session.execute(update(Run).values(code_version="0.0.1"))
    assert duplicate_of(dataset.id, "occam", {}) is None


def test_an_unfinished_run_is_no_duplicate(catalogue, dataset):
    catalogue.runs.submit(dataset.id, "occam", {})
    assert catalogue.runs.duplicate_of(dataset.id, "occam", {}) is None


def test_a_result_from_elsewhere_is_kept_whole_and_never_queued(catalogue, dataset):
    result = samples.result(catalogue.datasets.data(dataset.id), 1.3)
    run = catalogue.runs.add_finished(
        dataset.id, result, "Mine", tags=["cli"], steps=[samples.step(1)], code_version="0.0.1"
    )
    assert (run.state, run.rms, run.tags, run.code_version) == ("finished", 1.3, ("cli",), "0.0.1")
    assert catalogue.queue.claim() is None
    samples.assert_same_model(catalogue.runs.result(run.id).model, result.model)
    samples.assert_same_model(catalogue.runs.step_model(run.id), samples.step(1).model)
    catalogue.runs.add_finished(dataset.id, result)
    assert catalogue.runs.duplicate_of(dataset.id, "occam", result.settings) is None
    with pytest.raises(InputError, match="no run 99"):
        catalogue.runs.add_finished(dataset.id, result, parent_id=99)
    assert catalogue.runs.search().total == 2


def test_an_offered_duplicate_takes_no_worker_until_it_is_declined(catalogue, dataset):
    runs, first = catalogue.runs, samples.finished_run(catalogue, dataset)
    held = runs.submit(dataset.id, "occam", {}, "Again", offer_duplicate=True)
    assert (held.held, runs.duplicate(held.id), runs.duplicate(first.id)) == (True, first, None)
    assert (catalogue.queue.claim(), runs.search().runs) == (None, (first,))
    again = runs.compute_again(held.id)
    assert (again.name, catalogue.queue.claim().run_id) == ("Again", again.id)
    child = runs.submit(dataset.id, "occam", {"target_rms": 2}, None, held.id, offer_duplicate=True)
    assert (child.state, child.parent_id) == ("queued", first.id)
    assert runs.submit(dataset.id, "occam", {}, sweep_id=1, offer_duplicate=True).state == "queued"
