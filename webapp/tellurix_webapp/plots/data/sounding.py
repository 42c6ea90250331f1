"""One site's apparent resistivity and phase, with errors, masks and a model's response."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace

import numpy as np
from bokeh.models import AdaptiveTicker, CompositeTicker, Range1d

from tellurix_engine.conventions import Json
from tellurix_engine.data.diagnostics.curves import Curve, curves, fitted_curves
from tellurix_engine.data.table import DataTable
from tellurix_engine.plotting.chart import Chart, Series, points
from tellurix_engine.plotting.content.soundings import fit_chart, impedance_series, measured
from tellurix_engine.plotting.plot_style import CURVE_COLOURS, CURVE_NAMES
from tellurix_webapp.plots.charts.view import ChartView
from tellurix_webapp.plots.data.picking import Mark, allow_picking, marked
from tellurix_webapp.plots.data.zooming import stacked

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
        shared: Json = {"x_range": self.periods, "min_border_left": 62}
        self._drawn = {
            quantity: ChartView(self._chart(quantity), int(share * height), **shared)
            for quantity, share in (("rho", 0.6), ("phase", 0.4))
        }
        rho, phase = self._drawn.values()
        rho.plot.xaxis.visible = False
        degrees = AdaptiveTicker(base=12, mantissas=[1, 2, 3, 6], min_interval=15, max_interval=90)
        phase.plot.yaxis.ticker = CompositeTicker(
            tickers=[AdaptiveTicker(max_interval=10), degrees]
        )
        if on_pick:
            allow_picking(rho.plot, lambda: self._series(self._points, "rho").items(), on_pick)
            allow_picking(phase.plot, lambda: self._series(self._points, "phase").items(), on_pick)
        self.view = stacked([rho.plot, phase.plot])

    def show(
        self,
        data: DataTable,
        names: Collection[str],
        masked: Collection[Mark] = (),
        response: DataTable | None = None,
        proposed: Collection[Mark] = (),
        before: DataTable | None = None,
        lines: Mapping[str, Curve] | None = None,
    ) -> None:
        """Draw these curves of one site's table. Masked points are hollow, proposed ones ringed.

        Lines are those of `response`, or else `lines`. Grey dots are the data `before` they were
        corrected. A zoom holds for as long as the data keep their range.
        """
        seen, made = fitted_curves(data, response, self._colours)
        self._points = {name: seen[name] for name in names if len(seen[name].site)}
        self._lines, self._marks = made or lines or {}, (masked, proposed)
        self._before = curves(before) if before else {}
        start, end = data.period_s.min() / 1.5, data.period_s.max() * 1.5
        if (start, end) != (self.periods.reset_start, self.periods.reset_end):
            self.periods.update(start=start, end=end, reset_start=start, reset_end=end)
        for quantity, drawn in self._drawn.items():
            drawn.show(self._chart(quantity))

    def _series(self, found: Mapping[str, Curve], quantity: str) -> dict[str, Series]:
        """Return a series for each colour; an empty one if that curve is not on show."""
        series = {}
        for name, colour in self._colours.items():
            label = self._labels.get(name, f"Z{name}") if quantity == "rho" else ""
            own = measured(quantity, label, colour, *np.empty((3, 0)))
            if name in found and name in self._points:
                own = impedance_series(found[name], label, colour)[quantity]
            series[name] = replace(own, marker=_MARKERS[name], size=7)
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
