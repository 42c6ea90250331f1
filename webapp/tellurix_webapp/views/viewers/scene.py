"""The tab that shows a field of a volume in 3-D, beside its three slices."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from panel.viewable import Viewable

from tellurix_engine.earth.mesh import centres
from tellurix_engine.plotting.content.fields import RESISTIVITY, Field
from tellurix_engine.plotting.content.volumes import PLANES, X, Y, Z
from tellurix_engine.prose import count
from tellurix_webapp.layout import WRAPPING, at_once, column, row
from tellurix_webapp.markup import html, text
from tellurix_webapp.plots.volumes.scene import Scene
from tellurix_webapp.plots.volumes.slices import Slices
from tellurix_webapp.views.viewers.kept import kept_number, kept_ticks

if TYPE_CHECKING:
    from tellurix_webapp.views.viewers.volume import VolumeViewer

_HINT = "Drag to turn, Shift-drag to move, scroll to zoom, and double-click to go back."
_PARTS = {
    "below": "Surface below",
    "above": "Surface above",
    "z": "Depth slice",
    "x": "Section at x",
    "y": "Section at y",
    "relief": "Ground",
    "names": "Site names",
}
_SIDES = ("below", "above")


class SceneView:
    def __init__(self, viewer: "VolumeViewer", field: Field, which: Viewable) -> None:
        """`which` is the list that chooses the field. It goes with the other controls."""
        self._viewer, self._field, cursor = viewer, field, viewer.cursor()
        self._scene = Scene(viewer.model, viewer.data, 450)
        self._slices = slices = Slices(cursor, viewer.data, 280, 180)
        slices.plots[Y].right = []
        slices.plots[Z].add_layout(slices.bar, "right")
        slices.outline(*viewer.regions, labels=viewer.labels)
        self._top = kept_number(
            "from", f"Surfaces from ({cursor.unit.name})", self._draw_surfaces, 128
        )
        self._bottom = kept_number("depth", f"Down to ({cursor.unit.name})", self._frame)
        self._top.placeholder = "the top"
        self._levels = {
            side: kept_number(side, side.capitalize(), self._draw_surfaces) for side in _SIDES
        }
        self._low, self._high = (
            kept_number(key, label, self._draw)
            for key, label in (("low", "Colours from"), ("high", "Colours to"))
        )
        self._stretch = kept_number("exaggeration", "Exaggeration", self._describe)
        parts, usual = _PARTS, [self._usual_side(), "x", "relief", "names"]
        if viewer.labels:  # Surfaces and slices would hide the named bodies.
            parts, usual = {"bodies": "Bodies"} | parts, ["bodies", "relief"]
        self._parts = kept_ticks("parts", parts, usual, self._ticked)
        self._shown, self._found, self._caption = set(self._parts.value), list[str](), text()
        self._drawers: dict[str, Callable[[], None]] = {
            **dict.fromkeys(_SIDES, self._draw_surfaces),
            "bodies": self._draw_regions,
            "x": lambda: self._draw_slice(X),
            "y": lambda: self._draw_slice(Y),
            "z": lambda: self._draw_slice(Z),
            "relief": lambda: self._scene.show_relief("relief" in self._shown),
            "names": lambda: self._scene.show_sites("names" in self._shown),
        }
        self._frame()
        cursor.watch(self._draw_slice)
        slices.veil.watch(self._draw)
        typed = (
            *self._levels.values(),
            self._top,
            self._bottom,
            self._stretch,
            self._low,
            self._high,
        )
        fields = row(styles=WRAPPING)
        for own in (which, *typed):  # A row is never narrower than its parts' fixed widths.
            own.param.update(width=None, styles={"flex": f"0 0 {own.width}px", "min-width": "0"})
            fields.append(own)
        beside = column(*slices.panes.values(), width=400, sizing_mode=None)
        main = column(
            self._parts, self._scene.view, self._caption, fields, styles={"min-width": "0"}
        )
        self.view = column(cursor.view, row(main, beside))

    def show(self, field: Field) -> None:
        """Show another field. If its unit is another, typed levels and limits are cleared."""
        is_alike, self._field = field.label == self._field.label, field
        with at_once():
            if not is_alike:
                for typed in (*self._levels.values(), self._low, self._high):
                    typed.value = None
                others = [part for part in self._parts.value if part not in _SIDES]
                self._parts.value = [self._usual_side(), *others]
            self._draw()

    def _usual_side(self) -> str:
        is_below = self._field.label == RESISTIVITY and self._viewer.model.background is None
        return "below" if is_below or self._viewer.usual_cut(self._field, None)[1] else "above"

    def _ticked(self) -> None:
        before, self._shown = self._shown, set(self._parts.value)
        with at_once():
            for draw in {self._drawers[part] for part in before ^ self._shown}:
                draw()

    def _frame(self) -> None:
        cursor, view_m = self._slices.cursor, self._viewer.view_m.copy()
        with at_once():
            view_m[Z, 1] = cursor.show_down_to(self._bottom.value) * cursor.unit.metres
            self._scene.show_box(view_m)
            self._view_m, self._stretch.placeholder = view_m, f"{self._scene.usual_exaggeration:g}"
            self._draw_regions()
            self._drawers["relief"]()
            self._drawers["names"]()
            self._draw()

    def _draw(self) -> None:
        with at_once():
            self._slices.show(self._field.between(self._low.value, self._high.value))
            self._draw_surfaces()
            for axis in PLANES:
                self._draw_slice(axis)

    def _draw_regions(self) -> None:
        self._scene.show_regions(self._slices.shapes, self._viewer.labels, "bodies" in self._shown)

    def _draw_slice(self, axis: int) -> None:
        slices = self._slices
        assert slices.field
        number = slices.cursor.cell[axis] if "xyz"[axis] in self._shown else None
        self._scene.show_slice(axis, number, slices.field, slices.faded)

    def _draw_surfaces(self) -> None:
        field, cursor, self._found = self._field, self._slices.cursor, []
        values = self._viewer.candidates(field, self._view_m)
        if self._top.value is not None:
            values[centres(cursor.edges[Z]) < self._top.value] = np.nan
        is_faded = self._slices.veil.over(field, self._viewer.model.mesh)
        kept, unit = ~np.isnan(values) & ~is_faded, " Ωm" if field.label == RESISTIVITY else ""
        with at_once():
            for side, typed in self._levels.items():
                usual = self._viewer.usual_cut(field, side == "below")[0]
                typed.placeholder = f"{usual:g}"
                level = usual if typed.value is None else typed.value
                is_shown = side in self._shown
                step = self._scene.show_surface(side, field, level if is_shown else None, kept)
                if is_shown:
                    beyond = values < level if side == "below" else values > level
                    words = f"{count(int((beyond & kept).sum()), 'cell')} {side} {level:g}{unit}"
                    if left_out := int((beyond & is_faded).sum()):
                        words += f", without {left_out:,} poorly resolved"
                    thinned = f", drawn from one cell in {step} each way" if step > 1 else ""
                    self._found.append(f"{words}{thinned}.")
            self._describe()

    def _describe(self) -> None:
        stretch = self._stretch.value or 0
        stretch = min(max(stretch, 0.01), 1000) if stretch > 0 else self._scene.usual_exaggeration
        caption = " ".join([*self._found, f"Vertical exaggeration {stretch:g}."])
        self._scene.view.param.update(exaggeration=stretch, caption=caption)
        self._caption.object = html("hint", f"{caption} {_HINT}")
