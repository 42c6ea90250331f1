"""Misfit by iteration and by site."""

from collections.abc import Mapping, Sequence

import holoviews as hv
from bokeh.models import HoverTool

from tellurix_db.records import StepRecord
from tellurix_engine.conventions import FloatArray
from tellurix_engine.data.table import DataTable
from tellurix_engine.plotting.content.charts import convergence_charts
from tellurix_webapp.plots.charts.view import ChartView
from tellurix_webapp.plots.style import DISTANCE, MUTED, holoviews_options

_COLOURS = ["#c2410c", "#1d5fb4", "#3f6212", "#7c3aed", "#55626f"]


class ConvergencePlot:
    """The true misfit of each iteration, and a dashed line at the target."""

    def __init__(self, target: float | None, height: int) -> None:
        self._target = target
        self._drawn = ChartView(convergence_charts([], target, 0)["rms"], height, legend=None)
        self.view = self._drawn.view

    def show(self, steps: Sequence[StepRecord], marked: int) -> None:
        history = [{"iteration": step.iteration, "rms": max(step.rms, 1e-3)} for step in steps]
        self._drawn.show(convergence_charts(history, self._target, marked)["rms"])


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
