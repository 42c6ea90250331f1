"""The trade-off diagram, the plane of a pair, and the misfit against the number of layers."""

import numpy as np
from bokeh.models import HoverTool, Legend, Range1d
from panel.viewable import Viewable

from tellurix_engine.appraisal.methods.tradeoff.pairs import PairMap
from tellurix_engine.conventions import Json
from tellurix_engine.inversion.layers.quantities import span, title, unit
from tellurix_engine.plotting.content import layers as layer_content
from tellurix_webapp.plots.style import ACCENT, MUTED, finish, new_figure, plain_numbers, shown

_SHADES = ["#14608c", "#6ea6c9", "#a9cbe1", "#d2e4f0", "#edf4f9"]
_CURVE = "#f59e0b"


def diagram(summary: Json) -> Viewable:
    """Draw each quantity's range as multiples of its best value."""
    entries = [*summary["parameters"], *summary["derived"]]
    rows = [title(entry["name"]) for entry in entries]
    plot = new_figure(
        height=90 + 24 * len(rows),
        x_axis_type="log",
        y_range=rows[::-1],
        x_axis_label="Multiple of the best value",
    )
    plot.xaxis.formatter = plain_numbers()
    plot.vspan(x=[1], color=MUTED)
    items = []
    for label, height, colour, chosen in (
        ("All else free", 0.6, layer_content.BAND, [(e, e) for e in entries]),
        (
            "All else fixed",
            0.22,
            layer_content.MODEL,
            [(e, e["alone"]) for e in summary["parameters"]],
        ),
    ):
        bars = {
            "y": [title(entry["name"]) for entry, _ in chosen],
            "left": [ends["min"] / entry["best"] for entry, ends in chosen],
            "right": [ends["max"] / entry["best"] for entry, ends in chosen],
            "words": [span(entry["name"], ends["min"], ends["max"]) for entry, ends in chosen],
        }
        drawn = plot.hbar("y", height, "right", "left", source=bars, color=colour)
        plot.add_tools(HoverTool(renderers=[drawn], tooltips=[(label, "@words")], visible=False))
        items.append((label, [drawn]))
    ends = [(e, end) for e in entries for end in ("min", "max") if e[f"{end}_open"]]
    arrows = {
        "x": [entry[end] / entry["best"] for entry, end in ends],
        "y": [title(entry["name"]) for entry, _ in ends],
        "angle": [np.pi / 2 if end == "min" else -np.pi / 2 for _, end in ends],
    }
    if ends:
        marks = plot.scatter(
            "x",
            "y",
            source=arrows,
            marker="triangle",
            angle="angle",
            size=11,
            color=layer_content.SKETCH,
        )
        items.append(("Open: stopped by a limit, not by the data", [marks]))
    plot.add_layout(Legend(items=items, orientation="horizontal"), "above")
    finish(plot)
    return shown(plot)


def pair_plot(plane: PairMap, names: tuple[str, str], summary: Json, symbol: str) -> Viewable:
    """Draw the misfit over two parameters, the trade-off curve, and the best model."""
    x, y, limit = plane.first, plane.second, summary["limit"]
    x_label, y_label = (f"{title(name)} ({unit(name)})" for name in names)
    plot = new_figure(
        height=430,
        x_axis_type="log",
        y_axis_type="log",
        x_range=Range1d(x[0], x[-1]),
        y_range=Range1d(y[0], y[-1]),
        x_axis_label=x_label,
        y_axis_label=y_label,
    )
    plot.xaxis.formatter, plot.yaxis.formatter = plain_numbers(), plain_numbers()
    levels = limit * np.array([0, *layer_content.CONTOURS])
    items: list[tuple[str, list[object]]] = []
    for level, shade in list(zip(levels[1:], _SHADES, strict=True))[::-1]:
        xs, ys = layer_content.outlines(plane, plane.refitted, level)
        drawn = plot.multi_polygons(xs=[xs], ys=[ys], color=shade, line_color=None)
        items.insert(
            0, (f"{symbol} ≤ {level:.3g}" + " (acceptable)" * bool(level == limit), [drawn])
        )
    xs, ys = layer_content.outlines(plane, plane.fixed, limit)
    fixed = plot.multi_polygons(
        xs=[xs], ys=[ys], fill_color=None, line_color="black", line_dash="dashed"
    )
    inside = plane.valley_misfit <= limit
    curve = plot.line(x, np.where(inside, plane.valley, np.nan), color=_CURVE, line_width=2.5)
    best = {entry["name"]: entry["best"] for entry in summary["parameters"]}
    dot = plot.scatter([best[names[0]]], [best[names[1]]], size=9, color=_CURVE, line_color="black")
    items += [
        ("Acceptable, all else fixed", [fixed]),
        ("Trade-off curve", [curve]),
        ("Best fit", [dot]),
    ]
    plot.add_layout(Legend(items=items, location="top"), "right")
    finish(plot)
    plot.legend.spacing = 2
    return shown(plot, max_width=860)


def layers_curve(summary: Json, key: str, symbol: str) -> Viewable:
    """Draw the least misfit of each number of layers, with the proposed number ringed."""
    misfits = [entry[key] for entry in summary["by_layers"]]
    numbers, proposed = list(range(1, len(misfits) + 1)), summary["proposed_layers"]
    plot = new_figure(
        height=280,
        y_range=Range1d(0, 1.08 * max(misfits) or 1),
        x_axis_label="Number of layers",
        y_axis_label=f"Least {symbol}",
    )
    plot.xaxis.ticker = numbers
    plot.line(numbers, misfits, color=ACCENT, line_width=2)
    dots = plot.scatter(numbers, misfits, size=8, color=ACCENT)
    plot.add_tools(HoverTool(renderers=[dots], tooltips=[(symbol, "@y{0.0000}")], visible=False))
    ring = {"size": 18, "fill_color": None, "line_color": _CURVE, "line_width": 2.5}
    plot.scatter([proposed], [misfits[proposed - 1]], legend_label=f"Proposed: {proposed}", **ring)
    finish(plot)
    return shown(plot)
