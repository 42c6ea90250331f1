"""The queries that turn runs into records, filtered and in order."""

import math
from dataclasses import dataclass
from datetime import UTC, date, datetime, time
from typing import Any

from sqlalchemy import ColumnElement, false, func, or_, select
from sqlalchemy.orm import Session

from tellurix_db.queue.scheduling import positions
from tellurix_db.records import RunPage, RunRecord, RunState, SweepLine
from tellurix_db.storage.lookup import fits_column
from tellurix_db.tables import Dataset, Project, Run, RunTag, User
from tellurix_db.tables.runs import Sweep
from tellurix_db.text import MAX_NAME, folded, storable
from tellurix_engine.errors import InputError
from tellurix_engine.settings import refuse_unknown

Condition = ColumnElement[bool]

_KEYS: dict[str, Any] = {
    "name": func.lower(Run.name),
    "rms": Run.rms,
    "method": Run.method,
    "dataset": func.lower(Dataset.name),
    "project": func.lower(Project.name),
    "author": func.lower(User.name),
}
_JOINED: dict[str, tuple[Any, Condition]] = {
    "dataset": (Dataset, Run.dataset_id == Dataset.id),
    "project": (Project, Run.project_id == Project.id),
    "author": (User, Run.author_id == User.id),
}
ORDERS: dict[str, tuple[ColumnElement[Any], ...]] = {
    "newest": (Run.id.desc(),),
    "oldest": (Run.id.asc(),),
    **{name: (key.asc().nulls_last(), Run.id.desc()) for name, key in _KEYS.items()},
    **{f"-{name}": (key.desc().nulls_last(), Run.id.desc()) for name, key in _KEYS.items()},
}
"""The sort orders by name. A leading minus sign sorts in descending order."""


def search_text(run: Run, dataset_name: str) -> str:
    """Return the value of a run's `search_text` column."""
    tags = (row.tag for row in run.tags)
    return folded(
        "\n".join([run.name, run.method, dataset_name, run.author.name, run.notes, *tags])
    )


def _unindexed(column: Any) -> ColumnElement[Any]:
    """Wrap a column of few distinct values in an expression, so that its own index is not used.

    SQLite would take that index and then read each run's row, where `ix_runs_listed` has it all.
    """
    return func.coalesce(column, column)


@dataclass(frozen=True)
class Filter:
    """The conditions of a search for runs. A field that is `None` matches every run."""

    text: str | None = None
    """Each word must occur, in any case, in the run's name, tags, notes or method, or in the name
    of its dataset or author. "#12" is run 12."""
    project: str | None = None
    dataset_id: int | None = None
    method: str | None = None
    kind: str | None = None
    state: str | None = None
    parent_id: int | None = None
    model_run_id: int | None = None
    sweep_id: int | None = None
    author: str | None = None
    tag: str | None = None
    starred: bool | None = None
    rms_min: float | None = None
    rms_max: float | None = None
    since: date | None = None
    until: date | None = None
    """The last day, in UTC, on which it may have been submitted."""

    def conditions(self) -> list[Condition]:
        found = [~Run.held, *self._words(), *self._ranges()]
        if self.state is not None:
            refuse_unknown([self.state], RunState, "state")
        for name in ("method", "kind", "state"):
            if (word := getattr(self, name)) is not None:
                is_rare = word in (RunState.QUEUED, RunState.RUNNING)
                column = getattr(Run, name) if is_rare else _unindexed(getattr(Run, name))
                found.append(column == storable(word))
        for name in ("dataset_id", "parent_id", "model_run_id", "sweep_id"):
            if (id := getattr(self, name)) is not None:
                found.append(getattr(Run, name) == id if fits_column(id) else false())
        for key, table, given in (
            (Run.project_id, Project, self.project),
            (_unindexed(Run.author_id), User, self.author),
        ):
            if given is not None:
                named = select(table.id).where(table.name == storable(given)).correlate(None)
                found.append(key == named.scalar_subquery())
        if self.tag is not None:
            found.append(Run.id.in_(select(RunTag.run_id).filter_by(tag=storable(self.tag))))
        if self.starred is not None:
            found.append(Run.starred == self.starred)
        return found

    def _words(self) -> list[Condition]:
        if len(self.text or "") > MAX_NAME:
            raise InputError(f"The search is over {MAX_NAME} characters long. Use fewer words.")
        found: list[Condition] = []
        for word in folded(self.text or "").split():
            has = Run.search_text.contains(word, autoescape=True)
            is_id = word[0] == "#" and word[1:].isdecimal() and fits_column(int(word[1:]))
            found.append(or_(Run.id == int(word[1:]), has) if is_id else has)
        return found

    def _ranges(self) -> list[Condition]:
        if not all(math.isfinite(rms or 0) for rms in (self.rms_min, self.rms_max)):
            raise InputError("A limit on the RMS must be a number, such as 1.5.")
        found = [] if self.rms_min is None else [Run.rms >= self.rms_min]
        found += [] if self.rms_max is None else [Run.rms <= self.rms_max]
        if self.since is not None:
            found.append(Run.created_at >= datetime.combine(self.since, time.min, UTC))
        if self.until is not None:
            found.append(Run.created_at <= datetime.combine(self.until, time.max, UTC))
        return found


