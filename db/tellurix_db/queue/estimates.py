"""Estimate the time and memory of runs, and refuse those that need too much memory."""

from contextlib import suppress

from sqlalchemy import select, update
from sqlalchemy.exc import IntegrityError

from tellurix_db.queue import what_fits
from tellurix_db.queue.limits import too_large
from tellurix_db.queue.queue import Task, read_task
from tellurix_db.records import RunState
from tellurix_db.runs.submission import Submission
from tellurix_db.storage.columns import Now, put
from tellurix_db.storage.database import Database
from tellurix_db.tables import Run, RunLogLine
from tellurix_db.tables.queue import RunSize
from tellurix_engine.core.cost import Cost
from tellurix_engine.errors import InputError
from tellurix_engine.physics.setup import set_up
from tellurix_engine.runs.job import Job
from tellurix_engine.runs.registry import method_named

_STORED = [column.name for column in RunSize.__table__.columns if column.name != "run_id"]
"""The fields of a `Cost` that the queue needs."""


def cost_of(task: Task, threads: int) -> Cost:
    return _job_of(task).cost(threads)


def _job_of(task: Task) -> Job:
    method = method_named(task.method)
    settings = method.settings.parse(task.settings)
    setup = set_up(task.data, settings, task.model, task.reference, method.earth)
    return Job(method, settings, setup, {})


class Estimates:
    def __init__(self, database: Database) -> None:
        self._database = database

    def refusal(self, asked: Submission | Task) -> str | None:
        """Return why a new run is too large, or `None`. It is slow: call it outside a write."""
        if (room := self._database.room()) is None:
            return None
        try:
            if isinstance(asked, Submission):
                with self._database.read() as session:
                    asked = asked.task(session)
            return what_fits.refusal(_job_of(asked), room.run_bytes, room.threads)
        except InputError:  # Its submission or its worker will meet this too, and report it.
            return None

    def is_known(self, run_id: int) -> bool:
        with self._database.read() as session:
            return session.get(RunSize, run_id) is not None

    def seconds(self, run_id: int) -> float | None:
        """Return a run's estimated time on one core, once it has been estimated."""
        with self._database.read() as session:
            return session.scalar(select(RunSize.seconds).filter_by(run_id=run_id))

    def task(self, run_id: int) -> Task:
        with self._database.read() as session:
            return read_task(session, run_id)

    def store(self, run_id: int, cost: Cost) -> None:
        """Keep an estimate, unless its run has been deleted meanwhile."""
        size = {name: getattr(cost, name) for name in _STORED}
        with suppress(IntegrityError), self._database.write() as session:
            put(session, RunSize, "run_id", run_id=run_id, **size)

    def update_seconds(self, run_id: int, seconds: float) -> None:
        """Replace the estimated time of a run that has taken longer."""
        with self._database.write() as session:
            session.execute(update(RunSize).filter_by(run_id=run_id).values(seconds=seconds))

    def refuse(self, run_id: int, limit_bytes: int) -> str | None:
        """Fail a run for its estimate if it is still queued, and return the reason."""
        columns = (getattr(RunSize, name) for name in _STORED)
        with self._database.write() as session:
            size = session.execute(select(*columns).where(RunSize.run_id == run_id)).first()
            if size is None:
                return None
            reason = too_large(Cost(**size._asdict()), limit_bytes)
            refused = session.scalar(
                update(Run)
                .filter_by(id=run_id, state=RunState.QUEUED)
                .values(state=RunState.FAILED, message=reason, error=reason, finished_at=Now())
                .returning(Run.id)
            )
            if refused is None:
                return None
            session.add(RunLogLine(run_id=run_id, text=f"Refused. {reason}"))
            return reason
