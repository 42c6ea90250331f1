"""Drawing a region on a section, by dragging or by typing its sides."""

from collections.abc import Callable
from typing import Any

import numpy as np
import panel as pn
from bokeh.events import SelectionGeometry
from bokeh.models import BoxSelectTool, LassoSelectTool

from tellurix_engine.earth.regions import MAX_CORNERS, Region, corners
from tellurix_engine.prose import KILOMETRES
from tellurix_webapp.forms.places import LengthField, refuse_blank_sides
from tellurix_webapp.layout import FIELD, column, row
from tellurix_webapp.plots.sections.section import Section

EVERYWHERE_M = 1e7
"""The sides of a region that is only depths, as the setting [z0, z1] has them."""


class RegionDrawer:
    """A plain drag draws a box or a free-hand polygon; over layers, it chooses the depths.

    `region` is in metres. It is `None` unless every side has a value.
    """

    def __init__(
        self, section: Section, region: Region | None, on_change: Callable[[], None]
    ) -> None:
        self._section, self._on_change = section, on_change
        self.region: Region | None = None
        self._writing = False
        self._is_layered = section.zoom.window.is_layered
        # The tools select among no glyphs: only their geometry is wanted.
        nothing = [section.plot.scatter([], [])]
        self._tools = {
            "Box": BoxSelectTool(
                renderers=nothing,
                description="Draw a box",
                dimensions="height" if self._is_layered else "both",
            ),
            "Free-hand": LassoSelectTool(
                renderers=nothing, continuous=False, description="Draw free-hand"
            ),
        }
        if self._is_layered:
            del self._tools["Free-hand"]
        section.plot.add_tools(*self._tools.values())
        section.plot.toolbar.active_drag = self._tools["Box"]
        section.plot.on_event(SelectionGeometry, self._drawn)

        shape = pn.widgets.RadioButtonGroup(options=list(self._tools), **FIELD)
        shape.param.watch(self._choose_tool, "value")
        down = section.zoom.window.depth_unit
        units = {"From": KILOMETRES, "To": KILOMETRES, "Top": down, "Bottom": down}
        self._sides = [LengthField(name, unit, **FIELD) for name, unit in units.items()]
        self._shown = self._sides[2:] if self._is_layered else self._sides
        fields = [side.widget for side in self._sides]
        for field in fields:
            field.param.watch(lambda _: self._typed(), "value")
        across = [] if self._is_layered else [shape, row(*fields[:2])]
        self.view = column(*across, row(*fields[2:]))
        if region is not None:
            self._take(region)

    @property
    def is_blank(self) -> bool:
        return len(self._blank()) == len(self._shown)

    def require_whole(self) -> None:
        """Refuse a box that has only some of its sides."""
        if not self.is_blank:
            refuse_blank_sides(self._blank())

    def clear(self) -> None:
        self.region, self._writing = None, True
        for side in self._sides:
            side.metres = None
        self._writing = False
        self._section.outline()

    def _blank(self) -> list[str]:
        return [side.widget.label for side in self._shown if side.metres is None]

    def _choose_tool(self, event: Any) -> None:
        self._section.plot.toolbar.active_drag = self._tools[event.new]

    def _drawn(self, event: Any) -> None:
        shape = event.geometry
        if not event.final:
            return
        if shape["type"] == "rect":
            y, z = (sorted(_metres([shape[f"{axis}0"], shape[f"{axis}1"]])) for axis in "xy")
            if self._is_layered:  # On a logarithmic axis, a hand is as steady at each depth.
                z = sorted(float(f"{1e3 * shape[end]:.3g}") for end in ("y0", "y1"))
                y = [-EVERYWHERE_M, EVERYWHERE_M]
            self._take((y[0], y[1], z[0], z[1]))
        elif shape["type"] == "poly" and len(shape["x"]) >= 3:
            points = list(zip(_metres(shape["x"]), _metres(shape["y"]), strict=True))
            self._take(points[:: 1 + len(points) // (MAX_CORNERS // 10)])
        self._on_change()

    def _take(self, region: Region) -> None:
        """Show a region; the fields hold the box round it."""
        self.region = region
        self._section.outline(region)
        low, high = corners(region).min(axis=0), corners(region).max(axis=0)
        self._writing = True
        for field, metres in zip(self._sides, (low[0], high[0], low[1], high[1]), strict=True):
            field.metres = metres
        self._writing = False

    def _typed(self) -> None:
        if self._writing:
            return
        y0, y1, z0, z1 = (side.metres for side in self._sides)
        if self._is_layered:
            y0, y1 = -EVERYWHERE_M, EVERYWHERE_M
        if y0 is None or y1 is None or z0 is None or z1 is None:
            self.region = None
            self._section.outline()
        else:
            self.region = (y0, y1, z0, z1)
            self._section.outline(self.region)
        self._on_change()


def _metres(kilometres: Any) -> list[float]:
    """Round to about a thousandth of the extent: a hand is no steadier."""
    metres = 1e3 * np.asarray(kilometres, dtype=np.float64)
    digits = 2 - int(np.floor(np.log10(max(np.ptp(metres), 1.0))))
    return [float(value) for value in metres.round(digits)]
