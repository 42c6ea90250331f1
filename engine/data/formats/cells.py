"""The syntax of delimited text: find the header, cut the rows into cells, and read numbers."""

import csv
import io
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from engine.conventions import BoolArray, FloatArray
from engine.data.formats.checks import MISSING_ABOVE
from engine.data.formats.numbers import plain_number
from engine.data.formats.text import quoted
from engine.data.prose import count
from engine.errors import InputError

MAX_TITLE_LINES = 100
_DELIMITERS = ",;\t|"
_MAX_HEADER_CHARACTERS = 10_000
_BLANKS = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-"}
_UNITS = {"", "s", "sec", "hz", "m", "ohm", "ohms", "ω", "ohmm", "ωm", "deg", "degrees"}
"""What a row of units may hold, once simplified. Any other unit is refused as not a number."""
_THOUSANDS = re.compile(r"^[-+−]?[1-9]\d{0,2}[.,]\d{3}($|[.,])", re.MULTILINE)
_NOT_ALPHANUMERIC = re.compile(r"[\W_]+")


@dataclass(frozen=True)
class Header:
    """The line that names the columns. A column that is not used has the name ""."""

    line: int
    delimiter: str
    names: tuple[str, ...]


@dataclass(frozen=True)
class Cells:
    """The trimmed cells of each used column, and the line of each row."""

    columns: dict[str, list[str]]
    lines: list[int]
    decimal_commas: bool

    def text(self, name: str) -> list[str]:
        return self.columns.get(name) or [""] * len(self.lines)

    def numbers(self, name: str) -> FloatArray:
        """Return a column's numbers; NaN for a blank, and throughout if the column is absent."""
        cells = self.text(name)
        values = np.empty(len(cells))
        for row, cell in enumerate(cells):
            word = plain_number(cell.replace(",", ".") if self.decimal_commas else cell)
            try:
                values[row] = float(word or "nan")
            except ValueError:
                if cell.lower() not in _BLANKS:
                    raise self._error(row, name, _why_not_a_number(cell)) from None
                values[row] = np.nan
        self.refuse(np.isinf(values), name, "Give a finite number, or leave the cell empty.")
        values[np.abs(values) > MISSING_ABOVE] = np.nan
        return values

    def refuse(self, wrong: BoolArray, name: str, remedy: str) -> None:
        """Raise an `InputError` for the first row that is marked wrong."""
        if wrong.any():
            raise self._error(int(wrong.argmax()), name, remedy)

    def _error(self, row: int, name: str, remedy: str) -> InputError:
        cell = self.text(name)[row]
        return InputError(
            f"Line {self.lines[row]}: {name} is {quoted(cell) if cell else 'empty'}. {remedy}"
        )


def simplify(name: str) -> str:
    """Reduce a name to its letters and digits, so that "Period (s)" matches "period_s"."""
    return _NOT_ALPHANUMERIC.sub("", name).lower()


def find_header(
    text: str, aliases: Mapping[str, str], accept: Callable[[set[str]], bool]
) -> Header | None:
    """Return the first line whose columns, renamed by `aliases`, are accepted."""
    for number, line in enumerate(text.split("\n", MAX_TITLE_LINES + 1)[:-1] or [text], 1):
        if len(line) > _MAX_HEADER_CHARACTERS:
            continue
        for delimiter in _DELIMITERS:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
            names = tuple(aliases.get(simplify(cell), "") for cell in cells)
            if accept(set(names)):
                return Header(number, delimiter, names)
    return None


def read_cells(text: str, header: Header, text_columns: set[str], notes: list[str]) -> Cells:
    """Cut up the rows below the header. Columns other than `text_columns` hold numbers."""
    used = {name: index for index, name in enumerate(header.names) if name}
    if repeated := [name for name in used if header.names.count(name) > 1]:
        raise InputError(f"Line {header.line}: two columns give {repeated[0]}. Remove one of them.")
    if header.line > 1:
        notes.append(f"Skipped {count(header.line - 1, 'line')} above the header.")
    rows, lines = _rows(text, header)
    if rows and all(simplify(rows[0][index]) in _UNITS for index in used.values()):
        notes.append(f"Skipped the units at line {lines[0]}.")
        del rows[0], lines[0]
    if not rows:
        raise InputError(f"There are no rows below the header at line {header.line}. Add the data.")
    if not text.rstrip(" ").endswith("\n"):
        _check_last_row(rows, lines[-1], header)
        notes.append("The last line has no line end. Check that the file was not cut short.")

    columns = {name: [row[index] for row in rows] for name, index in used.items()}
    numeric = "\n".join("\n".join(columns[name]) for name in columns.keys() - text_columns)
    decimal_commas = "," in numeric and not ("." in numeric and _THOUSANDS.search(numeric))
    if decimal_commas:
        notes.append("Commas in numbers were read as decimal points.")
    return Cells(columns, lines, decimal_commas)


def _rows(text: str, header: Header) -> tuple[list[list[str]], list[int]]:
    """Return the rows that hold data, and their lines."""
    width = len(header.names)
    needed = max(index for index, name in enumerate(header.names) if name) + 1
    *above, body = (text + "\n").split("\n", header.line)
    reader = csv.reader(io.StringIO(body), delimiter=header.delimiter, skipinitialspace=True)
    title = next(csv.reader(above[-1:], delimiter=header.delimiter, skipinitialspace=True))
    title = [cell.strip() for cell in title]
    rows, lines = [], []
    line = header.line + 1
    try:
        for cells in reader:
            row = [cell.strip() for cell in cells]
            comment = (
                bool(row) and row[0].startswith("#") and (len(row) < needed or not any(row[1:]))
            )
            if any(row) and not comment and row != title:
                if len(row) < needed or any(row[width:]):
                    raise InputError(_wrong_width(line, len(row), width))
                rows.append(row)
                lines.append(line)
            line = header.line + reader.line_num + 1
    except csv.Error:
        raise InputError(f"Line {line}: a cell does not end. Close its quotation mark.") from None
    return rows, lines


def _wrong_width(line: int, found: int, width: int) -> str:
    remedy = "Put quotation marks round a cell that holds the separator, as a decimal comma may."
    if found < width:
        remedy = "If the file was cut short, copy it again; otherwise complete or remove the line."
    return f"Line {line} has {count(found, 'cell')}, but the header has {width}. {remedy}"


def _check_last_row(rows: list[list[str]], line: int, header: Header) -> None:
    """Refuse an unended last line that stops before the form that all the others have."""
    *others, last = rows
    if others and len(last) < min(map(len, others)):
        raise InputError(_wrong_width(line, len(last), len(header.names)))
    column = len(last) - 1
    if len(others) < 2 or column >= len(header.names) or not header.names[column]:
        return
    shapes = [re.sub(r"^[-+]?\d+", "0", "".join(row[column : column + 1])) for row in rows]
    *usual, final = (re.sub(r"\d", "0", shape).replace("+", "-") for shape in shapes)
    if all(shape.startswith(final) and shape != final for shape in usual):
        raise InputError(
            f"Line {line} stops at {quoted(last[column])}, so the file seems to be cut short. "
            "Copy it again, or add a line end if it is whole."
        )


def _why_not_a_number(cell: str) -> str:
    if re.fullmatch(r"[-+\d.eE]*,[-+\d.,eE]*", cell[:40]):
        return (
            "The table has both points and commas in its numbers, and is ambiguous: either may "
            "mark thousands. Use one decimal mark and no thousands separators."
        )
    return "That is not a number. Correct it, or leave the cell empty."
