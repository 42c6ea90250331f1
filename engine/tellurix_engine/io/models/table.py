"""A model as a table with a row for each cell: distance, depth and resistivity."""

import math
import re

import numpy as np

from tellurix_engine.conventions import BoolArray, FloatArray, IntArray
from tellurix_engine.data.geography.projection import recover_frame
from tellurix_engine.data.table import Frame, Site
from tellurix_engine.earth.mesh import MAX_CELLS, Mesh, centres
from tellurix_engine.errors import InputError
from tellurix_engine.io.checks.endings import check_last_number, cut_short
from tellurix_engine.io.models.fields import RESISTIVITY, TENSOR_FIELDS, with_tensors
from tellurix_engine.io.models.found import Found, model_with_air
from tellurix_engine.io.models.georeferenced import Sheet
from tellurix_engine.io.syntax.cells import Cells, Header, find_header, read_cells, simplify
from tellurix_engine.io.syntax.numbers import number, read_numbers
from tellurix_engine.prose import count, listing

_EDGES = ("y_from_m", "y_to_m", "z_from_m", "z_to_m")
_PLACE = ("latitude", "longitude", "strike_deg")
_LENGTHS = {
    "x": ("x",),
    "y": ("y",),
    "distance": ("distance", "dist", "offset", "position"),
    "z": ("z",),
    "depth": ("depth",),
    "elevation": ("elevation", "elev", "altitude"),
}
_RHO = ("rho", "ρ", "resistivity", "res", "resis")
_ALIASES = {
    **{
        word + unit: f"{name}_{unit or 'm'}"
        for name, words in _LENGTHS.items()
        for word in words
        for unit in ("", "m", "km")
    },
    **{
        prefix + word + unit: name
        for prefix, name in (
            ("", "rho"),
            ("log", "log10_rho"),
            ("log10", "log10_rho"),
            ("ln", "ln_rho"),
        )
        for word in _RHO
        for unit in ("", "ohmm", "ωm")
    },
    **{word + unit: "sigma" for word in ("conductivity", "sigma", "σ") for unit in ("", "sm")},
    **{simplify(name): name for name in (*_EDGES, *_PLACE, *TENSOR_FIELDS)},
    **dict.fromkeys(("period", "periods", "frequency", "frequencyhz", "freq", "site"), "data"),
}
_VALUES = ("rho", "log10_rho", "ln_rho", "sigma")
_SCATTERED_SHAPE = (100, 200)


def is_bare(text: str) -> bool:
    """Whether the text is three columns of numbers that nothing names."""
    rows = [row for row in text[:2000].split("\n")[:-1] if row.strip() and "#" not in row]
    return len(rows) > 3 and all(
        len(words := _words(row)) == 3 and all(math.isfinite(number(word)) for word in words[:2])
        for row in rows[:20]
    )


def _words(row: str) -> list[str]:
    spaced = re.split(r"[\s;]+", row.strip())
    return [word.strip(",") for word in spaced] if len(spaced) > 1 else row.split(",")


def header_in(text: str) -> Header | None:
    def accept(names: set[str]) -> bool:
        kinds = {name.rpartition("_")[0] for name in names}
        has_axes = kinds & {"x", "y", "distance"} and kinds & {"z", "depth", "elevation"}
        return bool(has_axes and names.intersection(_VALUES)) and "data" not in names

    return find_header(text, _ALIASES, accept)


def read(text: str) -> Found:
    notes: list[str] = []
    header = header_in(text)
    assert header is not None
    if "x_from_m" in text.partition("\n")[0]:
        raise InputError(
            "It is the table of a 3-D model, which leaves out the background. Give the model as "
            "JSON, NetCDF or VTK."
        )
    cells = read_cells(text, header, set(), notes)
    values = _resistivities(cells)
    if set(_EDGES) <= set(cells.columns):
        return _with_edges(cells, values, [n for n in notes if not n.startswith("Did not use")])
    if set(TENSOR_FIELDS) & set(cells.columns):
        notes.append(f"The anisotropy was left out: it needs the cells' edges, {listing(_EDGES)}.")
    y_m, z_m = _along(cells, notes), _down(cells, notes)
    return _gridded(y_m, z_m, values, notes)


