"""One site's apparent resistivity and phase, with errors, masks and a model's response."""

from collections.abc import Callable, Collection
from functools import partial

import numpy as np
from bokeh.models import ColumnDataSource, HoverTool, Range1d, TapTool

from engine.conventions import FloatArray, Json
from engine.data.curves import Curve, curves
from engine.data.table import DataTable
from engine.output.look import CURVE_COLOURS, CURVE_NAMES
from webapp.layout import column
from webapp.plots.style import finish, log_ticks, new_figure, plain_numbers, shown

Point = tuple[float, str]
"""A period, and which curve: xy, yx or det."""

_MARKERS = {"xy": "circle", "yx": "square", "det": "diamond"}
_COLUMNS = ("period", "rho", "rho_low", "rho_high", "phase", "phase_low", "phase_high", "alpha")


class SoundingPlot:
    def __init__(self, height: int, on_click: Callable[[Point], None] | None = None) -> None:
        self._on_click = on_click
        self._periods, self._rho, self._phase = Range1d(0.1, 10), Range1d(1, 100), Range1d(0, 90)
        shared: Json = {"x_axis_type": "log", "x_range": self._periods, "min_border_left": 62}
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
        phase.yaxis.ticker = list(range(-180, 181, 15))
        rho.yaxis.ticker = log_ticks(1e-4, 1e8, (1, 3))
        self._points = {name: ColumnDataSource({key: [] for key in _COLUMNS}) for name in _MARKERS}
        self._lines = {name: ColumnDataSource({key: [] for key in _COLUMNS}) for name in _MARKERS}
        tips = [("Period", "@period{%.4g} s"), ("ρa", "@rho{%.4g} Ωm"), ("Phase", "@phase{0.0}°")]
        for plot, value in ((rho, "rho"), (phase, "phase")):
            dots = []
            for name, colour in CURVE_COLOURS.items():
                points = {"source": self._points[name], "color": colour}
                plot.segment(
                    "period", f"{value}_low", "period", f"{value}_high", alpha="alpha", **points
                )
                plot.line("period", value, source=self._lines[name], color=colour, line_width=2)
                legend = {"legend_label": CURVE_NAMES[name]} if plot is rho else {}
                dots.append(
                    plot.scatter(
                        "period",
                        value,
                        marker=_MARKERS[name],
                        size=7,
                        fill_alpha="alpha",
                        hit_dilation=1.6,
                        **points,
                        **legend,
                    )
                )
            for renderer in plot.renderers:
                renderer.nonselection_glyph = None
            formats = {"@period": "printf", "@rho": "printf"}
            plot.add_tools(HoverTool(renderers=dots, tooltips=tips, formatters=formats))
            if on_click:
                plot.add_tools(TapTool(renderers=dots))
        for name, source in self._points.items():
            source.selected.on_change("indices", partial(self._clicked, name))
        self._legend = rho.legend[0]
        self._legend.update(location="top_left", orientation="horizontal")
        finish(rho)
        self.view = column(shown(rho), shown(phase))

    def show(
        self,
        data: DataTable,
        names: Collection[str],
        masked: Collection[Point] = (),
        response: DataTable | None = None,
    ) -> None:
        """Draw these curves of one site's table. Masked points are hollow."""
        seen, modelled = curves(data), curves(response) if response else {}
        for item, name in zip(self._legend.items, _MARKERS, strict=True):
            item.visible = name in names and len(seen[name].site) > 0
            self._points[name].data = _columns(seen[name] if item.visible else None, name, masked)
            self._lines[name].data = _columns(
                modelled.get(name) if item.visible else None, name, ()
            )

        def every(key: str) -> FloatArray:
            sources = [*self._points.values(), *self._lines.values()]
            values = np.concatenate([source.data[key] for source in sources])
            return np.asarray(values[np.isfinite(values) & ((values > 0) | (key == "phase"))])

        self._periods.update(start=data.period_s.min() / 1.5, end=data.period_s.max() * 1.5)
        if (rho := np.log10(every("rho"))).size:
            spare = max(0.3, (2 - np.ptp(rho)) / 2)
            self._rho.update(start=10 ** (rho.min() - spare), end=10 ** (rho.max() + spare))
        phase = every("phase")
        self._phase.update(
            start=min(0, phase.min(initial=5) - 5), end=max(90, phase.max(initial=0) + 5)
        )

    def _clicked(self, name: str, attr: str, old: list[int], new: list[int]) -> None:
        if new and self._on_click:
            source = self._points[name]
            period = float(source.data["period"][new[0]])
            source.selected.indices = []
            self._on_click((period, name))


def _columns(curve: Curve | None, name: str, masked: Collection[Point]) -> dict[str, FloatArray]:
    if curve is None:
        return {key: np.empty(0) for key in _COLUMNS}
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
    }