def page(
    session: Session, wanted: Filter, order: str, limit: int, offset: int, fold_sweeps: bool
) -> RunPage:
    """Return one page of runs. Its ids are chosen first, so no other run is read in full."""
    refuse_unknown([order], ORDERS, "order")
    if not (fits_column(limit) and fits_column(offset)):
        raise InputError("A page's limit and offset must be whole numbers, 0 to 2 billion.")
    where = lines = wanted.conditions()
    counted: ColumnElement[int] = func.count(Run.id)
    if fold_sweeps := fold_sweeps and wanted.sweep_id is None:
        sweep_id = _unindexed(Run.sweep_id)
        last = select(func.max(Run.id)).where(sweep_id.is_not(None), *where)
        last = last.group_by(sweep_id).correlate(None)
        lines = [*where, or_(sweep_id.is_(None), Run.id.in_(last))]
        counted = counted - func.count(sweep_id) + func.count(sweep_id.distinct())
    query = select(Run.id).where(*lines)
    if joined := _JOINED.get(order.lstrip("-")):
        query = query.join(*joined)
    ids = session.scalars(query.order_by(*ORDERS[order]).limit(limit).offset(offset)).all()
    total = offset + len(ids)
    if len(ids) == limit or (offset and not ids):
        total = session.scalars(select(counted).select_from(Run).where(*where)).one()
    runs = records(session, list(ids))
    sweeps = {run.sweep_id for run in runs if run.sweep_id is not None and fold_sweeps}
    return RunPage(runs, total, _sweeps(session, sweeps, where) if sweeps else {})


def _sweeps(session: Session, ids: set[int], where: list[Condition]) -> dict[int, SweepLine]:
    query = select(
        Run.sweep_id,
        func.count(),
        func.count().filter(Run.state == RunState.FINISHED),
        func.count().filter(Run.state.in_([RunState.QUEUED, RunState.RUNNING])),
        func.min(Run.rms),
        func.max(Run.rms),
    )
    found = session.execute(query.where(Run.sweep_id.in_(ids), *where).group_by(Run.sweep_id))
    names = dict(session.execute(select(Sweep.id, Sweep.name).where(Sweep.id.in_(ids))).all())
    return {
        id: SweepLine(names.get(id, f"Sweep {id}"), runs, finished, unfinished, least, most)
        for id, runs, finished, unfinished, least, most in found
        if id is not None
    }


def records(session: Session, ids: list[int]) -> tuple[RunRecord, ...]:
    """Return those of these runs that exist, in the same order."""
    query = select(Run, Dataset.name).join(*_JOINED["dataset"]).where(Run.id.in_(ids))
    rows = {run.id: (run, name) for run, name in session.execute(query)}
    is_waiting = any(run.state == RunState.QUEUED for run, _ in rows.values())
    places = positions(session) if is_waiting else {}
    return tuple(_record(*rows[id], places.get(id)) for id in ids if id in rows)


def _record(run: Run, dataset_name: str, queue_position: int | None) -> RunRecord:
    tags, state = tuple(sorted(row.tag for row in run.tags)), RunState(run.state)
    return RunRecord.of(
        run,
        dataset_name=dataset_name,
        state=state,
        queue_position=queue_position,
        tags=tags,
        summary=run.summary if state == RunState.FINISHED else None,  # Not an interim one.
    )
