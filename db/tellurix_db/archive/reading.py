"""Open an archive, and validate all of it before anything is imported."""

import io
import json
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import IO, Any

from sqlalchemy import Table

from tellurix_db.archive import layout
from tellurix_db.archive.layout import PROJECTS, USERS, exported_columns, exported_tables, is_binary
from tellurix_db.archive.values import check_binary, check_row, reader_of
from tellurix_db.storage.rows import Row, target_of
from tellurix_db.text import checked_name
from tellurix_engine.errors import InputError

_MAX_DIRECTORY_BYTES = 10**6
_MAX_LINE_BYTES = 50 * 10**6
_AGAIN = "Export the project again."


class Archive:
    def __init__(self, file: IO[bytes], name: str) -> None:
        """`name` is what refusals call the file."""
        self._name = name
        self._zip = self._open(file)
        self._check_head()
        self.ids: dict[Table, set[int]] = {table: set() for table in exported_tables()}
        self.counts: dict[str, int] = {}
        self._check_rows()
        [self.project] = self.rows(PROJECTS)

    def rows(self, table: Table) -> Iterator[Row]:
        """Yield a table's rows with their binary values. Users are given by name."""
        if (entry := f"{table.name}.jsonl") not in self._zip.namelist():
            return  # The table is newer than the archive.
        columns = exported_columns(table)
        readers = {c.name: _author if target_of(c) is USERS else reader_of(c) for c in columns}
        needed = {c.name for c in columns if not (c.nullable or c.default or c.server_default)}
        needed |= {c.name for c in table.primary_key}
        binary = [c.name for c in columns if is_binary(c)]
        with ExitStack() as stack:
            with self._refusing(entry):
                lines = stack.enter_context(self._zip.open(entry))
                values = (
                    stack.enter_context(self._zip.open(f"{table.name}.bin")) if binary else None
                )
            for number in range(1, layout.MAX_ROWS + 2):
                with self._refusing(f"{entry}, line {number}"):
                    if not (line := lines.readline(_MAX_LINE_BYTES)):
                        return
                    given = dict(json.loads(line))
                    if unknown := given.keys() - readers.keys():
                        raise self._newer(f"the column {min(unknown)!r:.60} in {table.name}")
                    if missing := needed - given.keys():
                        raise ValueError(f"{min(missing)} is missing")
                    row: Row = {name: readers[name](value) for name, value in given.items()}
                    for name in binary:
                        if values and (size := row.get(name)) is not None:
                            row[name] = values.read(size)
                            if len(row[name]) < size:
                                raise ValueError(f"{table.name}.bin is cut short")
                yield row

    def _open(self, file: IO[bytes]) -> zipfile.ZipFile:
        limited = _LimitedReader(file)
        try:
            opened = zipfile.ZipFile(limited)
            opened.getinfo(layout.HEAD)
        except (KeyError, NotImplementedError, OSError, ValueError, zipfile.BadZipFile):
            raise self._foreign() from None
        limited.most = None
        kinds = {entry.compress_type for entry in opened.infolist()}
        if kinds - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:  # The others unpack without bound.
            raise self._foreign()
        return opened

    def _check_head(self) -> None:
        self._check_size(0)
        with self._refusing(layout.HEAD), self._zip.open(layout.HEAD) as entry:
            head = dict(json.loads(entry.read(_MAX_DIRECTORY_BYTES)))
            if head.get("format") != layout.FORMAT:
                raise self._foreign()
            if head["format_version"] not in range(1, layout.FORMAT_VERSION + 1):
                raise self._newer(f"format version {head['format_version']!r:.20}")
            self._stated = {name: int(rows) for name, rows in head["rows"].items()}
        self._check_size(sum(map(abs, self._stated.values())))
        known = {table.name for table in exported_tables()}
        if unknown := [name for name, rows in self._stated.items() if rows and name not in known]:
            raise self._newer(f"the table {unknown[0]!r:.60}")

    def _check_size(self, rows: int) -> None:
        if excess := layout.excess(self._zip.infolist(), rows):
            raise _Refused(
                f"{self._name}: has {excess}. Move the whole catalogue with `tellurix backup` and "
                "`tellurix restore`."
            )

    def _check_rows(self) -> None:
        wanted: dict[Table, set[int]] = {table: set() for table in exported_tables()}
        finished, with_result, with_model = set(), set(), set()
        for table in exported_tables():
            columns, stated, number = exported_columns(table), self._stated.get(table.name, 0), 0
            keys = {c.name: to for c in columns if (to := target_of(c)) in wanted}
            for number, row in enumerate(self.rows(table), 1):
                if number > stated:
                    break
                with self._refusing(f"{table.name}.jsonl, line {number}"):
                    check_row(table, row)
                    for name, value in row.items():
                        if isinstance(value, bytes):
                            check_binary(table, name, row, value)
                        elif name in keys and value is not None:
                            wanted[keys[name]].add(value)
                            if keys[name] is table and value not in self.ids[table]:
                                raise ValueError(f"{name} is not an earlier row")
                    if "id" in row:
                        if row["id"] in self.ids[table]:
                            raise ValueError("its id is used twice")
                        self.ids[table].add(row["id"])
                if table.name == "runs" and row["state"] == "finished":
                    finished.add(row["id"])
                elif table.name == "results":
                    with_result.add(row["run_id"])
                elif table.name == "result_parts" and row["kind"] == row["name"] == "model":
                    with_model.add(row["run_id"])
            if number != stated or (table is PROJECTS and number != 1):
                raise self._damaged(f"{table.name}.jsonl", "it has the wrong number of rows")
            self.counts[table.name] = number
        for table, ids in wanted.items():
            if absent := ids - self.ids[table]:
                raise self._damaged(f"{table.name}.jsonl", f"it lacks number {min(absent)}")
        if empty := finished - (with_result & with_model):
            raise self._damaged("results.jsonl", f"run {min(empty)} has no result")

    @contextmanager
    def _refusing(self, place: str) -> Iterator[None]:
        try:
            yield
        except _Refused:
            raise
        except ValueError as error:
            raise self._damaged(place, f"{error!s:.200}".rstrip(".")) from None
        except Exception:  # Unpacking other people's bytes can fail in any way.
            raise self._damaged(place, "it is not as Tellurix writes it") from None

    def _damaged(self, place: str, cause: str) -> InputError:
        return _Refused(f"{self._name}: is damaged at {place}: {cause}. {_AGAIN}")

    def _newer(self, what: str) -> InputError:
        return _Refused(f"{self._name}: has {what}, from a newer Tellurix. Upgrade to import it.")

    def _foreign(self) -> InputError:
        return _Refused(
            f"{self._name}: is not a project's archive, or is cut short. Choose the whole zip that "
            "exporting a project made."
        )


class _Refused(InputError):
    """A refusal that already names the file and the place."""


class _LimitedReader(io.RawIOBase):
    """A file that refuses long reads, so that a zip's list of millions of entries is not loaded."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self.most: int | None = _MAX_DIRECTORY_BYTES

    def read(self, size: int = -1) -> bytes:
        if self.most and size > self.most:
            raise ValueError
        return self._file.read(size)

    def seek(self, offset: int, whence: int = 0) -> int:
        return self._file.seek(offset, whence)

    def seekable(self) -> bool:
        return True


def _author(name: Any) -> str | None:
    return None if name is None else checked_name(name, "author's name")
