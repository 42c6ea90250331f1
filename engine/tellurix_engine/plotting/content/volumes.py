"""The slices, labels and measures of a 3-D model."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import scipy

from tellurix_engine.conventions import BoolArray, ComplexArray, FloatArray
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.meshing.design import skin_depth_range_m
from tellurix_engine.earth.model import Model
from tellurix_engine.earth.regions import Region, contains, extent
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.content.fields import RESISTIVITY, Field
from tellurix_engine.plotting.content.resolution import PALETTE
from tellurix_engine.prose import KILOMETRES, METRES, Unit, plain

X, Y, Z = range(3)
Cell = tuple[int, int, int]
"""A cell's indices along x, y and z."""
PLANES = {Z: (Y, X), X: (Y, Z), Y: (X, Z)}
"""For the axis normal to a slice: the slice's horizontal and vertical axes in a plot."""
_METRES_BELOW, _SHALLOW_M = 2000, 300
_FIRST_DEPTHS, _FIRST_SLICE = (0.05, 0.4), 0.005
"""As shares of the depth in view: where the cursor may start, and the first of a set of slices."""
_TAIL_PERCENT = 1
_BELOW_A_BODY = 2.5
"""A view of a body reaches this many times as deep as the body does."""


def unit_of(model: Model) -> Unit:
    """Return kilometres, or metres for a small or a shallow volume."""
    is_small = max(np.ptp(edges) for edges in model.mesh.edges_m) < _METRES_BELOW
    return METRES if is_small or model.mesh.edges_m[Z][-1] < _SHALLOW_M else KILOMETRES


def has_relief(model: Model) -> bool:
    """Whether the mesh rises above z = 0, which is then sea level."""
    return bool(model.mesh.z_edges_m[0] < 0)


def axis_labels(model: Model) -> list[str]:
    """Name x, y and z, with the azimuths of the first two if those are known."""
    unit = unit_of(model).name
    depth = f"{'Below sea level' if has_relief(model) else 'Depth'} ({unit})"
    if model.frame is None:
        return [f"x ({unit})", f"y ({unit})", depth]
    azimuths = (round(model.frame.strike_deg + turn) % 360 for turn in (0, 90))
    compass = {0: "north", 90: "east", 180: "south", 270: "west"}
    x, y = (compass.get(azimuth, f"towards {azimuth}°") for azimuth in azimuths)
    return [f"x, {x} ({unit})", f"y, {y} ({unit})", depth]


def plane_title(model: Model, axis: int, number: int) -> str:
    unit, (low, high) = unit_of(model), model.mesh.edges_m[axis][number : number + 2]
    low, high, middle = (_round(at, high - low) for at in (low, high, (low + high) / 2))
    if axis == Z and not model.background:  # Its layers run from metres to hundreds of km.
        digits = 1 - math.floor(math.log10(high - low))
        low, high = round(low, digits), round(high, digits)
        unit = METRES if max(-low, high) < _METRES_BELOW else unit
    if unit == KILOMETRES:
        low, high, middle = round(low), round(high), round(middle)
    if axis == Z:
        where = "below sea level" if has_relief(model) else "deep"
        if high <= 0:
            low, high, where = abs(high), abs(low), "above sea level"
        return f"{unit.words(low).split()[0]} to {unit.words(high)} {where}"
    return f"{'xy'[axis]} = {unit.words(middle)}"


def _round(at_m: float, size_m: float) -> float:
    return round(float(at_m), (3 if size_m < 1000 else 2) - math.floor(math.log10(size_m)))


def box_of(region: Region, model: Model) -> FloatArray:
    """Return [axis][from, to] of the box round a region, cut to the volume."""
    whole = np.array([edges[[0, -1]] for edges in model.mesh.edges_m])
    box = list(({"x": whole[X].tolist()} | extent(region)).values())
    return np.asarray(np.clip(box, whole[:, :1], whole[:, 1:]))


