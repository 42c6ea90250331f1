"""Connections and transactions."""

import os
import sqlite3
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from pathlib import Path
from typing import Any

from sqlalchemy import (
    URL,
    Connection,
    Engine,
    LargeBinary,
    Select,
    create_engine,
    event,
    exc,
    make_url,
)
from sqlalchemy.orm import Session

from tellurix_db.errors import Unavailable
from tellurix_db.queue.limits import Room
from tellurix_db.storage.file_permissions import create_private, make_private
from tellurix_db.storage.schema import REVISION, revision_of, upgrade
from tellurix_engine.errors import InputError
from tellurix_engine.user_dirs import data_folder

BUSY_TIMEOUT_S = 20.0
_CONNECTION = {
    "application_name": "tellurix",
    "client_encoding": "utf8",
    # Without these, a call to a machine that has vanished waits for hours.
    "connect_timeout": 10,
    "keepalives_idle": 30,
    "keepalives_interval": 10,
    "keepalives_count": 3,
    "tcp_user_timeout": 60_000,
}
"""Options of libpq, which the URL may override."""
_URL_FORMS = "Give sqlite:///PATH or postgresql://USER@HOST/DATABASE."


class Database:
    """An open database with the present schema. Any thread may use it."""

    def __init__(self, url: str | None = None, *, create: bool = True) -> None:
        """Open `url`, or else `TELLURIX_DB`, or else the file in the data folder.

        Without `create`, a place that holds no catalogue is refused and left as it is.
        """
        url = os.environ.get("TELLURIX_DB") or None if url is None else url
        address = _default_address(create) if url is None else _parse(url)
        is_sqlite = address.get_backend_name() == "sqlite"
        self.url = address.render_as_string(hide_password=False)
        self.location = str(address.database if is_sqlite else address.set(query={}))
        self.room: Callable[[], Room | None] = lambda: None
        """Returns the workers' capacity. A server sets it, so that larger runs are never queued."""
        if is_sqlite and create:
            create_private(Path(self.location))
        elif is_sqlite and not os.path.exists(self.location):  # noqa: PTH110
            raise self._missing()
        self._engine = _create_engine(address)
        # A reader sees one moment throughout, on PostgreSQL as it does on SQLite.
        snapshot = {} if is_sqlite else {"isolation_level": "REPEATABLE READ"}
        self._reader = self._engine.execution_options(**snapshot)
        self._writer = self._engine.execution_options(writes=True)
        try:
            self._prepare(create)
            if is_sqlite:
                make_private(Path(self.location))
                _use_write_ahead_log(self._reader)
        except BaseException:
            self.close()
            raise

    def read(self) -> AbstractContextManager[Session]:
        """Return a transaction for reading, which waits for no writer."""
        return self._transaction(self._reader)

    def write(self) -> AbstractContextManager[Session]:
        """Return a transaction that commits unless it raises. Keep it short: SQLite has one."""
        return self._transaction(self._writer)

    def close(self) -> None:
        self._engine.dispose()

    @contextmanager
    def _transaction(self, engine: Engine) -> Iterator[Session]:
        try:
            with Session(engine) as session, session.begin():
                yield session
        except (exc.OperationalError, exc.InterfaceError) as error:
            raise Unavailable(f"The catalogue did not answer: {_cause(error)}.") from error
        except exc.TimeoutError as error:
            raise Unavailable("The catalogue did not answer: every connection is busy.") from error

    def _missing(self) -> InputError:
        return InputError(
            f"There is no catalogue at {self.location}. Name yours with --db URL or TELLURIX_DB."
        )

    def _prepare(self, create: bool) -> None:
        try:
            with self._reader.begin() as connection:
                revision = revision_of(connection)
            if revision == REVISION:
                return
            if revision is None and not create:
                raise self._missing()
            with self._writer.begin() as connection:
                upgrade(connection, self.location)
        except exc.DBAPIError as error:
            raise InputError(
                f"Cannot open {self.location} as a catalogue: {_cause(error)}. "
                + (
                    "Check that it is a Tellurix catalogue, and that you may write to it."
                    if self._engine.name == "sqlite"
                    else "Check that the server is up, that the database exists, and that this "
                    "user may make tables in it."
                )
            ) from None


