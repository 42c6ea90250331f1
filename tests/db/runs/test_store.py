"""Submitting, searching and annotating runs."""

from dataclasses import replace

import pytest

from tellurix_engine import __version__
from tellurix_engine.errors import InputError
from tellurix_engine.runs.registry import METHODS
from tests.db import samples


def names(page):
    return [run.name for run in page.runs]


def test_a_run_stores_its_full_settings_with_the_floors_of_its_dataset(catalogue, dataset):
    run = catalogue.runs.submit(dataset.id, "occam", {"tipper_floor": 0.01})
    assert run == catalogue.runs.get(run.id)
    assert run.settings == METHODS["occam"].settings(error_floor=0.07, tipper_floor=0.01).to_json()
    assert (run.state, run.kind, run.code_version) == ("queued", "inversion", __version__)
    assert (run.project, run.dataset_name) == ("Default", "Line 1")
    assert "Line 1" in run.name


def test_the_default_name_keeps_to_the_limit(catalogue):
    dataset = samples.add_dataset(catalogue, "x" * 200)
    assert len(catalogue.runs.submit(dataset.id, "occam", {}, " ").name) == 200


@pytest.mark.parametrize(
    ("method", "settings", "cause"),
    [
        ("ocam", {}, "Did you mean occam"),
        ("occam", {"target_rsm": 1}, "Did you mean target_rms"),
        ("occam", {"target_rms": -1}, "target_rms cannot be -1"),
        ("feature", samples.BOX, "Choose a finished run"),
    ],
)
def test_a_bad_run_is_never_queued(catalogue, dataset, method, settings, cause):
    with pytest.raises(InputError, match=cause):
        catalogue.runs.submit(dataset.id, method, settings)
    assert catalogue.runs.search().total == 0


def test_only_a_finished_run_lends_its_model(catalogue, dataset):
    base = samples.finished_run(catalogue, dataset)
    child = catalogue.runs.submit(dataset.id, "feature", samples.BOX, model_run_id=base.id)
    assert (child.kind, child.parent_id, child.model_run_id) == ("appraisal", base.id, base.id)
    for role in ("model_run_id", "reference_run_id"):
        with pytest.raises(InputError, match="no result: its state is queued"):
            catalogue.runs.submit(dataset.id, "occam", {}, **{role: child.id})


def test_queue_positions_move_up(catalogue, dataset):
    ids = [catalogue.runs.submit(dataset.id, "occam", {}).id for _ in range(4)]
    assert [catalogue.runs.get(id).queue_position for id in ids] == [1, 2, 3, 4]
    catalogue.queue.claim()
    catalogue.runs.cancel(ids[2])
    page = catalogue.runs.search(order="oldest")
    assert [run.queue_position for run in page.runs] == [None, 1, None, 2]


def test_search_filters_orders_and_pages(catalogue, dataset):
    other = samples.add_dataset(catalogue, "Line 2", "Basin")
    base = samples.finished_run(catalogue, dataset, 1.4, "b")
    samples.finished_run(catalogue, other, 1.1, "C")
    catalogue.runs.submit(dataset.id, "feature", samples.BOX, "a", model_run_id=base.id)
    search = catalogue.runs.search
    assert names(search()) == ["a", "C", "b"]
    assert names(search(order="name")) == ["a", "b", "C"]
    assert names(search(order="rms")) == ["C", "b", "a"]
    assert names(search(project="Basin")) == names(search(dataset_id=other.id)) == ["C"]
    assert names(search(method="occam", state="finished", project="Default")) == ["b"]
    assert names(search(kind="appraisal")) == names(search(parent_id=base.id)) == ["a"]
    assert search(project="None such").total == search(parent_id=10**30).total == 0
    page = search(order="oldest", limit=1, offset=1)
    assert (names(page), page.total) == (["C"], 3)


@pytest.mark.parametrize(
    "bad", [{"order": "id; --"}, {"state": "done"}, {"limit": -1}, {"text": "x " * 5000}]
)
def test_a_bad_search_is_refused(catalogue, bad):
    with pytest.raises(InputError):
        catalogue.runs.search(**bad)


def test_search_text_is_plain_words_in_any_case(catalogue, dataset):
    titles = ["5% floor", "a_b", "aXb", "it's", "back\\slash/", "Ørsted ÜBER"]
    runs = [catalogue.runs.submit(dataset.id, "occam", {}, name, author="crew") for name in titles]
    catalogue.runs.annotate(runs[2].id, tags=["Preferred"], notes="Deep conductor")
    expected = {
        "%": ["5% floor"],
        "_": ["a_b"],
        "'": ["it's"],
        "\\slash/": ["back\\slash/"],
        "über øRSTED": ["Ørsted ÜBER"],
        "conductor preferred line occam crew": ["aXb"],
        "' OR 1=1 --": [],
        "\0": [],
    }
    assert {text: names(catalogue.runs.search(text)) for text in expected} == expected


def test_a_finished_run_changes_only_in_name_tags_and_notes(catalogue, dataset):
    run = samples.finished_run(catalogue, dataset, name="Draft")
    assert catalogue.runs.cancel(run.id) == run
    catalogue.runs.annotate(run.id, "Final", ["old", "b"], "Two\nlines")
    changed = catalogue.runs.annotate(run.id, tags=["b", " a", "a", ""])
    assert changed == replace(run, name="Final", tags=("a", "b"), notes="Two\nlines")
    assert catalogue.runs.search("draft").total == 0
    for bad in ({"tags": ["x" * 51]}, {"tags": map(str, range(31))}, {"notes": "x" * 20_001}):
        with pytest.raises(InputError):
            catalogue.runs.annotate(run.id, name="Not kept", **bad)
    assert catalogue.runs.get(run.id) == changed
