"""Charts with one series for each compared run, in that run's colour."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from panel.viewable import Viewable

from tellurix_engine.plotting.chart import Axis, Chart, Series
from tellurix_engine.plotting.comparison.content import COLOURS, MARKERS, Comparison
from tellurix_engine.plotting.content.charts import misfit_chart
from tellurix_webapp.plots.charts.view import ZOOM_TOOLS, ChartView


def _with_hiding(chart: Chart, height: int, **options: Any) -> ChartView:
    """Return a view in which a click on the legend hides a run."""
    drawn = ChartView(chart, height, **options)
    drawn.plot.legend.click_policy = "hide"
    return drawn


class Curves:
    """Each run's RMS against distance or period."""

    def __init__(
        self, letters: Sequence[str], label: str, axis: Literal["linear", "log"], title: str
    ) -> None:
        self._x, styles = Axis(label, axis == "log"), zip(letters, COLOURS, MARKERS, strict=False)
        self._series = [Series((), (), *own, marker=marker, hover=()) for *own, marker in styles]
        self._drawn = _with_hiding(misfit_chart(self._x, self._series, title), 270)
        self.view = self._drawn.view

    def show(
        self, index: int, x: ArrayLike = (), rms: ArrayLike = (), at: Sequence[str] = ()
    ) -> None:
        """Replace one run's curve. `at` names each point."""
        own, pairs = self._series[index], zip(at, np.asarray(rms), strict=True)
        hover = [f"{own.label}, {name}: RMS {value:.2f}" for name, value in pairs]
        self._series[index] = replace(own, x=x, y=rms, hover=hover)
        self._drawn.show(misfit_chart(self._x, self._series))


def roughness_plot(
    comparison: Comparison, paths: Sequence[Sequence[tuple[float, float]]], height: int
) -> Viewable:
    chart = comparison.roughness_chart(comparison.letters, paths)
    return _with_hiding(chart, height, tools=ZOOM_TOOLS).view


class DepthProfiles:
    """Each run's resistivity under one place."""

    def __init__(self, comparison: Comparison, height: int) -> None:
        self._comparison, chart = comparison, comparison.profile_chart(comparison.letters, 0)
        chart = replace(chart, y=replace(chart.y, label="Depth below the ground"))
        self._drawn = _with_hiding(chart, height, tools=ZOOM_TOOLS, max_width=760)
        self.view = self._drawn.view

    def show(self, y_m: float) -> None:
        self._drawn.show(self._comparison.profile_chart(self._comparison.letters, y_m))
