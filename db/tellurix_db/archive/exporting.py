"""Writing a project's archive, and counting what it would hold."""

import io
import json
import shutil
import tempfile
import zipfile
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import IO, Any

from sqlalchemy import Column, ColumnElement, Connection, Table, and_, func, or_, select

from tellurix_db.archive import layout
from tellurix_db.archive.layout import (
    DATASETS,
    PROJECTS,
    SURVEYS,
    USERS,
    Contents,
    exported_columns,
    exported_tables,
    holds_data_of,
    is_binary,
    is_listed,
)
from tellurix_db.storage.database import Database
from tellurix_db.storage.lookup import find
from tellurix_db.storage.rows import Row, snapshot, streamed, target_of
from tellurix_db.storage.schema import REVISION
from tellurix_db.tables import Project, Run
from tellurix_engine import __version__
from tellurix_engine.errors import InputError
from tellurix_engine.prose import count


def export_project(database: Database, project_id: int, file: IO[bytes]) -> Contents:
    """Write a project as it is at one moment. It needs the right to see that project."""
    with database.read() as session:
        name = find(session, Project, project_id).name
    with (
        snapshot(database) as connection,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        source = _Source(connection, project_id)
        rows = {
            table.name: _write(archive, table, source.rows(table)) for table in exported_tables()
        }
        head = {
            "format": layout.FORMAT,
            "format_version": layout.FORMAT_VERSION,
            "tellurix_version": __version__,
            "schema": REVISION,
            "exported_at": datetime.now(UTC).isoformat(),
            "project": name,
            "rows": rows,
        }
        archive.writestr(layout.HEAD, json.dumps(head, indent=1))
        _check_size(archive, name, sum(rows.values()))
        cut = f"Left out {count(source.cut, 'link')} to runs in other projects or in the bin."
        return Contents(name, rows, (cut,) if source.cut else ())


class _Source:
    def __init__(self, connection: Connection, project_id: int) -> None:
        self._connection, self._project_id = connection, project_id
        self._names = {user.id: user.name for user in connection.execute(select(USERS))}
        self.cut = 0
        """How many foreign keys pointed out of the project, and were cleared."""

    def rows(self, table: Table) -> Iterator[Row]:
        """Yield the project's rows, with users by name and links to other projects as `None`."""
        columns = exported_columns(table)
        people = [column.name for column in columns if target_of(column) is USERS]
        inside = {
            column.name: set(self._connection.scalars(select(to.c.id).where(self._is_own(to))))
            for column in columns
            if column.nullable and (to := target_of(column)) is not None and to is not USERS
        }
        query = select(*columns).where(self._is_own(table)).order_by(*table.primary_key)
        for row in streamed(self._connection, query):
            if "project_id" in row:
                row["project_id"] = self._project_id
            row |= {name: self._names.get(row[name]) for name in people}
            for name, ids in inside.items():
                if row[name] is not None and row[name] not in ids:
                    row[name], self.cut = None, self.cut + 1
            yield row

    def _is_own(self, table: Table) -> ColumnElement[bool]:
        """Return the condition that a row is exported, along with every row that it requires."""
        if table is PROJECTS:
            return table.c.id == self._project_id
        if table in (SURVEYS, DATASETS):
            return layout.holds_data_of(table, self._project_id)
        needed = [self._is_exported(key) for key in exported_tables()[table]]
        needed += [  # Such a row has no meaning once its key is cleared.
            or_(key.parent.is_(None), self._is_exported(key.parent))
            for key in table.foreign_keys
            if key.parent.nullable and key.ondelete == "CASCADE"
        ]
        return and_(layout.is_listed(table), *needed)

    def _is_exported(self, key: Column[Any]) -> ColumnElement[bool]:
        parent = target_of(key)
        assert parent is not None
        return key.in_(select(parent.c.id).where(self._is_own(parent)).correlate(None))


def _write(archive: zipfile.ZipFile, table: Table, rows: Iterator[Row]) -> int:
    binary, written = [column.name for column in exported_columns(table) if is_binary(column)], 0
    with tempfile.TemporaryFile() as lines:
        with (
            archive.open(f"{table.name}.bin", "w", force_zip64=True)
            if binary
            else io.BytesIO() as values
        ):
            for row in rows:
                for name in binary:
                    row[name] = None if row[name] is None else values.write(row[name])
                lines.write(json.dumps(row, default=datetime.isoformat).encode() + b"\n")
                written += 1
        lines.seek(0)
        with archive.open(f"{table.name}.jsonl", "w", force_zip64=True) as entry:
            shutil.copyfileobj(lines, entry)
    return written


def _check_size(archive: zipfile.ZipFile, project: str, rows: int) -> None:
    """Raise an `InputError` if the archive is over the limits of an import."""
    if excess := layout.excess(archive.infolist(), rows):
        raise InputError(
            f"The project {project} is too large for one archive: it has {excess}. "
            "Move the whole catalogue with `tellurix backup` and `tellurix restore`."
        )


def holdings(database: Database) -> dict[int, Contents]:
    """Count the surveys, datasets and runs of each visible project, by id and in order of name."""
    with database.read() as session:
        of_project = select(Run.project_id, func.count(Run.id)).where(is_listed(Run.__table__))
        runs = dict(session.execute(of_project.group_by(Run.project_id)).all())
        found = {}
        for project in session.scalars(select(Project).order_by(func.lower(Project.name))).all():
            rows = {
                table.name: session.scalars(
                    select(func.count(table.c.id)).where(holds_data_of(table, project.id))
                ).one()
                for table in (SURVEYS, DATASETS)
            }
            found[project.id] = Contents(project.name, rows | {"runs": runs.get(project.id, 0)})
        return found