def view_box(model: Model, data: DataTable, region: Region | None = None) -> FloatArray:
    """Return [axis][from, to] in metres of the part of a volume to show.

    That is all of a volume in a background. A mesh without one has padding, so the box holds
    only the sites, the depths that their data reach, and any region.
    """
    whole = np.array([edges[[0, -1]] for edges in model.mesh.edges_m])
    whole[Z, 0] = min(whole[Z, 0], 0)
    if model.background:
        return whole
    places, (shallow, deep) = data.site_places_m, skin_depth_range_m(data)
    extent = float(np.ptp(places, axis=0).max()) or deep
    low = np.append(places.min(axis=0) - 0.15 * extent, whole[Z, 0])
    seen = min(deep, max(0.6 * extent, 5 * shallow))
    high = np.append(places.max(axis=0) + 0.15 * extent, ground_m(model, places).max() + seen)
    if region:
        start, end = box_of(region, model).T
        low, high = np.minimum(low, start), np.maximum(high, end)
        if isinstance(region, dict):
            high[Z] = min(high[Z], low[Z] + _BELOW_A_BODY * (end[Z] - low[Z]))
    box = np.clip(np.column_stack([low, high]), whole[:, :1], whole[:, 1:])
    return np.where(box[:, 1:] > box[:, :1], box, whole)


def ground_m(model: Model, places_m: FloatArray) -> FloatArray:
    """Return the z of the ground or the sea floor at each place [place][x, y]."""
    y, x = model.mesh.columns_at(places_m)
    return np.asarray(model.mesh.z_edges_m[model.is_free[:, y, x].argmax(axis=0)])


def cells_in_box(model: Model, box_m: FloatArray) -> tuple[slice, ...]:
    """Return the index [z][y][x] of the cells that reach into a box [axis][from, to]."""
    return tuple(
        slice(np.searchsorted(edges[1:-1], low, "right"), np.searchsorted(edges[1:-1], high) + 1)
        for edges, (low, high) in zip(model.mesh.edges_m[::-1], box_m[::-1], strict=True)
    )


def cells_within(region: Region | None, model: Model) -> BoolArray:
    """Mark the cells of a region; all of them if it holds none, or there is no region."""
    shape = model.resistivity_ohm_m.shape
    if region and (inside := contains(region, model.mesh.centres_m.reshape(-1, len(shape)))).any():
        return inside.reshape(shape)
    return np.ones(shape, dtype=np.bool_)


def focus(model: Model, region: Region | None = None, leaning: float = 1) -> Cell:
    """Return the cell to slice through: the centre of the strongest anomaly, or else the middle.

    Conductors count `leaning` times.
    """
    inside = cells_within(region, model)
    host = model.host.sampled_on(Mesh.of({"z": model.mesh.z_edges_m})).resistivity_ohm_m
    anomaly = np.where(model.is_free, np.log(model.resistivity_ohm_m / host[..., None]), 0)
    smoothed = scipy.ndimage.gaussian_filter(anomaly, 0.8, mode="constant")
    strength = np.where(inside & model.is_free, np.maximum(-leaning * smoothed, smoothed), -1)
    middle = np.argwhere(inside).mean(axis=0)
    best = np.argwhere(strength >= strength.max() - 1e-9)
    z, y, x = best[np.linalg.norm(best - middle, axis=1).argmin()].tolist()
    return x, y, z


def first_cell(model: Model, data: DataTable, region: Region | None = None) -> Cell:
    """Return the cell at which pictures open: the `focus` of a region, or of the whole.

    A mesh with padding is searched under the sites, below the thin layers that mimic distortion.
    A region that is no plain box is cut where it is widest.
    """
    if isinstance(region, dict):
        return _widest(cells_within(region, model), model.mesh)
    if region or model.background:
        return focus(model, region)
    places, bottom = data.site_places_m, view_box(model, data)[Z, 1]
    ground = ground_m(model, places).max()
    depths = ground + (bottom - ground) * np.array(_FIRST_DEPTHS)
    sides = np.column_stack([places.min(axis=0), places.max(axis=0)])
    x0, x1, y0, y1, z0, z1 = np.append(sides, depths).tolist()
    return focus(model, (x0, x1, y0, y1, z0, z1), leaning=3)