def read_bare(text: str) -> Found:
    notes = ["The columns have no names, and were taken as distance and z in metres, and Ωm."]
    body = re.sub("#.*", "", text)
    numbers = read_numbers(body, 1, notes)
    check_last_number(body, notes)
    if len(numbers) != 3 * sum(bool(row.strip()) for row in body.split("\n")):
        raise cut_short("Not every row has three numbers", "complete the rows")
    y_m, z_m, values = numbers.reshape(-1, 3).T
    if (values <= 0).any() or not (np.abs([y_m, z_m]) < 1e10).all():
        raise InputError(
            "The columns are not distance, z and Ωm above zero. Name them in a first line, such as "
            "x_km,depth_km,log10_rho."
        )
    return _gridded(y_m, _downward(z_m, notes), values, notes)


def _resistivities(cells: Cells) -> FloatArray:
    name = next(name for name in _VALUES if name in cells.columns)
    values = cells.numbers(name)
    if name.endswith("_rho"):
        cells.refuse(np.abs(values) > 99, name, "Give a logarithm, or call the column rho.")
        return np.asarray(10**values if name == "log10_rho" else np.exp(values))
    remedy = "Give a value above zero, or call the column log10_rho if it holds logarithms."
    cells.refuse(values < 1e-30, name, remedy)
    return values if name == "rho" else 1 / values


def _column(cells: Cells, name: str) -> FloatArray:
    values = cells.numbers(name)
    cells.refuse(~(np.abs(values) < 1e10), name, "Give a position on every row.")
    return values


def _metres(cells: Cells, kind: str) -> FloatArray | None:
    for unit, scale in (("m", 1.0), ("km", 1e3)):
        if f"{kind}_{unit}" in cells.columns:
            return scale * _column(cells, f"{kind}_{unit}")
    return None


def _along(cells: Cells, notes: list[str]) -> FloatArray:
    if (distance := _metres(cells, "distance")) is not None:
        return distance
    given = [values for kind in "xy" if (values := _metres(cells, kind)) is not None]
    varying = [values for values in given if np.ptp(values) > 0] or given[:1]
    if len(varying) == 1:
        return varying[0]
    points = varying[0] + 1j * varying[1]
    points -= points[np.argmin(points.real)]
    end = points[np.argmax(np.abs(points))]
    points *= abs(end) / end
    if np.ptp(points.imag) > 0.01 * abs(end):
        raise InputError(
            "Both x and y vary, and not along one line. A table must be one section: give its "
            "distance, depth and resistivity."
        )
    notes.append("The distance along the section was measured from its least x.")
    return np.asarray(points.real)


def _down(cells: Cells, notes: list[str]) -> FloatArray:
    for kind in ("depth", "z"):
        if (z_m := _metres(cells, kind)) is not None:
            return _downward(z_m, notes)
    elevation_m = _metres(cells, "elevation")
    assert elevation_m is not None
    return -elevation_m


def _downward(z_m: FloatArray, notes: list[str]) -> FloatArray:
    if z_m.min() + z_m.max() >= 0:
        return z_m
    notes.append("z is mostly negative, so it was taken to point up.")
    return -z_m


