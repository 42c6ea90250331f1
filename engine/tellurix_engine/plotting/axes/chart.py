"""Draws a `Chart` with Matplotlib."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import EllipseCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from tellurix_engine.plotting.axes.canvas import colouring, label_depths
from tellurix_engine.plotting.chart import (
    INK,
    Area,
    Cells,
    Chart,
    Ellipses,
    Labels,
    Mark,
    Rules,
    Series,
    Vectors,
    log_steps,
)
from tellurix_engine.plotting.content.fields import Field

MARKERS = {
    **{"circle": "o", "square": "s", "diamond": "D", "hex": "h", "x": "x", "dash": "_"},
    **{"triangle": "^", "inverted_triangle": "v", "left": "<", "right": ">", "asterisk": "*"},
    "cross": "+",
}
_POINTS_PER_PIXEL = 0.55
_TEXT: dict[str, Any] = {"textcoords": "offset points", "fontsize": "small", "parse_math": False}


def chart_figure(
    rows: Sequence[Sequence[Chart]],
    size: tuple[float, float],
    title: str = "",
    legend_below: bool = False,
) -> Figure:
    """Draw rows of charts in a figure of `size` inches. A chart alone in its row spans it."""
    figure = Figure(figsize=size, layout="constrained")
    grid = figure.add_gridspec(len(rows), max(map(len, rows)))
    for row, charts in enumerate(rows):
        for column, chart in enumerate(charts):
            ax = figure.add_subplot(grid[row, column] if len(charts) > 1 else grid[row, :])
            draw_chart(ax, chart, legend_below)
    fields = (mark.field for charts in rows for chart in charts for mark in chart.marks)
    if field := next(filter(None, fields), None):
        colours = ScalarMappable(**colouring(field))
        figure.colorbar(colours, ax=figure.axes, label=field.label, aspect=40, extend="both")
    if title:
        figure.suptitle(title)
    return figure


def draw_chart(ax: Axes, chart: Chart, legend_below: bool = False) -> None:
    """Draw a chart on empty axes, with its legend inside them or below the figure."""
    for side, own, axis in (("x", chart.x, ax.xaxis), ("y", chart.y, ax.yaxis)):
        limits = chart.limits(side)
        ax.set(**{f"{side}scale": "log" if own.log else "linear", f"{side}label": own.label})
        if not chart.is_map:
            ax.set(**{f"{side}lim": limits})
        if own.ticks:
            axis.set_ticks(list(own.ticks), list(own.ticks.values()))
        elif own.log:
            steps = log_steps(limits)
            axis.set_major_locator(LogLocator(subs=steps) if steps else MaxNLocator(5))
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter(NullFormatter())
        elif own.integer:
            axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    if chart.y.depth_unit:
        label_depths(ax, chart.y.depth_unit)
    if chart.is_diagram:
        ax.set(aspect="equal", xticks=[], yticks=[], frame_on=False)
    if chart.is_map:
        ax.update_datalim(np.transpose([chart.limits("x"), chart.limits("y")]))
        ax.set_aspect("equal", "datalim")
    ax.set_title(chart.title, fontsize="medium", parse_math=False)

    entries: dict[str, tuple[Artist, ...]] = {}
    for mark in chart.marks:
        if (artist := _draw(ax, mark)) and mark.label:
            artist.set_label(mark.label)
            entries[mark.label] = (*entries.get(mark.label, ()), artist)
    if entries and not (legend_below and ax.figure.legends):
        owner: Any = ax.figure if legend_below else ax
        columns = min(len(entries), 60 // max(map(len, entries)))
        place = {"loc": "outside lower center", "ncols": columns} if legend_below else {}
        legend = owner.legend(list(entries.values()), list(entries), fontsize="small", **place)
        for text in legend.get_texts():
            text.set_parse_math(False)


def _fill(ax: Axes, mark: Mark, field: Field) -> None:
    """Draw cells, ellipses or markers in the colours of their values."""
    x, y, style = np.asarray(mark.x), np.asarray(mark.y), colouring(field)
    if isinstance(mark, Cells):
        corners = np.transpose([x[[0, 1, 1, 0]], y[[0, 0, 1, 1]]])
        ax.add_collection(PolyCollection(list(corners), array=field.values, **style))
        return
    style |= {"edgecolors": INK, "linewidths": 0.4, "zorder": 2}
    if isinstance(mark, Ellipses):
        major, minor = 0.75 * np.array(mark.axes)
        style |= {"offsets": np.c_[x, y], "offset_transform": ax.transData, "array": field.values}
        ax.add_collection(EllipseCollection(major, minor, mark.angle_deg, units="points", **style))
    else:
        ax.scatter(x, y, c=field.values, **style)


def _draw(ax: Axes, mark: Mark) -> Artist | None:
    """Draw a mark, and return what stands for it in the legend; nothing if it is empty."""
    x, y = np.asarray(mark.x, dtype=np.float64), np.asarray(mark.y, dtype=np.float64)
    style: dict[str, Any] = {"color": mark.colour, "alpha": mark.alpha, "zorder": 2}
    if mark.field:
        _fill(ax, mark, mark.field)
        return None
    if isinstance(mark, Vectors) and x.size:
        style |= {"angles": "xy", "scale_units": "xy", "scale": 1, "width": 0.004}
        return ax.quiver(x[0], y[0], x[1] - x[0], y[1] - y[0], **style)
    if isinstance(mark, Series | Rules):
        style |= {"ls": mark.line or "none", "lw": mark.width * rcParams["lines.linewidth"] / 2}
    if isinstance(mark, Series) and np.isfinite(y).any():
        if mark.bars is not None:
            ax.vlines(x, *mark.bars, color=mark.colour, linewidth=0.8)
        style |= {"marker": MARKERS.get(mark.marker or ""), "ms": _POINTS_PER_PIXEL * mark.size}
        (line,) = ax.plot(x, y, solid_capstyle="butt", **style)
        if mark.hollow is not None:
            hollow = np.array(mark.hollow)
            style |= {"ls": "none", "mfc": "white"}
            ax.plot(x[hollow], y[hollow], **style)
        return line
    if isinstance(mark, Rules):
        for at, name in zip(x, mark.names, strict=False):
            place: Any = {"xycoords": ax.get_xaxis_transform(), "rotation": 90, "va": "top"}
            ax.annotate(name, (at, 1), (2, -4), color="grey", **place, **_TEXT)
        lines = [ax.axvline(at, **style) for at in x] + [ax.axhline(at, **style) for at in y]
        return lines[0] if lines else None
    if isinstance(mark, Area) and mark.polygons:
        rings = [np.vstack([ring, ring[:1]]) for polygon in mark.polygons for ring in polygon]
        path = Path.make_compound_path(*(Path(ring, closed=True) for ring in rings))
        return ax.add_patch(PathPatch(path, linewidth=0, **style))
    if isinstance(mark, Labels):
        style |= {"ha": "center", "va": "center"} if mark.centred else {}
        for text, *at in zip(mark.text, x, y, strict=True):
            ax.annotate(text, tuple(at), (0, 0) if mark.centred else (4, 4), **style, **_TEXT)
    return None
