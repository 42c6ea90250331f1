"""The bin: deleting surveys, datasets and runs, restoring them, and emptying it.

Nothing outside the bin ever points into it. What cannot stand without a deleted entry goes along:
a survey's datasets, a dataset's runs, and the runs that appraise a model or start from it. A run
that was merely made after a deleted one passes to that one's parent, and returns if it is restored.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import func, or_, select, update
from sqlalchemy.orm import Session, undefer

from tellurix_db.bin.dependents import RUNS, TABLES, batches, dependents, destroy, reparent
from tellurix_db.bin.hiding import KINDS, seeing_the_bin
from tellurix_db.errors import NotFound, Outdated
from tellurix_db.records import RunState
from tellurix_db.storage.columns import Now
from tellurix_db.storage.database import Store
from tellurix_db.storage.lookup import author_named, find
from tellurix_db.tables import Dataset, Run, Survey
from tellurix_engine.errors import InputError
from tellurix_engine.prose import count
from tellurix_engine.settings import refuse_unknown

_NAMED = 12
_RESTS_ON = (
    ("survey", "survey_id"),
    ("dataset", "dataset_id"),
    ("run", "model_run_id"),
    ("run", "reference_run_id"),
)

_Row = Survey | Dataset | Run


@dataclass(frozen=True)
class Losses:
    """What deleting some entries would put in the bin, those entries included."""

    counts: dict[str, int]
    runs: tuple[tuple[int, str, bool], ...]
    """The id, name and star of the first few runs that would go along, starred ones first."""
    unnamed: int
    """How many more runs would go along."""
    unfinished: int
    """How many runs would be cancelled."""
    entries: frozenset[tuple[str, int]]
    """The kind and id of everything that is counted."""


@dataclass(frozen=True)
class BinRecord:
    """Something that a person deleted."""

    kind: str
    id: int
    name: str
    project: str
    deleted_by: str
    deleted_at: datetime
    along: dict[str, int]
    """How many dependent entries of each kind were deleted with it."""


class Bin(Store):
    """Deletes, restores and purges entries. `kind` is "survey", "dataset" or "run"."""

    def losses(self, kind: str, ids: Sequence[int]) -> Losses:
        """Return what `put` would delete and cancel, without changing anything."""
        with self._database.read() as session:
            return _losses(session, kind, [_find(session, kind, id).id for id in ids])

    def put(
        self, kind: str, ids: Sequence[int], *, together: bool = False, shown: Losses | None = None
    ) -> None:
        """Move entries and their dependents to the bin, and cancel the unfinished runs among them.

        `together` makes them one item of the bin, as the runs of a sweep are. If more would go
        than was `shown`, it raises `Outdated`.
        """
        with self._database.write() as session:
            with seeing_the_bin(session):
                rows = [_find(session, kind, id, lock=True) for id in sorted(set(ids))]
            if shown and _losses(session, kind, [row.id for row in rows]).entries - shown.entries:
                raise Outdated("More now rests on that than was shown, so nothing was deleted.")
            with seeing_the_bin(session):
                for group in [rows] if together and rows else [[row] for row in rows]:
                    session.refresh(group[0], ["binned_at"])  # An earlier one may have taken it.
                    if group[0].binned_at is None:
                        _put(session, kind, group)

    def restore(self, kind: str, id: int) -> None:
        """Restore an entry, the entries that were deleted with it, and those that it depends on."""
        with self._database.write() as session, seeing_the_bin(session):
            _restore(session, kind, id)

    def purge(self, kind: str, id: int) -> None:
        """Permanently delete an item of the bin, with all in the bin that depends on it."""
        with self._database.write() as session, seeing_the_bin(session):
            if _find(session, kind, id, lock=True).binned_at is None:
                raise InputError(f"{kind.capitalize()} {id} is not in the bin. Delete it first.")
            _purge(session, kind, id)

    def purge_shown(self, items: Sequence[BinRecord]) -> None:
        """Destroy these items, but none that has been restored, or deleted anew, since."""
        with self._database.write() as session, seeing_the_bin(session):
            for item in items:
                session.expunge_all()
                with suppress(NotFound):  # It rested on an item that has just gone.
                    if _find(session, item.kind, item.id, lock=True).binned_at == item.deleted_at:
                        _purge(session, item.kind, item.id)

    def dependents_of(self, items: Sequence[BinRecord]) -> list[BinRecord]:
        """Return the other items of the bin that would be destroyed with these."""
        with self._database.read() as session:
            families = [_family_in_bin(session, item.kind, item.id) for item in items]
        given = {(item.kind, item.id) for item in items}
        going = {(kind, id) for family in families for kind, ids in family.items() for id in ids}
        going -= given
        return [item for item in self.items() if (item.kind, item.id) in going]

    def item_of(self, kind: str, id: int) -> BinRecord | None:
        """Return the item of the bin that contains this entry; `None` if it is not in the bin."""
        with self._database.read() as session, seeing_the_bin(session):
            row = _find(session, kind, id)
            return None if row.binned_at is None else _record(*_head(session, kind, row))

    def items(self, limit: int | None = None) -> tuple[BinRecord, ...]:
        """Return what people deleted, the latest first."""
        with self._database.read() as session, seeing_the_bin(session):
            found: list[tuple[str, Any]] = []
            for kind, table in KINDS.items():
                query = select(table).where(
                    table.binned_at.is_not(None), table.binned_with.is_(None)
                )
                query = query.options(undefer(table.bin_note)).order_by(table.binned_at.desc())
                found += [(kind, row) for row in session.scalars(query.limit(limit))]
            found.sort(key=lambda pair: pair[1].binned_at, reverse=True)
            return tuple(_record(*pair) for pair in found[:limit])


def counted(counts: dict[str, int]) -> list[str]:
    """Return the counts as phrases, such as ["1 dataset", "3 runs"]."""
    return [count(number, kind) for kind, number in counts.items()]


def _find(session: Session, kind: str, id: int, lock: bool = False) -> _Row:
    refuse_unknown([kind], KINDS, "kind of entry")
    row: _Row = find(session, KINDS[kind], id, lock=lock)
    return row


def _head(session: Session, kind: str, row: _Row, lock: bool = False) -> tuple[str, _Row]:
    if row.binned_with is None:
        return kind, row
    kind, id = row.binned_with.split()
    return kind, _find(session, kind, int(id), lock)


def _record(kind: str, row: _Row) -> BinRecord:
    assert row.binned_at is not None
    by, along = ((row.bin_note or {})[key] for key in ("by", "along"))
    return BinRecord(kind, row.id, row.name, row.project.name, by, row.binned_at, along)


def _losses(session: Session, kind: str, ids: Sequence[int]) -> Losses:
    family = dependents(session, kind, ids)
    runs: list[Any] = []
    for some in batches(family["run"]):
        query = select(Run.id, Run.name, Run.starred, Run.state)
        runs += session.execute(query.where(Run.id.in_(some), ~Run.held))
    going = {"run": [run.id for run in runs]}
    for other in ("dataset", "survey"):
        table = KINDS[other]
        going[other] = list(session.scalars(select(table.id).where(table.id.in_(family[other]))))
    along = [run for run in runs if kind != "run" or run.id not in ids]
    along.sort(key=lambda run: (not run.starred, run.id))
    return Losses(
        {name: len(going[name]) for name in KINDS if going[name]},
        tuple((run.id, run.name, run.starred) for run in along[:_NAMED]),
        len(along[_NAMED:]),
        sum(not RunState(run.state).is_over for run in runs),
        frozenset((name, id) for name in KINDS for id in going[name]),
    )


def _family_in_bin(session: Session, kind: str, id: int) -> dict[str, set[int]]:
    along = select(RUNS.c.id).where(RUNS.c.binned_with == f"{kind} {id}")
    return dependents(session, kind, [id], session.scalars(along).all())


def _purge(session: Session, kind: str, id: int) -> None:
    family = _family_in_bin(session, kind, id)
    for name, table in reversed(TABLES.items()):
        for some in batches(family[name]):
            kept = select(table.c.id).where(table.c.id.in_(some), table.c.binned_at.is_(None))
            if (user := session.scalar(kept.limit(1))) is not None:
                raise InputError(
                    f"{kind.capitalize()} {id} is in use by {name} {user}. Restore it."
                )
            destroy(session, table.c.id, some)


def _put(session: Session, kind: str, rows: Sequence[_Row]) -> None:
    head = rows[0]
    family, along = (dependents(session, kind, [row.id for row in rows]), dict.fromkeys(KINDS, 0))
    along[kind] -= 1
    mark = {"binned_at": session.scalar(select(Now())), "binned_with": f"{kind} {head.id}"}
    runs: set[int] = set()
    for name, table in TABLES.items():
        for some in batches(family[name]):
            these = table.c.id.in_(some)
            if session.scalar(
                select(func.count()).where(these, table.c.project_id != head.project_id)
            ):
                raise InputError(
                    f"Work in another project rests on {kind} {head.id}, so it cannot be deleted. "
                    "Delete that work, and empty its bin, first."
                )
            marking = update(table).where(these, table.c.binned_at.is_(None)).values(mark)
            shown = ~table.c.held if name == "run" else table.c.id.is_not(None)
            marked = session.execute(marking.returning(table.c.id, shown)).all()
            along[name] += sum(is_shown for _, is_shown in marked)
            runs |= {id for id, _ in marked if name == "run"}
    for some in batches(runs):
        unfinished = RUNS.c.state.in_([RunState.QUEUED, RunState.RUNNING])
        stopped = {"state": RunState.CANCELLED, "message": "Cancelled.", "finished_at": Now()}
        session.execute(update(RUNS).where(RUNS.c.id.in_(some), unfinished).values(stopped))
    note = {
        "by": author_named(session, None).name,
        "along": {name: number for name, number in along.items() if number > 0},
        "children": reparent(session, runs),
    }
    table = TABLES[kind]
    session.execute(update(table).filter_by(id=head.id).values(binned_with=None, bin_note=note))


def _restore(session: Session, kind: str, id: int) -> None:
    session.expire_all()
    row = _find(session, kind, id, lock=True)
    if row.binned_at is None:
        return
    kind, head = _head(session, kind, row, lock=True)
    id, children = head.id, (head.bin_note or {})["children"]
    needs: set[tuple[str, int | None]] = set()
    for name, table in TABLES.items():
        these = table.c.binned_with == f"{kind} {id}"
        these = or_(these, table.c.id == id) if name == kind else these
        keys = [(target, table.c[key]) for target, key in _RESTS_ON if key in table.c]
        cleared = update(table).where(these).values(binned_at=None, binned_with=None, bin_note=None)
        for values in session.execute(cleared.returning(table.c.id, *(key for _, key in keys))):
            needs |= {(target, value) for (target, _), value in zip(keys, values[1:], strict=True)}
    for target, table in TABLES.items():
        for some in batches(value for name, value in needs if name == target and value):
            binned = select(table.c.id).where(table.c.id.in_(some), table.c.binned_at.is_not(None))
            for needed in session.scalars(binned).all():
                _restore(session, target, needed)
    for child, parent in children:  # Unless a nearer ancestor, which is newer, has it back.
        if session.get(Run, parent) is None:
            continue
        is_farther = or_(RUNS.c.parent_id.is_(None), RUNS.c.parent_id < parent)
        session.execute(update(RUNS).where(RUNS.c.id == child, is_farther).values(parent_id=parent))
