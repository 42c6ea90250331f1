"""A few numbers for each site, along the profile."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

from bokeh.models import ColumnDataSource, DataRange1d, TapTool

from tellurix_engine.conventions import FloatArray
from tellurix_engine.data.table import DataTable
from tellurix_engine.plotting.chart import DISTANCE, Axis, Chart, points
from tellurix_engine.plotting.content.charts import site_series
from tellurix_webapp.plots.charts.view import ChartView

_MARKERS = ("circle", "square", "diamond")


class SiteValues:
    """One series for each name in `colours`. A click on a point reports its site."""

    def __init__(
        self,
        label: str,
        colours: Mapping[str, str],
        height: int,
        on_click: Callable[[str], None] | None = None,
    ) -> None:
        self._colours, self._on_click, self._names = colours, on_click, list[str]()
        styles = zip(colours.items(), _MARKERS, strict=False)
        series = [points((), (), *own, marker=marker, hover=()) for own, marker in styles]
        self._chart = Chart(Axis(DISTANCE), Axis(label), series)
        self._drawn = ChartView(self._chart, height, y_range=DataRange1d())
        self.plot, self.view = self._drawn.plot, self._drawn.view
        if on_click:
            self.plot.add_tools(TapTool())
            for source in self._drawn.sources:
                source.selected.on_change("indices", partial(self._clicked, source))

    def show(self, data: DataTable, values: Mapping[str, FloatArray]) -> None:
        """Draw each series, which has a value or NaN for each of the table's sites."""
        self._names = [site.name for site in data.sites]
        series = [site_series(data, values[name], name, own) for name, own in self._colours.items()]
        self._drawn.show(replace(self._chart, marks=series))
        for (dots,), own in zip(self._drawn.renderers, series, strict=True):
            dots.glyph.size = own.size

    def _clicked(self, source: ColumnDataSource, attr: str, old: list[int], new: list[int]) -> None:
        if new and self._on_click:
            source.selected.indices = []
            self._on_click(self._names[new[0]])
