"""Maps of an array or of flight lines: a value at each site, and the plan of a volume."""

from collections.abc import Callable
from typing import Any

import numpy as np
from bokeh.events import Tap
from bokeh.models import ColumnDataSource, HoverTool

from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.model import Model
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.chart import BLUE, GREY, INK, Axis, Chart, Rules, Series, boxes
from tellurix_engine.plotting.content import volumes as volume_content
from tellurix_engine.plotting.content.fields import RESISTIVITY, Field
from tellurix_engine.plotting.content.maps import Map
from tellurix_engine.plotting.content.volumes import Z
from tellurix_webapp.plots.charts.view import ChartView
from tellurix_webapp.plots.colours import Colours
from tellurix_webapp.plots.data.survey import points
from tellurix_webapp.plots.growing import grow
from tellurix_webapp.plots.style import shown, tools_inside
from tellurix_webapp.plots.volumes import maps


class SiteMap:
    """A map of a field that has a value for each site. A click chooses the nearest site."""

    def __init__(
        self,
        model: Model,
        data: DataTable,
        height: int,
        on_pick: Callable[[int], None] | None = None,
    ) -> None:
        on, self._colours = Map(model, data.sites), Colours()
        at = self._points = on.points(*data.site_places_m.T)
        plot = self._plot = maps.map_figure(on, height, " ", "wheel_zoom,pan,reset,save")
        plot.toolbar.active_scroll = None
        tools_inside(plot)
        grow(plot)
        view_m = volume_content.view_box(model, data)
        plot.patch(source=points(on.outline(view_m)), fill_color="#f3f5f7", line_color="#b9c4ce")
        maps.draw_graticule(plot, on, view_m)
        self._sites = ColumnDataSource(maps.site_columns(on, data))
        self._sites.data.update(dict.fromkeys(("value", "shade"), np.zeros(len(at))))
        size = float(
            np.clip((0.55 if model.background else 0.22) * height / np.sqrt(len(at)), 3, 16)
        )
        dots = plot.scatter(
            source=self._sites,
            size=size,
            fill_color=self._colours.fill,
            line_color=GREY if size > 6 else None,
            line_width=0.5,
        )
        self._ring = ColumnDataSource({"x": [], "y": []})
        plot.scatter(source=self._ring, size=size + 7, fill_color=None, color=INK, line_width=2)
        tips = [("Site", "@name @where")]
        plot.add_tools(hover := HoverTool(renderers=[dots], tooltips=tips, visible=False, limit=3))
        self._colours.name_in(hover)
        plot.add_layout(self._colours.bar, "right")
        maps.name_sites(plot, on, data, size / 2)

        def tapped(event: Any) -> None:
            if on_pick:
                on_pick(int(np.abs(at - complex(event.x, event.y)).argmin()))

        plot.on_event(Tap, tapped)
        self.view = shown(plot)

    def show(self, field: Field) -> None:
        self._colours.wear(field)
        self._plot.title.text = field.title
        self._sites.data.update(Colours.columns(field, field.values))

    def mark(self, site: int) -> None:
        self._ring.data = points(self._points[[site]])


class PlanMap:
    """The sites over the columns of a volume, and beside them its layers in the background."""

    def __init__(self, model: Model, data: DataTable, height: int) -> None:
        self.map = Map(model, data.sites)
        self.metres, title = self.map.metres, "Sites and the volume"
        plot = self.plot = maps.map_figure(self.map, height, title, "wheel_zoom,reset")
        plot.toolbar.active_scroll = None
        grow(plot)
        self._lines = ColumnDataSource({"xs": [], "ys": []})
        self._box = ColumnDataSource(points([]))
        plot.patch(source=self._box, fill_color="#e7f1f7", line_color=BLUE, line_width=2)
        faint = {"line_color": BLUE, "line_alpha": 0.25, "line_width": 0.7}
        plot.multi_line("xs", "ys", source=self._lines, **faint)
        maps.mark_sites(plot, self.map, data)
        maps.name_sites(plot, self.map, data, 3)
        maps.draw_graticule(plot, self.map, volume_content.view_box(model, data))
        self._side = ChartView(self._background(model), height, max_width=320)
        self._side.plot.grid.visible = False
        self.panes = shown(plot), self._side.view

    def show(self, model: Model) -> None:
        x, y, _ = model.mesh.edges_m
        on = self.map
        self._box.data = points(on.outline(np.array([x[[0, -1]], y[[0, -1]]])))
        lines = [*on.points(x[:, None], y[[0, -1]]), *on.points(x[[0, -1]], y[:, None])]
        self._lines.data = {"xs": np.real(lines).tolist(), "ys": np.imag(lines).tolist()}
        self._side.show(self._background(model))

    def _background(self, model: Model) -> Chart:
        z = model.mesh.z_edges_m / self.metres
        levels, bottom = model.host.resistivity_ohm_m[:, 0], 1.3 * z[-1]
        tops = model.host.mesh.z_edges_m[:-1] / self.metres
        steps = np.repeat([*tops, max(bottom, tops[-1])], 2)[1:-1]
        low, high = plot_style.colour_range([], levels[tops < bottom] * [[0.8], [1.25]])
        marks = [
            boxes([low], high, z[-1], z[0], alpha=0.1),
            Rules(y=z, alpha=0.25, line="solid", width=0.7),
            Series(np.repeat(levels, 2), steps, colour=INK),
        ]
        x = Axis(RESISTIVITY, log=True, limits=(low, high))
        y = Axis(volume_content.axis_labels(model)[Z], limits=(bottom, 0))
        return Chart(x, y, marks, "Background and layers")
