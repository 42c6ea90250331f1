"""Maps of resolution measures, and the importance of the data."""

import numpy as np
from bokeh.models import BasicTicker, FixedTicker, LinearColorMapper, LogColorMapper
from panel.viewable import Viewable

from tellurix_engine.conventions import FloatArray
from tellurix_engine.core.method import Result
from tellurix_engine.plotting.content.resolution import (
    EVERY_MEASURE,
    Colours,
    Importance,
    colours,
    peers,
)
from tellurix_engine.plotting.plot_style import grid_in_view
from tellurix_webapp.plots.charts.view import ChartView
from tellurix_webapp.plots.sections.section import Scale, Section, Zoom
from tellurix_webapp.plots.sections.veil import Veil
from tellurix_webapp.plots.style import log_ticks

FINE_NUMBERS = "0,0.[0000000]"


class MeasureMap:
    """One measure of resolution as a section, which is never faded."""

    def __init__(self, result: Result, name: str, zoom: Zoom, height: int) -> None:
        self._mesh, self._measure = result.model.mesh, EVERY_MEASURE[name]
        self._peers, self._window = peers(result, name), zoom.window
        own = self._colours(result.grids[name])
        kind = LogColorMapper if own.is_log else LinearColorMapper
        mapper = kind(palette=own.palette, low=own.low, high=own.high, nan_color="white")
        scale = Scale(mapper, self._measure.unit.capitalize() or "Share", FINE_NUMBERS)
        self.section = Section(result.observed, zoom, scale, height, self._measure.title, Veil())
        self.view = self.section.view
        self.show(result.grids[name])

    def show(self, grid: FloatArray) -> None:
        """Show the measure for another α, on a scale that suits it."""
        section = self.section
        own = self._colours(grid)
        section.scale.mapper.update(low=own.low, high=own.high)
        if isinstance(section.scale.mapper, LogColorMapper):
            ticks = FixedTicker(ticks=log_ticks(own.low, own.high))
            section.plot.right[-1].ticker = ticks if own.is_log else BasicTicker()
        # A diagonal can dip just below zero, and a logarithmic scale has no colour for that.
        section.show(self._mesh, np.clip(grid, 1e-30, 1e30))

    def _colours(self, grid: FloatArray) -> Colours:
        visible = (grid_in_view(each, self._mesh, self._window) for each in (grid, *self._peers))
        return colours(self._measure, visible)


def importance_plot(curve: Importance, height: int) -> Viewable:
    return ChartView(curve.chart, height).view