class Store:
    """One part of the catalogue. Each of its calls is a transaction of its own."""

    def __init__(self, database: Database) -> None:
        self._database = database


def _default_address(create: bool) -> URL:
    folder = data_folder().absolute()
    try:
        if create:
            folder.mkdir(0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot make the data folder {folder}: {error.strerror}. "
            "Set TELLURIX_DATA_DIR to a folder that you may write to."
        ) from None
    return URL.create("sqlite", database=str(folder / "catalogue.sqlite"))


def _parse(url: str) -> URL:
    try:
        address = make_url(url)
    except (exc.ArgumentError, ValueError):
        # The text is not repeated, since it may hold a password.
        raise InputError(f"The catalogue's address is not a database URL. {_URL_FORMS}") from None
    backend = address.get_backend_name()
    if backend in ("postgresql", "postgres"):
        return address.set(drivername="postgresql+psycopg")
    if backend != "sqlite":
        raise InputError(f"A catalogue cannot be kept in {backend}. {_URL_FORMS}")
    if address.host or not address.database or address.database == ":memory:":
        raise InputError(f"A SQLite catalogue needs a file that workers can open. {_URL_FORMS}")
    path = Path(address.database).expanduser().absolute()
    if not path.parent.is_dir():
        raise InputError(f"The catalogue's folder {path.parent} does not exist. Make it first.")
    return URL.create("sqlite", database=str(path))


def _create_engine(address: URL) -> Engine:
    if address.get_backend_name() == "sqlite":
        engine = create_engine(address, max_overflow=-1, connect_args={"timeout": BUSY_TIMEOUT_S})
        event.listen(engine, "connect", _configure_sqlite)
        event.listen(engine, "begin", _begin_sqlite)
        return engine
    try:
        options = {key: value for key, value in _CONNECTION.items() if key not in address.query}
        engine = create_engine(address, pool_pre_ping=True, max_overflow=25, connect_args=options)
    except ImportError:
        raise InputError(
            'A PostgreSQL catalogue needs its driver: pip install "tellurix[postgresql]".'
        ) from None
    event.listen(engine, "before_cursor_execute", _fetch_bytes_in_binary, named=True)
    return engine


def _fetch_bytes_in_binary(cursor: Any, context: Any, **_: Any) -> None:
    """Fetch blobs in binary: as text they double in size, and PostgreSQL fails above 536 MB."""
    from psycopg.pq import Format

    query = context.compiled.statement if context.compiled is not None else None
    if isinstance(query, Select) and any(
        isinstance(column.type, LargeBinary) for column in query.selected_columns
    ):
        cursor.format = Format.BINARY


def _configure_sqlite(connection: sqlite3.Connection, record: Any) -> None:
    connection.isolation_level = None  # Transactions are begun by _begin_sqlite alone.
    connection.execute("PRAGMA foreign_keys = ON")


def _begin_sqlite(connection: Connection) -> None:
    # A transaction that reads and then writes would fail at once if another had written in
    # between. Taking the lock at the start makes it wait for its turn instead.
    writes = connection.get_execution_options().get("writes")
    connection.exec_driver_sql("BEGIN IMMEDIATE" if writes else "BEGIN")


def _use_write_ahead_log(engine: Engine) -> None:
    """Switch the file to WAL, for good. SQLite does not apply its busy timeout to this."""
    deadline = time.monotonic() + BUSY_TIMEOUT_S
    with closing(engine.raw_connection()) as connection:
        while True:
            try:
                connection.cursor().execute("PRAGMA journal_mode = WAL")
                return
            except sqlite3.OperationalError as error:
                if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                    raise InputError(
                        f"Cannot open {engine.url.database} as a catalogue: {error}. "
                        "Close other programs that use it, and check that you may write to it."
                    ) from None
                time.sleep(0.02)


def _cause(error: exc.DBAPIError) -> str:
    return " ".join(str(error.orig).partition("\n")[0].split()).rstrip(".")
