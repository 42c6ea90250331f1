"""What each role can see and do, whatever query is used."""

import pytest
from sqlalchemy import delete, func, select, update
from sqlalchemy.orm import aliased

from tellurix_db.access import rights, scope
from tellurix_db.access.actors import Forbidden, SignedOut
from tellurix_db.bin.store import Bin
from tellurix_db.browsing import Browser, Choices
from tellurix_db.errors import NotFound
from tellurix_db.tables import Base, Project, Run, RunLogLine, RunTag, SurveyFile
from tellurix_db.tables.people import Account, Membership
from tests.db import samples


@pytest.fixture
def team(catalogue):
    """An admin, and an owner's project with an editor and a viewer, and a stranger to it."""
    names = ("admin", "owner", "editor", "viewer", "stranger")
    for name in names:
        catalogue.accounts.add(name, None)
    people = {name: catalogue.acting_as(name) for name in names}
    dataset = samples.add_dataset(people["owner"])
    for role in ("editor", "viewer"):
        people["owner"].projects.share(dataset.project, role, role)
    run = people["editor"].runs.submit(dataset.id, "occam", {}, author="somebody else")
    people["editor"].runs.annotate(run.id, tags=["deep"])
    return people, dataset, run


def test_new_work_is_the_actors(team):
    people, dataset, run = team
    assert (dataset.author, run.author) == ("owner", "editor")
    assert people["viewer"].projects.roles(run.project) == {
        name: name for name in ("editor", "owner", "viewer")
    }


def test_a_stranger_finds_nothing_by_any_query(team):
    people, dataset, run = team
    stranger = people["stranger"]
    for ask in (stranger.runs.get, stranger.runs.log, stranger.runs.cancel):
        with pytest.raises(NotFound):
            ask(run.id)
    with pytest.raises(NotFound):
        stranger.runs.submit(dataset.id, "occam", {})
    assert stranger.runs.search().total == 0
    assert stranger.projects.list() == stranger.surveys.list() == stranger.datasets.list() == ()
    assert Browser(stranger.database).choices() == Choices({}, [], [])
    assert Browser(people["viewer"].database).choices().tags == ["deep"]
    queries = [select(func.count()).select_from(table) for table in (Run, RunTag, SurveyFile)]
    queries += [select(func.count(aliased(RunTag).run_id)), select(select(Run.id).exists())]
    queries += [select(func.count(aliased(Run).id)), select(func.count(Membership.role))]
    for name, expected in (("stranger", False), ("viewer", True), ("admin", True)):
        with people[name].database.read() as session:
            assert {bool(session.scalar(query)) for query in queries} == {expected}
    with stranger.database.write() as session:
        session.execute(update(Run).values(name="mine"))
        session.execute(delete(RunTag))
    with pytest.raises(NotFound), stranger.database.write() as session:
        session.add(RunLogLine(run_id=run.id, text="mine"))
    kept = people["owner"].runs.get(run.id)
    assert (kept.name, kept.tags) == (run.name, ("deep",))


def test_a_viewer_changes_nothing_by_any_query(team):
    people, dataset, run = team
    viewer = people["viewer"]
    assert viewer.runs.get(run.id).tags == ("deep",)
    for act in (
        lambda: viewer.runs.cancel(run.id),
        lambda: Bin(viewer.database).put("run", [run.id]),
        lambda: viewer.runs.annotate(run.id, name="mine"),
        lambda: viewer.runs.submit(dataset.id, "occam", {}),
        lambda: viewer.surveys.rename(dataset.survey_id, "mine"),
        lambda: viewer.surveys.add("mine", viewer.surveys.files(dataset.survey_id), run.project),
        lambda: people["editor"].projects.share(run.project, "stranger", "viewer"),
        lambda: people["owner"].accounts.add("friend", None),
        lambda: people["owner"].accounts.set_password("viewer", "a long password"),
    ):
        with pytest.raises(Forbidden):
            act()
    for write in (
        lambda session: session.execute(update(Run).values(name="mine")),
        lambda session: session.execute(delete(RunTag)),
        lambda session: session.execute(delete(RunTag.__table__)),
        lambda session: session.execute(update(Membership).values(role="owner")),
        lambda session: session.execute(update(Account).values(kind="admin")),
        lambda session: session.add(RunTag(run_id=run.id, tag="mine")),
        lambda session: setattr(session.get(Run, run.id), "notes", "mine"),
        lambda session: setattr(session.get(Account, viewer.actor.id), "kind", "admin"),
        lambda session: session.delete(session.scalar(select(Project))),
    ):
        with pytest.raises(Forbidden), viewer.database.write() as session:
            write(session)


