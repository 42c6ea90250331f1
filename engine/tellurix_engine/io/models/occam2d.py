"""An Occam2D model: an iteration file of values, a model file of blocks, and a mesh.

deGroot-Hedlin and Constable (1990), Geophysics 55, 1613-1624.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tellurix_engine.conventions import BoolArray, FloatArray, IntArray
from tellurix_engine.earth.mesh import MAX_CELLS, Mesh
from tellurix_engine.errors import InputError, prefixed
from tellurix_engine.io.checks.endings import check_last_number, cut_short
from tellurix_engine.io.models.found import (
    OCCAM,
    Doubt,
    Found,
    NamedFileError,
    Texts,
    edges_of,
    model_with_air,
)
from tellurix_engine.io.syntax.numbers import number, read_numbers
from tellurix_engine.prose import count, listing

_FLAGS = re.IGNORECASE | re.MULTILINE
_MESH = re.compile(r"^[ \t]{0,40}0((?:[ \t,;]{1,40}\d{1,6}){5})[ \t,;]*$", _FLAGS)
_CODES = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXY"
"""Air, then the mesh's fixed resistivities in order. Z is the sea, and ? belongs to a block."""
SEA_WATER_OHM_M = 1 / 3.25


def is_iteration(text: str) -> bool:
    return _entry(text[:5000], "format").upper().startswith("OCCAMITER")


def is_blocks(text: str) -> bool:
    return _entry(text[:5000], "format").upper().startswith("OCCAM2MTMOD")


def is_statics(text: str) -> bool:
    return _entry(text[:5000], "format").upper().startswith("OCCAM2MTSHIFT")


def is_mesh(text: str) -> bool:
    found = _MESH.search(text[:1000])
    return found is not None and "??" in text


def iteration_number(text: str) -> float:
    return float(np.nan_to_num(number(_entry(text, "iteration"))))


def named_files(text: str) -> list[str]:
    """Return the names, without their folders, of the files to which this one points."""
    keys = ("model file", "data file", "mesh file", "statics file")
    return [name for key in keys if (name := base_name(_entry(text[:5000], key)))]


def base_name(path: str) -> str:
    return re.split(r"[/\\]", path.strip("'\" "))[-1]


def read(name: str, texts: Texts) -> Found:
    """Read the iteration file `name`, with the model file and mesh that are among `texts`."""
    notes: list[str] = []
    iteration = texts[name]
    blocks_name = _partner(name, "Model File", is_blocks, texts, notes)
    mesh_name = _partner(blocks_name, "Mesh File", is_mesh, texts, notes)
    with prefixed(f"{mesh_name}:", NamedFileError):
        mesh = _mesh(texts[mesh_name], notes)
    with prefixed(f"{blocks_name}:", NamedFileError):
        block, first_width = _blocks(texts[blocks_name], mesh.free.shape[::2], notes)
        binding_m = number(_entry(texts[blocks_name], "binding offset"))
        if not abs(binding_m) < 1e10:
            raise InputError("Binding Offset is not a number. Give it in metres.")
    # A block with no free triangle has no parameter.
    used = np.unique(block[mesh.free.any(axis=1)])
    statics = _entry(texts[blocks_name], "statics file")
    has_statics = statics.lower() not in ("", "none")
    with prefixed(f"{name}:", NamedFileError):
        parameters = _parameters(iteration, len(used), has_statics, notes)
    shifts = {}
    if has_statics and any(map(is_statics, texts.values())):
        statics_name = _partner(blocks_name, "Statics File", is_statics, texts, notes)
        with prefixed(f"{statics_name}:", NamedFileError):
            shifts = _shifts(texts[statics_name], parameters[len(used) :], notes)
    elif has_statics:
        notes.append(
            Doubt(
                f"The inversion applied the static shifts of {statics:.60}, which is not there. "
                "Add that file, or the misfit will be higher here."
            )
        )
    by_block = np.zeros(block.max() + 1)
    by_block[used] = parameters[: len(used)]
    values = _cells(np.where(mesh.free, by_block[block][:, None], mesh.fixed_log10), notes)
    with prefixed(f"{mesh_name}:", NamedFileError):
        # The binding offset is the place of the first block's right edge.
        y_m = edges_of(mesh.widths_m, binding_m - mesh.widths_m[:first_width].sum(), "y")
        model = model_with_air(Mesh(y_m, edges_of(mesh.heights_m, 0.0, "z")), values, notes)
    misfit = number(_entry(iteration, "misfit value"))
    is_claim = iteration_number(iteration) > 0 and 0 < misfit < 1e9
    claimed_rms = misfit if is_claim else None
    return Found(model, OCCAM, claimed_rms=claimed_rms, static_shift=shifts, notes=tuple(notes))


