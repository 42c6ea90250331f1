"""The syntax of delimited text: find the header, cut the rows into cells, and read numbers."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from tellurix_engine.conventions import BoolArray, FloatArray
from tellurix_engine.errors import InputError
from tellurix_engine.io.checks.common import MISSING_ABOVE
from tellurix_engine.io.checks.endings import cut_short, stops_short
from tellurix_engine.io.syntax.numbers import (
    DECIMAL_COMMAS,
    note_exponents,
    number,
    plain_number,
    split_words,
)
from tellurix_engine.io.syntax.text import quoted
from tellurix_engine.prose import count, listing

MAX_TITLE_LINES = 100
_DELIMITERS = ",;\t| "
_PROBE_CHARACTERS = 200_000
_MAX_HEADER_CHARACTERS = 10_000
_BLANKS = {
    "",
    "nan",
    "na",
    "n/a",
    "#n/a",
    "null",
    "none",
    "-",
    "--",
    "—",
    "–",
    "*",
    "#div/0!",
    "#num!",
    "#value!",
}
_UNITS = {"", "s", "sec", "hz", "m", "ohm", "ohms", "ω", "ohmm", "ωm", "deg", "degrees"}
"""What a row of units may hold, once simplified. Any other unit is refused as not a number."""
_SUMMARIES = {"total", "totals", "sum", "mean", "average"}
_SURE_DECIMAL = re.compile(r",(?!\d{3}$)|^[-+−]?(0|\d{4,}),", re.MULTILINE)
_THOUSANDS = re.compile(r"^[-+−]?[1-9]\d{0,2}[.,]\d{3}($|[.,])", re.MULTILINE)
_FIXED_FORM = re.compile(r"[.,](\d*0$|\d{4})|\d[eEdD]")
"""Signs of a fixed number format: a trailing zero, four or more decimals, or an exponent."""
_NOT_ALPHANUMERIC = re.compile(r"[\W_]+")
_LETTER = re.compile(r"[^\W\deEdD]")
_SPACED_HEADING = re.compile(r"[^\s(\[]+(?:\s?[(\[][^)\]]{0,30}[)\]]\S*)?")

Namer = Callable[[Sequence[str]], tuple[str, ...]]
_GARBLED = re.compile("ï»¿|[ÂÃÎÏâ][\x80-\xbfŒ-ƒˆ˜–-™]")
"""What a byte-order mark, Greek letters and signs in UTF-8 become when read as Windows-1252."""


@dataclass(frozen=True)
class Header:
    """The line that names the columns. A column that is not used has the name ""."""

    line: int
    delimiter: str
    names: tuple[str, ...]
    headings: tuple[str, ...]
    """As the file spells them."""


@dataclass(frozen=True)
class Cells:
    """The trimmed cells of each used column, and the line of each row."""

    columns: dict[str, list[str]]
    lines: list[int]
    decimal_commas: bool
    headings: dict[str, str] = field(default_factory=dict)

    def text(self, name: str) -> list[str]:
        return self.columns.get(name) or [""] * len(self.lines)

    def numbers(self, name: str) -> FloatArray:
        """Return a column's numbers; NaN for a blank, and throughout if the column is absent."""
        cells = self.text(name)
        values = np.full(len(cells), np.nan)
        if name not in self.columns:
            return values
        for row, cell in enumerate(cells):
            word = plain_number(cell.replace(",", ".") if self.decimal_commas else cell)
            try:
                values[row] = float(word or "nan")
            except ValueError:
                if cell.lower() not in _BLANKS:
                    raise self._error(row, name, _why_not_a_number(cell)) from None
        self.refuse(np.isinf(values), name, "Give a finite number, or leave the cell empty.")
        values[np.abs(values) > MISSING_ABOVE] = np.nan
        return values

    def refuse(self, wrong: BoolArray, name: str, remedy: str) -> None:
        """Raise an `InputError` for the first row that is marked wrong."""
        if wrong.any():
            raise self._error(int(wrong.argmax()), name, remedy)

    def _error(self, row: int, name: str, remedy: str) -> InputError:
        cell = self.text(name)[row]
        heading = self.headings.get(name, name)[:60]
        return InputError(
            f"Line {self.lines[row]}: {heading} is {quoted(cell) if cell else 'empty'}. {remedy}"
        )


