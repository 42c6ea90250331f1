"""Drawing a region in a volume: a box, a polygon on the map with depths, or a picked body."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import panel as pn
from bokeh.models import ColumnDataSource

from tellurix_engine.conventions import FloatArray
from tellurix_engine.earth.mesh import centres
from tellurix_engine.earth.regions import MAX_CORNERS, Region
from tellurix_engine.errors import InputError
from tellurix_engine.plotting.chart import INK
from tellurix_engine.plotting.content.volumes import PLANES, Z, box_of
from tellurix_webapp.forms.places import LengthField
from tellurix_webapp.layout import FIELD, at_once, button, column, row
from tellurix_webapp.markup import html, text
from tellurix_webapp.plots.data.survey import points
from tellurix_webapp.plots.volumes.slices import Slices
from tellurix_webapp.widgets.region_drawer import RegionDrawer, on_drag

_BOX, _POLYGON, _BODY = "Box", "Polygon", "Body"
_HINTS = {
    _BOX: "Drag a box round a conductor or a resistor on the depth slice, then on a section for "
    "its top and bottom. Or type its sides.",
    _POLYGON: "Click three or more corners on the depth slice, then drag on a section for the top "
    "and bottom. Or type them.",
    _BODY: "Click a conductor or a resistor on any slice, or type a point in it.",
}


class VolumeDrawer(RegionDrawer):
    """Each way keeps its own fields, and the region is that of the chosen way.

    A drag sets the two axes of its slice. Blank depths, or a blank third axis, are the cursor's.
    """

    def __init__(
        self,
        slices: Slices,
        outline: Callable[..., None],
        body_at: Callable[..., Region | None],
        region: Region | None,
        on_change: Callable[[], None],
    ) -> None:
        """`body_at` returns the region of the body at x, y and z, if there is one."""
        self._cursor, self._body_at, unit = slices.cursor, body_at, slices.cursor.unit
        sides = dict.fromkeys(("x from", "x to", "y from", "y to", "Top", "Bottom"), unit)
        super().__init__(sides, outline, None, on_change)
        self._given: Region | None = None
        """A body that came as its cells. It stays until a point is picked."""
        self._way = pn.widgets.RadioButtonGroup(options=list(_HINTS), **FIELD)
        self._corners = pn.widgets.TextInput(label=f"Corners: x, y; … ({unit.name})", **FIELD)
        self._point = [LengthField(f"At {axis}", unit, **FIELD) for axis in "xyz"]
        self._marks, self._note = ColumnDataSource(points([])), text()
        slices.plots[Z].scatter(source=self._marks, size=7, fill_color="white", line_color=INK)
        back = button("Remove the last corner", **FIELD)
        back.on_click(lambda _: self._write_corners(self._corners_m()[:-1]))
        *lateral, depths = self.view
        self._parts = [
            (column(*lateral), {_BOX}),
            (column(self._corners, back), {_POLYGON}),
            (depths, {_BOX, _POLYGON}),
            (column(row(*(field.widget for field in self._point)), self._note), {_BODY}),
        ]
        self.view.objects = [self._way, *(part for part, _ in self._parts)]
        if region is not None:
            self._take(region)
        self._arrange()
        for widget in (self._way, self._corners, *(field.widget for field in self._point)):
            widget.param.watch(lambda _: self._typed(), "value")
        for axis, plot in slices.plots.items():
            on_drag(plot, unit.metres, partial(self._dragged, axis))
        slices.takes_click = self._clicked

    @property
    def is_blank(self) -> bool:
        if self._way.value == _BODY:
            return not self._given and all(field.metres is None for field in self._point)
        return super().is_blank if self._way.value == _BOX else not self._corners.value.strip()

    @property
    def outlined(self) -> Region | None:
        if isinstance(self.region, dict) and "body" in self.region:
            return self._body_at(*self.region["body"])
        return self.region

    def require_whole(self) -> None:
        if self._way.value == _BOX:
            super().require_whole()
        elif self.region is None and not self.is_blank:
            if self._way.value == _BODY:
                raise InputError("Give x, y and z of a point in the body, or click it.")
            raise InputError(
                f"The polygon needs 3 to {MAX_CORNERS:,} corners, each two numbers, with a top "
                "and a bottom."
            )

    def clear(self) -> None:
        self._is_writing, self._given, self._corners.value = True, None, ""
        for field in self._point:
            field.metres = None
        super().clear()
        self._arrange()

    def _sides_of(self, region: Region) -> list[float]:
        return [*box_of(region, self._cursor.model).ravel().round(2) + 0]

    def _take(self, region: Region) -> None:
        self._is_writing = True
        if isinstance(region, dict) and "polygon" in region:
            self._way.value = _POLYGON
            self._write_corners(np.array(region["polygon"]))
        elif isinstance(region, dict):
            self._way.value, self._given = _BODY, region if "boxes" in region else None
            for field, metres in zip(self._point[::-1], region.get("body", ())[::-1], strict=False):
                field.metres = metres
        self.region = region
        self._write(self._sides_of(self.outlined) if self.outlined else [None] * 6)
        self._set(region)

    def _typed(self) -> None:
        if not self._is_writing:
            with at_once():
                self._set(self._described())
                self._arrange()
            self._on_change()

    def _described(self) -> Region | None:
        """Return the region that the fields of the chosen way hold."""
        sides_m: list[Any] = [side.metres for side in self._sides]
        if self._way.value == _BODY:
            point_m = [field.metres for field in self._point]
            if any(at is not None for at in point_m):
                self._given = None
            return self._given if None in point_m else {"body": point_m}
        if self._way.value == _BOX:
            return None if None in sides_m else self._region_of(_rising(sides_m))
        corners = self._corners_m()
        if None in sides_m[4:] or not 3 <= len(corners) <= MAX_CORNERS:
            return None
        return {"polygon": corners.tolist(), "depths": _rising(sides_m[4:])}

    def _arrange(self) -> None:
        way = self._way.value
        self.hint = _HINTS[way]
        for part, ways in self._parts:
            part.visible = way in ways
        corners = self._corners_m() if way == _POLYGON else np.empty((0, 2))
        if len(corners) or len(self._marks.data["x"]):
            self._marks.data = points(self._cursor.map.points(*corners.T))
        given = "The region is the outlined body. Click another to change it."
        self._note.object = html("hint", given) if self._given else ""

    def _corners_m(self) -> FloatArray:
        """Return the typed corners as [corner][x, y]; none if they are not pairs of numbers."""
        words = re.findall(r"[^,;\s]+", self._corners.value.replace("−", "-"))
        try:
            corners = np.array(words, dtype=np.float64).reshape(-1, 2)
        except ValueError:
            return np.empty((0, 2))
        is_sound = (np.abs(corners) < 1e9).all()
        return (corners * self._cursor.unit.metres).round(6) if is_sound else np.empty((0, 2))

    def _write_corners(self, corners_m: FloatArray) -> None:
        typed = corners_m / self._cursor.unit.metres
        self._corners.value = "; ".join(f"{x:z.10g}, {y:z.10g}" for x, y in typed)

    def _clicked(self, axis: int, point_m: FloatArray) -> bool:
        """Add a corner or pick a body. Return whether the cursor is to stay."""
        if self._way.value == _POLYGON and axis == Z:
            digits = 2 - int(np.floor(np.log10(np.ptp(self._cursor.view_m[:Z], axis=1).max())))
            sides_m = [side.metres for side in self._sides]
            if None in sides_m[4:]:
                self._write([*sides_m[:4], *self._cell_m(Z).round(2)])
            self._write_corners(np.vstack([self._corners_m(), point_m[:Z].round(digits)]))
            return True
        if self._way.value == _BODY:
            self._is_writing, mesh = True, self._cursor.model.mesh
            for field, edges, at in zip(self._point, mesh.edges_m, point_m, strict=True):
                cell = np.searchsorted(edges[1:-1], at)
                digits = 1 - int(np.floor(np.log10(np.diff(edges)[cell])))
                field.metres = round(centres(edges)[cell], digits)
            self._is_writing = False
            self._typed()
        return False

    def _dragged(self, axis: int, sides_m: FloatArray) -> None:
        box = np.array([side.metres for side in self._sides], dtype=np.float64).reshape(3, 2)
        box[list(PLANES[axis])] = self._cursor.map.box_under(sides_m) if axis == Z else sides_m
        if np.isnan(box[axis]).any():
            box[axis] = self._cell_m(axis)
        box[Z] = np.maximum(box[Z], min(self._cursor.model.mesh.edges_m[Z][0], 0))
        with at_once():
            self._is_writing = True
            if axis == Z or self._way.value == _BODY:
                self._way.value = _BOX
            self._write([*box.ravel().round(2) + 0])
            self._typed()

    def _cell_m(self, axis: int) -> FloatArray:
        """Return the two edges of the cursor's cell along an axis."""
        at = self._cursor.cell[axis]
        return self._cursor.model.mesh.edges_m[axis][at : at + 2]


def _rising(sides_m: Sequence[float]) -> list[float]:
    """Put each pair of sides in order."""
    return [float(side) for side in np.sort(np.reshape(sides_m, (-1, 2))).round(6).ravel() + 0]
