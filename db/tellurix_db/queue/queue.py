"""The run queue, as dispatchers and workers see it.

Every change of state is one conditional update, so the database settles each race. A write
under a ticket takes effect only while the run is still running in that attempt, and says
whether it did: a worker that was cancelled, or given up for dead, changes nothing.
"""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

from sqlalchemy import delete, select, update
from sqlalchemy.orm import Session

from tellurix_db.queue import checkpoints, scheduling
from tellurix_db.records import RunState
from tellurix_db.runs.members import add_missing, member_row, read_members
from tellurix_db.runs.results import (
    drop_result,
    nan_to_null,
    read_main_model,
    result_rows,
    step_row,
)
from tellurix_db.storage.arrays import unpack_model, unpack_table
from tellurix_db.storage.columns import Now
from tellurix_db.storage.database import Database
from tellurix_db.storage.lookup import find
from tellurix_db.tables import Dataset, ImportedModel, Run, RunLogLine, RunStep
from tellurix_engine import __version__
from tellurix_engine.conventions import Json
from tellurix_engine.core.checkpoint import Checkpoint
from tellurix_engine.core.method import Member, Result, Step
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.model import Model

MAX_RETRIES = 2
WAITING = "Waiting for a worker."


@dataclass(frozen=True)
class Ticket:
    """The right to work on a run, for one attempt."""

    run_id: int
    attempt: int


@dataclass(frozen=True, eq=False)
class Task:
    """All that the engine needs to do a run."""

    method: str
    data: DataTable
    settings: Json
    model: Model | None
    reference: Model | None


@dataclass(frozen=True)
class Progress:
    message: str
    fraction: float | None = None
    log: Sequence[str] = ()


class Queue:
    def __init__(self, database: Database) -> None:
        self._database = database

    def claim(self) -> Ticket | None:
        """Claim the next run in the schedule, if any. An empty queue costs no write."""
        while queued := self.schedule():
            if (ticket := self.take(queued[0])) is not None:
                return ticket
        return None

    def schedule(self) -> list[scheduling.QueuedRun]:
        """Return the queued runs in the order in which they will start."""
        with self._database.read() as session:
            return scheduling.schedule(session)

    def take(self, run: scheduling.QueuedRun) -> Ticket | None:
        """Claim a run, unless another server or a cancel has come first."""
        with self._database.write() as session:
            if (ticket := _claim(session, run.run_id)) is not None:
                scheduling.mark_served(session, run.author_id)
            return ticket

    def task(self, ticket: Ticket) -> Task:
        with self._database.read() as session:
            return read_task(session, ticket.run_id)

    def valid(self, tickets: Collection[Ticket]) -> set[Ticket]:
        """Return those of the tickets that may still write."""
        query = select(Run.id, Run.attempt).where(
            Run.state == RunState.RUNNING, Run.id.in_([ticket.run_id for ticket in tickets])
        )
        with self._database.read() as session:
            return {Ticket(*row) for row in session.execute(query)}.intersection(tickets)

    def heartbeat_ages(self) -> dict[Ticket, float]:
        """Return the seconds since the last heartbeat of each running run."""
        query = select(Run.id, Run.attempt, Run.heartbeat_at, Now()).filter_by(
            state=RunState.RUNNING
        )
        with self._database.read() as session:
            return {
                Ticket(run_id, attempt): (now - beat).total_seconds() if beat else math.inf
                for run_id, attempt, beat, now in session.execute(query)
            }

    def report(
        self, ticket: Ticket, progress: Progress | None = None, step: Step | None = None
    ) -> bool:
        """Write a heartbeat, with any progress and step. A step replaces one of its number."""
        values: dict[str, Any] = {"heartbeat_at": Now()}
        row = None
        if progress is not None:
            values |= {"message": progress.message, "fraction": progress.fraction}
        if step is not None:
            values["rms"] = nan_to_null(step.rms)
            row = step_row(ticket.run_id, step)
        with self._database.write() as session:
            held = _change(session, ticket, progress.log if progress else (), **values)
            if held and row is not None:
                session.merge(row)
            return held

    def keep(self, ticket: Ticket, member: Member) -> bool:
        """Store a finished member, which later attempts will not make again."""
        row = member_row(ticket.run_id, member)
        with self._database.write() as session:
            held = _change(session, ticket, heartbeat_at=Now())
            if held:
                session.merge(row)
            return held

    def kept(self, ticket: Ticket) -> tuple[Member, ...]:
        """Return the members that the run has from earlier attempts or from its parent."""
        with self._database.read() as session:
            return read_members(session, ticket.run_id)

    def keep_checkpoint(self, ticket: Ticket, checkpoint: Checkpoint) -> bool:
        """Store the state from which a later attempt goes on, in place of the last."""
        row = checkpoints.row(ticket.run_id, checkpoint)
        with self._database.write() as session:
            held = _change(session, ticket, heartbeat_at=Now())
            if held:
                checkpoints.drop(session, ticket.run_id)
                session.add(row)
            return held

    def checkpoint(self, ticket: Ticket) -> Checkpoint | None:
        with self._database.read() as session:
            return checkpoints.read(session, ticket.run_id)

    def keep_interim(self, ticket: Ticket, result: Result) -> bool:
        """Store the answers so far in place of the last. They outlive a cancel or a failure."""
        rows = result_rows(ticket.run_id, result)
        with self._database.write() as session:
            held = _change(session, ticket, summary=result.summary, heartbeat_at=Now())
            if held:
                drop_result(session, ticket.run_id)
                session.add_all(rows)
            return held

    def finish(self, ticket: Ticket, result: Result) -> bool:
        """Store the result and mark the run finished, both or neither."""
        with self._database.read() as session:
            if imported := session.get(ImportedModel, ticket.run_id):
                result = replace(result, notes=(*imported.notes, *result.notes))
        rows = result_rows(ticket.run_id, result)
        with self._database.write() as session:
            held = _change(
                session,
                ticket,
                [*result.notes, f"Finished. {result.sentence}"],
                state=RunState.FINISHED,
                message=result.sentence,
                fraction=1.0,
                summary=result.summary,
                rms=nan_to_null(result.rms),
                finished_at=Now(),
            )
            if held:
                drop_result(session, ticket.run_id)
                session.add_all(rows)
                add_missing(session, ticket.run_id, result.members)
            return held

    def fail(self, ticket: Ticket, reason: str, details: str = "") -> bool:
        """End a run that another attempt would not help. `details` go to the log only."""
        with self._database.write() as session:
            return _fail(session, ticket, reason, details)

    def crashed(self, ticket: Ticket, reason: str) -> bool:
        """Queue a run again whose worker was lost, or fail it once its retries are spent."""
        with self._database.write() as session:
            if not _change(session, ticket, crashes=Run.crashes + 1):
                return False
            crashes = session.scalars(select(Run.crashes).filter_by(id=ticket.run_id)).one()
            if crashes > MAX_RETRIES:
                return _fail(session, ticket, f"{reason} Given up after {crashes} tries.")
            return _requeue(session, ticket, f"{reason} Retry {crashes} of {MAX_RETRIES}.")

    def release(self, ticket: Ticket, reason: str = "The server was stopped.") -> bool:
        """Queue a run again through no fault of its own. This costs it no retry."""
        with self._database.write() as session:
            return _requeue(session, ticket, reason)