def _widest(cells: BoolArray, mesh: Mesh) -> Cell:
    """Return a cell near the middle of these, at which all three slices cut many of them."""
    x, y, z = map(np.diff, mesh.edges_m)
    layer = int((cells @ x @ y).argmax())
    places = np.argwhere(cells[layer])
    sections = np.outer(z @ (cells @ x), z @ (y @ cells))[cells[layer]]
    away = ((places - places.mean(axis=0)) ** 2).sum(axis=1)
    row, column = places[(sections * np.exp(-away / (away.mean() or 1))).argmax()].tolist()
    return column, row, layer


def plane_of(cells: BoolArray, axis: int, number: int) -> BoolArray:
    """Return the slice normal to an axis, as [upright][across] in a plot."""
    plane = np.take(cells, number, axis=2 - axis)
    return np.asarray(plane.T if axis == Z else plane)


def rim(cells: BoolArray, across: FloatArray, upright: FloatArray) -> ComplexArray:
    """Return the sides round marked cells [upright][across] that lie between these edges.

    A point is across + i upright, and NaN parts one side from the next.
    """
    nodes, padded = across + 1j * upright[:, None], np.pad(cells, 1)
    is_level, is_upright = np.diff(padded, axis=0)[:, 1:-1], np.diff(padded, axis=1)[1:-1]
    starts = np.append(nodes[:, :-1][is_level], nodes[:-1][is_upright])
    ends = np.append(nodes[:, 1:][is_level], nodes[1:][is_upright])
    return np.column_stack([starts, ends, np.full(len(ends), np.nan * (1 + 1j))]).ravel()


def slice_layers(model: Model, box_m: FloatArray, most: int) -> list[int]:
    """Return evenly spaced layers of a box, from the first that is mostly not air.

    A mesh with padding starts no higher than a small share of the box's depth below that.
    """
    cells, edges = cells_in_box(model, box_m), model.mesh.z_edges_m
    first = int((model.is_earth[cells].mean(axis=(1, 2)) > 0.5).argmax()) + cells[0].start
    if not model.background:
        top = edges[first] + _FIRST_SLICE * (box_m[Z, 1] - edges[first])
        first = int(np.searchsorted(edges[1:-1], top))
    return sorted({round(at) for at in np.linspace(first, cells[0].stop - 1, most).tolist()})


def resistivity_range(
    models: Sequence[Model], cells: tuple[slice, ...] = ()
) -> tuple[float, float]:
    """Return colour limits for these cells, without the sea.

    In a background they hold every cell, since a compact body has very few. Otherwise they leave
    out the extremes, which lie in single cells at the sites.
    """
    values = np.concatenate([m.resistivity_ohm_m[cells][m.is_free[cells]] for m in models])
    tail = 0 if all(model.background for model in models) else _TAIL_PERCENT
    ends = np.percentile(values if values.size else [100.0], [tail, 100 - tail])
    low, high = np.log10(ends).tolist()
    if high - low >= 1 or tail:
        return plot_style.colour_range([ends], ends)
    pad = max(0.0, plot_style.LEAST_CHANGE - (high - low)) / 2  # For an image of little contrast.
    return 10 ** (math.floor(10 * (low - pad)) / 10), 10 ** (math.ceil(10 * (high + pad)) / 10)


def usual_cut(field: Field, is_below: bool | None = None) -> tuple[float, bool]:
    """Propose a cut-off that outlines a body, and say whether the body lies below it.

    It is midway on the scale from the median to an extreme: by default the farther one, with
    conductors counting twice, or the well-resolved end of a measure.
    """
    values = field.values[np.isfinite(field.values) & ((field.values > 0) | (not field.is_log))]
    if not values.size:
        return field.low, True
    low, middle, high = np.percentile(np.log(values) if field.is_log else values, [0, 50, 100])
    if is_below is None:
        leaning = 2 if field.label == RESISTIVITY else 1
        is_below = field.palette != PALETTE and bool(leaning * (middle - low) >= high - middle)
    cut = (middle + (low if is_below else high)) / 2
    return float(f"{math.exp(cut) if field.is_log else cut:.2g}"), is_below


