"""The one place where what lies in the bin is hidden.

Every ORM select leaves it out, unless its session is inside `seeing_the_bin`. Statements on bare
`Table` objects see it.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TypeVar

from sqlalchemy import event
from sqlalchemy.orm import ORMExecuteState, Session, with_loader_criteria

from tellurix_db.errors import NotFound
from tellurix_db.storage import lookup
from tellurix_db.tables import Dataset, Run, Survey

KINDS: dict[str, type[Survey | Dataset | Run]] = {"survey": Survey, "dataset": Dataset, "run": Run}
Kept = TypeVar("Kept", bound=Survey | Dataset | Run)

_SEES = "sees the bin"
_HIDING = tuple(
    with_loader_criteria(
        table, table.binned_at.is_(None), include_aliases=True, propagate_to_loaders=False
    )
    for table in KINDS.values()
)


class _Sentence(str):
    """A message that pages follow with a link."""

    link: tuple[str, str]


class Binned(NotFound):
    """The entry is in the bin, from where it can be restored."""

    def __init__(self, kind: str, id: int) -> None:
        super().__init__(kind, id)
        self.kind, self.id = kind, id

    def __str__(self) -> str:
        said = _Sentence(f"{self.kind.capitalize()} {self.id} is in the bin. Restore it to use it.")
        said.link = "Open it in the bin", f"bin?{self.kind}={self.id}"
        return said


@contextmanager
def seeing_the_bin(session: Session) -> Iterator[Session]:
    before, session.info[_SEES] = session.info.get(_SEES), True
    try:
        yield session
    finally:
        session.info[_SEES] = before


def find(session: Session, table: type[Kept], id: int, *, lock: bool = False) -> Kept:
    """Do as `lookup.find`, but raise `Binned` for what is in the bin."""
    with seeing_the_bin(session):
        row = lookup.find(session, table, id, lock=lock)
    if row.binned_at is not None:
        raise Binned(table.__name__.lower(), id)
    return row


@event.listens_for(Session, "do_orm_execute")
def _hide(state: ORMExecuteState) -> None:
    is_part = state.is_select and (state.is_column_load or state.is_relationship_load)
    sees = is_part or state.session.info.get(_SEES)
    if state.is_select and state.is_orm_statement and not sees:
        state.statement = state.statement.options(*_HIDING)
