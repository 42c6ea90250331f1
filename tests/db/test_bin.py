"""Deleting, restoring and destroying, none of which leaves an orphan."""

from itertools import permutations

import pytest
from sqlalchemy import func, select

from tellurix_db.access.actors import Forbidden
from tellurix_db.bin.hiding import Binned
from tellurix_db.bin.store import Bin
from tellurix_db.browsing import Browser
from tellurix_db.errors import NotFound
from tellurix_db.tables import Base
from tellurix_engine.errors import InputError
from tests.db import samples


def added(catalogue, dataset, **family):
    result = samples.result(catalogue.datasets.data(dataset.id))
    return catalogue.runs.add_finished(dataset.id, result, steps=[samples.step(1)], **family).id


def parents(catalogue):
    return {run.id: run.parent_id for run in catalogue.runs.search().runs}


def row_counts(catalogue):
    with catalogue.database.read() as session:
        tables = Base.metadata.tables.items()
        return {name: session.scalar(select(func.count()).select_from(t)) for name, t in tables}


def test_what_uses_a_model_goes_with_it_and_comes_back(catalogue, dataset):
    bin, runs = Bin(catalogue.database), catalogue.runs
    base = samples.finished_run(catalogue, dataset)
    onward = added(catalogue, dataset, model_run_id=base.id)
    question = runs.submit(dataset.id, "feature", samples.BOX, model_run_id=onward).id
    again = added(catalogue, dataset, parent_id=base.id)
    before = parents(catalogue)
    losses = bin.losses("run", [base.id])
    assert (losses.counts, losses.unfinished) == ({"run": 3}, 1)
    assert [id for id, _, _ in losses.runs] == [onward, question]

    bin.put("run", [base.id, onward])
    assert parents(catalogue) == {again: None}
    assert catalogue.queue.claim() is None
    assert runs.duplicate_of(dataset.id, "occam", {}) is None
    for ask in (runs.get, runs.result, runs.log, runs.star):
        with pytest.raises(Binned, match=f"Run {onward} is in the bin"):
            ask(onward)
    with pytest.raises(Binned):
        runs.submit(dataset.id, "occam", {}, model_run_id=base.id)
    [item] = bin.items()
    assert (item.id, item.along, bin.item_of("run", question)) == (base.id, {"run": 2}, item)

    bin.restore("run", question)
    assert (parents(catalogue), bin.items(), runs.get(base.id)) == (before, (), base)
    assert runs.get(question).state == "cancelled"


def test_a_running_run_that_is_deleted_can_write_no_more(catalogue, dataset):
    run = catalogue.runs.submit(dataset.id, "occam", {})
    ticket = catalogue.queue.claim()
    Bin(catalogue.database).put("run", [run.id])
    assert not catalogue.queue.valid([ticket])
    assert not catalogue.queue.report(ticket, step=samples.step(1))


def test_children_pass_to_an_ancestor_and_return_in_any_order(catalogue, dataset):
    bin, line = Bin(catalogue.database), [added(catalogue, dataset)]
    for _ in range(3):
        line.append(added(catalogue, dataset, parent_id=line[-1]))
    before = parents(catalogue)
    for deleted in permutations(line[1:3]):
        for restored in permutations(line[1:3]):
            for id in deleted:
                bin.put("run", [id])
            assert parents(catalogue) == {line[0]: None, line[3]: line[0]}
            bin.restore("run", restored[0])
            assert set(parents(catalogue).values()) <= {None, *parents(catalogue)}
            bin.restore("run", restored[1])
            assert parents(catalogue) == before


def test_a_restored_run_brings_back_its_data_but_no_other_deleted_run(catalogue, dataset):
    bin = Bin(catalogue.database)
    first, second, third = (added(catalogue, dataset) for _ in range(3))
    bin.put("run", [first, second])
    bin.put("survey", [dataset.survey_id])
    assert catalogue.surveys.list() == catalogue.datasets.list() == ()
    assert Browser(catalogue.database).ids("dataset", "", None, 9, 0) == ([], 0)
    with pytest.raises(Binned, match="Dataset"):
        catalogue.datasets.data(dataset.id)
    assert bin.items()[0].along == {"dataset": 1, "run": 1}
    bin.restore("run", first)
    assert (set(parents(catalogue)), catalogue.datasets.list()) == ({first, third}, (dataset,))


def test_purging_leaves_no_row_behind_and_takes_no_other(catalogue, dataset):
    bin, kept = Bin(catalogue.database), added(catalogue, dataset, tags=["kept"])
    before = row_counts(catalogue)
    other = samples.add_dataset(catalogue, "Line 2")
    base = added(catalogue, other, tags=["gone"], parent_id=kept)
    imported = (samples.model(), ["A note."])
    earlier = catalogue.runs.submit(other.id, "imported", {}, None, base, imported=imported).id
    catalogue.runs.submit(other.id, "feature", samples.BOX, model_run_id=base)
    with pytest.raises(InputError, match="not in the bin"):
        bin.purge("survey", other.survey_id)
    bin.put("run", [earlier])
    bin.put("survey", [other.survey_id])
    bin.purge("survey", other.survey_id)
    assert (row_counts(catalogue), bin.items()) == (before, ())
    with pytest.raises(NotFound, match="has no run"):
        catalogue.runs.get(base)


def test_a_sweep_is_one_item(catalogue, dataset):
    bin = Bin(catalogue.database)
    ids = [catalogue.runs.submit(dataset.id, "occam", {}, sweep_id=7).id for _ in range(3)]
    bin.put("run", Browser(catalogue.database).runs_of_sweep(7), together=True)
    assert [(item.id, item.along) for item in bin.items()] == [(ids[0], {"run": 2})]
    bin.purge("run", ids[0])
    assert row_counts(catalogue)["runs"] == 0


def test_the_bin_keeps_to_peoples_rights(catalogue):
    for name in ("admin", "owner", "viewer", "stranger"):
        catalogue.accounts.add(name, None)
    owner, viewer, stranger = map(catalogue.acting_as, ("owner", "viewer", "stranger"))
    dataset = samples.add_dataset(owner)
    owner.projects.share(dataset.project, "viewer", "viewer")
    run = added(owner, dataset, tags=["deep"])
    assert Browser(viewer.database).choices().tags == ["deep"]
    assert vars(Browser(stranger.database).choices()) == {"datasets": {}, "authors": [], "tags": []}
    with pytest.raises(Forbidden):
        Bin(viewer.database).put("run", [run])
    with pytest.raises(Forbidden):
        viewer.runs.star(run)

    Bin(owner.database).put("run", [run])
    assert Bin(viewer.database).items()[0].deleted_by == "owner"
    assert Bin(stranger.database).items() == ()
    with pytest.raises(NotFound, match="has no run"):
        stranger.runs.get(run)
    for person, refusal in ((viewer, Forbidden), (stranger, NotFound)):
        for act in (Bin(person.database).restore, Bin(person.database).purge):
            with pytest.raises(refusal):
                act("run", run)
    Bin(owner.database).restore("run", run)

    added(catalogue, samples.add_dataset(catalogue, project="Other"), model_run_id=run)
    with pytest.raises(InputError, match="another project rests on"):
        Bin(owner.database).put("dataset", [dataset.id])
    assert owner.runs.get(run).dataset_id == owner.datasets.get(dataset.id).id
