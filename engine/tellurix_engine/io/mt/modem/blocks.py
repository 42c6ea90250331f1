"""The syntax of a ModEM data file: its blocks, their headers and their rows."""

import math
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from tellurix_engine.errors import InputError
from tellurix_engine.io.checks.endings import check_last_number, cut_short
from tellurix_engine.io.syntax.numbers import add_note, read_numbers
from tellurix_engine.io.syntax.text import quoted
from tellurix_engine.prose import count

COMPONENTS = {
    **{name.upper(): name for name in ("Zxx", "Zxy", "Zyx", "Zyy", "Tx", "Ty")},
    **{"TE": "Zxy", "TM": "Zyx"},
    **{"RHOXY": "rho_xy", "PHSXY": "phase_xy", "RHOYX": "rho_yx", "PHSYX": "phase_yx"},
    **{"RHO_TM": "rho_yx", "PHS_TM": "phase_yx"},
}
_UNUSED = r"Phase[_ ]Tensor|Full[_ ]Interstation"
KIND = rf"\w{{2,12}}[_ ]Impedance|Full[_ ]Vertical|Off[_ ]Diagonal|Rho[_ ]Phs|{_UNUSED}"
"""How the name of a block's type begins."""

_KIND = re.compile(KIND, re.IGNORECASE)
_COMPONENT = re.compile(rf"(?<![A-Z_])({'|'.join(COMPONENTS)})(?![A-Z_])", re.IGNORECASE)
_SOURCE = re.compile(r"\+[ \t]*MT[ \t,;]*", re.IGNORECASE)
"""Newer files name the kind of source above each header."""
_HEADER_LINES = 6
_LONGEST_ROW = 1000
_AZIMUTH_ORDERS = ((0, 90, 0, 90), (0, 0, 90, 90))
"""Hx, Hy, Ex, Ey; and Hx, Ex, Hy, Ey, as ModEM writes them beside ρ and phase."""


class Row(NamedTuple):
    line: int
    period_s: float
    code: str
    place: tuple[float, ...]
    """Latitude, longitude, X, Y and Z."""
    component: str
    value: complex
    error: float
    azimuth_deg: float | None
    """That of Hx, counted from the angle in the header."""


@dataclass
class Block:
    line: int
    header: list[str]
    """Type, sign of time, units, orientation, origin and counts."""
    rows: list[Row] = field(default_factory=list)
    orientation_deg: float = 0.0

    @property
    def origin(self) -> tuple[float, float]:
        """The latitude and longitude of X = Y = 0; zeros unless they are on the globe."""
        try:
            latitude, longitude = read_numbers(self.header[4], self.line, [])[:2].tolist()
        except (InputError, ValueError):
            return 0.0, 0.0
        return (
            (latitude, longitude) if abs(latitude) <= 90 and abs(longitude) <= 360 else (0.0, 0.0)
        )

    @property
    def is_section(self) -> bool:
        """Whether the block is one of the 2-D program's."""
        return bool(re.match(r"(TE|TM|Tzy)[_ ]|Rho[_ ]Phs", self.header[0], re.IGNORECASE))

    @property
    def is_used(self) -> bool:
        return not re.match(_UNUSED, self.header[0], re.IGNORECASE)


def split_blocks(text: str, notes: list[str]) -> list[Block]:
    """Return the blocks that hold data which Tellurix can use."""
    blocks: list[Block] = []
    in_header, last = False, ""
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        last = line or last
        if not line.strip(",;") or line.startswith("#") or _SOURCE.fullmatch(line):
            continue
        if line.startswith(">"):
            entry = line[1:].strip(" \t,;")
            if not in_header or _KIND.match(entry):
                blocks.append(Block(number, []))
            blocks[-1].header.append(entry)
            in_header = True
        elif not blocks:
            add_note(notes, "Skipped the text above the first header.")
        else:
            in_header = False
            if blocks[-1].is_used:
                blocks[-1].rows.append(_row(line, number, notes))
    if re.match(r"#\s*Period\(s\)", last, re.IGNORECASE):
        raise cut_short("It ends with the comments that open a block")
    for block in blocks:
        _read_header(block, block is blocks[-1], notes)
    check_last_number(text, notes)
    return [block for block in blocks if block.is_used]


