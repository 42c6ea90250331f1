"""A whole catalogue as one SQLite file, made while in use, and put back in either database."""

import os
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from sqlalchemy import Connection, Table, delete, exc, func, insert, select, text, update

from tellurix_db.errors import Unavailable
from tellurix_db.storage.database import Database
from tellurix_db.storage.rows import Row, batches, deferred_keys, in_order, snapshot, streamed
from tellurix_db.storage.schema import VERSION_TABLE
from tellurix_db.tables import Project, Run, User
from tellurix_engine.errors import InputError


def back_up(database: Database, path: Path) -> int:
    """Write the catalogue as it is at one moment, and return its number of runs.

    The file appears only once it is whole, and only its owner may read it: it holds the password
    hashes and the server's keys.
    """
    with _scratch(path.parent, path) as folder:
        made = folder / "backup.sqlite"
        made.touch(0o600)
        with closing(Database(f"sqlite:///{made}")) as copy:
            runs = _copy(database, copy)
        if (earlier := _users_in(path)) and earlier.isdisjoint(_users_in(made)):
            raise InputError(
                f"{path} is a backup of another catalogue than {database.location}, so it was left "
                "as it is. Name your catalogue with --db URL or TELLURIX_DB, or choose another -o."
            )
        with closing(sqlite3.connect(made)) as connection:  # One file, without its side files.
            connection.execute("PRAGMA journal_mode = DELETE")
        with made.open("rb+") as file:
            os.fsync(file.fileno())
        made.replace(path)
    return runs


def restore(path: Path, url: str | None) -> int:
    """Fill a new catalogue from a backup, whole or not at all, and return its number of runs."""
    if not path.is_file():
        raise InputError(f"{path}: there is no such file. Name one made by `tellurix backup`.")
    with _scratch(None, path) as folder:
        copy = shutil.copyfile(path, folder / path.name)  # Opening upgrades an older backup.
        _check(copy, path)
        with closing(Database(f"sqlite:///{copy}")) as source, closing(Database(url)) as target:
            return _copy(source, target)


def _users_in(backup: Path) -> set[tuple[int, str]]:
    """Return each user's id and time of creation, which only copies of one catalogue share."""
    address = f"{backup.absolute().as_uri()}?mode=rw"
    try:
        with closing(sqlite3.connect(address, uri=True)) as connection:
            return set(connection.execute("SELECT id, created_at FROM users"))
    except sqlite3.Error:
        return set()


def _check(copy: Path, path: Path) -> None:
    try:
        with closing(sqlite3.connect(copy)) as connection:
            connection.execute(f"SELECT * FROM {VERSION_TABLE}")
            is_sound = connection.execute("PRAGMA quick_check").fetchone() == ("ok",)
    except sqlite3.DatabaseError:
        is_sound = False
    if not is_sound:
        raise InputError(
            f"{path}: is not a backup, or is damaged. Name a file made by `tellurix backup`."
        )


@contextmanager
def _scratch(beside: Path | None, path: Path) -> Iterator[Path]:
    try:
        with tempfile.TemporaryDirectory(prefix=".tellurix-", dir=beside) as folder:
            yield Path(folder).absolute()
    except (OSError, Unavailable) as error:
        cause = f"{error.strerror}." if isinstance(error, OSError) else error
        raise InputError(
            f"{path}: the copy could not be made. {cause} Check that the place exists and has "
            "room, and try again."
        ) from None


def _copy(source: Database, target: Database) -> int:
    """Copy every row with its id, so that links and logins stay good."""
    with snapshot(source) as old, target.write() as session:
        new = session.connection()
        if any(session.scalar(select(table.id).limit(1)) for table in (Project, User)):
            raise InputError(
                f"The catalogue {target.location} is in use already, and was left as it is. "
                "Give --db a new file or an empty database."
            )
        for table in reversed(in_order()):  # A server that was started on it has left its keys.
            new.execute(delete(table))
        try:
            for table in in_order():
                early = [column for column in table.columns if column not in deferred_keys(table)]
                for rows in batches(streamed(old, select(*early))):
                    new.execute(insert(table), rows)
            for table in in_order():
                _link(old, new, table)
                _copy_sequence(old, new, table)
        except (exc.IntegrityError, exc.DataError) as error:
            cause = str(error.orig).partition("\n")[0]
            raise InputError(f"A row of {table.name} could not be copied: {cause}.") from None
        return session.scalars(select(func.count(Run.id))).one()


def _link(old: Connection, new: Connection, table: Table) -> None:
    for key in deferred_keys(table):
        for row in streamed(old, select(key, *table.primary_key).where(key.is_not(None))):
            same = [column == row[column.name] for column in table.primary_key]
            new.execute(update(table).where(*same).values({key: row[key.name]}))


def _copy_sequence(old: Connection, new: Connection, table: Table) -> None:
    """Copy a table's id sequence, so that the ids of deleted rows are never reused."""
    if (id := table.autoincrement_column) is None:
        return
    given: Row = {"name": table.name, "id": id.name}
    last_given = {
        "sqlite": "SELECT seq FROM sqlite_sequence WHERE name = :name",
        "postgresql": "SELECT pg_sequence_last_value(pg_get_serial_sequence(:name, :id))",
    }
    last = old.scalar(text(last_given[old.dialect.name]), given) or 0
    if not (last := max(last, new.scalar(select(func.max(id))) or 0)):
        return
    given["last"] = last
    if new.dialect.name == "postgresql":
        new.execute(text("SELECT setval(pg_get_serial_sequence(:name, :id), :last)"), given)
    else:
        new.execute(text("DELETE FROM sqlite_sequence WHERE name = :name"), given)
        new.execute(text("INSERT INTO sqlite_sequence VALUES (:name, :last)"), given)
