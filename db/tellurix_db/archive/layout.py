"""What an archive holds, worked out from the tables and their foreign keys.

A table is exported if a required key leads from it to a project. The zip has `archive.json`; for
each table `TABLE.jsonl`, one row on a line; and `TABLE.bin`, which holds that table's binary values
end to end, while the rows hold their lengths.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any
from zipfile import ZipInfo

from sqlalchemy import Column, ColumnElement, FromClause, LargeBinary, Table, or_, select, true

from tellurix_db.storage.rows import in_order, target_of
from tellurix_db.tables import Base
from tellurix_engine.prose import count

FORMAT = "tellurix-project"
FORMAT_VERSION = 1
HEAD = "archive.json"

MAX_ARCHIVE_BYTES = 2 * 10**9
MAX_UNPACKED_BYTES = 4 * 10**9
MAX_VALUE_BYTES = 10**9
"""For one file or array, packed or not. Neither database stores more in one place."""
MAX_TEXT_BYTES = 200 * 10**6
MAX_ROWS = 10**6

LEFT_OUT = {
    "users": "only authors' names travel, never their passwords or rights",
    "accounts": "password hashes",
    "credentials": "logins and tokens",
    "memberships": "the importer owns the new project, and shares it afresh",
    "secrets": "the server's keys",
    "run_sizes": "the queue's estimates",
    "turns": "the queue's memory of whose turn it is",
}
"""The tables that are not exported, and why. Every other table must belong to a project."""
COLUMNS_LEFT_OUT = {
    "binned_at": "what lies in the bin stays behind",
    "binned_with": "likewise",
    "bin_note": "likewise",
    "held": "and so do the runs that only stand in for an identical one",
    "fingerprint": "an archive cannot prove that a result came from its inputs",
}

PROJECTS, USERS, SURVEYS, DATASETS = (
    Base.metadata.tables[name] for name in ("projects", "users", "surveys", "datasets")
)


@dataclass(frozen=True)
class Contents:
    """What went into an archive, or came out of one."""

    project: str
    rows: Mapping[str, int]
    """How many, by table."""
    notes: tuple[str, ...] = ()

    def __str__(self) -> str:
        surveys, datasets, runs = (
            count(self.rows.get(f"{kind}s", 0), kind) for kind in ("survey", "dataset", "run")
        )
        return f"{surveys}, {datasets} and {runs}"


@cache
def exported_tables() -> dict[Table, list[Column[Any]]]:
    """Return the exported tables, parents first, with their required keys towards the project."""
    found: dict[Table, list[Column[Any]]] = {PROJECTS: []}
    for table in in_order():
        keys = [key for key in table.columns if not key.nullable and target_of(key) in found]
        if keys and table.name not in LEFT_OUT:
            found[table] = keys
    return found


def exported_columns(table: Table) -> list[Column[Any]]:
    """Return the columns of a table that are exported: not those specific to this server."""
    exported = exported_tables()

    def is_exported(column: Column[Any]) -> bool:
        if table is PROJECTS:  # All else, such as who may see it, is for its new owner to say.
            return column.name in ("id", "name", "created_at") or target_of(column) in exported
        if column.foreign_keys or column.name.endswith("_id"):
            return target_of(column) in (USERS, *exported)
        return column.name not in COLUMNS_LEFT_OUT

    return [column for column in table.columns if is_exported(column)]


def excess(entries: Sequence[ZipInfo], rows: int) -> str:
    """Describe the first size limit that an archive exceeds, or return ""."""
    text = sum(entry.file_size for entry in entries if not entry.filename.endswith(".bin"))
    limits = (
        (sum(entry.compress_size for entry in entries), MAX_ARCHIVE_BYTES, "bytes"),
        (sum(entry.file_size for entry in entries), MAX_UNPACKED_BYTES, "bytes when unpacked"),
        (text, MAX_TEXT_BYTES, "bytes of text"),
        (rows, MAX_ROWS, "rows"),
    )
    over = (f"{n:,} {what}, and the limit is {most:,}" for n, most, what in limits if n > most)
    return next(over, "")


def is_listed(table: FromClause) -> ColumnElement[bool]:
    """Return the condition that a row is neither in the bin nor a stand-in for an identical run."""
    unbinned = table.c.binned_at.is_(None) if "binned_at" in table.c else true()
    return unbinned & ~table.c.held if "held" in table.c else unbinned


def holds_data_of(table: Table, project_id: int) -> ColumnElement[bool]:
    """Return the condition that a survey or dataset is in a project, or is used by its work.

    A demo's visitor works on the examples' data, without which that work would be left behind.
    """
    if table is SURVEYS:
        uses = [select(DATASETS.c.survey_id).where(holds_data_of(DATASETS, project_id))]
    else:
        uses = [
            select(work.c.dataset_id).where(work.c.project_id == project_id, is_listed(work))
            for work in (Base.metadata.tables[name] for name in ("runs", "sweeps"))
        ]
    is_used = [table.c.id.in_(ids.correlate(None)) for ids in uses]
    return is_listed(table) & or_(table.c.project_id == project_id, *is_used)


def is_binary(column: Column[Any]) -> bool:
    return isinstance(column.type, LargeBinary)
