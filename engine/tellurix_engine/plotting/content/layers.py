"""Layered models against depth, and the charts of their trade-offs."""

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np
from contourpy import contour_generator

from tellurix_engine.appraisal.methods.tradeoff.pairs import PairMap
from tellurix_engine.conventions import FloatArray, IntArray, Json
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.meshing.sketch import sketch
from tellurix_engine.earth.model import Model
from tellurix_engine.inversion.layers.quantities import measure, span, title
from tellurix_engine.plotting.chart import (
    AMBER,
    GREY,
    INK,
    Area,
    Axis,
    Chart,
    Mark,
    Rules,
    Series,
    band,
    points,
)
from tellurix_engine.plotting.content.soundings import resistivity_range
from tellurix_engine.plotting.plot_style import depth_range_m, window
from tellurix_engine.prose import Unit

SMOOTH, BAND, SKETCH = "#2f7d4f", "#7fb2d3", "#8a5a00"
_CONTOURS = {3.0: "#edf4f9", 2.0: "#d2e4f0", 1.5: "#a9cbe1", 1.2: "#6ea6c9", 1.0: "#14608c"}
"""The levels of a pair's misfit, as multiples of the limit, and their colours."""


def steps(model: Model, top_m: float, bottom_m: float) -> tuple[FloatArray, FloatArray]:
    """Return the corners of a layered model's outline, as resistivity and depth."""
    interfaces = model.mesh.z_edges_m[1:-1]
    ends = np.min(interfaces, initial=top_m), np.max(interfaces, initial=bottom_m)
    depth = np.concatenate([ends[:1], np.repeat(interfaces, 2), ends[1:]])
    return np.repeat(model.resistivity_ohm_m[:, 0], 2), depth


