"""The names of the sites along the top of a chart."""

from collections.abc import Iterable, Sequence

import numpy as np
from bokeh.models import ColumnDataSource, FixedTicker, LinearAxis, PrintfTickFormatter, Range1d
from panel.viewable import Viewable

from tellurix_engine.conventions import FloatArray
from tellurix_engine.data.table import COILS, DataTable, Site
from tellurix_engine.plotting.chart import GREY, Chart
from tellurix_webapp.layout import in_pairs
from tellurix_webapp.plots.charts.view import ChartView
from tellurix_webapp.plots.site_names import name_sites


class SiteAxis:
    """A tick for each site on the top of the frame, and the names that have room."""

    def __init__(self, drawn: ChartView) -> None:
        plot, self._source = drawn.plot, ColumnDataSource()
        plot.extra_y_ranges["frame"] = Range1d(1, 2)  # Its ends suit a logarithmic scale too.
        name_sites(plot, self._source, 6, "above").y_range_name = "frame"
        self._ticks = FixedTicker()
        # The axis has no labels of its own, but keeps room for the names.
        blank = PrintfTickFormatter(format=" ")
        axis = LinearAxis(ticker=self._ticks, formatter=blank, major_label_standoff=3)
        axis.update(axis_line_color=None, major_tick_line_color=GREY, major_tick_in=0)
        plot.above = [axis, *plot.above]

    def show(self, sites: Sequence[Site], x: FloatArray) -> None:
        names = [site.name for site in sites]
        self._source.data = {"x": x, "y": np.full(len(names), 2.0), "name": names}
        self._ticks.ticks = x.tolist()


def under_sites(chart: Chart, height: int, data: DataTable) -> Viewable:
    """Return a chart against distance along the profile. Its sites are named, unless flown."""
    drawn = ChartView(chart, height)
    if not data.has(*COILS).any():
        SiteAxis(drawn).show(data.sites, data.site_y_m / 1e3)
    return drawn.view


def pairs_under_sites(charts: Iterable[Chart], height: int, data: DataTable) -> Viewable:
    return in_pairs([under_sites(chart, height, data) for chart in charts])
