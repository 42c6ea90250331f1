"""Checks on the values in an archive, which anyone may have written. Each raises `ValueError`."""

import io
import zipfile
from collections.abc import Callable
from datetime import datetime
from typing import Any, get_args, get_origin, get_type_hints

from sqlalchemy import BigInteger, Column, Table, TypeDecorator

from tellurix_db.archive.layout import MAX_VALUE_BYTES
from tellurix_db.storage.arrays import unpack_array, unpack_model, unpack_table
from tellurix_db.storage.columns import JsonText
from tellurix_db.storage.rows import Row
from tellurix_db.tables import Base
from tellurix_db.text import checked_name, storable
from tellurix_engine.io.sources import FileReport
from tellurix_engine.runs.registry import METHODS

_UPLOAD = ("survey_files", "content")
_BY_COLUMN: dict[str, Callable[[bytes], object]] = {
    "data": unpack_table,
    "observed": unpack_table,
    "model": unpack_model,
    "trial": unpack_model,
}


def reader_of(column: Column[Any]) -> Callable[[Any], Any]:
    """Return the function that turns what JSON gave into a value that the column can hold."""
    stored = column.type.impl_instance if isinstance(column.type, TypeDecorator) else column.type
    kind = _json_kind(column) if isinstance(column.type, JsonText) else stored.python_type
    length = getattr(stored, "length", None)
    most = 2**63 if isinstance(stored, BigInteger) else 2**31
    allowed = range(MAX_VALUE_BYTES + 1) if kind is bytes else range(-most, most)

    def read(value: Any) -> Any:
        if value is None and column.nullable:
            return None
        if kind is datetime and isinstance(value, str):
            moment = datetime.fromisoformat(value)
            if moment.tzinfo and 1900 < moment.year < 9000:
                return moment
        elif kind is float and type(value) in (int, float):
            return None if value != value and column.nullable else float(value)
        elif kind in (int, bytes) and type(value) is int and value in allowed:
            return value
        elif kind is str and isinstance(value, str) and len(value) <= (length or len(value)):
            return storable(value)
        elif kind in (bool, dict, list) and type(value) is kind:
            return value
        raise ValueError(f"{column.name} cannot be {value!r:.40}")

    return read


def _json_kind(column: Column[Any]) -> type:
    """Return `list` or `dict`, as the table's class declares the column."""
    [owner] = [m.class_ for m in Base.registry.mappers if m.local_table is column.table]
    hint = get_type_hints(owner)[column.name]
    while get_origin(hint) not in (list, dict, None):
        hint = get_args(hint)[0]
    return get_origin(hint) or dict


def check_row(table: Table, row: Row) -> None:
    """Raise for a row whose contents would break a page that lists or shows it."""
    if table.name in ("surveys", "datasets", "runs"):
        checked_name(row["name"], "name")
    if table.name == "surveys":
        for item in row["reports"]:
            FileReport(item["name"], item["status"], tuple(item["notes"]), tuple(item["sites"]))
    elif table.name == "datasets":
        dict(row["settings"].get("floors", {}))
    elif table.name == "members":
        min(map(float, row["stages"].values()))
    elif table.name == "runs":
        if (method := METHODS.get(row["method"])) is None or method.kind != row["kind"]:
            raise ValueError(f"this Tellurix has no {row['kind']} method {row['method']!r}")
        if row["state"] == "finished":
            rms = row["summary"]["rms"]
            float(rms["base"] if isinstance(rms, dict) else rms), row["summary"]["sentence"]


def check_binary(table: Table, name: str, row: Row, content: bytes) -> None:
    """Refuse arrays that cannot be read without pickle, or that swell beyond the limit."""
    if (table.name, name) == _UPLOAD:
        return
    if content.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(content)) as packed:
            if sum(entry.file_size for entry in packed.infolist()) > MAX_VALUE_BYTES:
                raise ValueError(f"{name} has over {MAX_VALUE_BYTES:,} bytes when unpacked")
    if table.name == "result_parts":
        (unpack_model if row["kind"] == "model" else unpack_array)(content)
    elif name in _BY_COLUMN:
        _BY_COLUMN[name](content)
