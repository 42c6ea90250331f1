"""The names of the sites along the top of a chart."""

from collections.abc import Sequence

import numpy as np
from bokeh.models import ColumnDataSource, Range1d
from numpy.typing import ArrayLike
from panel.viewable import Viewable

from tellurix_engine.data.table import DataTable, Site
from tellurix_engine.plotting.chart import GREY, Chart
from tellurix_webapp.plots.charts.view import ChartView
from tellurix_webapp.plots.growing import grow
from tellurix_webapp.plots.site_names import name_sites


class SiteAxis:
    """A mark for each site on the top of the frame, and the names that have room."""

    def __init__(self, drawn: ChartView) -> None:
        plot, self._source = drawn.plot, ColumnDataSource()
        plot.extra_y_ranges["frame"] = Range1d(1, 2)  # Its ends suit a logarithmic scale too.
        marks = plot.scatter(source=self._source, marker="inverted_triangle", size=6, color=GREY)
        for renderer in (marks, name_sites(plot, self._source, 4, "above")):
            renderer.update(y_range_name="frame", level="overlay")
        plot.min_border_top = 22
        if plot.title:
            plot.title.update(standoff=22, vertical_align="top")

    def show(self, sites: Sequence[Site], x: ArrayLike) -> None:
        names = [site.name for site in sites]
        self._source.data = {"x": np.asarray(x), "y": np.full(len(names), 2.0), "name": names}


def under_sites(chart: Chart, height: int, data: DataTable) -> Viewable:
    """Return a chart against distance along the profile, with its sites named."""
    drawn = ChartView(chart, height)
    SiteAxis(drawn).show(data.sites, data.site_y_m / 1e3)
    grow(drawn.plot)
    return drawn.view
