"""Fair scheduling: the order in which queued runs start.

Users are served round-robin, least recently served first, and each user's runs keep their order.
Short runs go before long ones. So that short runs cannot starve the long ones, a long run that has
waited longer than the next short one goes first while no long run is running.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from tellurix_db.records import RunState
from tellurix_db.storage.columns import put
from tellurix_db.tables import Run
from tellurix_db.tables.queue import LastServed, RunSize

SHORT_S = 60.0
"""A run is short if it is estimated to take no longer than this, and is not one of a sweep."""


class QueuedRun(NamedTuple):
    """A queued run. Until it has been sized it has no estimates, and counts as long."""

    run_id: int
    author_id: int
    method: str
    sweep_id: int | None
    seconds: float | None
    peak_bytes: int | None

    @property
    def is_short(self) -> bool:
        return self.sweep_id is None and self.seconds is not None and self.seconds <= SHORT_S


def positions(session: Session) -> dict[int, int]:
    """Return the place of every queued run in the whole queue, from 1, by its id."""
    return {run.run_id: place for place, run in enumerate(schedule(session), 1)}


def schedule(session: Session) -> list[QueuedRun]:
    """Return everybody's queued runs, in the order in which they start unless others join."""
    everybody = session.connection()  # The session itself may see only some projects.
    runs = select(
        Run.id, Run.author_id, Run.method, Run.sweep_id, RunSize.seconds, RunSize.peak_bytes
    )
    runs = runs.outerjoin(RunSize, RunSize.run_id == Run.id)
    query = runs.where(Run.state == RunState.QUEUED).order_by(Run.id)
    queued = [QueuedRun(*row) for row in everybody.execute(query)]
    if len(queued) < 2:
        return queued
    authors = select(Run.author_id).where(Run.state == RunState.QUEUED)
    latest = select(LastServed.user_id, LastServed.number).where(LastServed.user_id.in_(authors))
    served = {row.user_id: row.number for row in everybody.execute(latest)}
    running = [
        QueuedRun(*row) for row in everybody.execute(runs.where(Run.state == RunState.RUNNING))
    ]
    return list(ordered(queued, served, long_is_running=not all(run.is_short for run in running)))


def ordered(
    queued: Iterable[QueuedRun], served: dict[int, int], *, long_is_running: bool
) -> Iterator[QueuedRun]:
    """Yield the runs in starting order. `queued` is oldest first; `served` is by user id."""
    short: dict[int, deque[QueuedRun]] = {}
    long: dict[int, deque[QueuedRun]] = {}
    for run in queued:
        (short if run.is_short else long).setdefault(run.author_id, deque()).append(run)
    served, number = dict(served), max(served.values(), default=0)

    def next_of(kind: dict[int, deque[QueuedRun]]) -> QueuedRun:
        heads = (own[0] for own in kind.values())
        return min(heads, key=lambda head: (served.get(head.author_id, 0), head.run_id))

    while short or long:
        chosen = next_of(short or long)
        if long and not long_is_running and next_of(long).run_id < chosen.run_id:
            chosen = next_of(long)
        yield chosen
        kind = short if chosen.is_short else long
        long_is_running |= kind is long
        served[chosen.author_id] = number = number + 1
        kind[chosen.author_id].popleft()
        if not kind[chosen.author_id]:
            del kind[chosen.author_id]


def mark_served(session: Session, user_id: int) -> None:
    """Record that a user was just served, which puts them last in the round-robin."""
    latest = session.scalar(select(func.max(LastServed.number))) or 0
    put(session, LastServed, "user_id", user_id=user_id, number=latest + 1)
