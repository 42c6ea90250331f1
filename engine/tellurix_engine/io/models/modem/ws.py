"""A 3-D model in the format of WSINV3DMT, which is ModEM's usual one.

Each row of a layer runs from north to south, and the rows go from west to east. The corner in
metres and the rotation in degrees follow the values.
"""

import numpy as np

from tellurix_engine.conventions import FloatArray, Json
from tellurix_engine.earth.mesh import refuse_too_many
from tellurix_engine.errors import InputError
from tellurix_engine.io.checks.endings import check_last_number
from tellurix_engine.io.models.found import Found
from tellurix_engine.io.models.georeferenced import Sheet
from tellurix_engine.io.models.modem import syntax, volume
from tellurix_engine.io.syntax.numbers import read_numbers


def read(header: syntax.Header, ours: Json) -> Found:
    nx, ny, nz, codes = sizes = header.sizes
    refuse_too_many((nz, ny, nx))
    notes: list[str] = []
    numbers, cells = read_numbers(header.body, header.line, notes), nx * ny * nz
    has_origin = len(numbers) > sum(sizes) + cells
    # An origin is written in another form than the cells above it.
    check_last_number(header.body.rpartition("\n")[2] if has_origin else header.body, notes)
    dx, dy, dz, table, rest = np.split(numbers, np.cumsum(sizes))
    if codes == 1 and len(table) and not len(rest):
        values = np.full(cells, table[0])
    elif codes:
        values, rest = _from_codes(table, rest, sizes), rest[:0]
    else:
        syntax.check_count(numbers, nx + ny + nz + cells, (0, 3, 4), sizes[:3])
        values, rest = rest[:cells], rest[cells:]
    corner_m = rest[:3] if len(rest) else np.array([-dx.sum() / 2, -dy.sum() / 2, 0.0])
    if not len(rest):
        notes.append("The file gives no origin, so it is the middle of the mesh's top.")
    resistivity = syntax.resistivities(values, header.scale).reshape(nz, ny, nx)[:, :, ::-1]
    rotation_deg = float(rest[3]) if len(rest) > 3 else 0.0
    return volume.found_volume([dx, dy, dz], resistivity, corner_m, rotation_deg, ours, notes)


def _from_codes(table: FloatArray, rest: FloatArray, sizes: list[int]) -> FloatArray:
    """WSINV3DMT's starting models give first and last layer, then a map of indices, and repeat."""
    nx, ny, nz, codes = sizes
    values = np.full((nz, ny * nx), np.nan)
    step = 2 + ny * nx
    for block in rest[: len(rest) // step * step].reshape(-1, step):
        if not (
            np.isin(block[:2], range(1, nz + 1)).all()
            and np.isin(block[2:], range(1, codes + 1)).all()
        ):
            break
        values[int(block[0]) - 1 : int(block[1])] = table[block[2:].astype(np.int64) - 1]
    if (lacking := np.flatnonzero(np.isnan(values).any(axis=1))).size:
        raise InputError(
            f"Layer {lacking[0] + 1} has no whole map of indices from 1 to {codes}. Correct the "
            "file, or copy it again if it was cut short."
        )
    return values.ravel()


def write(sheet: Sheet) -> bytes:
    """Write the sheet's first field."""
    scale, values = volume.first_field(sheet)
    nz, ny, nx = values.shape
    lines = [volume.comment(sheet), f"{nx} {ny} {nz} 0 {scale}", *volume.width_lines(sheet)]
    for layer in values:
        lines += ["", *(syntax.row(along_x[::-1]) for along_x in layer)]
    return "\n".join([*lines, "", *volume.place_lines(sheet, 1.0), ""]).encode()
