"""A few numbers for each site, along the profile."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource, HoverTool, TapTool

from tellurix_engine.conventions import FloatArray
from tellurix_engine.data.table import DataTable
from tellurix_webapp.plots.data.survey import legend_above
from tellurix_webapp.plots.style import DISTANCE, new_figure, shown


class SiteValues:
    """One series for each of the colours, by its name. Clicking a point chooses its site."""

    def __init__(
        self,
        label: str,
        colours: Mapping[str, str],
        height: int,
        on_click: Callable[[str], None] | None = None,
    ) -> None:
        self.plot = plot = new_figure(
            height=height, x_axis_label=DISTANCE, y_axis_label=label, toolbar_location=None
        )
        self._sources = {name: ColumnDataSource({"x": [], "y": [], "site": []}) for name in colours}
        dots = [
            plot.scatter(
                source=source, size=8, color=colours[name], marker=marker, legend_label=name
            )
            for (name, source), marker in zip(
                self._sources.items(), ("circle", "square", "diamond"), strict=False
            )
        ]
        plot.add_tools(HoverTool(renderers=dots, tooltips="@site: @y{0.00}"))
        if on_click:
            plot.add_tools(TapTool(renderers=dots))
            for drawn in dots:
                drawn.nonselection_glyph = None
                _report_clicks(drawn.data_source, on_click)
        legend_above(plot)
        self.view = shown(plot)

    def show(self, data: DataTable, values: Mapping[str, FloatArray]) -> None:
        """Draw each series, which has a value or NaN for each of the table's sites."""
        names = [site.name for site in data.sites]
        for drawn in self.plot.renderers:
            drawn.glyph.size = 8 if len(names) <= 100 else 3
        for (name, source), item in zip(
            self._sources.items(), self.plot.legend[0].items, strict=True
        ):
            source.data = {"x": data.site_y_m / 1e3, "y": values[name], "site": names}
            item.visible = not np.isnan(values[name]).all()


def _report_clicks(source: Any, on_click: Callable[[str], None]) -> None:
    def clicked(attr: str, old: list[int], new: list[int]) -> None:
        if new:
            source.selected.indices = []
            on_click(source.data["site"][new[0]])

    source.selected.on_change("indices", clicked)
