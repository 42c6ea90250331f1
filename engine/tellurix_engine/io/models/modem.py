"""ModEM's model files: Mackie's format for 2-D, and that of WSINV3DMT for 3-D."""

import json
import re
from dataclasses import asdict, replace

import numpy as np

from tellurix_engine.conventions import FloatArray, Json
from tellurix_engine.data.table import Site
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.errors import InputError
from tellurix_engine.io.checks.endings import check_last_number, cut_short
from tellurix_engine.io.models.found import (
    MODEM_2D,
    MODEM_3D,
    Found,
    Volume,
    edges_of,
    model_with_air,
)
from tellurix_engine.io.models.georeferenced import Sheet
from tellurix_engine.io.models.model_file import frame_from_json
from tellurix_engine.io.syntax.numbers import number, read_numbers

MAX_VOLUME_CELLS = 10_000_000
_AIR_OHM_M = 1e12
_PER_LINE = 10
_MARK = "# Tellurix: "
_GAP = r"[ \t,;]{1,40}"
_HEADER = re.compile(
    rf"^[ \t]{{0,40}}((?:\d{{1,5}}{_GAP}){{1,3}}\d{{1,5}})(?:{_GAP}(LOGE|LOG10|LINEAR)\b.*)?"
    r"[ \t,;]*$",
    re.IGNORECASE | re.MULTILINE,
)
_COMMENT = re.compile(r"#.*")


def recognises(text: str) -> bool:
    return _header(text) is not None


def _header(text: str) -> re.Match[str] | None:
    """Find the line of sizes, which only titles may come before."""
    found = _HEADER.search(text[:5000])
    if not found or re.search(
        r"^\s*[-+]?[\d.]+([\s,;]+[-+]?[\d.]|\s*$)", text[: found.start()], re.M
    ):
        return None
    sizes = [int(word) for word in re.findall(r"\d+", found[1])]
    if found[2]:
        return found
    # With no keyword, a table's first row looks the same; but its other rows are just as long.
    rows = text[found.end() : found.end() + 5000].strip().split("\n")[:4]
    is_table = all(len(re.split(r"[\s,;]+", row.strip())) == len(sizes) for row in rows)
    return None if is_table or len(sizes) == 3 or 0 in sizes[:3] else found


def read(text: str) -> Found:
    header = _header(text)
    assert header is not None
    sizes = [int(word) for word in re.findall(r"\d+", header[1])]
    line, scale = text.count("\n", 0, header.start()) + 1, (header[2] or "LINEAR").upper()
    if not 0 < np.prod(sizes[:3]) <= MAX_VOLUME_CELLS:
        raise InputError(
            f"Line {line} gives {' × '.join(map(str, sizes[:3]))} cells. A model may have from 1 "
            f"to {MAX_VOLUME_CELLS:,}."
        )
    notes: list[str] = []
    body = _COMMENT.sub("", text[header.end() :])
    numbers = read_numbers(body, line, notes)
    has_origin = len(sizes) == 4 and len(numbers) > sum(sizes) + np.prod(sizes[:3])
    # An origin is written in another form than the cells above it.
    check_last_number(body.rpartition("\n")[2] if has_origin else body, notes)
    if len(sizes) == 2:
        return _section(numbers, sizes, scale, _our_place(text), notes)
    if len(sizes) == 3:
        raise InputError(
            f"Line {line} has three sizes, as a 3-D model in Mackie's format does. Have ModEM "
            "write it in the WS format."
        )
    return _volume(numbers, sizes, scale, notes)


def _section(
    numbers: FloatArray, sizes: list[int], scale: str, ours: Json, notes: list[str]
) -> Found:
    columns, layers = sizes
    cells, widths = columns * layers, columns + layers
    # One number stands between the widths and the values, and means nothing to ModEM.
    _check_count(numbers, widths + 1 + cells, (0,), sizes)
    values = _resistivities(numbers[widths + 1 :], scale).reshape(layers, columns)
    try:
        y_m, z_m = float(ours.get("y_m", 0.0)), float(ours.get("z_m", 0.0))
        sites = tuple(Site(name, 0.0, float(y)) for name, y in ours.get("sites", {}).items())
        if not np.isfinite([y_m, z_m, *(site.y_m or 0.0 for site in sites)]).all():
            raise ValueError
    except (AttributeError, TypeError, ValueError, OverflowError):
        raise InputError(f"The line that begins {_MARK}is damaged. Remove it.") from None
    mesh = Mesh(edges_of(numbers[:columns], y_m, "y"), edges_of(numbers[columns:widths], z_m, "z"))
    model = model_with_air(mesh, values, notes, frame_from_json(ours.get("place")))
    found = Found(model, MODEM_2D, sites=sites, notes=tuple(notes))
    return replace(found, has_origin=bool(ours), is_ours=bool(ours))


