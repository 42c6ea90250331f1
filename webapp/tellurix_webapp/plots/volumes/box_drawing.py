"""Drawing a box in a volume: by dragging on its slice and sections, or by typing its sides."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from bokeh.events import SelectionGeometry
from bokeh.models import BoxSelectTool
from bokeh.plotting import figure

from tellurix_engine.conventions import FloatArray
from tellurix_engine.earth.regions import Region
from tellurix_engine.plotting.content import volumes as volume_content
from tellurix_engine.plotting.content.volumes import PLANES, X, Y, Z
from tellurix_webapp.forms.places import refuse_blank_sides
from tellurix_webapp.layout import FIELD, at_once, column, row
from tellurix_webapp.patches.number_field import NumberField
from tellurix_webapp.plots.volumes.explorer import Explorer

_SIDES = (("x from", "x to"), ("y from", "y to"), ("Top", "Bottom"))


def on_drag(plot: figure, metres: float, drawn: Callable[[FloatArray], None]) -> None:
    """Make a plain drag draw a box. `drawn` hears [across, upright][from, to], in metres."""
    tool = BoxSelectTool(renderers=[plot.scatter([], [])], description="Draw a box")
    plot.add_tools(tool)
    plot.toolbar.active_drag = tool

    def heard(event: Any) -> None:
        if event.final and (shape := event.geometry)["type"] == "rect":
            sides = metres * np.sort([[shape[f"{axis}{end}"] for end in "01"] for axis in "xy"])
            size = max(float(np.ptp(sides, axis=1).max()), 1e-3)
            drawn(sides.round(1 - int(np.floor(np.log10(size / 3)))))  # A hand is no steadier.

    plot.on_event(SelectionGeometry, heard)


class BoxDrawer:
    """A drag sets the two axes of its picture. Until it is set, the third is the cursor's cell.

    `region` is [x0, x1, y0, y1, z0, z1] in metres, unless the page opened with another kind.
    """

    def __init__(
        self, explorer: Explorer, region: Region | None, on_change: Callable[[], None]
    ) -> None:
        self._explorer, self._on_change, self.region = explorer, on_change, region
        self._model, unit = explorer.cursor.model, explorer.cursor.unit
        self._metres, self._is_writing = unit.metres, False
        step = 0.1 if unit.name == "km" else 10
        self._fields = [
            NumberField(label=f"{side} ({unit.name})", value=None, step=step, **FIELD)
            for pair in _SIDES
            for side in pair
        ]
        for field in self._fields:
            field.param.watch(lambda _: self._typed(), "value")
        for axis, plot in explorer.slices.plots.items():
            on_drag(plot, unit.metres, partial(self._dragged, axis))
        self.view = column(*(row(*self._fields[2 * axis :][:2]) for axis in (X, Y, Z)))
        if region is not None:
            self._write(volume_content.box_of(region, self._model))

    def require_whole(self) -> None:
        """Refuse a box that has only some of its sides."""
        blank = [field.label for field in self._fields if field.value is None]
        if len(blank) < len(self._fields):
            refuse_blank_sides(blank)

    def _held_m(self) -> FloatArray:
        """Return [axis][from, to], with NaN for a blank field."""
        typed = np.array([field.value for field in self._fields], dtype=np.float64)
        return np.asarray((self._metres * typed.reshape(3, 2)).round(6) + 0)

    def _dragged(self, axis: int, sides_m: FloatArray) -> None:
        box, at = self._held_m(), self._explorer.cursor.cell[axis]
        box[list(PLANES[axis])] = sides_m
        if np.isnan(box[axis]).any():
            box[axis] = self._model.mesh.edges_m[axis][at : at + 2]
        box[Z] = np.maximum(box[Z], 0)
        with at_once():
            self._write(box)
            self._typed()

    def _write(self, box_m: FloatArray) -> None:
        self._is_writing = True
        for field, side_m in zip(self._fields, box_m.ravel().tolist(), strict=True):
            field.value = round(side_m, 2) / self._metres + 0
        self._is_writing = False

    def _typed(self) -> None:
        if self._is_writing:
            return
        self.region = None
        if np.isfinite(box := self._held_m()).all():
            x0, x1, y0, y1, z0, z1 = np.sort(box).ravel().tolist()
            self.region = (x0, x1, y0, y1, z0, z1)
        self._explorer.outline(self.region)
        self._on_change()
