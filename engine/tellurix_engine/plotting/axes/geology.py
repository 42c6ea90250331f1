"""Borehole logs and horizons on a Matplotlib section."""

from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke

from tellurix_engine.conventions import Json
from tellurix_engine.data.geology import Overlay

_LOG_PT = 4.5
_DASHES = ("solid", "dashed", "dashdot", "dotted")
_LABEL: Json = {
    "textcoords": "offset points",
    "fontsize": "small",
    "parse_math": False,
    "clip_on": True,
    "zorder": 4,
    "in_layout": False,
    "bbox": {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 0.8},
}


def draw_overlay(ax: Axes, overlay: Overlay, scale: ScalarMappable | None, named: bool) -> None:
    """Draw on axes whose limits are set. `scale`, if given, colours the logs' resistivities."""
    (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    halo = [withStroke(linewidth=2, foreground="white")]
    for trace, dashes in zip(overlay.traces, cycle(_DASHES)):
        y, z = trace.y_m / 1e3, trace.z_m / 1e3
        marker = "_" if len(y) == 1 else None
        ax.plot(y, z, color="black", lw=0.9, ls=dashes, marker=marker, path_effects=halo)
        along = np.linspace(max(y[0], left), min(y[-1], right), 50)
        seen = along[(np.interp(along, y, z) < bottom) & (np.interp(along, y, z) > top)]
        if named and len(seen):
            at = seen[-1], np.interp(seen[-1], y, z)
            ax.annotate(trace.label, at, (-2, 3), ha="right", va="bottom", **_LABEL)
    for log in overlay.logs:
        x = log.y_m / 1e3
        lines = [[(x, part.top_m / 1e3), (x, part.bottom_m / 1e3)] for part in log.intervals]
        foot = max(part.bottom_m for part in log.intervals) / 1e3
        ax.plot([x, x], [lines[0][0][1], foot], "k", lw=_LOG_PT + 1.2, solid_capstyle="butt")
        colours: list[Any] = [
            scale.to_rgba(np.array([part.resistivity_ohm_m]))[0]
            if scale and part.resistivity_ohm_m
            else ("white" if part.resistivity_ohm_m or not part.unit else part.colour)
            for part in log.intervals
        ]
        strip = LineCollection(lines, colors=colours, linewidths=_LOG_PT, capstyle="butt", zorder=3)
        strip.set(antialiased=False, rasterized=len(lines) > 100)
        ax.add_collection(strip, autolim=False)
        if named and foot < 0.9 * bottom:
            ax.annotate(log.label, (x, foot), (0, -3), ha="center", va="top", **_LABEL)
        elif named:
            ax.annotate(log.label, (x, bottom), (5, 3), va="bottom", **_LABEL)
    ax.set(xlim=(left, right), ylim=(bottom, top))


def add_legend(figure: Figure, overlay: Overlay) -> None:
    """Name the colours of the logs' units, under the figure."""
    if units := overlay.legend:
        patches = [Patch(facecolor=c, edgecolor="black", linewidth=0.5) for c in units.values()]
        columns = max(1, int(12 * figure.get_figwidth() / (max(map(len, units)) + 7)))
        where: Any = f"outside {'upper' if figure.get_supxlabel() else 'lower'} center"
        legend = figure.legend(patches, list(units), loc=where, ncols=columns, frameon=False)
        for words in legend.get_texts():
            words.set_parse_math(False)
