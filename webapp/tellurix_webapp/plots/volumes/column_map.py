"""A map with north up of one value for each column of a volume's cells."""

import numpy as np
from bokeh.plotting import figure

from tellurix_engine.conventions import FloatArray
from tellurix_engine.data.table import DataTable
from tellurix_engine.plotting.content.fields import Field
from tellurix_engine.plotting.content.maps import Map
from tellurix_engine.plotting.content.volumes import X, Y, Z, cells_in_box
from tellurix_webapp.plots.colours import Colours
from tellurix_webapp.plots.style import shown, tools_inside
from tellurix_webapp.plots.volumes import maps


class ColumnMap:
    def __init__(
        self, on: Map, data: DataTable, view_m: FloatArray, height: int, like: figure | None = None
    ) -> None:
        """It has the columns in `view_m`, [axis][from, to], and zooms with the map `like`."""
        self._columns, self._colours = cells_in_box(on.model, view_m)[1:], Colours()
        self._edges = [
            edges[own.start : own.stop + 1].clip(*ends) / on.metres
            for edges, own, ends in zip(
                on.model.mesh.edges_m[:Z], self._columns[::-1], view_m[:Z], strict=True
            )
        ]
        plot = self.plot = maps.map_figure(on, height, " ", "pan,wheel_zoom,reset,save")
        tools_inside(plot)
        self._colours.mapper.nan_color = "#e6e9ec"
        self._cells = self._colours.cells(plot, on.turn_deg)
        maps.draw_graticule(plot, on, view_m)
        maps.mark_sites(plot, on, data)
        maps.name_sites(plot, on, data, 2)
        if like:
            plot.update(x_range=like.x_range, y_range=like.y_range)
        else:
            maps.open_on(plot, on.outline(view_m))
        self._colours.bar.update(orientation="horizontal", width="auto", height=12)
        plot.add_layout(self._colours.bar, "below")
        self.view = shown(plot)

    def show(self, field: Field) -> None:
        """Show values [y][x]. NaN is grey. The title must be our own words."""
        self._colours.wear(field)
        self.plot.title.text = field.title
        columns = Colours.columns(field, field.values[self._columns].T)
        self._cells.show(self._edges[Y], self._edges[X], float(np.ptp(self._edges[Y])), **columns)