def _gridded(y_m: FloatArray, z_m: FloatArray, values: FloatArray, notes: list[str]) -> Found:
    """Build cells centred on the points. The cells above a column's first point are air."""
    if np.isnan(values).all():
        raise InputError("No row has a resistivity. Fill them in.")
    (ys, column), (zs, layer) = (np.unique(at.round(6), return_inverse=True) for at in (y_m, z_m))
    if len(ys) < 2 or len(zs) < 2:
        raise InputError("A section needs at least two distances and two depths. Add them.")
    if len(ys) * len(zs) > min(MAX_CELLS, 4 * len(values)):
        return _scattered(y_m, z_m, values, notes)
    grid, stated = _filled((len(zs), len(ys)), layer, column, values)
    _check_whole(stated, layer, column)
    mesh = Mesh(_edges(ys), _edges(zs, from_zero=True))
    gaps = np.isnan(grid) & np.logical_or.accumulate(~np.isnan(grid), axis=0)
    gaps |= np.isnan(grid).all(axis=0)
    if gaps.any():
        from scipy.ndimage import distance_transform_edt  # Slow to import.

        nearest = distance_transform_edt(
            np.isnan(grid), return_distances=False, return_indices=True
        )
        grid = np.where(gaps, grid[tuple(nearest)], grid)
        notes.append(f"{count(gaps.sum(), 'cell')} with no value took that of the nearest cell.")
    return Found(model_with_air(mesh, grid, notes), "table", notes=tuple(notes))


def _filled(
    shape: tuple[int, ...], layer: IntArray, column: IntArray, values: FloatArray
) -> tuple[FloatArray, BoolArray]:
    grid, stated = np.full(shape, np.nan), np.zeros(shape, dtype=np.bool_)
    grid[layer, column], stated[layer, column] = values, True
    if len(clash := np.flatnonzero(~np.isclose(grid[layer, column], values, equal_nan=True))):
        raise InputError(
            f"Row {clash[0] + 1} and a later one give one cell two resistivities. A table must "
            "be one section, with one row for each cell."
        )
    return grid, stated


def _check_whole(stated: BoolArray, layer: IntArray, column: IntArray) -> None:
    """Refuse a grid whose only gaps under the ground are in the layer or column written last."""
    gaps = ~stated & np.logical_or.accumulate(stated, axis=0)
    gaps[-1] = ~stated[-1]
    at_layer, at_column = np.nonzero(gaps)
    if len(at_layer) and (
        ((at_layer == layer[-1]) & (at_column > column[-1])).all()
        or ((at_column == column[-1]) & (at_layer > layer[-1])).all()
    ):
        raise cut_short(f"The grid lacks its last {count(len(at_layer), 'cell')}", "add them")


def _scattered(y_m: FloatArray, z_m: FloatArray, values: FloatArray, notes: list[str]) -> Found:
    from scipy.spatial import KDTree  # Slow to import.

    zs, ys = (
        np.unique(np.quantile(at, np.linspace(0, 1, size)).round(3))
        for at, size in zip((z_m, y_m), _SCATTERED_SHAPE, strict=True)
    )
    if len(ys) < 2 or len(zs) < 2:
        raise InputError("The points lie within a millimetre. Give their positions in metres.")
    mesh = Mesh(_edges(ys), _edges(zs, from_zero=True))
    known = ~np.isnan(values)
    points = np.stack(np.meshgrid(mesh.y_centres_m, mesh.z_centres_m), axis=-1)
    nearest = KDTree(np.column_stack([y_m, z_m])[known]).query(points)[1]
    notes.append(
        f"The points make no grid, so each of {len(ys)} × {len(zs)} cells took the value of the "
        "nearest, under a flat surface."
    )
    return Found(model_with_air(mesh, values[known][nearest], notes), "table", notes=tuple(notes))


