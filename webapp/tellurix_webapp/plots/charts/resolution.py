"""Maps of resolution measures, and the importance of the data."""

import numpy as np
from bokeh.models import BasicTicker, FixedTicker, HoverTool, LinearColorMapper, LogColorMapper
from panel.viewable import Viewable

from tellurix_engine.conventions import FloatArray
from tellurix_engine.core.method import Result
from tellurix_engine.plotting.content.resolution import EVERY_MEASURE, Importance, colours, peers
from tellurix_webapp.plots.sections.section import Scale, Section, Zoom
from tellurix_webapp.plots.sections.veil import Veil
from tellurix_webapp.plots.style import ACCENT, log_ticks, new_figure, plain_numbers, shown

FINE_NUMBERS = "0,0.[0000000]"


class MeasureMap:
    """One measure as a section. It is never faded: it is what fades the others."""

    def __init__(self, result: Result, name: str, zoom: Zoom, height: int) -> None:
        self._mesh, self._measure = result.model.mesh, EVERY_MEASURE[name]
        self._peers = peers(result, name)
        own = colours(self._measure, result.grids[name], self._mesh, zoom.window, self._peers)
        kind = LogColorMapper if own.is_log else LinearColorMapper
        mapper = kind(palette=own.palette, low=own.low, high=own.high, nan_color="white")
        scale = Scale(mapper, self._measure.unit.capitalize() or "Share", FINE_NUMBERS)
        self.section = Section(result.observed, zoom, scale, height, self._measure.title, Veil())
        self.view = self.section.view
        self.show(result.grids[name])

    def show(self, grid: FloatArray) -> None:
        """Show the measure for another α, on a scale that suits it."""
        section = self.section
        own = colours(self._measure, grid, self._mesh, section.zoom.window, self._peers)
        section.scale.mapper.update(low=own.low, high=own.high)
        if isinstance(section.scale.mapper, LogColorMapper):
            ticks = FixedTicker(ticks=log_ticks(own.low, own.high))
            section.plot.right[-1].ticker = ticks if own.is_log else BasicTicker()
        # A diagonal can dip just below zero, and a logarithmic scale has no colour for that.
        section.show(self._mesh, np.clip(grid, 1e-30, 1e30))


def importance_plot(curve: Importance, height: int) -> Viewable:
    """Draw the importance as stems."""
    plot = new_figure(
        curve.title,
        height=height,
        x_axis_label=curve.axis,
        y_axis_label="Importance",
        x_axis_type="log" if curve.is_log else "linear",
    )
    if curve.is_log:
        plot.xaxis.formatter = plain_numbers()
    points = {"x": curve.x, "importance": curve.importance, "name": curve.names}
    plot.y_range.start = 0
    plot.segment("x", 0, "x", "importance", source=dict(points), color=ACCENT)
    dots = plot.scatter("x", "importance", source=dict(points), color=ACCENT, size=7)
    plot.add_tools(HoverTool(renderers=[dots], tooltips="@name: @importance{0.00}"))
    return shown(plot)
