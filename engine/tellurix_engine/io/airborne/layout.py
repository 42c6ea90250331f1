"""The syntax of an airborne line file: its header, its comments and the marks between its lines."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tellurix_engine.errors import InputError
from tellurix_engine.io.airborne.columns import paired, proposed_columns
from tellurix_engine.io.airborne.settings import Answers
from tellurix_engine.io.syntax.cells import Cells, Header, find_header, read_cells, simplify
from tellurix_engine.io.syntax.numbers import number
from tellurix_engine.io.tables.columns import name_columns
from tellurix_engine.io.tables.site_columns import has_periods

_MARK = re.compile(
    r"[ \t]{0,40}(line|tie|trend|base|test)[ \t,;]{1,40}(\w{0,9}\d[-\w.:]{0,30})[ \t,;]{0,400}",
    re.I,
)
_COMMENT = re.compile(r"\s{0,40}[/#!]")
_RULE = re.compile(r"\s{0,40}(//|/[-= \t]*$)")
_PROBE_CHARACTERS = 200_000
_FEWEST_COLUMNS = 5
"""Two for the place, the altitude, and one channel."""


@dataclass(frozen=True)
class Layout:
    """Its header's `names` are not yet given. Without a heading, a column has its number."""

    header: Header
    is_numbered: bool = False

    def column(self, name: str) -> int:
        """Return the index of a column, given its heading or its number."""
        headings = self.header.headings
        for same in (str, simplify):
            if same(name) and same(name) in (words := [*map(same, headings)]):
                return words.index(same(name))
        if name.isdecimal() and len(name) < 9 and 1 <= int(name) <= len(headings):
            return int(name) - 1
        raise InputError(
            f"There is no column {name!r:.60}. Choose from: {', '.join(headings):.600}."
        )


def layout_of(text: str, answers: Answers) -> Layout | None:
    """Find the columns of a line file: by their headings, or below the first mark of a line."""
    lines = text[:_PROBE_CHARACTERS].split("\n")[:300]
    marks = [at for at, line in enumerate(lines) if _MARK.fullmatch(line)]
    lines = ["" if at in marks or _RULE.match(line) else line for at, line in enumerate(lines)]
    wanted = {simplify(name) for channel in answers.channels for name in channel[3:]}

    def judge(headings: Sequence[str]) -> tuple[str, ...]:
        roles = proposed_columns(headings).keys() if len(headings) > 2 else set()
        is_placed = {"east", "north"} <= roles or {"latitude", "longitude"} <= roles
        is_flown = (
            is_placed and "altitude" in roles and len(headings) > _FEWEST_COLUMNS - bool(marks)
        )
        is_flown &= bool(marks) or "line" in roles
        is_flown = is_flown or bool(roles and paired(headings))
        is_flown = is_flown and not has_periods(set(name_columns(headings)))
        is_flown = is_flown or bool(wanted and wanted <= {*map(simplify, headings)})
        return ("flown" if is_flown else "",) * len(headings)

    if header := find_header("\n".join(lines), judge, lambda names: "flown" in names):
        return Layout(header)
    if not (marks or answers.channels):
        return None
    for at, line in enumerate(lines):
        delimiter = next((mark for mark in ";\t" if mark in line), "," if line.count(",") else " ")
        words = line.split(delimiter.strip(" ") or None)
        if len(words) >= _FEWEST_COLUMNS and all(math.isfinite(number(w)) for w in words[:3]):
            if above := _headings_above(lines[:at], delimiter, len(words)):
                return Layout(above)
            headings = tuple(str(column + 1) for column in range(len(words)))
            return Layout(Header(at, delimiter, headings, headings), is_numbered=True)
    return None


def _headings_above(lines: list[str], delimiter: str, width: int) -> Header | None:
    """Return the last line, if it has a word for each column."""
    for at in reversed(range(len(lines))):
        if lines[at].strip():
            cut = lines[at].lstrip("/#! ").split(delimiter.strip(" ") or None)
            words = tuple(word.strip() for word in cut)
            return Header(at + 1, delimiter, words, words) if len(words) == width else None
    return None


def cells_of(
    text: str, layout: Layout, used: Mapping[str, str], notes: list[str]
) -> tuple[Cells, list[str] | None]:
    """Return the cells of the `used` columns by their names, and the marked line of each row."""
    header, names = layout.header, [""] * len(layout.header.headings)
    for name, column in used.items():
        if names[at := layout.column(column)]:
            raise InputError(
                f"The column {header.headings[at]} is used twice. Give it one meaning."
            )
        names[at] = name
    lines, marks = text.split("\n"), {}
    for at, line in enumerate(lines):
        if mark := _MARK.fullmatch(line):
            marks[at + 1] = mark[2] if mark[1].lower() == "line" else mark[1].title() + mark[2]
        if mark or (at >= header.line and _COMMENT.match(line)):
            lines[at] = ""
    said: list[str] = []
    # One more line on top stands for the header of a file that begins with its data.
    extra = int(header.line == 0)
    header = replace(header, line=header.line + extra, names=tuple(names))
    if extra:
        lines.insert(0, "")
    if layout.is_numbered:
        lines[header.line - 1] = header.delimiter.join(header.headings)
    cells = read_cells("\n".join(lines), header, {"line"}, said)
    cells = replace(cells, lines=[line - extra for line in cells.lines])
    notes += [note for note in said if not re.match(r"Skipped [\d,]+ (line|row)", note)]
    if not marks:
        return cells, None
    titles = ["", *marks.values()]
    return cells, [titles[at] for at in np.searchsorted(list(marks), cells.lines)]
