"""Draws a `Chart` with Matplotlib."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from tellurix_engine.plotting.axes.canvas import label_depths
from tellurix_engine.plotting.chart import Area, Chart, Labels, Mark, Rules, Series, log_steps

MARKERS = {
    **{"circle": "o", "square": "s", "diamond": "D", "hex": "h", "x": "x", "dash": "_"},
    **{"triangle": "^", "inverted_triangle": "v", "left": "<", "right": ">", "asterisk": "*"},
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
    if title:
        figure.suptitle(title)
    return figure


def draw_chart(ax: Axes, chart: Chart, legend_below: bool = False) -> None:
    """Draw a chart on empty axes, with its legend inside them or below the figure."""
    for side, own, axis in (("x", chart.x, ax.xaxis), ("y", chart.y, ax.yaxis)):
        limits = chart.limits(side)
        ax.set(**{f"{side}scale": "log" if own.log else "linear", f"{side}label": own.label})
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


def _draw(ax: Axes, mark: Mark) -> Artist | None:
    """Draw a mark, and return what stands for it in the legend; nothing if it is empty."""
    x, y = np.asarray(mark.x, dtype=np.float64), np.asarray(mark.y, dtype=np.float64)
    style: dict[str, Any] = {"color": mark.colour, "alpha": mark.alpha, "zorder": 2}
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