def _read_header(block: Block, is_last: bool, notes: list[str]) -> None:
    if len(block.header) != _HEADER_LINES:
        found = f"The header at line {block.line} has {len(block.header)} lines with >, not six"
        if is_last and not block.rows:
            raise cut_short(found)
        raise InputError(f"{found}. Give type, time sign, units, orientation, origin and counts.")
    if not block.is_used:
        notes.append(f"Left out the block {quoted(block.header[0])}, which Tellurix cannot use.")
        return
    angle, counts = (read_numbers(block.header[k], block.line + k, notes) for k in (3, 5))
    if not len(angle) or not abs(angle[0]) <= 720 or len(counts) != 2:
        raise InputError(
            f"The header at line {block.line} needs an angle in its fourth line, and the numbers "
            "of periods and sites in its sixth. Correct it, or copy the file again."
        )
    block.orientation_deg = float(angle[0])
    if is_last and not block.rows and counts.all():
        raise cut_short(f"The block at line {block.line} has no rows")
    if block.rows:
        _check_counts(block, float(counts[0]), float(counts[1]), is_last, notes)


def _check_counts(
    block: Block, periods: float, sites: float, is_last: bool, notes: list[str]
) -> None:
    """Check the header's counts. They are upper limits, so fewer rows need not mean a cut."""
    keys: dict[str, tuple[float, Callable[[Row], object]]] = {
        "site": (sites, lambda row: (row.code, row.place[2:4])),
        "period": (periods, lambda row: row.period_s),
    }
    for noun, (stated, key) in keys.items():
        sizes = Counter(map(key, block.rows))
        *others, final = sizes.values()
        ends_block = all(key(row) == key(block.rows[-1]) for row in block.rows[-final:])
        stops_early = is_last and ends_block and final < min(others, default=0)
        found = f"The block at line {block.line} has {count(len(sizes), noun)}"
        if len(sizes) < stated and stops_early:
            evidence = f"{found} of the {stated:g} in its header, and stops within the last"
            raise cut_short(evidence, "correct the header")
        if len(sizes) != stated:
            may_be_cut = is_last and len(sizes) < stated
            doubt = " Check that the file was not cut short." if may_be_cut else ""
            notes.append(f"{found}, though its header says {stated:g}.{doubt}")
        elif stops_early and len(set(others)) == 1 and len(others) > 1:
            notes.append(
                f"The last {noun} has fewer rows than each of the others. Check that the file "
                "was not cut short."
            )


def _row(line: str, number: int, notes: list[str]) -> Row:
    words = line.split()
    try:
        if words[7] not in COMPONENTS or "_" in words[0]:
            raise ValueError
        code, component = words[1], words[7]
        left, right = [*map(float, words[:1] + words[2:7])], [*map(float, words[8:])]
    except (ValueError, IndexError):
        code, component, left, right = _parse_irregular_row(line, number, notes)
    size = 2 if component[:3] in ("RHO", "PHS") else 3
    if len(right) < size:
        raise cut_short(f"Line {number} stops before its error", "complete the line")
    if not all(map(math.isfinite, left)):
        raise InputError(f"Line {number}: the period or the position is not a number. Correct it.")
    value = complex(*right[: size - 1])
    azimuth = _azimuth(right[size:], number)
    code = code.strip("'\"") or code
    return Row(number, left[0], code, tuple(left[1:]), component, value, right[size - 1], azimuth)


def _parse_irregular_row(
    line: str, number: int, notes: list[str]
) -> tuple[str, str, list[float], list[float]]:
    """Read a row from its component outwards, so that the site's code may hold anything."""
    found = list(_COMPONENT.finditer(line)) if len(line) < _LONGEST_ROW else []
    if found:
        before = line[: found[-1].start()]
        words = re.split(r"[\s;,]+" if "." in before else r"[\s;]+", before.strip(" \t,;"))
        place: list[float] = []
        while len(place) < 5 and len(words) > 2:
            place[:0] = read_numbers(words.pop(), number, notes).tolist()
        left = read_numbers(words[0], number, notes).tolist() + place
        if len(left) == 6 and len(place) == 5:
            right = read_numbers(line[found[-1].end() :], number, notes).tolist()
            return " ".join(words[1:]), found[-1][0].upper(), left, right
    raise InputError(
        f"Line {number} is not a row of period, code, latitude, longitude, X, Y, Z, component, "
        "value and error. Correct it, or copy the file again if it was cut short."
    )


def _azimuth(angles: list[float], number: int) -> float | None:
    """Newer files end a row with up to four azimuths, in one of `_AZIMUTH_ORDERS`."""
    if not angles:
        return None

    def agree(order: tuple[int, ...]) -> bool:
        turns = (angle - angles[0] - own for angle, own in zip(angles, order, strict=False))
        return all(abs((turn + 1) % 360 - 1) < 0.1 for turn in turns)

    if len(angles) > 4 or not any(map(agree, _AZIMUTH_ORDERS)):
        raise InputError(
            f"Line {number} goes on after its error, but not with azimuths of Hx, Hy, Ex and Ey "
            "in one pair of axes. Rotate the data to such axes, or remove the extra numbers."
        )
    return angles[0]