def _heading(text: str, key: str) -> re.Match[str] | None:
    words = r"[ \t]{0,9}".join(key.split())
    return re.search(rf"^[ \t]{{0,20}}{words}[ \t]{{0,9}}:(.*)", text, _FLAGS)


def _entry(text: str, key: str) -> str:
    found = _heading(text, key)
    return re.split(r"\s[!%]", found[1])[0].strip() if found else ""


def _partner(
    name: str, key: str, is_kind: Callable[[str], bool], texts: Texts, notes: list[str]
) -> str:
    """Return the file that `name` points to; or, as files get renamed, the only one of its kind."""
    wanted = base_name(_entry(texts[name], key))
    kind = [other for other, text in texts.items() if is_kind(text)]
    folder = name.removesuffix(base_name(name))
    named = [other for other in kind if base_name(other).lower() == wanted.lower()]
    if near := [other for other in named if other == folder + base_name(other)] or named:
        return near[0]
    if len(kind) == 1:
        notes.append(f"{name} names {wanted:.60}, which is not there; {kind[0]} was taken for it.")
        return kind[0]
    others = f", nor is it clear which of {listing(kind)} is meant" if kind else ""
    raise NamedFileError(
        f"{name}: its {key}, {wanted:.60}, is missing or damaged{others}. Give the iteration "
        "file, the model file and the mesh together."
    )


@dataclass(frozen=True, eq=False)
class _Mesh:
    """Each cell is four triangles, so the arrays are [z][triangle][y]."""

    widths_m: FloatArray
    heights_m: FloatArray
    free: BoolArray
    fixed_log10: FloatArray
    """NaN for air."""


def _mesh(text: str, notes: list[str]) -> _Mesh:
    header = _MESH.search(text)
    assert header is not None
    y_nodes, z_nodes, fixed, frequencies, _ = map(int, re.findall(r"\d+", header[1]))
    columns, layers = y_nodes - 1, z_nodes - 1
    line = text.count("\n", 0, header.start()) + 1
    if min(columns, layers) < 1 or columns * layers > MAX_CELLS or fixed >= len(_CODES):
        raise InputError(
            f"Line {line} gives {y_nodes} × {z_nodes} nodes and {fixed} fixed resistivities. A "
            f"mesh may have up to {MAX_CELLS:,} cells and {len(_CODES) - 1} of those."
        )
    lines = text[header.end() :].split("\n")
    filled = [at for at, row in enumerate(lines) if row.strip()][-4 * layers :]
    rows = [lines[at].strip().upper() for at in filled]
    if len(rows) < 4 * layers or any(len(row) != columns for row in rows):
        raise InputError(
            f"The mesh must end with {4 * layers} lines of {columns} codes, four for each layer. "
            f"Check the sizes at line {line}, or copy the file again if it was cut short."
        )
    numbers = read_numbers("\n".join(lines[: filled[0]]), line, notes)
    table, _, widths, heights, sites = np.split(
        numbers, np.cumsum([fixed, frequencies, columns, layers])
    )
    if not len(sites) or len(sites) != sites[0] + 1 or not (table > 0).all():
        raise InputError(
            f"After line {line} there must be {fixed} fixed resistivities, {columns} widths, "
            f"{layers} heights and the number of sites, usually 0. Correct the lists or the sizes."
        )
    codes = np.array([list(row) for row in rows]).reshape(layers, 4, columns)
    meaning = dict(zip(_CODES, [np.nan, *table], strict=False)) | {"Z": SEA_WATER_OHM_M, "?": 1.0}
    if unknown := sorted(set(codes.ravel().tolist()) - set(meaning)):
        raise InputError(f"The code {unknown[0]!r} has no resistivity. Add it, or use ? there.")
    fixed_log10 = np.zeros(codes.shape)
    for code, resistivity in meaning.items():
        fixed_log10[codes == code] = np.log10(resistivity)
    return _Mesh(widths, heights, codes == "?", fixed_log10)


