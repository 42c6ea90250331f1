"""Misfit by iteration and by site."""

from collections.abc import Mapping, Sequence

import holoviews as hv
from bokeh.models import ColumnDataSource, FixedTicker, HoverTool, Range1d, Span

from tellurix_db.records import StepRecord
from tellurix_engine.conventions import FloatArray
from tellurix_engine.data.table import DataTable
from tellurix_webapp.plots.style import (
    ACCENT,
    DISTANCE,
    MUTED,
    holoviews_options,
    new_figure,
    plain_numbers,
    shown,
)

_TICKS = [step * 10.0**power for power in range(-3, 7) for step in (1, 2, 5)]
_COLOURS = ["#c2410c", "#1d5fb4", "#3f6212", "#7c3aed", "#55626f"]


class ConvergencePlot:
    """The true misfit of each iteration, and a dashed line at the target."""

    def __init__(self, target: float | None, height: int) -> None:
        self._target = target
        self._iterations, self._rms = Range1d(-0.3, 5.3), Range1d(0.7, 30)
        plot = new_figure(
            height=height,
            y_axis_type="log",
            x_range=self._iterations,
            y_range=self._rms,
            x_axis_label="Iteration",
            y_axis_label="RMS misfit",
        )
        plot.xaxis.ticker.min_interval = 1
        plot.yaxis.update(ticker=FixedTicker(ticks=_TICKS), formatter=plain_numbers())
        self._steps = ColumnDataSource({"x": [], "y": [], "size": []})
        plot.line(source=self._steps, color=ACCENT, line_width=2)
        dots = plot.scatter(source=self._steps, color=ACCENT, size="size")
        plot.add_tools(HoverTool(renderers=[dots], tooltips="Iteration @x: RMS @y{0.000}"))
        if target:
            plot.add_layout(Span(location=target, line_color=MUTED, line_dash="dashed"))
        self.view = shown(plot)

    def show(self, steps: Sequence[StepRecord], marked: int) -> None:
        rms = [max(step.rms, 1e-3) for step in steps]
        self._steps.data = {
            "x": [step.iteration for step in steps],
            "y": rms,
            "size": [12 if step.iteration == marked else 6 for step in steps],
        }
        levels = [*rms, self._target or 1.0]
        self._rms.update(start=min(levels) / 1.3, end=max(levels) * 1.4)
        self._iterations.end = max(5, len(steps) - 1) + 0.3


def misfit_by_site(data: DataTable, series: Mapping[str, FloatArray], height: int) -> hv.Overlay:
    """Draw each series' RMS at each site. The series' names must be our own words."""
    names = [site.name for site in data.sites]
    layers = []
    for (label, rms), colour in zip(series.items(), _COLOURS, strict=False):
        points = {"y": data.site_y_m / 1e3, "rms": rms, "site": names}
        hover = HoverTool(tooltips=[("Site", "@site"), ("RMS", "@rms{0.00}")])
        layers += [
            hv.Curve(points, "y", "rms", label=label).opts(color=colour, line_width=1.5),
            hv.Scatter(points, "y", ["rms", "site"], label=label).opts(
                color=colour, size=6, tools=[hover]
            ),
        ]
    one = hv.HLine(1).opts(color=MUTED, line_dash="dashed", line_width=1)
    return hv.Overlay([*layers, one]).opts(
        **holoviews_options(height),
        xlabel=DISTANCE,
        ylabel="RMS misfit",
        ylim=(0, None),
        padding=(0.03, 0.2),
        legend_position="top",
        toolbar=None,
    )
