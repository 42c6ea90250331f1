"""Maps of a volume's conductance between two depths, and of a conductor's top and base."""

import math

import numpy as np

from tellurix_engine.conventions import FloatArray
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.depth_maps import conductance_s, conductor_depths_m, ground_z_m
from tellurix_engine.earth.model import Model
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.content.fields import Field
from tellurix_engine.plotting.content.maps import Map
from tellurix_engine.plotting.content.resolution import PALETTE
from tellurix_engine.plotting.content.volumes import Z, cells_in_box, unit_of
from tellurix_engine.prose import plain
from tellurix_webapp.layout import at_once, column, row
from tellurix_webapp.markup import html, text
from tellurix_webapp.plots.volumes.column_map import ColumnMap
from tellurix_webapp.views.viewers.kept import kept_number
from tellurix_webapp.visit import reporting

_HEIGHT = 480
_ABOUT = (
    "Depths are below the ground or the sea floor, and the sea is not counted. The top and base "
    "are those of each column's first conductor in the range. Grey has none, or no base in it."
)


class DepthMaps:
    def __init__(self, model: Model, data: DataTable, view_m: FloatArray, ohm_m: float) -> None:
        """By default the maps reach the bottom of `view_m`, and a conductor is below `ohm_m`."""
        self._model, self._unit = model, unit_of(model)
        self._columns = cells_in_box(model, view_m)[1:]
        depth_m = view_m[Z, 1] - np.nanmin(ground_z_m(model)[self._columns])
        self._usual = 0.0, float(f"{depth_m / self._unit.metres:.2g}"), ohm_m
        labels = {
            "map_top": f"From a depth of ({self._unit.name})",
            "map_base": f"To a depth of ({self._unit.name})",
            "map_below": "Conductor: below (Ωm)",
        }
        self._fields = [kept_number(key, label, self._draw, 160) for key, label in labels.items()]
        for field, usual in zip(self._fields, self._usual, strict=True):
            field.placeholder = f"{usual:g}"
        first = ColumnMap(on := Map(model, data.sites), data, view_m, _HEIGHT)
        self._maps = [first, *(ColumnMap(on, data, view_m, _HEIGHT, first.plot) for _ in range(2))]
        self._problem, self._shown = text(), row(*(each.view for each in self._maps))
        self._found = text()
        self._found.align = "end"
        self._draw()
        self.view = column(row(*self._fields, self._found), self._problem, self._shown)

    def _draw(self) -> None:
        top, base, ohm_m = (
            usual if field.value is None else field.value
            for field, usual in zip(self._fields, self._usual, strict=True)
        )
        unit = self._unit
        with at_once(), reporting(self._problem):
            range_m = top * unit.metres, base * unit.metres
            siemens = conductance_s(self._model, *range_m)
            depths = np.array(conductor_depths_m(self._model, ohm_m, *range_m)) / unit.metres
            low, high = np.log10(self._ends(siemens, 1))
            self._maps[0].show(
                Field(
                    f"Conductance, {top:g} to {base:g} {unit.name} deep",
                    siemens,
                    "Conductance (S)",
                    plot_style.RESISTIVITY_PALETTE[::-1],
                    10**low,
                    10 ** max(high, low + math.log10(2)),
                    is_log=True,
                )
            )
            deepest = max(self._ends(depths, 0)[1], top + (base - top) / 100)
            for drawn, name, values in zip(self._maps[1:], ("Top", "Base"), depths, strict=True):
                title = f"{name} of rock below {plain(ohm_m)} Ωm"
                drawn.show(Field(title, values, f"Depth ({unit.name})", PALETTE, top, deepest))
            is_found = np.isfinite(depths[0][self._columns]).any()
            lack = "" if is_found else f"No cell in view is below {plain(ohm_m)} Ωm there. "
            self._found.object = html("hint", lack + _ABOUT)

    def _ends(self, maps: FloatArray, tail_percent: float) -> list[float]:
        """Return the least and the greatest value in view, but for the tails."""
        y, x = self._columns
        values = maps[..., y, x]
        values = values[np.isfinite(values)]
        ends = np.percentile(values if values.size else [1], [tail_percent, 100 - tail_percent])
        return [float(end) for end in ends]
