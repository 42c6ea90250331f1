"""The description of a chart: two axes and the marks on them, for any plotting library.

`plotting.axes.chart` draws one with Matplotlib, and the pages' `ChartView` draws it with Bokeh.
Widths and sizes are in screen pixels. All text is drawn as it is, without TeX or HTML.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from tellurix_engine.conventions import FloatArray
from tellurix_engine.prose import Unit

if TYPE_CHECKING:
    from tellurix_engine.plotting.content.fields import Field

BLUE, ORANGE, AMBER, INK, GREY = "#14608c", "#c2410c", "#f59e0b", "#1c2733", "#55626f"
DISTANCE = "Distance along profile (km)"
Dash = Literal["solid", "dashed", "dotted"]
Limits = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Mark:
    """What all marks have. Marks with the same `label` share one entry of the legend."""

    x: ArrayLike = ()
    y: ArrayLike = ()
    label: str = ""
    colour: str = BLUE
    _: KW_ONLY
    alpha: float = 1.0
    field: "Field | None" = None
    """A value for each marker, ellipse or cell, by which it is filled. A chart has one scale."""
    hover: Sequence[str] | None = None
    """The tooltip of each point, on pages."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Series(Mark):
    """Points joined by a line, marked, or both. NaN breaks the line."""

    line: Dash | None = "solid"
    width: float = 2
    marker: str | None = None
    """One of the keys of `plotting.axes.chart.MARKERS`."""
    size: float = 7
    hollow: Sequence[bool] | None = None
    bars: tuple[ArrayLike, ArrayLike] | None = None
    """The lower and the upper end of a vertical bar through each point."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Rules(Mark):
    """Reference lines across the chart: vertical at each `x`, or horizontal at each `y`."""

    line: Dash = "dashed"
    width: float = 1.2
    names: Sequence[str] = ()
    """Written along vertical lines, in files only."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Labels(Mark):
    """Text at points: centred on them, or above and to the right of them."""

    text: Sequence[str]
    centred: bool = False


@dataclass(frozen=True, eq=False, kw_only=True)
class Area(Mark):
    """Filled polygons, as [polygon][ring][corner][x, y]. Rings after the first are holes."""

    polygons: Sequence[Sequence[FloatArray]]


class Cells(Mark):
    """Rectangles. `x` and `y` are [one side, the other][cell]."""


class Vectors(Mark):
    """Arrows on a map. `x` and `y` are [tail, head][arrow]."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Ellipses(Mark):
    """Ellipses that are sized on the screen, so that no axis or zoom changes their shape."""

    axes: tuple[FloatArray, FloatArray]
    """The major and the minor axes."""
    angle_deg: FloatArray
    """That of the major axis, anticlockwise from the right."""


@dataclass(frozen=True)
class Axis:
    label: str = ""
    log: bool = False
    limits: tuple[float | None, float | None] = (None, None)
    """The values at its left or lower end and at its other end. The marks decide a missing one."""
    margin: float = 0.06
    """The room beyond the marks, as a share of their span."""
    min_span: float = 0.0
    """The least span of the marks' range; in decades if `log`."""
    integer: bool = False
    ticks: Mapping[float, str] | None = None
    depth_unit: Unit | None = None
    """For a y axis that holds kilometres: the unit of its tick labels."""


@dataclass(frozen=True, eq=False)
class Chart:
    x: Axis
    y: Axis
    marks: Sequence[Mark]
    """Later marks are drawn over earlier ones."""
    title: str = ""
    is_diagram: bool = False
    """Whether x and y have the same scale, and the axes are hidden."""
    is_map: bool = False
    """Whether x and y have the same scale, and the axes are shown."""

    def limits(self, side: str) -> Limits:
        """Return the ends of the axis "x" or "y"."""
        axis: Axis = getattr(self, side)
        parts = [np.ravel(getattr(mark, side)) for mark in self.marks]
        for area in (mark for mark in self.marks if isinstance(mark, Area)):
            parts += [polygon[0][:, "xy".index(side)] for polygon in area.polygons]
        values = np.concatenate([*parts, [end for end in axis.limits if end is not None]])
        values = np.log10(values[values > 0]) if axis.log else values
        values = values[np.isfinite(values)]
        low, high = (values.min(), values.max()) if values.size else (0.0, 1.0)
        pad = max(axis.margin * (high - low), (axis.min_span - (high - low)) / 2) or 0.5
        found = np.array([low - pad, high + pad])
        start, end = (
            float(own if given is None else given)
            for given, own in zip(axis.limits, 10**found if axis.log else found, strict=True)
        )
        return start, end


def points(x: ArrayLike, y: ArrayLike, label: str = "", colour: str = BLUE, **style: Any) -> Series:
    """Return a series of markers with no line. `style` holds other fields of `Series`."""
    return Series(x, y, label, colour, **{"line": None, "marker": "circle", **style})


def band(y: FloatArray, left: FloatArray, right: FloatArray, label: str, colour: str) -> Area:
    """Return the translucent area between two curves that run along y."""
    ring = np.column_stack([np.append(left, right[::-1]), np.append(y, y[::-1])])
    return Area(label=label, colour=colour, alpha=0.3, polygons=[[ring]] if len(y) else [])


def boxes(
    left: ArrayLike, right: ArrayLike, bottom: ArrayLike, top: ArrayLike, **style: Any
) -> Area:
    """Return filled rectangles. `style` holds other fields of `Area`."""
    x0, x1, y0, y1 = np.broadcast_arrays(left, right, bottom, top)
    rings = np.array([[x0, y0], [x1, y0], [x1, y1], [x0, y1]], dtype=np.float64)
    return Area(polygons=[[ring] for ring in np.moveaxis(rings, -1, 0)], **style)


def histogram(counts: ArrayLike, edges: FloatArray) -> Area:
    """Return the bars of a histogram, with a narrow gap between them."""
    gap = 0.04 * np.diff(edges)
    return boxes(edges[:-1] + gap, edges[1:] - gap, 0, counts)


def log_steps(limits: Limits) -> tuple[float, ...]:
    """Return the ticks in each decade of a logarithmic axis; none if linear ticks suit it."""
    decades = abs(math.log10(limits[1] / limits[0]))
    choices = {0.3: (), 0.9: (1, 1.5, 2, 3, 5, 7), 2.1: (1, 2, 5), 3.5: (1, 3)}
    return next((steps for most, steps in choices.items() if decades < most), (1,))