def _envelope(
    acceptable: FloatArray, top_m: float, bottom_m: float
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return depths, and the least and greatest resistivity that any of the models has there."""
    rho, thickness = np.split(np.exp(acceptable), [(acceptable.shape[1] + 1) // 2], axis=1)
    depth = np.geomspace(top_m, bottom_m, 400)
    layer = (thickness.cumsum(axis=1)[:, :, None] <= depth).sum(axis=1)
    values = np.take_along_axis(rho, layer, axis=1)
    return depth, values.min(axis=0), values.max(axis=0)


def depth_chart(data: DataTable, model: Model, acceptable: FloatArray | None) -> Chart:
    """Return axes that suit a model, with the range of acceptable models and the Bostick transform.

    The caller adds the models' outlines. Depths are in km.
    """
    top, bottom = depth_range_m(data, model)
    nothing, waves = np.empty(0), data.magnetotelluric
    depth, low, high = [nothing] * 3 if acceptable is None else _envelope(acceptable, top, bottom)
    sensed, rho = sketch(waves) if len(waves) else (nothing, nothing)
    limits = resistivity_range([model.resistivity_ohm_m, low, high])
    return Chart(
        Axis("Resistivity (Ωm)", log=True, limits=limits),
        Axis(log=True, limits=(bottom / 1e3, top / 1e3), depth_unit=window(model, data).depth_unit),
        [
            band(depth / 1e3, low, high, "Acceptable models", BAND),
            points(rho, sensed / 1e3, "Niblett-Bostick", SKETCH, marker="x"),
        ],
    )


def misfit_key(settings: Json) -> tuple[str, str]:
    """Return the key under which a summary holds the misfit that was minimised, and its symbol."""
    return ("rms", "RMS") if settings.get("misfit") == "chi2" else ("epsilon", "ε")


def layer_count_chart(summary: Json, key: str, symbol: str) -> Chart:
    """Return the least misfit against the number of layers. `misfit_key` gives the last two."""
    misfits, proposed = [entry[key] for entry in summary["by_layers"]], summary["proposed_layers"]
    hover = [f"{symbol}: {misfit:.4f}" for misfit in misfits]
    marks = [
        Rules([proposed], (), f"Proposed: {proposed}", AMBER, width=2),
        Series(range(1, len(misfits) + 1), misfits, marker="circle", size=8, hover=hover),
    ]
    y = Axis(f"Least {symbol}", limits=(0, None))
    return Chart(Axis("Number of layers", integer=True), y, marks)


def tradeoff_chart(summary: Json) -> Chart:
    """Return a bar for the range of each quantity, in multiples of its best value."""
    entries = [*summary["parameters"], *summary["derived"]]
    marks: list[Mark] = [Rules([1], colour=GREY, line="solid")]
    for label, colour, width, ranges in (
        ("All else free", BAND, 13, entries),
        ("All else fixed", INK, 5, [entry["alone"] for entry in summary["parameters"]]),
    ):
        x, hover = [], []
        for entry, ends in zip(entries, ranges, strict=False):
            x += [ends["min"] / entry["best"], ends["max"] / entry["best"], np.nan]
            hover += 3 * [f"{label}: {span(entry['name'], ends['min'], ends['max'])}"]
        marks.append(Series(x, np.arange(len(x)) // 3, label, colour, width=width, hover=hover))
    for end, marker in (("min", "left"), ("max", "right")):
        rows = [row for row, entry in enumerate(entries) if entry[f"{end}_open"]]
        x = [entries[row][end] / entries[row]["best"] for row in rows]
        marks.append(points(x, rows, "Open: stopped by a limit", SKETCH, marker=marker, size=11))
    names = {float(row): title(entry["name"]) for row, entry in enumerate(entries)}
    y = Axis(limits=(len(entries) - 0.4, -0.6), ticks=names)
    return Chart(Axis("Multiple of the best value", log=True), y, marks)


def pair_chart(
    plane: PairMap, names: Sequence[str], summary: Json, symbol: str, lengths: Unit
) -> Chart:
    """Return the misfit over two parameters, their trade-off curve, and the best model."""
    (x_label, across), (y_label, up) = (measure(name, lengths) for name in names)
    plane = replace(
        plane, first=plane.first / across, second=plane.second / up, valley=plane.valley / up
    )
    limit, marks = summary["limit"], list[Mark]()
    for factor, colour in _CONTOURS.items():
        label = f"{symbol} ≤ {factor * limit:.3g}" + (" (acceptable)" if factor == 1 else "")
        polygons = _polygons_below(plane, plane.refitted, factor * limit)
        marks.append(Area(label=label, colour=colour, polygons=polygons))
    gap, fixed = np.full((1, 2), np.nan), _polygons_below(plane, plane.fixed, limit)
    outline = np.vstack([gap, *(np.vstack([ring, gap]) for rings in fixed for ring in rings)])
    best = {entry["name"]: entry["best"] for entry in summary["parameters"]}
    spot = [best[names[0]] / across], [best[names[1]] / up]
    valley = np.where(plane.valley_misfit <= limit, plane.valley, np.nan)
    marks += [
        Series(outline[:, 0], outline[:, 1], "Acceptable, all else fixed", "black", line="dashed"),
        Series(plane.first, valley, "Trade-off curve", AMBER, width=2.5),
        points(*spot, "Best fit", "black", size=11),
        points(*spot, "Best fit", AMBER, size=8),
    ]
    x, y = (
        Axis(label, log=True, limits=(values[0], values[-1]))
        for label, values in ((x_label, plane.first), (y_label, plane.second))
    )
    return Chart(x, y, marks)


def _polygons_below(plane: PairMap, misfit: FloatArray, level: float) -> list[list[FloatArray]]:
    """Return [polygon][ring][corner][x, y] of the area where the misfit is below a level."""
    contours = contour_generator(
        np.log(plane.first), np.log(plane.second), misfit, fill_type="OuterOffset"
    )
    corners, offsets = cast(tuple[list[FloatArray], list[IntArray]], contours.filled(-1.0, level))
    return [np.split(np.exp(xy), cuts[1:-1]) for xy, cuts in zip(corners, offsets, strict=True)]