def _edges(centres_m: FloatArray, from_zero: bool = False) -> FloatArray:
    """Return the edges that have these centres, if there are such; else those halfway between.

    Each edge mirrors the last in the centre between them, so the first decides them all. It is
    the surface, or else the one that makes most neighbours equally wide.
    """
    sign = (-1.0) ** np.arange(len(centres_m) + 1)
    base = sign * np.concatenate([[0.0], np.cumsum(2 * sign[1:] * centres_m)])
    evenest = float(np.median(-np.diff(base, 2) / (4 * sign[:-2])))
    on_surface = from_zero and 0 <= centres_m[0] <= centres_m[1] - centres_m[0]
    edges = base + sign * (0.0 if on_surface else evenest)
    widths = np.diff(edges)
    if (widths > 0).all():
        growth = np.sign(np.diff(np.log(widths)).round(1))
        # A wrong first edge makes the widths zigzag.
        if np.count_nonzero(growth[1:] * growth[:-1] < 0) <= len(growth) / 3:
            return np.asarray(edges)
    halfway = centres(centres_m)
    first = 0.0 if on_surface else 2 * centres_m[0] - halfway[0]
    return np.concatenate([[first], halfway, [2 * centres_m[-1] - halfway[-1]]])


def _with_edges(cells: Cells, values: FloatArray, notes: list[str]) -> Found:
    """Read a table that gives each cell's edges."""
    left, right, top, bottom = (_column(cells, name) for name in _EDGES)
    mesh = Mesh(np.union1d(left, right), np.union1d(top, bottom))
    column = np.searchsorted(mesh.y_edges_m[1:-1], right)
    layer = np.searchsorted(mesh.z_edges_m[1:-1], bottom)
    grid, stated = _filled(mesh.shape, layer, column, values)
    if not stated.all():
        raise cut_short(f"There is no row for {count((~stated).sum(), 'cell')}", "add them")
    model = model_with_air(mesh, grid, notes, _frame(cells, (layer == 0) & (column > 0)))
    tensors = {
        name: _filled(mesh.shape, layer, column, cells.numbers(name))[0]
        for name in TENSOR_FIELDS
        if name in cells.columns
    }
    return Found(with_tensors(model, tensors), "table", is_ours=True, notes=tuple(notes))


def _frame(cells: Cells, rows: BoolArray) -> Frame | None:
    """Find the frame from the latitudes of the cells in the middle of the section."""
    columns = np.array([cells.numbers(name)[rows] for name in ("x_m", "y_m", *_PLACE)])
    if not (rows.any() and (np.abs(columns.T) <= [1e9, 1e9, 90, 360, 720]).all()):
        return None
    middle = columns.T[columns.shape[1] // 4 :][: columns.shape[1] // 2 + 1].tolist()
    marks = [Site("", x_m, y_m, 0.0, *position) for x_m, y_m, *position, _ in middle]
    return recover_frame(marks, middle[0][-1])


def write(sheet: Sheet) -> bytes:
    """Write a row for each cell, with its centre on the globe if that is known. Air is blank."""
    mesh, frame, at = sheet.model.mesh, sheet.model.frame, sheet.map_positions(centres)
    # Each axis is shaped to broadcast over [z][y] or [z][y][x].
    edges = {a: e.reshape(-1, *[1] * k) for k, (a, e) in enumerate(mesh.edges_by_axis.items())}
    own = {"x_m": at.x_m} | {f"{axis}_m": centres(along) for axis, along in edges.items()}
    columns: dict[str, FloatArray | float | None] = {**own, RESISTIVITY: None}
    if frame:
        columns = {"easting_m": at.east_m, "northing_m": at.north_m}
        columns |= {"elevation_m": sheet.datum_m - own["z_m"], RESISTIVITY: None, "epsg": at.epsg}
        columns |= dict(zip(_PLACE, (at.latitude, at.longitude, frame.strike_deg), strict=True))
        columns |= own
    for axis, along in edges.items():
        columns |= {f"{axis}_from_m": along[:-1], f"{axis}_to_m": along[1:]}
    columns |= sheet.fields
    cells = (np.broadcast_to(np.asarray(c, float), mesh.shape).ravel() for c in columns.values())
    words = ([f"{v:.13g}" if math.isfinite(v) else "" for v in c.tolist()] for c in cells)
    return "".join(",".join(row) + "\n" for row in (columns, *zip(*words, strict=True))).encode()
