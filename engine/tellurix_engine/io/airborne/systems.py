"""The coils of an airborne system, from a system file (.stm) or from the header of a BGR file."""

import math
import re
from dataclasses import dataclass

from tellurix_engine.errors import InputError
from tellurix_engine.io.syntax.cells import find_header, read_cells
from tellurix_engine.io.syntax.numbers import number

OTHER = "other"
"""A pair that is neither horizontal coplanar nor coaxial."""

_BGR_COILS = {1.0: "coplanar", 4.0: "coaxial"}
_OFFSETS = (("tx", "rx"), ("ty", "ry"), ("tzoff", "rzoff"))
_STM_COLUMNS = ("freq", "tor", "ror", *(name for pair in _OFFSETS for name in pair))
_KEYWORD = re.compile(r"^/[ \t]{0,9}([A-Z]{5,20})[ \t]{0,200}\n/(.{0,400})$", re.MULTILINE)
_PROBE_CHARACTERS = 20_000

Pair = tuple[float, str | None, float | None]
"""Frequency in Hz, coils, and separation in m."""


@dataclass(frozen=True)
class System:
    source: str
    pairs: tuple[Pair, ...]
    is_given: bool = True
    """Whether the user named its file, rather than it being found in the data's folder."""


def system_in(text: str, name: str) -> System | None:
    """Read a table of freq, the axes tor and ror, and the offsets of transmitter and receiver."""
    names = {name: name for name in _STM_COLUMNS}
    header = find_header(text[:_PROBE_CHARACTERS], names, {"freq", "tor", "ror", "rx"}.issubset)
    if header is None:
        return None
    try:
        cells = read_cells(text + "\n", header, {"tor", "ror"}, [])
        given = {n: cells.numbers(n).tolist() for n in cells.columns.keys() - {"tor", "ror"}}
    except InputError:
        return None
    pairs: list[Pair] = []
    zeros = [0.0] * len(cells.lines)
    for row, axes in enumerate(zip(cells.text("tor"), cells.text("ror"), strict=True)):
        x, y, z = (given.get(to, zeros)[row] - given.get(at, zeros)[row] for at, to in _OFFSETS)
        coils = {"zz": "coplanar", "xx": "coaxial"}.get("".join(axes).lower(), OTHER)
        coils = OTHER if z or (y and coils == "coaxial") else coils
        pairs.append((given["freq"][row], coils, math.hypot(x, y)))
    return System(name, tuple(pairs))


def keywords_in(text: str) -> dict[str, list[float]]:
    """Return the numbers on the line below each keyword of a header such as "/FREQUENCY"."""
    found = _KEYWORD.findall(text[:_PROBE_CHARACTERS])
    return {word: [number(each) for each in line.split()] for word, line in found}


def system_of(keywords: dict[str, list[float]]) -> System | None:
    """Return what a BGR header says of its coils."""
    if not (frequencies := keywords.get("FREQUENCY")):
        return None
    codes = keywords.get("COILGEOMETRY", [])
    apart = keywords.get("COILSEPERATION") or keywords.get("COILSEPARATION", [])
    pairs = (
        (
            frequency,
            _BGR_COILS.get(codes[at], OTHER) if len(codes) == len(frequencies) else None,
            apart[at] if len(apart) == len(frequencies) else None,
        )
        for at, frequency in enumerate(frequencies)
    )
    return System("the header", tuple(pairs))