def _blocks(text: str, shape: tuple[int, ...], notes: list[str]) -> tuple[IntArray, int]:
    """Return the number of each cell's block, and how many cells wide the first block is."""
    if not (start := _heading(text, "num layers")):
        raise cut_short("The line Num Layers: is missing")
    body = re.split(r"^[ \t]*n\w*\.?[ \t]*exceptions", text[start.end() :], flags=_FLAGS)[0]
    numbers = np.abs(read_numbers(body, text.count("\n", 0, start.start()) + 1, notes))
    if not np.isin(numbers, range(1, max(shape) + 1)).all():
        raise InputError("A block's size is not a whole number of the mesh's cells. Correct it.")
    sizes, at, total = numbers.astype(np.int64), 0, 0
    rows: list[IntArray] = []
    layers = 0
    while at + 1 < len(sizes) and len(rows) <= shape[0]:
        widths = sizes[at + 2 : at + 2 + sizes[at + 1]]
        layers += 1
        if widths.sum() != shape[1]:
            raise InputError(
                f"The blocks of layer {layers} span {widths.sum()} cells, but the mesh has "
                f"{shape[1]}. Give the mesh that goes with this file, and copy both whole."
            )
        rows += [total + np.repeat(np.arange(len(widths)), widths)] * int(sizes[at])
        at, total = at + 2 + len(widths), total + len(widths)
    if len(rows) != shape[0]:
        raise InputError(
            f"The layers span {len(rows)} rows, but the mesh has {shape[0]}. Give the mesh that "
            "goes with this file, and copy both whole."
        )
    if number(start[1]) != layers:
        notes.append(f"Num Layers is {start[1].strip():.20}, but there are {layers}.")
    return np.array(rows), int(sizes[2])


def _parameters(text: str, blocks: int, has_statics: bool, notes: list[str]) -> FloatArray:
    """Return log10 resistivity for each free block, and then any free static shifts."""
    if not (start := _heading(text, r"(?:param count|no\.? parms)")):
        raise cut_short("The line Param Count: is missing")
    line = text.count("\n", 0, start.start()) + 1
    values = read_numbers(text[start.end() :], line, notes)
    check_last_number(text, notes)
    if len(values) < blocks or (len(values) > blocks and not has_statics):
        raise InputError(
            f"It has {count(len(values), 'value')}, but the model file makes {blocks:,} free "
            "blocks. Give the files of one inversion, and copy them whole."
        )
    if number(start[1]) != len(values):
        notes.append(f"Param Count is {start[1].strip():.20}, but there are {len(values):,}.")
    if (bad := np.flatnonzero(~(np.abs(values) < 30))).size:
        raise InputError(f"Value {bad[0] + 1} is {values[bad[0]]:g}. Give log10 of Ωm.")
    return values


def _shifts(text: str, free: FloatArray, notes: list[str]) -> dict[str, tuple[float, float]]:
    """Return the factors that take the shifts out of TE and TM, by each site's number.

    A row is site, data type, log10 of the shift, and whether the inversion solved for it.
    """
    lines = enumerate(text.split("\n"), 1)
    rows = [read_numbers(row, at, notes) for at, row in lines if re.match(r"\s*\d", row)]
    if any(len(row) != 4 for row in rows) or sum(row[3] != 0 for row in rows) != len(free):
        raise InputError(
            f"It needs rows of site, type, shift and flag, with {len(free)} of them flagged as "
            "free. Give the statics file of this inversion, and copy it whole."
        )
    solved, factors = iter(free), dict[str, list[float]]()
    for site, code, shift, is_free in rows:
        shift = next(solved) if is_free else shift
        if code not in (1, 5) or not abs(shift) <= 6:
            raise InputError(f"The shift of site {site:g} needs type 1 or 5, and log10 within ±6.")
        factors.setdefault(f"{site:g}", [1.0, 1.0])[int(code == 5)] = float(10**-shift)
    return {site: (te, tm) for site, (te, tm) in factors.items()}


def _cells(log10: FloatArray, notes: list[str]) -> FloatArray:
    """Give each cell the geometric mean of its triangles; air if three or four of them are."""
    solid = np.count_nonzero(~np.isnan(log10), axis=1)
    mean = np.nansum(log10, axis=1) / np.where(solid >= 2, solid, np.nan)
    if mixed := int(np.count_nonzero(np.ptp(np.nan_to_num(log10, nan=99), axis=1))):
        notes.append(
            f"In {count(mixed, 'cell')} the triangles differ. Each takes their geometric mean, so "
            "slopes become steps."
        )
    return np.asarray(10**mean)