def _volume(numbers: FloatArray, sizes: list[int], scale: str, notes: list[str]) -> Found:
    nx, ny, nz, codes = sizes
    dx, dy, dz, table, rest = np.split(numbers, np.cumsum(sizes))
    cells = nx * ny * nz
    if codes == 1 and len(table) and not len(rest):
        values = np.full(cells, table[0])
    elif codes:
        values, rest = _from_codes(table, rest, sizes), rest[:0]
    else:
        _check_count(numbers, nx + ny + nz + cells, (0, 3, 4), sizes[:3])
        values, rest = rest[:cells], rest[cells:]
    corner = rest[:3] if len(rest) else np.array([-dx.sum() / 2, -dy.sum() / 2, 0.0])
    if not len(rest):
        notes.append("The file gives no origin, so it is the middle of the mesh's top.")
    elif not (np.abs(rest) < 1e10).all():
        raise InputError("The origin after the last layer is not three numbers. Correct it.")
    edges = (edges_of(*given) for given in zip((dx, dy, dz), corner, "xyz", strict=True))
    # Each row of a layer runs from north to south.
    resistivity = _resistivities(values, scale).reshape(nz, ny, nx)[:, :, ::-1]
    x_m, y_m, z_m = edges
    volume = Volume(x_m, y_m, z_m, resistivity, float(rest[3]) if len(rest) > 3 else 0.0)
    return Found(volume, MODEM_3D, notes=tuple(notes))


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


def _check_count(
    numbers: FloatArray, needed: int, extra: tuple[int, ...], sizes: list[int]
) -> None:
    if len(numbers) - needed not in extra:
        found = (
            f"A mesh of {' × '.join(map(str, sizes))} cells needs {needed:,} numbers after its "
            f"header, but there are {len(numbers):,}"
        )
        if len(numbers) < needed:
            raise cut_short(found, "correct the header")
        raise InputError(f"{found}. Correct the sizes in the header, or copy the file again.")


def _resistivities(values: FloatArray, scale: str) -> FloatArray:
    if (bad := np.flatnonzero(~(np.isfinite(values) & ((values > 0) | (scale != "LINEAR"))))).size:
        raise InputError(
            f"Resistivity number {bad[0] + 1:,} is {values[bad[0]]:g}. Give Ωm above zero, or end "
            "the header with LOGE or LOG10 if the values are logarithms."
        )
    if scale == "LINEAR":
        return values
    return np.asarray(np.exp(np.clip(values * (1 if scale == "LOGE" else np.log(10)), -99, 99)))


def _our_place(text: str) -> Json:
    if _MARK not in text:
        return {}
    try:
        return dict(json.loads(text.rpartition(_MARK)[2].partition("\n")[0]))
    except (TypeError, ValueError, RecursionError):
        raise InputError(f"The line that begins {_MARK}is damaged. Remove it.") from None


def misfit_in_log(log: str, model_name: str) -> float | None:
    """Return the RMS that ModEM's log gives for the iteration in a model file's name."""
    if not (named := re.search(r"_(\d{3})\.\w+$", model_name)):
        return None
    done = rf"Completed \w+ iteration\s+{int(named[1])}\s[\s\S]{{0,200}}?rms=\s*([-+.\dED]+)"
    found = re.findall(done, log, re.IGNORECASE)
    return number(found[-1]) if found and 0 < number(found[-1]) < 1e9 else None


def write(sheet: Sheet) -> bytes:
    """Write the sheet's first field: a resistivity as its logarithm, any other as it is.

    The format has no origin. A last line, which ModEM does not read, keeps it for Tellurix.
    """
    mesh, frame = sheet.model.mesh, sheet.model.frame
    name, values = next(iter(sheet.fields.items()))
    scale = "LOGE" if name.endswith("_ohm_m") else "LINEAR"
    if scale == "LOGE":
        values = np.log(np.nan_to_num(values, nan=_AIR_OHM_M))
    ours = {
        "y_m": mesh.y_edges_m[0],
        "z_m": mesh.z_edges_m[0],
        "place": frame and asdict(frame),
        "sites": {site.name: site.y_m for site in sheet.sites},
    }
    lines = [f"{mesh.shape[1]} {mesh.shape[0]} {scale}"]
    lines += [*_lines(np.diff(mesh.y_edges_m)), *_lines(np.diff(mesh.z_edges_m)), "0"]
    for layer in np.where(np.isfinite(values), values, 0.0):
        lines += _lines(layer)
    return "\n".join([*lines, _MARK + json.dumps(ours), ""]).encode()


def _lines(values: FloatArray) -> list[str]:
    rows = np.split(values, range(_PER_LINE, len(values), _PER_LINE))
    return [" ".join(f"{value:19.12E}" for value in row) for row in rows]
