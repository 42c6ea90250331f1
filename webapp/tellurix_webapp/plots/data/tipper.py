"""One site's tipper against period."""

from collections.abc import Callable, Collection
from dataclasses import replace
from itertools import product

import numpy as np
from bokeh.models import Range1d

from tellurix_engine.data.table import TIPPERS, DataTable
from tellurix_engine.plotting.chart import Axis, Chart, Series
from tellurix_engine.plotting.content.soundings import PERIOD, measured, tipper_series
from tellurix_engine.plotting.plot_style import TIPPER_COLOURS
from tellurix_webapp.layout import column
from tellurix_webapp.plots.charts.view import ChartView
from tellurix_webapp.plots.data.picking import Mark, allow_picking, marked

_PARTS = {"real": ("Re", "circle"), "imag": ("Im", "triangle")}
_CURVES = list(product(TIPPER_COLOURS, _PARTS))


class TipperPlot:
    """Real parts are circles, and imaginary parts triangles. Masked points are hollow."""

    def __init__(
        self, height: int, periods: Range1d, on_pick: Callable[[set[Mark]], None] | None = None
    ) -> None:
        self._points, self._lines = _series(None), _series(None)
        self._marks: tuple[Collection[Mark], Collection[Mark]] = (), ()
        self._drawn = ChartView(self._chart(), height, x_range=periods, min_border_left=62)
        self._drawn.plot.legend.update(glyph_width=12, spacing=4, label_standoff=2)
        self._drawn.plot.yaxis.ticker.desired_num_ticks = 4
        if on_pick:
            allow_picking(self._drawn.plot, lambda: self._points, on_pick)
        self.view = column(self._drawn.view)

    def show(self, data: DataTable, masked: Collection[Mark], proposed: Collection[Mark]) -> None:
        self._points, self._marks = _series(data), (masked, proposed)
        self._drawn.show(self._chart())
        self.view.visible = bool(data.has(*TIPPERS).any())

    def show_response(self, response: DataTable) -> None:
        self._lines = _series(response)
        self._drawn.show(self._chart())

    def _chart(self) -> Chart:
        marks = [mark for name, own in self._points for mark in marked(own, name, *self._marks)]
        most = 1.15 * np.abs(np.concatenate([mark.y for mark in marks])).max(initial=0.2)
        for (_, own), (_, part) in zip(self._lines, _CURVES, strict=True):
            marks.append(
                Series(own.x, own.y, "", own.colour, line="solid" if part == "real" else "dashed")
            )
        return Chart(PERIOD, Axis("Tipper", limits=(-most, most)), marks)


def _series(data: DataTable | None) -> list[tuple[str, Series]]:
    """Return the component's name and the points of each of `_CURVES`."""
    found = []
    for name, part in _CURVES:
        style = f"{_PARTS[part][0]} {name}", TIPPER_COLOURS[name]
        own = (
            tipper_series(data, name, part, *style)
            if data
            else measured(name, *style, *np.empty((3, 0)))
        )
        found.append((name, replace(own, marker=_PARTS[part][1])))
    return found