def simplify(name: str) -> str:
    """Reduce a name to its letters and digits, so that "Period (s)" matches "period_s"."""
    return _NOT_ALPHANUMERIC.sub("", unicodedata.normalize("NFKD", name)).lower()


def find_header(
    text: str, aliases: Mapping[str, str] | Namer, accept: Callable[[set[str]], bool]
) -> Header | None:
    """Return the first line whose columns are accepted, once renamed.

    `aliases` maps a heading, simplified, to its name; or is a function that names them all.
    """
    lines = text[:_PROBE_CHARACTERS].split("\n")[:MAX_TITLE_LINES]
    for at, line in enumerate(lines, 1):
        if len(line) > _MAX_HEADER_CHARACTERS or not _LETTER.search(line):
            continue
        for delimiter in (mark for mark in _DELIMITERS if mark in line):
            headings = _headings(line, delimiter)
            if callable(aliases):
                names = aliases(headings)
            else:
                names = tuple(aliases.get(simplify(heading), "") for heading in headings)
            if not accept(set(names)) or _is_row(headings):
                continue
            # A title also splits at spaces, so require rows of numbers below.
            if delimiter != " " or _has_numbers(lines[at:], names):
                return Header(at, delimiter, names, tuple(headings))
    return None


def _headings(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return _SPACED_HEADING.findall(line.lstrip("#%!/ "))
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _is_row(cells: list[str]) -> bool:
    """Whether these are data that only look like headings, as a site "T" beside "rho_xy" does."""
    return sum(math.isfinite(number(cell)) for cell in cells) > 1


def _has_numbers(lines: list[str], names: tuple[str, ...]) -> bool:
    """Whether one of the next lines has a word for each column, and half of them are numbers."""
    rows = [split_words(line, []) for line in lines if line.strip()][:3]
    return any(
        len(row) == len(names) and 2 * sum(not math.isnan(number(word)) for word in row) >= len(row)
        for row in rows
    )


def read_cells(text: str, header: Header, text_columns: set[str], notes: list[str]) -> Cells:
    """Cut up the rows below the header. Columns other than `text_columns` hold numbers."""
    if garbled := [heading for heading in header.headings if _GARBLED.search(heading)]:
        raise InputError(
            f"Line {header.line}: the heading {quoted(garbled[0])} is garbled, as the file mixes "
            "UTF-8 with another encoding. Remove the stray character, and save it as UTF-8."
        )
    used = {name: index for index, name in enumerate(header.names) if name}
    if repeated := [name for name in used if header.names.count(name) > 1]:
        first, second, *_ = (
            quoted(heading)
            for name, heading in zip(header.names, header.headings, strict=True)
            if name == repeated[0]
        )
        raise InputError(
            f"Line {header.line}: two columns, {first} and {second}, give the same quantity. "
            "Rename or remove one of them."
        )
    unused = zip(header.headings, header.names, strict=True)
    if ignored := [quoted(heading) for heading, name in unused if heading and not name]:
        notes.append(f"Did not use {count(len(ignored), 'column')}: {listing(ignored)}.")
    if header.line > 1:
        notes.append(f"Skipped {count(header.line - 1, 'line')} above the header.")
    rows, lines = _rows(text, header, notes)
    if rows and all(simplify(rows[0][index]) in _UNITS for index in used.values()):
        notes.append(f"Skipped the units at line {lines[0]}.")
        del rows[0], lines[0]
    if rows[1:] and next(filter(None, rows[-1])).lower().rstrip(":") in _SUMMARIES:
        notes.append(f"Skipped the totals at line {lines[-1]}.")
        del rows[-1], lines[-1]
    if not rows:
        raise InputError(f"There are no rows below the header at line {header.line}. Add the data.")
    if not text.rstrip(" ").endswith("\n"):
        _check_last_row(rows, lines[-1], header)
        notes.append("The last line has no line end. Check that the file was not cut short.")

    columns = {name: [row[index] for row in rows] for name, index in used.items()}
    numeric = "\n".join("\n".join(columns[name]) for name in columns.keys() - text_columns)
    decimal_commas = "," in numeric and not ("." in numeric and _THOUSANDS.search(numeric))
    if header.delimiter != ";" and not _SURE_DECIMAL.search(numeric):
        decimal_commas = False  # Every comma could mark thousands.
    if decimal_commas:
        notes.append(DECIMAL_COMMAS)
    note_exponents(numeric, notes)
    headings = {name: header.headings[index] for name, index in used.items()}
    return Cells(columns, lines, decimal_commas, headings)


def _rows(text: str, header: Header, notes: list[str]) -> tuple[list[list[str]], list[int]]:
    """Return the rows that hold data, and their lines."""
    width = len(header.names)
    needed = max(index for index, name in enumerate(header.names) if name) + 1
    if header.delimiter == " ":
        needed = width  # With no mark for an empty cell, a short row cannot be placed.
    *above, body = (text.rstrip("\n") + "\n").split("\n", header.line)
    title = next(_split(above[-1], header, []))[1]
    rows, lines, passed = [], [], 0
    for line, row in _split(body, header, notes):
        comment = bool(row) and row[0].startswith(("#", "```"))
        comment = comment and (len(row) < needed or not any(row[1:]) or header.delimiter == " ")
        if not any(row) or comment or row == title:
            passed += 1
        elif len(row) < needed or any(row[width:]):
            raise InputError(_wrong_width(line, len(row), width))
        else:
            rows.append(row)
            lines.append(line)
    if passed:
        notes.append(
            f"Skipped {count(passed, 'row')} with no data: empty, a comment or the header."
        )
    return rows, lines


def _split(body: str, header: Header, notes: list[str]) -> Iterator[tuple[int, list[str]]]:
    """Yield the line and trimmed cells of each row below the header."""
    line = header.line + 1
    if header.delimiter == " ":
        yield from enumerate((split_words(row, notes) for row in io.StringIO(body)), line)
        return
    reader = csv.reader(io.StringIO(body), delimiter=header.delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            yield line, [cell.strip() for cell in cells]
            line = header.line + reader.line_num + 1
    except csv.Error:
        raise InputError(f"Line {line}: a cell does not end. Close its quotation mark.") from None


def _wrong_width(line: int, found: int, width: int) -> str:
    remedy = "Put quotation marks round a cell that holds the separator, as a decimal comma may."
    if found < width:
        remedy = "If the file was cut short, copy it again; otherwise complete or remove the line."
    return f"Line {line} has {count(found, 'cell')}, but the header has {width}. {remedy}"


def _check_last_row(rows: list[list[str]], line: int, header: Header) -> None:
    """Refuse a last line with no line end that has fewer cells or digits than the rows above."""
    *others, last = rows
    if others and len(last) < min(map(len, others)):
        raise InputError(_wrong_width(line, len(last), len(header.names)))
    column = len(last) - 1
    if len(others) < 2 or column >= len(header.names) or not header.names[column]:
        return
    above = ["".join(row[column : column + 1]) for row in others]
    is_telling = any(map(_FIXED_FORM.search, above)) or not last[column][-1:].isdigit()
    if is_telling and stops_short(last[column], above):
        raise cut_short(f"Line {line} stops at {quoted(last[column])}", "add a line end")


def _why_not_a_number(cell: str) -> str:
    if re.fullmatch(r"[-+\d.eE]*,[-+\d.,eE]*", cell[:40]):
        return (
            "That is ambiguous: in this table a comma may mark decimals or thousands. Use decimal "
            "points and no thousands separators."
        )
    return "That is not a number. Correct it, or leave the cell empty."