def read_task(session: Session, run_id: int) -> Task:
    run = find(session, Run, run_id)
    model, reference = (
        None if source_id is None else read_main_model(session, source_id)
        for source_id in (run.model_run_id, run.reference_run_id)
    )
    if imported := session.get(ImportedModel, run.id):
        model = unpack_model(imported.model)
    data = unpack_table(find(session, Dataset, run.dataset_id).data)
    return Task(run.method, data, run.settings, model, reference)


def _claim(session: Session, run_id: int) -> Ticket | None:
    version = session.scalar(select(Run.code_version).filter_by(id=run_id))
    attempt = session.scalar(
        update(Run)
        .where(Run.id == run_id, Run.state == RunState.QUEUED)
        .values(
            state=RunState.RUNNING,
            attempt=Run.attempt + 1,
            code_version=__version__,
            message="Starting.",
            rms=None,
            started_at=Now(),
            heartbeat_at=Now(),
        )
        .returning(Run.attempt)
    )
    if attempt is None:
        return None
    if version != __version__:
        checkpoints.drop(session, run_id)
    kept = checkpoints.read(session, run_id)
    is_later = RunStep.iteration > (kept.iteration if kept else -1)
    session.execute(delete(RunStep).where(RunStep.run_id == run_id, is_later))
    started = "Started" if attempt == 1 else "Started again"
    session.add(RunLogLine(run_id=run_id, text=f"{started} with Tellurix {__version__}."))
    return Ticket(run_id, attempt)


def _change(session: Session, ticket: Ticket, log: Sequence[str] = (), **values: Any) -> bool:
    """Update the run and add to its log, if the ticket is still valid."""
    changed = session.scalar(
        update(Run)
        .filter_by(id=ticket.run_id, attempt=ticket.attempt, state=RunState.RUNNING)
        .values(**values)
        .returning(Run.id)
    )
    if changed is not None:
        session.add_all(RunLogLine(run_id=ticket.run_id, text=line) for line in log if line)
    return changed is not None


def _fail(session: Session, ticket: Ticket, reason: str, details: str = "") -> bool:
    held = _change(
        session,
        ticket,
        [details, f"Failed. {reason}"],
        state=RunState.FAILED,
        message=reason,
        error=reason,
        finished_at=Now(),
    )
    if held:
        checkpoints.drop(session, ticket.run_id)
    return held


def _requeue(session: Session, ticket: Ticket, reason: str) -> bool:
    return _change(
        session,
        ticket,
        [f"{reason} Queued again."],
        state=RunState.QUEUED,
        message=f"{reason} {WAITING}",
        fraction=None,
        started_at=None,
        heartbeat_at=None,
    )
