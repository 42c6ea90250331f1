"""One site's apparent resistivity and phase, with errors, masks and a model's response."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace

import numpy as np
from bokeh.models import AdaptiveTicker, Range1d

from tellurix_engine.conventions import Json
from tellurix_engine.data.diagnostics.curves import Curve, curves, fitted_curves
from tellurix_engine.data.table import DataTable
from tellurix_engine.plotting.chart import Chart, Series, points
from tellurix_engine.plotting.content.soundings import fit_chart, impedance_series, measured
from tellurix_engine.plotting.plot_style import CURVE_COLOURS, CURVE_NAMES
from tellurix_webapp.layout import column
from tellurix_webapp.plots.charts.view import ChartView
from tellurix_webapp.plots.data.picking import Mark, allow_picking, marked

_MARKERS = {"xy": "circle", "yx": "square", "det": "diamond", "xx": "circle", "yy": "square"}


class SoundingPlot:
    def __init__(
        self,
        height: int,
        on_pick: Callable[[set[Mark]], None] | None = None,
        colours: Mapping[str, str] = CURVE_COLOURS,
        has_strike: bool = True,
    ) -> None:
        """`colours` names the curves that it can draw. With no strike there is no TE or TM."""
        self._labels = CURVE_NAMES if has_strike else {"det": CURVE_NAMES["det"]}
        self.periods, self._colours, self._is_pickable = Range1d(0.1, 10), colours, bool(on_pick)
        self._points: Mapping[str, Curve] = {}
        self._lines: Mapping[str, Curve] = {}
        self._before: Mapping[str, Curve] = {}
        self._marks: tuple[Collection[Mark], Collection[Mark]] = (), ()
        shared: Json = {"x_range": self.periods, "min_border_left": 76}
        self._drawn = {
            quantity: ChartView(self._chart(quantity), int(share * height), **shared)
            for quantity, share in (("rho", 0.54), ("phase", 0.46))
        }
        rho, phase = self._drawn.values()
        rho.plot.xaxis.visible, rho.view.margin = False, (6, 0, 0, 0)
        degrees = AdaptiveTicker(base=60, mantissas=[15, 30, 45, 90], max_interval=90)
        phase.plot.yaxis.ticker = degrees
        if on_pick:
            allow_picking(rho.plot, lambda: self._series(self._points, "rho").items(), on_pick)
            allow_picking(phase.plot, lambda: self._series(self._points, "phase").items(), on_pick)
        self.view = column(rho.view, phase.view)

    def show(
        self,
        data: DataTable,
        names: Collection[str],
        masked: Collection[Mark] = (),
        response: DataTable | None = None,
        proposed: Collection[Mark] = (),
    ) -> None:
        """Draw these curves of one site's table. Masked points are hollow, proposed ones ringed."""
        seen, lines = fitted_curves(data, response, self._colours)
        self._points = {name: seen[name] for name in names if len(seen[name].site)}
        self._before, self._marks = {}, (masked, proposed)
        self.periods.update(start=data.period_s.min() / 1.5, end=data.period_s.max() * 1.5)
        self.show_lines(lines)

    def show_lines(self, lines: Mapping[str, Curve]) -> None:
        """Draw other lines through the points that are on show."""
        self._lines = lines
        for quantity, drawn in self._drawn.items():
            drawn.show(self._chart(quantity))

    def show_before(self, data: DataTable | None) -> None:
        """Draw in grey where the points lay before they were corrected."""
        self._before = curves(data) if data else {}
        self.show_lines(self._lines)

    def _series(self, found: Mapping[str, Curve], quantity: str) -> dict[str, Series]:
        """Return a series for each colour; an empty one if that curve is not on show."""
        series = {}
        for name, colour in self._colours.items():
            label = self._labels.get(name, f"Z{name}") if quantity == "rho" else ""
            own = measured(quantity, label, colour, *np.empty((3, 0)))
            if name in found and name in self._points:
                own = impedance_series(found[name], label, colour)[quantity]
            series[name] = replace(own, marker=_MARKERS[name])
        return series

    def _chart(self, quantity: str) -> Chart:
        data, before = [], self._series(self._before, quantity)
        for name, own in self._series(self._points, quantity).items():
            rings, dots = marked(own, name, *self._marks)
            old = np.array(before[name].y)
            if old.shape == np.shape(own.y):  # A dot would hide that an unmoved point is hollow.
                old[np.isclose(old, own.y, atol=0)] = np.nan
            grey = points(before[name].x, old, "", "#a7b0b9", size=4)
            data += [rings, grey, dots] if self._is_pickable else [dots]
        chart = fit_chart(quantity, data, list(self._series(self._lines, quantity).values()))
        return replace(chart, y=replace(chart.y, min_span=2)) if chart.y.log else chart
