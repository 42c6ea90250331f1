"""A 3-D model in Mackie's format, as ModEM reads and writes it.

Each layer follows its number. Its rows run from south to north, and go from west to east. Then
come lines for the writer's name, a site, that site's cell, the corner in km and the rotation.
"""

import re

import numpy as np

from tellurix_engine.conventions import FloatArray, Json
from tellurix_engine.earth.mesh import refuse_too_many
from tellurix_engine.errors import InputError
from tellurix_engine.io.checks.endings import check_last_number, cut_short
from tellurix_engine.io.models.found import Doubt, Found
from tellurix_engine.io.models.georeferenced import Sheet
from tellurix_engine.io.models.modem import syntax, volume
from tellurix_engine.io.syntax.numbers import read_numbers

_WRITER = re.compile(r"^[ \t'\"]*(?!nan\b|inf)[a-z]", re.IGNORECASE | re.MULTILINE)
_AIR_LAYERS = 10
_KM = 1e3


def read(header: syntax.Header, ours: Json) -> Found:
    if "MAP" in header.words:
        raise InputError(
            f"Line {header.line} says MAP: the cells hold codes, which neither ModEM nor Tellurix "
            "reads in Mackie's format. Export the model with VALUES."
        )
    nx, ny, nz = sizes = header.sizes[:3]
    refuse_too_many((nz, ny, nx))
    end = found.start() if (found := _WRITER.search(header.body)) else len(header.body)
    cells, notes = header.body[:end], list[str]()
    numbers = read_numbers(cells, header.line, notes)
    check_last_number(cells, notes)
    syntax.check_count(numbers, sum(sizes) + nz * (1 + ny * nx), (0,), sizes)
    *widths_m, rest = np.split(numbers, np.cumsum(sizes))
    layers = rest.reshape(nz, -1)
    if (wrong := np.flatnonzero(layers[:, 0] != np.arange(1, nz + 1))).size:
        raise InputError(
            f"Layer {wrong[0] + 1} begins with {layers[wrong[0], 0]:g}, and not with its number. "
            "Check the sizes in the header."
        )
    values = syntax.resistivities(layers[:, 1:].ravel(), header.scale).reshape(nz, ny, nx)
    corner_m, rotation_deg = _place(header.body[end:], header.line + cells.count("\n"), notes)
    return volume.found_volume(widths_m, values, corner_m, rotation_deg, ours, notes)


def _place(tail: str, first_line: int, notes: list[str]) -> tuple[FloatArray, float]:
    """Return the corner and the rotation. WinGLink writes remarks in brackets beside them."""
    numbered = enumerate(tail.split("\n"), first_line)
    filled = [(number, line) for number, line in numbered if line.strip(" \t,;")]
    given = [read_numbers(line.partition("(")[0], number, notes) for number, line in filled[3:5]]
    is_ours = bool(filled) and filled[0][1].strip().lower() in ("modem", "tellurix")
    if is_ours and len(given) < 2:
        raise cut_short("It ends before its origin and rotation")
    if not given or len(given[0]) != 3:
        notes.append(
            Doubt("The file gives no origin of three numbers, so as in ModEM its corner is at 0.")
        )
        return np.zeros(3), 0.0
    return _KM * given[0], float(given[1][0]) if len(given) > 1 and len(given[1]) else 0.0


def write(sheet: Sheet) -> bytes:
    """Write the sheet's first field."""
    scale, values = volume.first_field(sheet)
    nz, ny, nx = values.shape
    # ModEM makes each layer of air from one of earth.
    lines = [f"{nx} {ny} {nz} {min(nz, _AIR_LAYERS)} VALUES {scale}", *volume.width_lines(sheet)]
    for number, layer in enumerate(values, 1):
        lines += [str(number), *map(syntax.row, layer)]
    lines += ["Tellurix", "site", "1 1", *volume.place_lines(sheet, _KM), volume.comment(sheet)]
    return "\n".join([*lines, ""]).encode()
