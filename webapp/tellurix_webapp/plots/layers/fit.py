"""A sounding's data, MT, DC or airborne, with the response of a layered model."""

from typing import Any

from tellurix_engine.conventions import Json
from tellurix_engine.data.table import DataTable
from tellurix_engine.plotting.content.soundings import sounding_charts
from tellurix_webapp.plots.charts.view import ChartView
from tellurix_webapp.plots.data.zooming import stacked


class LayerFit:
    """A chart for each quantity that the sounding has. Only the response can change."""

    def __init__(self, data: DataTable, height: int) -> None:
        self._data, self._drawn, charts = data, {}, sounding_charts(data, None)
        for name, chart in charts.items():
            label = chart.y.label
            if len(charts) > 2:  # The charts are too low for the whole label.
                label = label.replace("Apparent resistivity", "ρa").replace(
                    "apparent resistivity", "ρa"
                )
            options: Json = {"y_axis_label": label, "min_border_left": 58}
            legend: Any = None if name == "dc" else "above"
            drawn = self._drawn[name] = ChartView(chart, height // len(charts), legend, **options)
            if name == "ppm":  # Its four names are wider than the chart.
                drawn.plot.legend.ncols = 2
            drawn.plot.xaxis.visible = name != "rho" or "phase" not in charts
        if {"rho", "phase"} <= charts.keys():
            self._drawn["phase"].plot.x_range = self._drawn["rho"].plot.x_range
        self.view = stacked([drawn.plot for drawn in self._drawn.values()])

    def show(self, response: DataTable) -> None:
        for name, chart in sounding_charts(self._data, response).items():
            self._drawn[name].show(chart)
