"""A run's answers so far: in the catalogue, in its archive, and over HTTP."""

import io
import json
import zipfile

import numpy as np
import pytest

from tellurix.workers import reporter
from tellurix.workers.worker import work
from tellurix_db.archive import export_project, import_project
from tellurix_db.catalogue import Catalogue
from tellurix_db.runs.external_results import add_result
from tellurix_engine.errors import InputError
from tests.db import samples
from tests.servers import Server
from tests.tellurix.workers.support import wait_for


@pytest.fixture
def catalogue(tmp_path):
    with Catalogue(f"sqlite:///{tmp_path / 'catalogue.sqlite'}") as opened:
        yield opened


@pytest.fixture
def run(catalogue):
    return catalogue.runs.submit(samples.add_dataset(catalogue).id, "occam", {})


def answer(data, number):
    summary = {"rms": 2.0, "sentence": f"Answer {number}.", "interim": True}
    models = {"model": samples.model(), f"trial_{number}": samples.model(float(number))}
    return samples.result(data, summary=summary, models=models)


def work_with(catalogue, then=lambda: None):
    """Do a run that has two interim answers, and calls `then` before its last."""

    def job(method, data, settings, model, reference, context):
        for number in (1, 2):
            context.keep_interim(answer(data, number))
        then()
        return samples.result(data)

    work(catalogue.queue, catalogue.queue.claim(), job)


def fail():
    raise InputError("The region is empty.")


def test_an_answer_is_stored_while_the_run_works_and_the_final_one_replaces_it(
    catalogue, run, monkeypatch
):
    monkeypatch.setattr(reporter, "INTERIM_S", 0.3)
    runs, seen = catalogue.runs, []

    def look():
        wait_for(lambda: (runs.interim_summary(run.id) or {}).get("sentence") == "Answer 2.")
        seen.extend([runs.get(run.id).summary, [*runs.interim(run.id).models]])

    work_with(catalogue, look)
    assert seen == [None, ["model", "trial_2"]]
    assert (runs.interim(run.id), runs.interim_summary(run.id)) == (None, None)
    assert [*runs.result(run.id).models] == ["model"]
    assert runs.get(run.id).summary == {"rms": 1.0, "sentence": "It fits."}


def test_a_quick_run_stores_only_its_final_result(catalogue, run, monkeypatch):
    monkeypatch.setattr(reporter, "INTERIM_S", 3600)
    stored = []
    catalogue.queue.keep_interim = lambda *given: stored.append(given)
    work_with(catalogue)
    assert (catalogue.runs.get(run.id).state, stored) == ("finished", [])


@pytest.mark.parametrize(("state", "every_s"), [("cancelled", 0), ("failed", 3600)])
def test_a_stopped_run_keeps_its_answer_and_never_counts_as_finished(
    catalogue, run, monkeypatch, state, every_s
):
    monkeypatch.setattr(reporter, "INTERIM_S", every_s)
    runs = catalogue.runs
    work_with(catalogue, fail if state == "failed" else lambda: runs.cancel(run.id))
    kept = runs.interim(run.id)
    assert (runs.get(run.id).state, runs.get(run.id).summary) == (state, None)
    assert kept.sentence == "Answer 2."
    samples.assert_same_model(kept.models["trial_2"], samples.model(2.0))
    assert runs.duplicate_of(run.dataset_id, "occam", {}) is None
    for use in (
        lambda: runs.result(run.id),
        lambda: runs.submit(run.dataset_id, "feature", samples.BOX, model_run_id=run.id),
        lambda: runs.star(run.id),
    ):
        with pytest.raises(InputError, match="has no result"):
            use()
    with pytest.raises(InputError, match="not final"):
        add_result(catalogue, kept, "Stopped", "Default")


def test_an_answer_that_cannot_be_stored_does_not_end_the_run(catalogue, run, monkeypatch):
    monkeypatch.setattr(reporter, "INTERIM_S", 0)

    def job(method, data, settings, model, reference, context):
        context.keep_interim(samples.result(data, summary={"odd": object()}))
        return samples.result(data)

    work(catalogue.queue, catalogue.queue.claim(), job)
    assert catalogue.runs.get(run.id).state == "finished"
    assert any("cannot be stored" in line.text for line in catalogue.runs.log(run.id))


def test_an_archive_carries_the_answer(catalogue, run):
    work_with(catalogue, fail)
    export_project(catalogue.database, 1, file := io.BytesIO())
    import_project(catalogue.database, file, "project.zip", "Copy")
    [copy] = catalogue.runs.search(project="Copy").runs
    assert (copy.state, catalogue.runs.interim(copy.id).sentence) == ("failed", "Answer 2.")


@pytest.mark.long
def test_the_api_gives_the_answer_under_its_own_address(catalogue, run, tmp_path):
    with Server(tmp_path, "--workers", "0") as server:
        route = f"api/runs/{run.id}"
        assert server.request(f"{route}/interim")[0] == 404
        work_with(catalogue, fail)
        assert server.request(f"{route}/interim")[1]["summary"]["sentence"] == "Answer 2."
        assert server.request(f"{route}/result.zip")[0] == 400
        folder = zipfile.ZipFile(io.BytesIO(server.request(f"{route}/interim.zip")[1]))
        assert json.loads(folder.read("summary.json"))["interim"] is True
        _, trial = server.request(f"{route}/interim/export?to=json&field=trial_2")
        assert np.nanmax(np.array(trial["resistivity_ohm_m"], dtype=float)) == 2
        status, refusal = server.request(f"{route}/interim/export?to=csv&epsg=north")
        assert (status, "Setting epsg" in refusal["error"]) == (400, True)
