"""Whose turn it is, and that the place shown is the place taken."""

import random

import pytest
from sqlalchemy import update

from tellurix_db.queue import scheduling
from tellurix_db.queue.estimates import Estimates
from tellurix_db.tables import Run
from tellurix_engine.core.cost import Cost

SHORT, LONG = 5.0, 7200.0


@pytest.fixture
def submit(catalogue, dataset):
    def submit(author, seconds=LONG):
        id = catalogue.runs.submit(dataset.id, "occam", {}, author=author).id
        Estimates(catalogue.database).store(id, Cost(1, 1, 1, 1, 3 * 10**9, seconds))
        return id

    return submit


def claims(catalogue):
    return [ticket.run_id for ticket in iter(catalogue.queue.claim, None)]


def test_users_take_turns_and_a_newcomer_is_next(catalogue, submit):
    a1, a2, a3, b1, b2 = map(submit, "AAABB")
    assert [catalogue.queue.claim().run_id for _ in range(3)] == [a1, b1, a2]
    c1, c2 = map(submit, "CC")
    assert claims(catalogue) == [c1, b2, a3, c2]


def test_short_runs_go_first_but_leave_one_worker_to_the_long(catalogue, submit):
    long1, long2 = submit("A"), submit("A")
    short1, short2, short3 = (submit(author, SHORT) for author in "ABB")
    assert claims(catalogue) == [long1, short2, short1, short3, long2]


def test_a_sweep_of_short_runs_counts_as_long(catalogue, submit):
    *sweep, single = (submit("A", SHORT) for _ in range(4))
    with catalogue.database.write() as session:
        session.execute(update(Run).where(Run.id.in_(sweep)).values(sweep_id=sweep[0]))
    assert claims(catalogue) == [sweep[0], single, *sweep[1:]]


def test_the_places_shown_are_the_order_of_the_claims(catalogue, submit):
    draw = random.Random(0)
    for _ in range(3):
        ids = [submit(draw.choice("AAABC"), draw.choice([SHORT, LONG])) for _ in range(8)]
        shown = {id: catalogue.runs.get(id).queue_position for id in ids}
        assert shown == {id: place for place, id in enumerate(claims(catalogue), 1)}
        assert list(shown.values()) != sorted(shown.values())


def test_a_place_counts_the_runs_that_its_user_cannot_see(catalogue, submit):
    ids = [submit("A"), submit("B")]
    for name in ("admin", "outsider"):
        catalogue.accounts.add(name, None)
    with catalogue.acting_as("outsider").database.read() as session:
        assert scheduling.positions(session) == {ids[0]: 1, ids[1]: 2}


def test_only_a_queued_run_can_be_refused(catalogue, submit):
    running, queued = submit("A"), submit("A")
    catalogue.queue.claim()
    sizes = Estimates(catalogue.database)
    assert sizes.refuse(running, 10**9) is None
    assert sizes.refuse(queued, 10**9) == catalogue.runs.get(queued).error
    assert [catalogue.runs.get(id).state for id in (running, queued)] == ["running", "failed"]
