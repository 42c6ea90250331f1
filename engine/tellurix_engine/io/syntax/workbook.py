"""The sheets of an Excel workbook (xlsx) as CSV, which the table formats then read."""

import csv
import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from typing import Any

from tellurix_engine.errors import InputError

MAX_WORKBOOK_BYTES = 100_000_000
"""Holds for the unpacked workbook, and again for the text of its cells."""
MAX_ROWS = 2_000_000
"""In all sheets, with the empty rows between others."""
MAX_CELLS = 5_000_000

_TOO_LARGE = (
    f"The limit for a workbook is {MAX_WORKBOOK_BYTES / 1e6:g} MB unpacked, {MAX_ROWS:,} rows and "
    f"{MAX_CELLS:,} cells. Save its data as CSV."
)


def sheets(parts: Iterable[tuple[str, bytes]], size: int) -> list[tuple[str, bytes]]:
    """Return the name and CSV of each sheet that has any cell, given the files in the workbook.

    `size` is their total. A formula gives the value that was last saved with it.
    """
    from openpyxl import load_workbook

    if size > MAX_WORKBOOK_BYTES:
        raise InputError(_TOO_LARGE)
    # Packed afresh, so that openpyxl meets only sizes that have been checked.
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in dict(parts).items():
            if b"<!ENTITY" in content.replace(b"\0", b""):
                raise InputError("It declares XML entities, which are not expanded. Save it again.")
            archive.writestr(zipfile.ZipInfo(name), content)
    budget = _Budget()
    try:
        with (
            warnings.catch_warnings(action="ignore"),  # About styles and extensions.
            closing(
                load_workbook(buffer, read_only=True, data_only=True, keep_links=False)
            ) as book,
        ):
            found = [(sheet.title, _csv(list(budget.rows_of(sheet)))) for sheet in book.worksheets]
    except InputError:
        raise
    except Exception:  # For damaged XML, openpyxl lets through whatever its parsers raise.
        raise InputError("The workbook is damaged. Save it again, as xlsx or CSV.") from None
    return [(title, text.encode(errors="replace")) for title, text in found if text.strip()]


@dataclass
class _Budget:
    """Counts what the sheets yield, which a small file can make far larger than itself."""

    rows: int = 0
    cells: int = 0
    characters: int = 0

    def rows_of(self, sheet: Any) -> Iterator[list[str]]:
        sheet.reset_dimensions()  # Writers often state them wrongly.
        for values in sheet.iter_rows(values_only=True):
            row = ["" if value is None else str(value) for value in values]
            self.rows += 1
            self.cells += len(row)
            self.characters += sum(map(len, row))
            if (
                self.rows > MAX_ROWS
                or self.cells > MAX_CELLS
                or self.characters > MAX_WORKBOOK_BYTES
            ):
                raise InputError(_TOO_LARGE)
            while row and not row[-1]:
                row.pop()
            yield [" ".join(cell.splitlines()) for cell in row]


def _csv(rows: list[list[str]]) -> str:
    """Keep each row on the line of its number, so that messages point to the right place."""
    width = max(map(len, rows), default=0)
    if width <= 1:  # Lines of text that were pasted into one column.
        return "".join("".join(row) + "\n" for row in rows)
    if width * sum(map(bool, rows)) > MAX_WORKBOOK_BYTES:
        raise InputError(_TOO_LARGE)
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        row + [""] * (width - len(row)) if row else row for row in rows
    )
    return text.getvalue()