def test_the_bin_keeps_its_projects_rights(team):
    people, dataset, run = team
    bins = {name: Bin(person.database) for name, person in people.items()}
    bins["editor"].put("dataset", [dataset.id])
    assert (len(bins["viewer"].items()), bins["stranger"].items()) == (1, ())
    for name, refusal in (("viewer", Forbidden), ("stranger", NotFound)):
        for act in (bins[name].restore, bins[name].purge):
            with pytest.raises(refusal):
                act("dataset", dataset.id)
    bins["editor"].restore("dataset", dataset.id)
    assert people["viewer"].runs.get(run.id).name == run.name
    bins["editor"].put("survey", [dataset.survey_id])
    bins["editor"].purge("survey", dataset.survey_id)
    assert bins["owner"].items() == ()


def test_the_place_in_the_queue_counts_other_projects(team):
    stranger = team[0]["stranger"]
    assert stranger.runs.submit(samples.add_dataset(stranger).id, "occam", {}).queue_position == 2


def test_may_tells_each_role_its_rights(team):
    people, _, run = team
    granted = {
        name: sum(person.may(right, run.project) for right in ("view", "run", "edit", "manage"))
        for name, person in people.items()
    }
    assert granted == {"admin": 4, "owner": 4, "editor": 3, "viewer": 1, "stranger": 0}


def test_a_change_of_rights_reaches_a_catalogue_that_is_in_use(team):
    people, _, run = team
    people["owner"].projects.share(run.project, "editor", "viewer")
    with pytest.raises(Forbidden):
        people["editor"].runs.cancel(run.id)
    people["owner"].projects.share(run.project, "editor", None)
    with pytest.raises(NotFound):
        people["editor"].runs.get(run.id)
    people["admin"].accounts.remove("viewer")
    with pytest.raises(SignedOut):
        people["viewer"].runs.search()
    with pytest.raises(Forbidden, match="only owner"):
        people["owner"].projects.share(run.project, "owner", "editor")


def test_project_names_neither_collide_nor_leak(team):
    people, _, _ = team
    named = {name: people[name].projects.get_or_create for name in people}
    assert [named[name]("Basin").name for name in ("owner", "stranger", "owner")] == [
        "owner/Basin",
        "stranger/Basin",
        "owner/Basin",
    ]
    for tried in ("owner/Basin", "owner/Nothing"):
        assert named["stranger"](tried).name == f"stranger/{tried}"


def test_work_from_before_the_first_account_is_that_accounts(catalogue, dataset):
    laptop = catalogue.until_first_account()
    assert laptop.datasets.list() == (dataset,)
    catalogue.accounts.add("first", None)
    with pytest.raises(SignedOut):
        laptop.datasets.list()
    first = catalogue.acting_as("first")
    assert first.projects.roles(dataset.project) == {"first": "owner"}
    assert first.runs.submit(dataset.id, "occam", {}).project == dataset.project


def test_every_table_is_in_a_project_or_is_about_people():
    tables = {mapper.class_ for mapper in Base.registry.mappers}
    assert tables - {Project, *scope.links(), *rights.USER_TABLES} == set()