def body_labels(model: Model) -> list[str]:
    unit = unit_of(model).name
    volume = "Volume (km³)" if unit == "km" else "Volume (10⁶ m³)"
    return [f"Top ({unit})", f"Bottom ({unit})", volume, "Bulk resistivity (Ωm)"]


def body_in(
    model: Model, region: Region | None, ohm_m: float, is_below: bool = True
) -> dict[str, float]:
    """Measure the largest connected body beyond a resistivity, if any, by `body_labels`."""
    parts = np.zeros(model.resistivity_ohm_m.shape, dtype=np.int32)
    beyond = model.resistivity_ohm_m < ohm_m if is_below else model.resistivity_ohm_m > ohm_m
    if not scipy.ndimage.label(beyond & cells_within(region, model), output=parts):
        return {}
    sizes, metres = model.mesh.sizes_m.prod(axis=-1), unit_of(model).metres
    cells = parts == 1 + np.bincount(parts.ravel(), sizes.ravel())[1:].argmax()
    layers = np.flatnonzero(cells.any(axis=(1, 2)))
    top, bottom = model.mesh.z_edges_m[[layers[0], layers[-1] + 1]] / metres
    bulk = 1 / np.average(1 / model.resistivity_ohm_m[cells], weights=sizes[cells])
    measures = top, bottom, sizes[cells].sum() / max(metres, 100) ** 3, bulk
    return dict(zip(body_labels(model), map(float, measures), strict=True))


def size_in_words(model: Model) -> str:
    unit, counts = unit_of(model), model.resistivity_ohm_m.shape[::-1]
    digits = 6 if model.background else 4
    x, y, z = (
        f"{low:.{digits}g} to {high:.{digits}g}"
        for low, high in (edges[[0, -1]].round() / unit.metres + 0 for edges in model.mesh.edges_m)
    )
    return (
        f"{' × '.join(map(str, counts))} = {math.prod(counts):,} cells: x {x}, y {y}, and "
        f"{z} {unit.name} deep"
    )


def facts(model: Model) -> list[tuple[str, str]]:
    """Return the size of a volume, and its background or its sea, as labels and words."""
    found = [("Volume" if model.background else "Mesh, with padding", size_in_words(model))]
    if model.background:
        found.append(("Background", background_in_words(model)))
    if (sea := model.resistivity_ohm_m[model.is_earth & ~model.is_free]).size:
        found.append(("Sea", f"{sea.size:,} cells, fixed at {plain(np.median(sea))} Ωm"))
    return found


def background_in_words(model: Model) -> str:
    levels, unit = model.host.resistivity_ohm_m[:, 0], unit_of(model)
    if len(levels) == 1:
        return f"A half-space of {plain(levels[0])} Ωm"
    if len(levels) > 6:
        return f"{len(levels)} layers, from {plain(levels.min())} to {plain(levels.max())} Ωm"
    feet = model.host.mesh.z_edges_m[1:-1] / unit.metres
    upper = (f"{plain(o)} Ωm to {plain(z)} {unit.name}" for o, z in zip(levels, feet, strict=False))
    return f"{', '.join(upper)}, then {plain(levels[-1])} Ωm"


CURVES = {"rms": "RMS misfit", "stabilizer": "Stabiliser", "functional": "Parametric functional"}
STAGES = {1: "Minimum norm", 2: "Minimum support", 3: "Rigorous"}


def curve_of(history: Sequence[Mapping[str, float]], name: str) -> tuple[list[float], list[float]]:
    """Return the iterations that have a measure above zero, and its values there."""
    steps = [step for step in history if (step.get(name) or 0) > 0]
    return [step["iteration"] for step in steps], [step[name] for step in steps]


def stage_starts(history: Sequence[Mapping[str, float]]) -> dict[str, float]:
    """Return the first iteration of each stage, by its title."""
    starts: dict[str, float] = {}
    for step in history:
        if step.get("stage") in STAGES:
            starts.setdefault(STAGES[int(step["stage"])], step["iteration"])
    return starts
