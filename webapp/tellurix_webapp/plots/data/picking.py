"""Picking points of curves against period, by a click or with a lasso."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from bokeh.events import SelectionGeometry, Tap
from bokeh.models import LassoSelectTool, LogScale

from tellurix_engine.conventions import FloatArray
from tellurix_engine.earth.regions import contains
from tellurix_engine.plotting.chart import INK, Series, points

Mark = tuple[float, str]
"""A period, and which curve: xy, yx, det, Tx or Ty."""
_REACH_PIXELS = 10


def marked(
    series: Series, name: str, masked: Collection[Mark], proposed: Collection[Mark]
) -> list[Series]:
    """Return rings round the points proposed for masking, and the curve with masked ones hollow."""
    x, y = np.asarray(series.x), np.asarray(series.y)
    hollow = [(period, name) in masked for period in x.tolist()]
    ringed = np.flatnonzero([(period, name) in proposed for period in x.tolist()])
    low, high = np.where(hollow, np.nan, np.asarray(series.bars))
    rings = points(x[ringed], y[ringed], "", INK, size=14, hollow=[True for _ in ringed])
    return [rings, replace(series, hollow=hollow, bars=(low, high))]


def allow_picking(
    plot: Any,
    drawn: Callable[[], Iterable[tuple[str, Series]]],
    on_pick: Callable[[set[Mark]], None],
) -> None:
    """Make a click pick the nearest point, and a drag all those that it goes round.

    `drawn` gives the name and the points of each curve on show.
    """

    def pixels(x: Any, y: Any) -> FloatArray:
        scaled = np.log if isinstance(plot.y_scale, LogScale) else np.asarray
        width, height = plot.inner_width, plot.inner_height
        across = width / np.log(plot.x_range.end / plot.x_range.start)
        up = height / (scaled(plot.y_range.end) - scaled(plot.y_range.start))
        return np.column_stack([across * np.log(x), up * scaled(y)])

    def shown() -> tuple[list[Mark], FloatArray]:
        marks, places = [], [np.empty((0, 2))]
        for name, series in drawn():
            marks += [(period, name) for period in np.asarray(series.x).tolist()]
            places.append(pixels(series.x, series.y))
        return marks, np.vstack(places)

    def clicked(event: Any) -> None:
        marks, places = shown()
        distance = np.linalg.norm(places - pixels([event.x], [event.y]), axis=1)
        if marks and distance.min() <= _REACH_PIXELS:
            on_pick({marks[distance.argmin()]})

    def circled(event: Any) -> None:
        shape = event.geometry
        if event.final and shape["type"] == "poly" and len(shape["x"]) >= 3:
            marks, places = shown()
            outline = [(x, y) for x, y in pixels(list(shape["x"]), list(shape["y"])).tolist()]
            if inside := {marks[index] for index in np.flatnonzero(contains(outline, places))}:
                on_pick(inside)

    # The tool selects among no glyphs: only its geometry is wanted.
    lasso = LassoSelectTool(renderers=[plot.scatter([], [])], continuous=False)
    lasso.description = "Mask or unmask the points that you drag round"
    plot.add_tools(lasso)
    plot.toolbar.active_drag = lasso
    plot.on_event(Tap, clicked)
    plot.on_event(SelectionGeometry, circled)
