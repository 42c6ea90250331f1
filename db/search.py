"""The queries that turn runs into records, filtered and in order."""

from typing import Any

from sqlalchemy import ColumnElement, case, false, func, select
from sqlalchemy.orm import InstrumentedAttribute, Session, aliased

from db.lookup import fits_column
from db.records import RunRecord, RunState
from db.tables import Dataset, Project, Run
from db.text import MAX_NAME, folded, storable
from engine.errors import InputError
from engine.settings import refuse_unknown

Condition = ColumnElement[bool]

ORDERS: dict[str, tuple[ColumnElement[Any], ...]] = {
    "newest": (Run.id.desc(),),
    "oldest": (Run.id.asc(),),
    "name": (func.lower(Run.name), Run.id.desc()),
    "rms": (Run.rms.asc().nulls_last(), Run.id.desc()),
}


def search_text(run: Run, dataset_name: str) -> str:
    """Return the value of a run's `search_text` column."""
    tags = (row.tag for row in run.tags)
    return folded(
        "\n".join([run.name, run.method, dataset_name, run.author.name, run.notes, *tags])
    )


def conditions(
    text: str,
    project: str | None,
    dataset_id: int | None,
    method: str | None,
    kind: str | None,
    state: str | None,
    parent_id: int | None,
) -> list[Condition]:
    """Return what a run must satisfy. A filter that is `None` lets every run through."""
    if len(text) > MAX_NAME:
        raise InputError(f"The search is over {MAX_NAME} characters long. Use fewer words.")
    if state is not None:
        refuse_unknown([state], RunState, "state")
    found = [Run.search_text.contains(word, autoescape=True) for word in folded(text).split()]
    if project is not None:
        named = select(Project.id).where(Project.name == storable(project))
        found.append(Run.project_id == named.scalar_subquery())
    for word_column, word in ((Run.method, method), (Run.kind, kind), (Run.state, state)):
        if word is not None:
            found.append(word_column == storable(word))
    for id_column, id in ((Run.dataset_id, dataset_id), (Run.parent_id, parent_id)):
        if id is not None:
            found.append(has_id(id_column, id))
    return found


def has_id(column: InstrumentedAttribute[Any], id: int) -> Condition:
    return column == id if fits_column(id) else false()


def count(session: Session, where: list[Condition]) -> int:
    return session.scalars(select(func.count()).select_from(Run).where(*where)).one()


def records(
    session: Session, where: list[Condition], order: str = "newest", limit: int = 1, offset: int = 0
) -> tuple[RunRecord, ...]:
    """Return one page of runs. Its ids are chosen first, so no other run is read in full."""
    page = select(Run.id).where(*where).order_by(*ORDERS[order]).limit(limit).offset(offset)
    ahead = aliased(Run)
    position = select(func.count()).where(ahead.state == RunState.QUEUED, ahead.id <= Run.id)
    query = (
        select(Run, Dataset.name, case((Run.state == RunState.QUEUED, position.scalar_subquery())))
        .join(Dataset, Run.dataset_id == Dataset.id)
        .where(Run.id.in_(page.correlate(None)))
        .order_by(*ORDERS[order])
    )
    return tuple(_record(*row) for row in session.execute(query))


def _record(run: Run, dataset_name: str, queue_position: int | None) -> RunRecord:
    return RunRecord(
        id=run.id,
        name=run.name,
        project=run.project.name,
        author=run.author.name,
        dataset_id=run.dataset_id,
        dataset_name=dataset_name,
        method=run.method,
        kind=run.kind,
        settings=run.settings,
        seed=run.seed,
        code_version=run.code_version,
        parent_id=run.parent_id,
        model_run_id=run.model_run_id,
        reference_run_id=run.reference_run_id,
        sweep_id=run.sweep_id,
        starred=run.starred,
        held=run.held,
        state=RunState(run.state),
        message=run.message,
        fraction=run.fraction,
        queue_position=queue_position,
        error=run.error,
        attempt=run.attempt,
        crashes=run.crashes,
        summary=run.summary,
        rms=run.rms,
        tags=tuple(sorted(row.tag for row in run.tags)),
        notes=run.notes,
        created_at=run.created_at,
        started_at=run.started_at,
        heartbeat_at=run.heartbeat_at,
        finished_at=run.finished_at,
    )
