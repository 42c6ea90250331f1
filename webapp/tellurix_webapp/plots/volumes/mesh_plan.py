"""A volume before it is inverted: the plan of its columns, and a section of its layers."""

import numpy as np
from bokeh.models import ColumnDataSource, Range1d
from bokeh.palettes import interp_palette

from tellurix_engine.conventions import FloatArray
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.model import Model
from tellurix_engine.plotting.chart import INK
from tellurix_engine.plotting.content import volumes as volume_content
from tellurix_engine.plotting.content.fields import Field, resistivity_field
from tellurix_engine.plotting.content.maps import Map
from tellurix_engine.plotting.content.volumes import X, Y, Z
from tellurix_webapp.plots.colours import Colours
from tellurix_webapp.plots.style import new_figure, shown, tools_inside
from tellurix_webapp.plots.volumes import maps

_FAINT = {"line_color": INK, "line_alpha": 0.25, "line_width": 0.6}
_FLAT = ["#e7f1f7"]
_SEA, _LAND = ("#5b9bd0", "#d6e9f7"), ("#cfe3bd", "#f3e9c0", "#b88a5c")
_RELIEF_SHARE = 0.25
"""Any relief takes at least this share of the section's height."""


class MeshPlan:
    """Both open on the core. The section follows the row of sites with the most relief."""

    def __init__(self, model: Model, data: DataTable, height: int) -> None:
        self._model, self._data, self._height = model, data, height
        self._map, self._view_m = Map(model, data.sites), volume_content.view_box(model, data)
        self._ground_m = model.mesh.z_edges_m[model.is_free.argmax(axis=0)]
        _, rows, columns = volume_content.cells_in_box(model, self._view_m)
        under_sites = np.unique(model.mesh.columns_at(data.site_places_m)[1])
        relief = np.ptp(self._ground_m[rows, under_sites], axis=0)
        at = relief.argmax() if relief.any() else len(relief) // 2
        self._row, self._core_m = int(under_sites[at]), self._ground_m[rows, columns]
        self.panes = shown(self._plan()), shown(self._section())

    def _plan(self) -> object:
        on, (x, y, _) = self._map, self._model.mesh.edges_m
        plot = maps.map_figure(on, self._height, "Sites and columns", "pan,wheel_zoom,reset")
        low, high, colours = -self._core_m.max(), -self._core_m.min(), Colours()
        has_sea = bool((self._model.is_earth & ~self._model.is_free).any())
        palette = _relief_palette(low, high, has_sea) if high > low else _FLAT
        field = Field("", 0 - self._ground_m.T, "Elevation (m)", palette, low, max(high, low + 1))
        colours.wear(field)
        cells = colours.cells(plot, on.turn_deg)
        width = float(np.ptp(self._view_m[Y])) / on.metres
        cells.show(y / on.metres, x / on.metres, width, **Colours.columns(field, field.values))
        if high > low:
            plot.add_layout(colours.bar, "right")
        lines = [*on.points(x[:, None], y[[0, -1]]), *on.points(x[[0, -1]], y[:, None])]
        xs, ys = np.real(lines).tolist(), np.imag(lines).tolist()
        plot.multi_line(xs, ys, **_FAINT)
        trace = on.points(x[self._row : self._row + 2].mean(), self._view_m[Y])
        plot.line(trace.real, trace.imag, line_color=INK, line_dash="dashed")
        maps.draw_graticule(plot, on, self._view_m)
        maps.mark_sites(plot, on, self._data)
        maps.name_sites(plot, on, self._data, 2)
        maps.open_on(plot, on.outline(self._view_m))
        tools_inside(plot)
        return plot

    def _section(self) -> object:
        model, metres, colours = self._model, self._map.metres, Colours()
        labels, (_, y, z) = volume_content.axis_labels(model), model.mesh.edges_m
        plot = new_figure(
            f"Layers at {volume_content.plane_title(model, X, self._row)}",
            "pan,wheel_zoom,reset",
            height=self._height,
            x_range=Range1d(*self._view_m[Y] / metres),
            y_range=Range1d(*self._depths_m()[::-1] / metres),
            x_axis_label=labels[Y],
            y_axis_label=labels[Z],
        )
        cells = volume_content.cells_in_box(model, self._view_m)
        field = resistivity_field("", model, volume_content.resistivity_range([model], cells))
        colours.wear(field)
        drawn = colours.cells(plot)
        width, values = float(np.ptp(self._view_m[Y])), field.plane(X, self._row)
        drawn.show(y / metres, z / metres, width / metres, **Colours.columns(field, values))
        for span, edges in ((plot.vspan, y), (plot.hspan, z)):
            span("at", source=ColumnDataSource({"at": edges / metres}), **_FAINT)
        plot.add_layout(colours.bar, "right")
        tools_inside(plot)
        return plot

    def _depths_m(self) -> FloatArray:
        top, bottom = self._view_m[Z]
        if (relief := self._core_m.max() - top) > 0:
            bottom = min(bottom, top + relief / _RELIEF_SHARE)
        return np.array([top, bottom])


def _relief_palette(low_m: float, high_m: float, has_sea: bool) -> list[str]:
    """Return colours of elevation, which are blue up to the coast."""
    wet = min(round(100 * -low_m / (high_m - low_m)), 99) if has_sea and low_m < 0 else 0
    return [*interp_palette(_SEA, wet), *interp_palette(_LAND, 100 - wet)]
