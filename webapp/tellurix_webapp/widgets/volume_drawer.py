"""Drawing a region in a volume: a box, a polygon on the map with depths, or a picked body."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import panel as pn
from bokeh.events import MouseEnter
from bokeh.models import ColumnDataSource

from tellurix_engine.conventions import FloatArray
from tellurix_engine.earth.mesh import centres
from tellurix_engine.earth.regions import MAX_CORNERS, Region
from tellurix_engine.errors import InputError
from tellurix_engine.plotting.chart import INK
from tellurix_engine.plotting.content.volumes import PLANES, Z, box_of
from tellurix_webapp.forms.places import LengthField
from tellurix_webapp.layout import FIELD, at_once, button, column, row
from tellurix_webapp.markup import html
from tellurix_webapp.plots.data.survey import points
from tellurix_webapp.plots.volumes.slices import Slices
from tellurix_webapp.widgets.bodies import Bodies
from tellurix_webapp.widgets.region_drawer import BodyAt, RegionDrawer, on_drag

_BOX, _POLYGON, _BODY = "Box", "Polygon", "Body"
_HINTS = {
    _BOX: "Click a conductor or a resistor to select it. Or drag a box on the map, and then on a "
    "section for its top and bottom.",
    _POLYGON: "Click three or more corners on the depth slice, then drag on a section for the top "
    "and bottom. Or type them.",
    _BODY: "Click a conductor or a resistor on any slice, or type a point in it.",
}


class VolumeDrawer(RegionDrawer):
    """Each way keeps its own fields, and the region is that of the chosen way.

    A drag sets the two axes of its slice. Blank depths, or a blank third axis, are the cursor's.
    A click selects a body, unless a polygon is being drawn.
    """

    def __init__(
        self,
        slices: Slices,
        outline: Callable[..., None],
        body_at: BodyAt,
        region: Region | None,
        on_change: Callable[[], None],
    ) -> None:
        self._cursor, unit = slices.cursor, slices.cursor.unit
        sides = dict.fromkeys(("x from", "x to", "y from", "y to", "Top", "Bottom"), unit)
        super().__init__(sides, outline, None, on_change)
        self._body_at = body_at
        self._bodies: Bodies | None = None
        self._given: Region | None = None
        """A body that came as its cells. It stays until a point is picked."""
        self._way = pn.widgets.RadioButtonGroup(options=list(_HINTS), **FIELD)
        self._corners = pn.widgets.TextInput(label=f"Corners: x, y; … ({unit.name})", **FIELD)
        self._point = [LengthField(f"At {axis}", unit, **FIELD) for axis in "xyz"]
        self._marks = ColumnDataSource(points([]))
        slices.plots[Z].scatter(source=self._marks, size=7, fill_color="white", line_color=INK)
        back = button("Remove the last corner", **FIELD)
        back.on_click(lambda _: self._write_corners(self._corners_m()[:-1]))
        *lateral, depths, _ = self.view
        self._parts = [
            (column(*lateral), {_BOX}),
            (column(self._corners, back), {_POLYGON}),
            (depths, {_BOX, _POLYGON}),
            (row(*(field.widget for field in self._point)), {_BODY}),
        ]
        self.view.objects = [self._way, *(part for part, _ in self._parts), self._note]
        if region is not None:
            self._take(region)
        self._arrange()
        for widget in (self._way, self._corners, *(field.widget for field in self._point)):
            widget.param.watch(lambda _: self._typed(), "value")
        for axis, plot in slices.plots.items():
            on_drag(plot, unit.metres, partial(self._dragged, axis))
            plot.on_event(MouseEnter, self._approached)
        slices.takes_click = self._clicked

    @property
    def is_blank(self) -> bool:
        if self._way.value == _BODY:
            return not self._given and all(field.metres is None for field in self._point)
        return super().is_blank if self._way.value == _BOX else not self._corners.value.strip()

    def pick_among(self, bodies: Bodies, first: Region | None = None) -> None:
        super().pick_among(bodies, first)
        self._bodies = bodies
        self._arrange()

    def _approached(self, _: object) -> None:
        if self._bodies and self._way.value != _POLYGON:
            self._bodies.look_ahead()

    def require_whole(self) -> None:
        if self._way.value == _BOX:
            super().require_whole()
        elif self.region is None and not self.is_blank:
            if self._way.value == _BODY:
                raise InputError("Give x, y and z of a point in the body, or click it.")
            raise InputError(
                f"The polygon needs 3 to {MAX_CORNERS:,} corners, a top and a bottom. Click the "
                "map for each corner, or type its x and y."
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
        super()._take(region)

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
            corners, corner = self._corners_m(), point_m[:Z].round(digits)
            if corners[-1:].tolist() != [corner.tolist()]:  # A double click is one corner.
                self._write_corners(np.vstack([corners, corner]))
            return True
        if self._way.value != _POLYGON:
            self._pick(*map(_cell_centre, self._cursor.model.mesh.edges_m, point_m))
        return False

    def _take_point(self, point_m: Sequence[float]) -> None:
        """Leave the box's fields as they are, so that a box that was drawn can be had back."""
        self._is_writing, self._way.value, self._given = True, _BODY, None
        for field, metres in zip(self._point, point_m, strict=True):
            field.metres = metres
        self._is_writing = False
        self._set(self._described())
        self._arrange()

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


def _cell_centre(edges_m: FloatArray, at_m: float) -> float:
    """Return the centre of the cell at a place, rounded to a tenth of the cell or better."""
    cell = np.searchsorted(edges_m[1:-1], at_m)
    digits = 1 - int(np.floor(np.log10(np.diff(edges_m)[cell])))
    return round(float(centres(edges_m)[cell]), digits)


def _rising(sides_m: Sequence[float]) -> list[float]:
    """Put each pair of sides in order."""
    return [float(side) for side in np.sort(np.reshape(sides_m, (-1, 2))).round(6).ravel() + 0]
