"""Picking points of curves against period, by a click or with a lasso."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from bokeh.events import SelectionGeometry, Tap
from bokeh.models import LassoSelectTool, LogScale

from tellurix_engine.conventions import FloatArray
from tellurix_engine.earth.regions import contains

Mark = tuple[float, str]
"""A period, and which curve: xy, yx, det, Tx or Ty."""
Drawn = Iterable[tuple[str, FloatArray, FloatArray]]
"""For each curve on show: its name, its periods and its values."""

PROPOSED: dict[str, Any] = {"size": 14, "fill_color": None, "line_color": "#1c2733"}
"""The ring round a point that is proposed for masking."""
_REACH_PIXELS = 10


def allow_picking(
    plot: Any, drawn: Callable[[], Drawn], on_pick: Callable[[set[Mark]], None]
) -> None:
    """Make a click pick the nearest point, and a drag all those that it goes round."""

    def pixels(x: Any, y: Any) -> FloatArray:
        scaled = np.log if isinstance(plot.y_scale, LogScale) else np.asarray
        width, height = plot.inner_width, plot.inner_height
        across = width / np.log(plot.x_range.end / plot.x_range.start)
        up = height / (scaled(plot.y_range.end) - scaled(plot.y_range.start))
        return np.column_stack([across * np.log(x), up * scaled(y)])

    def shown() -> tuple[list[Mark], FloatArray]:
        marks, places = [], [np.empty((0, 2))]
        for name, period_s, values in drawn():
            known = np.isfinite(values)
            marks += [(period, name) for period in period_s[known].tolist()]
            places.append(pixels(period_s[known], values[known]))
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
    plot.add_tools(lasso)
    plot.toolbar.active_drag = lasso
    plot.on_event(Tap, clicked)
    plot.on_event(SelectionGeometry, circled)
