"""Filters, orders, stars, sweeps as one line, and lineage."""

from datetime import timedelta

import pytest

from tellurix_db import browsing
from tellurix_db.browsing import Browser
from tellurix_db.records import SweepLine
from tellurix_engine.errors import InputError
from tests.db import samples


def add(catalogue, dataset, name, rms=1.0, **more):
    result = samples.result(catalogue.datasets.data(dataset.id), rms)
    return catalogue.runs.add_finished(dataset.id, result, name, **more)


def test_filters_and_orders(catalogue, dataset):
    other = samples.add_dataset(catalogue, "Basin line", "Basin")
    first = add(catalogue, dataset, "a", 1.5, author="y", tags=["deep", "te"])
    add(catalogue, other, "b", 0.9, author="Z", tags=["deeper"])
    add(catalogue, dataset, "c", 3.0, author="x")
    catalogue.runs.submit(dataset.id, "stitched", {}, "d", author="x")
    day, last_day = first.created_at.date(), catalogue.runs.get(4).created_at.date()
    expected = [
        ({"author": "x"}, "dc"),
        ({"author": "nobody"}, ""),
        ({"tag": "deep"}, "a"),
        ({"text": f"#{first.id}"}, "a"),
        ({"rms_max": 1.5}, "ba"),
        ({"rms_min": 1.0, "rms_max": 2}, "a"),
        ({"since": day, "until": last_day}, "dcba"),
        ({"since": last_day + timedelta(1)}, ""),
        ({"until": day - timedelta(1)}, ""),
        ({"order": "-rms"}, "cabd"),
        ({"order": "-name"}, "dcba"),
        ({"order": "author"}, "dcab"),
        ({"order": "dataset"}, "bdca"),
        ({"order": "-project", "project": "Default", "author": "x"}, "dc"),
        ({"order": "-author", "author": "y"}, "a"),
        ({"order": "method"}, "cbad"),
    ]
    for query, names in expected:
        assert "".join(run.name for run in catalogue.runs.search(**query).runs) == names, query
    totals = [catalogue.runs.search(limit=3, offset=offset).total for offset in (0, 3, 9)]
    assert totals == [4, 4, 4]
    with pytest.raises(InputError):
        catalogue.runs.search(rms_max=float("nan"))
    browser = Browser(catalogue.database)
    assert browser.choices().authors == ["x", "y", "Z"]
    assert browser.ids("dataset", "LINE", None, 1, 0) == ([other.id], 2)
    assert browser.ids("dataset", "", "Default", 9, 0) == ([dataset.id], 1)


def test_a_dataset_has_one_preferred_model(catalogue, dataset):
    runs, other = catalogue.runs, samples.add_dataset(catalogue, "Line 2")
    ids = [add(catalogue, where, "a").id for where in (dataset, dataset, other)]
    for id in (*ids, ids[1]):
        assert runs.star(id).starred
    assert [run.id for run in runs.search(starred=True, order="oldest").runs] == ids[1:]
    assert not runs.star(ids[1], False).starred
    with pytest.raises(InputError, match="Let it finish"):
        runs.star(runs.submit(dataset.id, "occam", {}).id)


def test_a_sweep_is_one_line(catalogue, dataset):
    runs = catalogue.runs
    for name, sweep_id in (("x1", 5), ("x2", 5), ("alone", None), ("y", 5)):
        runs.submit(dataset.id, "occam", {}, name, sweep_id=sweep_id)
    catalogue.queue.finish(
        catalogue.queue.claim(), samples.result(catalogue.datasets.data(dataset.id), 1.2)
    )
    page = runs.search(fold_sweeps=True, limit=2)
    assert ([run.name for run in page.runs], page.total) == (["y", "alone"], 2)
    assert page.sweeps == {5: SweepLine("Sweep 5", 3, 1, 2, 1.2, 1.2)}
    assert runs.search("x1", fold_sweeps=True).sweeps[5].runs == 1
    assert runs.search(sweep_id=5, fold_sweeps=True).total == 3


def test_lineage_is_the_whole_family_and_no_stranger(catalogue, dataset, monkeypatch):
    root = add(catalogue, dataset, "root")
    left, _ = (add(catalogue, dataset, name, parent_id=root.id) for name in ("left", "right"))
    add(catalogue, dataset, "stranger")
    catalogue.runs.submit(dataset.id, "feature", samples.BOX, "leaf", model_run_id=left.id)

    def family():
        found = Browser(catalogue.database).lineage(left.id)
        return [(depth, run.name) for depth, run in found.tree], found.is_whole

    assert family() == ([(0, "root"), (1, "left"), (2, "leaf"), (1, "right")], True)
    add(catalogue, dataset, "cousin", parent_id=root.id)
    monkeypatch.setattr(browsing, "MAX_RELATIVES", 4)
    assert family() == ([(0, "root"), (1, "left"), (2, "leaf"), (1, "right")], False)
