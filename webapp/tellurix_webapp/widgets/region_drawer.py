"""Drawing a region on a model, by clicking a body, by dragging or by typing its sides."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import panel as pn
from bokeh.events import SelectionGeometry, Tap
from bokeh.models import BoxSelectTool, LassoSelectTool
from bokeh.plotting import figure

from tellurix_engine.conventions import FloatArray
from tellurix_engine.earth.regions import EVERYWHERE, MAX_CORNERS, Region, corners
from tellurix_engine.prose import KILOMETRES, Unit
from tellurix_webapp.forms.places import LengthField, refuse_blank_sides
from tellurix_webapp.layout import FIELD, at_once, in_pairs
from tellurix_webapp.markup import html, text
from tellurix_webapp.widgets.bodies import Bodies, point_of

BodyAt = Callable[..., Region | None]
"""Returns the region of the body at a point, (x,) y and z in metres, if there is one."""
_NO_BODY = "No body stands out where you clicked. Click well inside one, or drag a box."
_NOW_A_BOX = "The region is now the box with these sides, in place of the outline."
_OUTLINE_MS = 50


class RegionDrawer:
    """A field for each side of a box, and the region that they or a drag describe.

    `region` is in metres. It is `None` unless every side has a value. After a click on a body
    it is {"body": point}, and the fields hold the box round that body.
    """

    hint: str
    """Tells the user how to draw."""

    def __init__(
        self,
        sides: Mapping[str, Unit],
        outline: Callable[..., None],
        region: Region | None,
        on_change: Callable[[], None],
    ) -> None:
        self._outline, self._on_change, self._is_writing = outline, on_change, False
        self._sides = [LengthField(name, unit, **FIELD) for name, unit in sides.items()]
        for side in self._sides:
            side.widget.param.watch(lambda _: self._typed(), "value")
        self._body_at: BodyAt | None = None
        self._note = text()
        self.view = in_pairs([side.widget for side in self._sides])
        self.view.append(self._note)
        self.region: Region | None = None
        if region is not None:
            self._take(region)

    @property
    def is_blank(self) -> bool:
        return all(side.metres is None for side in self._sides)

    @property
    def outlined(self) -> Region | None:
        """The region as it is drawn: for a picked body, its cells."""
        if point_m := point_of(self.region):
            return self._body_at(*point_m) if self._body_at else None
        return self.region

    def pick_among(self, bodies: Bodies, first: Region | None = None) -> None:
        """Let a click select one of these bodies. `first` is a region to start from."""
        self._body_at = bodies.region_at
        if first is not None:
            self._take(first)

    def require_whole(self) -> None:
        """Refuse a box that has only some of its sides."""
        if not self.is_blank:
            refuse_blank_sides([side.widget.label for side in self._sides if side.metres is None])

    def clear(self) -> None:
        self._write([None] * len(self._sides))
        self._set(None)

    def _sides_of(self, region: Region) -> list[float]:
        """Return the sides of the box round a region, in the order of the fields."""
        ring = corners(region)
        return [*np.c_[ring.min(axis=0), ring.max(axis=0)].ravel()[-len(self._sides) :]]

    def _region_of(self, sides_m: Sequence[Any]) -> Region:
        return tuple(sides_m)

    def _take(self, region: Region) -> None:
        self.region = region
        sides_m: Sequence[float | None] = [None] * len(self._sides)
        if outlined := self.outlined:
            exact = self._sides_of(outlined)
            sides_m = exact if _is_box(region) else [float(f"{side:.4g}") for side in exact]
        self._write(sides_m)
        self._set(region)

    def _pick(self, *point_m: float) -> None:
        """Select the body at a point. If there is none, say so and keep the region."""
        if self._body_at is None:
            return
        if self._body_at(*point_m) is None:
            self._note.object = html("notices", [_NO_BODY], "warning")
            return
        with at_once():
            self._take_point(point_m)
        # Setting up the run can take seconds, and the outline should not wait for that.
        if (document := pn.state.curdoc) and document.session_context:
            document.add_timeout_callback(self._on_change, _OUTLINE_MS)
        else:
            self._on_change()

    def _take_point(self, point_m: Sequence[float]) -> None:
        self._take({"body": list(point_m)})

    def _set(self, region: Region | None) -> None:
        self.region, self._note.object = region, ""
        self._outline(*filter(None, [self.outlined]))

    def _write(self, sides_m: Sequence[float | None]) -> None:
        self._is_writing = True
        for side, metres in zip(self._sides, sides_m, strict=True):
            side.metres = metres
        self._is_writing = False

    def _typed(self) -> None:
        if not self._is_writing:
            sides_m = [side.metres for side in self._sides]
            was_shaped = self.region is not None and not _is_box(self.region)
            self._set(None if None in sides_m else self._region_of(sides_m))
            if was_shaped:
                self._note.object = html("notices", [_NOW_A_BOX], "warning")
            self._on_change()


class ShapeDrawer(RegionDrawer):
    """On a section, a drag draws a box or a free-hand polygon."""

    hint = "Click a conductor or a resistor to select it. Or drag a box, or type its sides."

    def __init__(
        self,
        plot: figure,
        down: Unit,
        outline: Callable[..., None],
        region: Region | None,
        on_change: Callable[[], None],
    ) -> None:
        sides = {"From": KILOMETRES, "To": KILOMETRES, "Top": down, "Bottom": down}
        super().__init__(sides, outline, region, on_change)
        box = _box_tool(plot, self._dragged)
        lasso = LassoSelectTool(
            renderers=box.renderers, continuous=False, description="Draw free-hand"
        )
        plot.add_tools(lasso)
        plot.on_event(Tap, lambda at: self._pick(*_picked_m(at.x, at.y)))
        tools = {"Box": box, "Free-hand": lasso}
        shape = pn.widgets.RadioButtonGroup(options=list(tools), **FIELD)
        shape.param.watch(lambda to: plot.toolbar.update(active_drag=tools[to.new]), "value")
        self.view.insert(0, shape)

    def _dragged(self, shape: Any) -> None:
        if shape["type"] == "rect":
            y, z = map(_rounded_m, _box_in(shape))
            self._take((y[0], y[1], z[0], z[1]))
        elif shape["type"] == "poly" and len(shape["x"]) >= 3:
            points = list(zip(_rounded_m(shape["x"]), _rounded_m(shape["y"]), strict=True))
            self._take(points[:: 1 + len(points) // (MAX_CORNERS // 10)])
        self._on_change()


class DepthDrawer(RegionDrawer):
    """On layers, a drag chooses a top and a bottom."""

    hint = "Click a conductor or a resistor to select it. Or drag down across it, or type depths."

    def __init__(
        self,
        plot: figure,
        down: Unit,
        outline: Callable[..., None],
        region: Region | None,
        on_change: Callable[[], None],
    ) -> None:
        sides = dict.fromkeys(("Top", "Bottom"), down)
        super().__init__(sides, outline, region, on_change)
        _box_tool(plot, self._dragged).dimensions = "height"
        plot.on_event(Tap, lambda at: self._pick(*_picked_m(0, at.y)))

    def _region_of(self, sides_m: Sequence[Any]) -> Region:
        return (*EVERYWHERE[:2], sides_m[0], sides_m[1])

    def _dragged(self, shape: Any) -> None:
        # The axis is logarithmic, so each depth is rounded to three figures of its own.
        self._take(self._region_of([float(f"{1e3 * km:.3g}") for km in _box_in(shape)[1]]))
        self._on_change()


def on_drag(plot: figure, metres: float, drawn: Callable[[FloatArray], None]) -> None:
    """Call `drawn` with each box dragged on a plot, as [across, upright][from, to] in metres."""

    def dragged(shape: Any) -> None:
        sides = metres * _box_in(shape)
        size = max(float(np.ptp(sides, axis=1).max()), 1e-3)
        drawn(sides.round(1 - int(np.floor(np.log10(size / 3)))))  # To about 1% of its size.

    _box_tool(plot, dragged)


def _is_box(region: Region) -> bool:
    return not isinstance(region, dict) and np.ndim(region) == 1


def _box_tool(plot: figure, dragged: Callable[[Any], None]) -> BoxSelectTool:
    """Make a plain drag draw a box, and call `dragged` with the geometry of each selection."""
    tool = BoxSelectTool(renderers=[plot.scatter([], [])], description="Draw a box")
    plot.add_tools(tool)
    plot.toolbar.active_drag = tool

    def selected(event: Any) -> None:
        if event.final and event.geometry["type"] in ("rect", "poly"):
            dragged(event.geometry)

    plot.on_event(SelectionGeometry, selected)
    return tool


def _box_in(shape: Any) -> FloatArray:
    return np.sort([[shape[f"{axis}{end}"] for end in "01"] for axis in "xy"])


def _picked_m(*kilometres: float) -> list[float]:
    return [round(1e3 * at, 2) for at in kilometres]


def _rounded_m(kilometres: Any) -> list[float]:
    """Convert to metres, rounded to about a thousandth of the values' range."""
    metres = 1e3 * np.asarray(kilometres, dtype=np.float64)
    digits = 2 - int(np.floor(np.log10(max(np.ptp(metres), 1.0))))
    return [float(value) for value in metres.round(digits)]
