"""Duplicates: runs with the same fingerprint and version, which find the same result."""

from collections.abc import Callable

from sqlalchemy import select
from sqlalchemy.orm import Session

from tellurix_db.access.rights import guard_of
from tellurix_db.records import RunState
from tellurix_db.storage.columns import Now
from tellurix_db.tables import Dataset, Run
from tellurix_engine import __version__

_tests: list[Callable[[], bool]] = []


def offer_when(is_interactive: Callable[[], bool]) -> None:
    """Register a test of whether a submission is interactive, and so can be offered a duplicate."""
    _tests.append(is_interactive)


def is_offering() -> bool:
    return any(test() for test in _tests)


def finished_duplicate(session: Session, fingerprint: str | None, dataset_id: int) -> int | None:
    """Return the id of a finished run of this version and fingerprint, preferably on this dataset.

    It is in the dataset's project, so that the whole team can see it. A demo's visitor has no
    team, and runs the examples' data in a project of their own.
    """
    if fingerprint is None:
        return None
    query = select(Run.id).where(
        Run.fingerprint == fingerprint,
        Run.state == RunState.FINISHED,
        Run.code_version == __version__,
    )
    guard = guard_of(session)
    if not (guard and guard.actor.is_visitor):
        project = select(Dataset.project_id).where(Dataset.id == dataset_id)
        query = query.where(Run.project_id == project.scalar_subquery())
    return session.scalar(query.order_by(Run.dataset_id != dataset_id, Run.id).limit(1))


def hold_if_done(session: Session, run: Run) -> None:
    """Keep a new run from the queue if it has a finished duplicate."""
    if (duplicate := finished_duplicate(session, run.fingerprint, run.dataset_id)) is not None:
        run.held, run.state = True, RunState.CANCELLED
        run.message = f"Not computed: run {duplicate} is identical."
        run.finished_at = session.scalar(select(Now()))
