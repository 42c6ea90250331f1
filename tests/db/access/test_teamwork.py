"""Projects are renamed, emptied and deleted, and nobody's act undoes a colleague's."""

import pytest

from tellurix_db.access.actors import Forbidden
from tellurix_db.bin.store import Bin
from tellurix_db.errors import NotFound, Outdated
from tellurix_db.projects.transfer import Transfers
from tellurix_db.runs.sweeps import Sweeps
from tellurix_engine.errors import InputError
from tellurix_engine.runs.sweeps import over
from tests.db import samples


@pytest.fixture
def people(catalogue):
    """Ana owns ana/Basin, with Ben as an editor, and ana/Own alone. Neither is an admin."""
    for name in ("admin", "ana", "ben"):
        catalogue.accounts.add(name, None)
    ana, ben = catalogue.acting_as("ana"), catalogue.acting_as("ben")
    basin, own = (ana.projects.get_or_create(name) for name in ("Basin", "Own"))
    ana.projects.share(basin.name, "ben", "editor")
    return ana, ben, basin, own


def finished(catalogue, dataset, **links):
    result = samples.result(catalogue.datasets.data(dataset.id))
    return catalogue.runs.add_finished(dataset.id, result, **links)


def test_an_owner_renames_a_project(catalogue, people):
    ana, ben, basin, _ = people
    run = finished(ben, samples.add_dataset(ben, project=basin.name))
    with pytest.raises(Forbidden):
        ben.projects.rename(basin.id, "Mine")
    with pytest.raises(InputError, match="is taken"):
        ana.projects.rename(basin.id, "Own")
    assert ana.projects.rename(basin.id, "Rift").name == ben.runs.get(run.id).project == "ana/Rift"
    assert catalogue.acting_as("admin").projects.rename(basin.id, "Dome").name == "ana/Dome"


def test_a_survey_moves_with_all_that_was_made_from_it(people):
    ana, ben, basin, own = people
    moving, staying = (samples.add_dataset(ana, project=own.name) for _ in range(2))
    run, binned, other = finished(ana, moving), finished(ana, moving), finished(ana, staying)
    sweep = Sweeps(ana.database).submit(moving.id, over("occam", {}, "alpha", [1, 2]), "alpha")
    Bin(ana.database).put("run", [binned.id])
    Transfers(ana.database).move(own.id, [moving.survey_id], basin.id)

    assert [survey.id for survey in ben.surveys.list()] == [moving.survey_id]
    assert ben.runs.result(run.id).rms == 1.0
    assert {each.project for each in Sweeps(ben.database).get(sweep).runs} == {basin.name}
    assert [item.id for item in Bin(ben.database).items()] == [binned.id]
    assert ana.runs.search(project=own.name).runs == (other,)
    theirs = ben.projects.get_or_create("Private")
    with pytest.raises(Forbidden):
        Transfers(ben.database).move(basin.id, [moving.survey_id], theirs.id)
    with pytest.raises(NotFound):
        Transfers(ana.database).move(basin.id, [moving.survey_id], theirs.id)


def test_a_run_is_not_parted_from_its_model(people):
    ana, _, basin, own = people
    first, second = (samples.add_dataset(ana, project=own.name) for _ in range(2))
    finished(ana, second, model_run_id=finished(ana, first).id)
    for alone in (first, second):
        with pytest.raises(InputError, match="Move both surveys together"):
            Transfers(ana.database).move(own.id, [alone.survey_id], basin.id)
    Transfers(ana.database).move(own.id, [first.survey_id, second.survey_id], basin.id)
    assert ana.runs.search(project=basin.name).total == 2


def test_deleting_a_project_destroys_only_what_was_shown(catalogue, people):
    ana, ben, basin, own = people
    dataset, rehousing = samples.add_dataset(ana, project=basin.name), Transfers(ana.database)
    shown = rehousing.holdings(basin.id)
    run = finished(ben, dataset)
    with pytest.raises(Outdated):
        rehousing.delete(basin.id, shown)
    shown = rehousing.holdings(basin.id)
    with pytest.raises(Forbidden):
        Transfers(ben.database).delete(basin.id, shown)
    elsewhere = samples.add_dataset(ana, project=own.name)
    resting = finished(ana, elsewhere, model_run_id=run.id)
    with pytest.raises(InputError, match="another project rests on"):
        rehousing.delete(basin.id, shown)
    Bin(ana.database).put("run", [resting.id])
    Bin(ana.database).purge("run", resting.id)
    child = finished(ana, elsewhere, parent_id=run.id)
    rehousing.delete(basin.id, shown)
    assert catalogue.projects.list() == (own,)
    assert [(each.id, each.parent_id) for each in catalogue.runs.search().runs] == [
        (child.id, None)
    ]


def test_a_duplicate_is_in_the_teams_project(people):
    ana, _, basin, own = people
    private, shared = (samples.add_dataset(ana, project=each.name) for each in (own, basin))
    run = samples.finished_run(ana, private)
    assert ana.runs.duplicate_of(private.id, "occam", {}) == run
    assert ana.runs.duplicate_of(shared.id, "occam", {}) is None
    assert ana.runs.submit(shared.id, "occam", {}, offer_duplicate=True).state == "queued"


def test_annotations_keep_a_colleagues_changes(catalogue, dataset):
    runs = catalogue.runs
    seen = runs.annotate(finished(catalogue, dataset).id, tags=["old", "kept"], notes="First")
    runs.annotate(seen.id, "Theirs", ["old", "kept", "theirs"], "Their notes")
    saved = runs.annotate(seen.id, seen.name, ["kept", "mine"], seen.notes, seen=seen)
    assert (saved.name, saved.notes) == ("Theirs", "Their notes")
    assert saved.tags == ("kept", "mine", "theirs")
    with pytest.raises(Outdated, match="the notes"):
        runs.annotate(seen.id, tags=[], notes="My notes", seen=seen)
    assert runs.get(seen.id) == saved


def test_the_bin_loses_only_what_was_shown(catalogue, dataset):
    bin = Bin(catalogue.database)
    shown, again, later = (finished(catalogue, dataset).id for _ in range(3))
    bin.put("run", [shown, again])
    items = bin.items()
    bin.restore("run", again)
    bin.put("run", [again, later])
    bin.purge_shown(items)
    assert {item.id for item in bin.items()} == {again, later}
    bin.put("dataset", [dataset.id])
    assert {item.id for item in bin.dependents_of(bin.items()[:1])} == {again, later}


def test_no_more_is_deleted_than_was_shown(catalogue, dataset):
    bin = Bin(catalogue.database)
    shown = bin.losses("dataset", [dataset.id])
    finished(catalogue, dataset)
    with pytest.raises(Outdated):
        bin.put("dataset", [dataset.id], shown=shown)
    assert bin.items() == ()
