"""Misfit against something that was varied, with the limit of fit."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import holoviews as hv
from bokeh.models import HoverTool
from panel.viewable import Viewable

from tellurix_webapp.plots.style import (
    ACCENT,
    MUTED,
    holoviews_options,
    log_ticks,
    plain_numbers,
    shown_holoviews,
)

Series = Sequence[tuple[float, float, bool]]
"""The value, the RMS, and whether the model counts as fitting."""

_COLOURS = (ACCENT, "#c2410c")


def limit_curve(series: Mapping[str, Series], limit: float, label: str, height: int) -> Viewable:
    """Draw each series over a logarithmic axis. Models that do not count are hollow."""
    layers: list[Any] = [hv.HLine(limit).opts(color=MUTED, line_dash="dashed", line_width=1)]
    every = [limit]
    # Far above the limit the curve says nothing more, and would flatten the part that matters.
    ceiling = 2 * limit
    values = [value for points in series.values() for value in _in_view(points, ceiling)] or [1.0]
    decades = math.log10(max(values) / min(values))
    steps = (1, 1.5, 2, 3, 4, 5, 7) if decades < 1.3 else (1, 2, 5) if decades < 4 else (1,)
    for (name, points), colour in zip(series.items(), _COLOURS, strict=False):
        rows = [
            (value, rms, colour if fits else "white") for value, rms, fits in points if value > 0
        ]
        every += [rms for _, rms, _ in rows]
        hover = HoverTool(tooltips=[(label, "@value{0,0.[000]}"), ("RMS", "@rms{0.000}")])
        layers += [
            hv.Curve([entry[:2] for entry in rows], "value", "rms", label=name).opts(color=colour),
            hv.Scatter(rows, "value", ["rms", "fill"]).opts(
                fill_color="fill", line_color=colour, size=7, tools=[hover], show_legend=False
            ),
        ]
    low, high = min(every), min(max(every), ceiling)
    side = 10 ** max(0.05 * decades, 0.01)
    spare = 0.08 * max(high - low, 0.05)
    plot = hv.Overlay(layers).opts(
        **holoviews_options(height),
        logx=True,
        xticks=log_ticks(min(values), max(values), steps),
        xformatter=plain_numbers(),
        xlabel=label,
        ylabel="True RMS misfit",
        xlim=(min(values) / side, max(values) * side),
        ylim=(low - spare, high + spare),
        legend_position="top",
        toolbar=None,
    )
    return shown_holoviews(plot)


def _in_view(points: Series, ceiling: float) -> list[float]:
    """Return the values under the ceiling and next to them; all, if none is under it."""
    drawn = sorted(point for point in points if point[0] > 0)
    under = [at for at, (_, rms, _) in enumerate(drawn) if rms <= ceiling]
    near = drawn[max(under[0] - 1, 0) : under[-1] + 2] if under else drawn
    return [value for value, _, _ in near]
