"""Import an archive as a new project."""

import hashlib
import itertools
from datetime import UTC, datetime
from typing import IO

from sqlalchemy import Table, exc, insert, select, update
from sqlalchemy.orm import Session

from tellurix_db.access.rights import guard_of
from tellurix_db.archive.layout import PROJECTS, USERS, Contents, exported_columns, exported_tables
from tellurix_db.archive.reading import Archive
from tellurix_db.records import RunState
from tellurix_db.storage.database import Database
from tellurix_db.storage.lookup import author_named
from tellurix_db.storage.rows import Row, batches, deferred_keys, target_of
from tellurix_db.tables import Project
from tellurix_db.text import MAX_NAME, checked_name
from tellurix_engine.errors import InputError
from tellurix_engine.prose import count

_UNFINISHED = "Cancelled: it had not finished when its project was exported."


def import_project(
    database: Database, file: IO[bytes], file_name: str, name: str | None = None
) -> Contents:
    """Add an archive's project, whole or not at all, and change no other.

    It keeps its name, with a number if that is taken, unless it is given another. Every row gets a
    new id, and a key can point only to a row of the same archive.
    """
    name = checked_name(name, "project's name") if name and name.strip() else None
    archive = Archive(file, file_name)
    try:
        with database.write() as session:
            free = _free_name(session, name, archive.project["name"])
            project = Project(name=free, author=author_named(session, None))
            project.created_at = archive.project.get("created_at", datetime.now(UTC))
            session.add(project)
            session.flush()  # Here the actor's right to create a project is checked.
            cancelled = _Copy(session, archive, project.id).run()
            note = f"Marked {count(cancelled, 'unfinished run')} as cancelled."
            return Contents(project.name, archive.counts, (note,) if cancelled else ())
    except (exc.IntegrityError, exc.DataError):
        raise InputError(
            f"{file_name}: its rows contradict each other, and nothing was imported. "
            "Export the project again."
        ) from None


def _free_name(session: Session, given: str | None, own: str) -> str:
    prefix = f"{guard.actor.name}/" if (guard := guard_of(session)) else ""
    if prefix:  # The archive's own name may begin with its owner on the other server.
        own = own.partition("/")[2].strip() or own
    wanted = checked_name(prefix + (given or own).removeprefix(prefix), "project's name")
    numbered = (f"{wanted[: MAX_NAME - 10].strip()} ({n})" for n in itertools.count(2))
    for name in itertools.chain([wanted], numbered):
        if not session.connection().scalar(select(PROJECTS.c.id).where(PROJECTS.c.name == name)):
            break
        if given:
            raise InputError(f"There is a project named {name} already. Choose another name.")
    return name


class _Copy:
    def __init__(self, session: Session, archive: Archive, project_id: int) -> None:
        self._connection, self._archive = session.connection(), archive
        self._new: dict[Table, dict[int, int]] = {table: {} for table in exported_tables()}
        self._new[PROJECTS][archive.project["id"]] = project_id
        self._users: dict[str, int] = {}
        self._cancelled = 0

    def run(self) -> int:
        """Insert every row, and return how many runs were not finished."""
        pointing_ahead = [(PROJECTS, self._archive.project["id"], self._archive.project)]
        for table in list(exported_tables())[1:]:
            late = {column.name for column in deferred_keys(table)}
            keys = {c.name: to for c in exported_columns(table) if (to := target_of(c)) is not None}
            for rows in batches(self._archive.rows(table)):
                ours = [self._local(table, row, keys, late) for row in rows]
                if "id" not in table.c:
                    self._connection.execute(insert(table), ours)
                    continue
                adding = insert(table).returning(table.c.id, sort_by_parameter_order=True)
                ids = self._connection.scalars(adding, ours).all()
                self._new[table] |= zip((row["id"] for row in rows), ids, strict=True)
                pointing_ahead += [
                    (table, row["id"], {name: row.get(name) for name in late})
                    for row in rows
                    if late
                ]
        for table, id, row in pointing_ahead:
            self._link(table, id, row)
        return self._cancelled

    def _local(self, table: Table, given: Row, keys: dict[str, Table], late: set[str]) -> Row:
        """Return a row with this catalogue's foreign keys, without its id and the deferred keys."""
        row = {name: value for name, value in given.items() if name != "id" and name not in late}
        for name, to in keys.items():
            if (value := row.get(name)) is not None:
                row[name] = self._user(value) if to is USERS else self._new[to][value]
        if table.name == "datasets":  # Identical runs are found by it, so it is not taken on trust.
            row["data_sha256"] = hashlib.sha256(row["data"]).hexdigest()
        if table.name == "runs" and row["state"] in (RunState.QUEUED, RunState.RUNNING):
            row |= {"state": RunState.CANCELLED, "message": _UNFINISHED}
            row["finished_at"] = datetime.now(UTC)
            self._cancelled += 1
        return row

    def _link(self, table: Table, id: int, row: Row) -> None:
        values = {
            column.name: self._new[to][row[column.name]]
            for column in deferred_keys(table)
            if (to := target_of(column)) in self._new and row.get(column.name) is not None
        }
        if values:
            own = table.c.id == self._new[table][id]
            self._connection.execute(update(table).where(own).values(values))

    def _user(self, name: str) -> int:
        """Return the author of that name, added without an account if new."""
        if name not in self._users:
            known = self._connection.scalar(select(USERS.c.id).where(USERS.c.name == name))
            adding = insert(USERS).values(name=name).returning(USERS.c.id)
            self._users[name] = known or self._connection.scalars(adding).one()
        return self._users[name]
