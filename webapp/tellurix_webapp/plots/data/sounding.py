"""One site's apparent resistivity and phase, with errors, masks and a model's response."""

from collections.abc import Callable, Collection, Mapping
from functools import partial

import numpy as np
from bokeh.models import AdaptiveTicker, ColumnDataSource, HoverTool, Range1d

from tellurix_engine.conventions import FloatArray, Json
from tellurix_engine.data.diagnostics.curves import Curve, curves, fitted_curves
from tellurix_engine.data.table import DataTable
from tellurix_engine.plotting.content.soundings import resistivity_range
from tellurix_engine.plotting.plot_style import CURVE_COLOURS, CURVE_NAMES
from tellurix_webapp.layout import column
from tellurix_webapp.plots.data.picking import PROPOSED, Drawn, Mark, allow_picking
from tellurix_webapp.plots.data.survey import legend_above
from tellurix_webapp.plots.style import log_ticks, new_figure, plain_numbers, shown

_MARKERS = {"xy": "circle", "yx": "square", "det": "diamond", "xx": "circle", "yy": "square"}
_COLUMNS = ("period", "rho", "rho_low", "rho_high", "phase", "phase_low", "phase_high")
_MARKS = ("alpha", "ring")


class SoundingPlot:
    def __init__(
        self,
        height: int,
        on_pick: Callable[[set[Mark]], None] | None = None,
        colours: Mapping[str, str] = CURVE_COLOURS,
    ) -> None:
        """`colours` names the curves that it can draw."""
        self.periods, self._rho, self._phase = Range1d(0.1, 10), Range1d(1, 100), Range1d(0, 90)
        shared: Json = {"x_axis_type": "log", "x_range": self.periods, "min_border_left": 76}
        rho = new_figure(
            height=int(0.54 * height),
            y_axis_type="log",
            y_range=self._rho,
            y_axis_label="Apparent resistivity (Ωm)",
            **shared,
        )
        phase = new_figure(
            height=int(0.46 * height),
            y_range=self._phase,
            x_axis_label="Period (s)",
            y_axis_label="Phase (°)",
            **shared,
        )
        rho.xaxis.visible = False
        rho.yaxis.formatter, phase.xaxis.formatter = plain_numbers(), plain_numbers()
        phase.yaxis.ticker = AdaptiveTicker(base=60, mantissas=[15, 30, 45, 90], max_interval=90)
        rho.yaxis.ticker = log_ticks(1e-4, 1e8, (1, 3))
        self._points, self._lines, self._before = (
            {name: ColumnDataSource(_columns(None, name)) for name in colours} for _ in range(3)
        )
        self._shown: list[str] = []
        tips = [("Period", "@period{%.4g} s"), ("ρa", "@rho{%.4g} Ωm"), ("Phase", "@phase{0.0}°")]
        for plot, value in ((rho, "rho"), (phase, "phase")):
            dots = []
            for name, colour in colours.items():
                points = {"source": self._points[name], "color": colour}
                if on_pick:
                    plot.scatter(
                        "period", value, source=self._before[name], color="#a7b0b9", size=4
                    )
                    plot.scatter(
                        "period", value, source=self._points[name], line_alpha="ring", **PROPOSED
                    )
                plot.segment(
                    "period", f"{value}_low", "period", f"{value}_high", alpha="alpha", **points
                )
                plot.line("period", value, source=self._lines[name], color=colour, line_width=2)
                legend = {"legend_label": CURVE_NAMES.get(name, f"Z{name}")} if plot is rho else {}
                dots.append(
                    plot.scatter(
                        "period",
                        value,
                        marker=_MARKERS[name],
                        size=6,
                        fill_alpha="alpha",
                        hit_dilation=1.6,
                        **points,
                        **legend,
                    )
                )
            formats = {"@period": "printf", "@rho": "printf"}
            plot.add_tools(HoverTool(renderers=dots, tooltips=tips, formatters=formats))
            if on_pick:
                allow_picking(plot, partial(self._drawn, value), on_pick)
        self._legend = rho.legend[0]
        legend_above(rho)
        self.view = column(shown(rho, margin=(6, 0, 0, 0)), shown(phase))

    def show(
        self,
        data: DataTable,
        names: Collection[str],
        masked: Collection[Mark] = (),
        response: DataTable | None = None,
        proposed: Collection[Mark] = (),
    ) -> None:
        """Draw these curves of one site's table. Masked points are hollow, proposed ones ringed."""
        seen, lines = fitted_curves(data, response, self._points)
        self._shown = [name for name in names if len(seen[name].site)]
        for item, name in zip(self._legend.items, self._points, strict=True):
            item.visible = name in self._shown
            curve = seen[name] if item.visible else None
            self._points[name].data = _columns(curve, name, masked, proposed)
        self._fill(self._lines, lines)
        self.periods.update(start=data.period_s.min() / 1.5, end=data.period_s.max() * 1.5)
        self._frame([*self._points.values(), *self._lines.values()])

    def show_lines(self, lines: Mapping[str, Curve]) -> None:
        """Draw other lines through the points that are on show."""
        self._fill(self._lines, lines)

    def show_before(self, data: DataTable | None) -> None:
        """Draw in grey where the points lay before they were corrected."""
        found = curves(data) if data else {}
        for name, curve in found.items():
            now = self._points[name].data
            for before, key in ((curve.rho_ohm_m, "rho"), (curve.phase_deg, "phase")):
                if len(before) == len(now[key]):  # A dot would fill a masked point's hollow.
                    before[np.isclose(before, now[key], atol=0)] = np.nan
        self._fill(self._before, found)
        if data:
            self._frame([*self._points.values(), *self._before.values()])

    def _fill(self, sources: Mapping[str, ColumnDataSource], found: Mapping[str, Curve]) -> None:
        for name, source in sources.items():
            curve = found.get(name) if name in self._shown else None
            if curve or len(source.data["period"]):
                source.data = _columns(curve, name)

    def _frame(self, sources: list[ColumnDataSource]) -> None:
        def every(key: str) -> FloatArray:
            values = np.concatenate([source.data[key] for source in sources])
            return np.asarray(values[np.isfinite(values) & ((values > 0) | (key == "phase"))])

        if (rho := every("rho")).size:
            start, end = resistivity_range([rho])
            self._rho.update(start=start, end=end)
        phase = every("phase")
        self._phase.update(
            start=min(0, phase.min(initial=5) - 5), end=max(90, phase.max(initial=0) + 5)
        )

    def _drawn(self, value: str) -> Drawn:
        return [(name, s.data["period"], s.data[value]) for name, s in self._points.items()]


def _columns(
    curve: Curve | None, name: str, masked: Collection[Mark] = (), proposed: Collection[Mark] = ()
) -> dict[str, FloatArray]:
    if curve is None:
        return {key: np.empty(0) for key in _COLUMNS + _MARKS}
    # The bar is symmetric on the logarithmic axis, so that a large error cannot reach zero.
    rho = np.where(curve.rho_ohm_m > 0, curve.rho_ohm_m, np.nan)
    factor = np.exp(np.minimum(np.nan_to_num(curve.rho_error_ohm_m / rho), 10))
    spread = np.nan_to_num(curve.phase_error_deg)
    return {
        "period": curve.period_s,
        "rho": rho,
        "rho_low": rho / factor,
        "rho_high": rho * factor,
        "phase": curve.phase_deg,
        "phase_low": curve.phase_deg - spread,
        "phase_high": curve.phase_deg + spread,
        "alpha": np.array([0.0 if (period, name) in masked else 0.9 for period in curve.period_s]),
        "ring": np.array([float((period, name) in proposed) for period in curve.period_s]),
    }
