"""Dependencies between surveys, datasets and runs, across projects. Callers check the rights."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from sqlalchemy import Column, Table, delete, or_, select, update
from sqlalchemy.orm import Session

from tellurix_db.bin.hiding import KINDS
from tellurix_db.tables import Base

TABLES = {kind: Base.metadata.tables[table.__tablename__] for kind, table in KINDS.items()}
RUNS = TABLES["run"]
_AT_ONCE = 500
"""Ids in one statement: databases limit their number."""

_Family = dict[str, set[int]]
"""Ids by kind."""


def batches(ids: Iterable[int]) -> Iterator[list[int]]:
    ordered = sorted(ids, reverse=True)
    return (ordered[at : at + _AT_ONCE] for at in range(0, len(ordered), _AT_ONCE))


def _pointing(session: Session, ids: Iterable[int], *keys: Column[Any]) -> set[int]:
    """Return the rows, in any project and in the bin too, that have one of these ids in a key."""
    return {
        id
        for some in batches(ids)
        for id in session.scalars(
            select(keys[0].table.c.id).where(or_(*(key.in_(some) for key in keys)))
        )
    }


def dependents(
    session: Session, kind: str, ids: Iterable[int], runs: Iterable[int] = ()
) -> _Family:
    """Return the ids, by kind, of these entries, of `runs`, and of all that depends on them."""
    family: _Family = {name: set(ids) if name == kind else set() for name in KINDS}
    family["dataset"] |= _pointing(session, family["survey"], TABLES["dataset"].c.survey_id)
    new = family["run"] | set(runs) | _pointing(session, family["dataset"], RUNS.c.dataset_id)
    while new:
        family["run"] |= new
        new = _pointing(session, new, RUNS.c.model_run_id, RUNS.c.reference_run_id) - family["run"]
    return family


def reparent(session: Session, runs: set[int]) -> list[tuple[int, int]]:
    """Reparent these runs' children to the nearest other ancestor. Return (child, old parent)s."""
    parents: dict[int, int | None] = {}
    children: list[tuple[int, int]] = []
    for some in batches(runs):
        pairs = select(RUNS.c.id, RUNS.c.parent_id)
        parents.update(session.execute(pairs.where(RUNS.c.id.in_(some))).all())
        found = session.execute(pairs.where(RUNS.c.parent_id.in_(some)))
        children += [(id, parent) for id, parent in found if id not in runs]
    for child, parent in children:
        ancestor: int | None = parent
        while ancestor is not None and ancestor in runs:
            ancestor = parents[ancestor]
        session.execute(update(RUNS).filter_by(id=child).values(parent_id=ancestor))
    return children


def destroy(session: Session, key: Column[Any], ids: Sequence[int]) -> None:
    """Delete the rows whose `key` is in `ids`, and those that require them. Clear other links."""
    table: Table = key.table
    for other in Base.metadata.tables.values():
        for link in (link for link in other.foreign_keys if link.column.table is table):
            gone = select(link.column).where(key.in_(ids)).correlate(None)
            for some in batches(session.scalars(gone)):
                if link.parent.nullable and link.ondelete != "CASCADE":
                    loose = update(other).where(link.parent.in_(some))
                    session.execute(loose.values({link.parent.name: None}))
                else:
                    destroy(session, link.parent, some)
    session.execute(delete(table).where(key.in_(ids)))
