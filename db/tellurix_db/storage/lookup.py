"""Finding rows by number and by name."""

import getpass
from typing import TypeVar

from sqlalchemy import select
from sqlalchemy.exc import IntegrityError
from sqlalchemy.orm import Session

from tellurix_db.access.rights import guard_of
from tellurix_db.errors import NotFound
from tellurix_db.tables import Entry, Project, User
from tellurix_db.text import checked_name
from tellurix_engine.errors import InputError

DEFAULT_PROJECT = "Default"
MAX_INTEGER = 2**31 - 1

Row = TypeVar("Row", bound=Entry)
Named = TypeVar("Named", User, Project)


def fits_column(number: object) -> bool:
    """Whether a number can be an id or an iteration; drivers raise errors for larger ones."""
    return isinstance(number, int) and not isinstance(number, bool) and 0 <= number <= MAX_INTEGER


def find(session: Session, table: type[Row], id: int, *, lock: bool = False) -> Row:
    """Return a row or raise `NotFound`. `lock` keeps other writers off it until the commit.

    In a writing transaction, a row that the actor may only view raises `Forbidden`.
    """
    row = session.get(table, id, with_for_update=lock or None) if fits_column(id) else None
    if row is None:
        raise not_found(table, id)
    if (guard := guard_of(session)) and guard.writes:
        guard.require("edit" if lock else "run", row)
    return row


def not_found(table: type[Entry], id: int) -> NotFound:
    which = id if fits_column(id) else "with that number"
    return NotFound(f"The catalogue has no {table.__name__.lower()} {which}.")


def author_named(session: Session, name: str | None) -> User:
    """Return the actor, or else an author, made if new. `None` is whoever runs this process."""
    if guard := guard_of(session):
        return session.get_one(User, guard.actor.id)
    name = checked_name(_system_user() if name is None else name, "author's name")
    return _get_or_add(session, User(name=name))


def project_named(session: Session, name: str, author: User) -> Project:
    """Return a project, made for this author if new. See `Guard.project_for` for an actor's."""
    name = checked_name(name, "project's name")
    if guard := guard_of(session):
        name = guard.project_for(name)
    return _get_or_add(session, Project(name=name, author_id=author.id))


def _get_or_add(session: Session, new: Named) -> Named:
    table = type(new)
    query = select(table).where(table.name == new.name)
    if (existing := session.scalar(query)) is not None:
        return existing
    try:
        with session.begin_nested():
            session.add(new)
    except IntegrityError:  # Someone else has just added it.
        if (existing := session.scalar(query)) is None:
            raise InputError(f"The name {new.name} is taken. Choose another.") from None
        return existing
    return new


def _system_user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError, ImportError):  # A container's user may have no name.
        return "unknown"
