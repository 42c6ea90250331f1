"""Generic access to tables as plain rows, for backups and archives."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from sqlalchemy import Column, Connection, Select, Table
from sqlalchemy.schema import sort_tables_and_constraints

from tellurix_db.storage.database import Database
from tellurix_db.tables import Base

Row = dict[str, Any]
_BATCH_ROWS, _BATCH_BYTES = 500, 20 * 10**6


@cache
def in_order() -> list[Table]:
    """Return the tables so that every required key points to an earlier one."""
    tables = sorted(Base.metadata.tables.values(), key=lambda table: table.name)
    pairs = sort_tables_and_constraints(  # type: ignore[no-untyped-call]
        tables, filter_fn=lambda key: all(column.nullable for column in key.columns)
    )
    return [table for table, _ in pairs if table is not None]


def target_of(column: Column[Any]) -> Table | None:
    """Return the table that a key points to: as declared, or else as its name says."""
    named = column.name.removesuffix("_id") + "s" if column.name.endswith("_id") else ""
    return next((key.column.table for key in column.foreign_keys), Base.metadata.tables.get(named))


def deferred_keys(table: Table) -> list[Column[Any]]:
    """Return the keys that can be set only once all rows are in: those that may point ahead."""
    order = in_order()
    return [column for column in table.columns if target_of(column) in order[order.index(table) :]]


@contextmanager
def snapshot(database: Database) -> Iterator[Connection]:
    """Return a transaction that sees the catalogue at one moment, and holds up no writer.

    It sees every project, so the caller must check rights first.
    """
    with database.read() as session, session.get_bind().engine.connect() as connection:
        if connection.dialect.name == "postgresql":
            connection.execution_options(isolation_level="REPEATABLE READ")
        with connection.begin():
            yield connection


def streamed(connection: Connection, query: Select[Any]) -> Iterator[Row]:
    """Yield a query's rows, with only a few of them in memory."""
    with connection.execute(query.execution_options(yield_per=32)) as rows:
        yield from map(dict, rows.mappings())


def batches(rows: Iterable[Row]) -> Iterator[list[Row]]:
    """Group rows that have the same columns, in numbers and sizes that suit one statement."""
    batch: list[Row] = []
    size = 0
    for row in rows:
        if batch and (size > _BATCH_BYTES or row.keys() != batch[0].keys()):
            yield batch
            batch, size = [], 0
        batch.append(row)
        size += _BATCH_BYTES // _BATCH_ROWS
        size += sum(len(value) for value in row.values() if isinstance(value, bytes))
    if batch:
        yield batch
