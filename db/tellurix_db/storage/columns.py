"""Column types, a clock and an upsert that mean the same on SQLite and PostgreSQL."""

import json
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any

import numpy as np
from sqlalchemy import DateTime, Dialect, Text, TypeDecorator
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.orm import Session
from sqlalchemy.sql.compiler import SQLCompiler
from sqlalchemy.sql.functions import FunctionElement

from tellurix_db.text import storable
from tellurix_engine.conventions import Json


def to_json(value: Any) -> str:
    """Write JSON, taking NumPy's numbers and arrays as plain ones."""
    return json.dumps(value, default=_plain)


def _plain(value: object) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise TypeError(f"A {type(value).__name__} cannot be stored as JSON.")


def put(session: Session, table: Any, key: str, **values: Any) -> None:
    """Insert a row, or update the one with the same `key`, safely beside other writers."""
    dialect = sqlite if session.get_bind().dialect.name == "sqlite" else postgresql
    insert = dialect.insert(table).values(**values)
    session.execute(insert.on_conflict_do_update(index_elements=[key], set_=values))


class JsonText(TypeDecorator[Any]):
    """JSON kept as text, because PostgreSQL's own JSON types refuse NaN and infinity."""

    impl = Text
    cache_ok = True

    def process_bind_param(self, value: Any, dialect: Dialect) -> str | None:
        return None if value is None else to_json(value)

    def process_result_value(self, value: str | None, dialect: Dialect) -> Any:
        return None if value is None else json.loads(value)


class SettingsText(JsonText):
    """Settings as JSON. Those that an earlier release stored are completed as they are read."""

    cache_ok = True

    def __init__(self, complete: Callable[[Json], Json]) -> None:
        super().__init__()
        self.complete = complete

    def process_result_value(self, value: str | None, dialect: Dialect) -> Any:
        return None if value is None else self.complete(json.loads(value))


class AnyText(TypeDecorator[str]):
    """Text that may come from files and tracebacks, and so may hold any character."""

    impl = Text
    cache_ok = True

    def process_bind_param(self, value: str | None, dialect: Dialect) -> str | None:
        return value and storable(value)


class UtcTime(TypeDecorator[datetime]):
    """A moment, stored in UTC with no zone, and read back with it."""

    impl = DateTime
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and value.astimezone(UTC).replace(tzinfo=None)

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and value.replace(tzinfo=UTC)


class Now(FunctionElement[datetime]):
    """The time on the database's clock, which all machines share, to a millisecond or better."""

    type = UtcTime()
    inherit_cache = True


@compiles(Now, "sqlite")
def _sqlite_now(element: Now, compiler: SQLCompiler, **options: Any) -> str:
    # Padded to the six decimals of a bound time, since SQLite compares times as text.
    return "strftime('%Y-%m-%d %H:%M:%f000', 'now')"


@compiles(Now, "postgresql")
def _postgresql_now(element: Now, compiler: SQLCompiler, **options: Any) -> str:
    return "timezone('UTC', clock_timestamp())"
