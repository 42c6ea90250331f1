"""One site's tipper against period."""

from collections.abc import Callable, Collection

import numpy as np
from bokeh.models import ColumnDataSource, Range1d

from tellurix_engine.data.table import TIPPERS, DataTable
from tellurix_engine.plotting.plot_style import TIPPER_COLOURS
from tellurix_webapp.layout import column
from tellurix_webapp.plots.data.picking import PROPOSED, Drawn, Mark, allow_picking
from tellurix_webapp.plots.style import finish, new_figure, plain_numbers, shown

_COLUMNS = ("period", "value", "low", "high", "alpha", "ring")


class TipperPlot:
    """Real parts are circles, and imaginary parts triangles. Masked points are hollow."""

    def __init__(
        self, height: int, periods: Range1d, on_pick: Callable[[set[Mark]], None] | None = None
    ) -> None:
        self._range = Range1d(-1, 1)
        plot = new_figure(
            height=height,
            x_axis_type="log",
            x_range=periods,
            y_range=self._range,
            x_axis_label="Period (s)",
            y_axis_label="Tipper",
            min_border_left=76,
        )
        plot.xaxis.formatter = plain_numbers()
        plot.yaxis.ticker.desired_num_ticks = 4
        self._points, self._lines = {}, {}
        for name, colour in TIPPER_COLOURS.items():
            for part, marker in (("real", "circle"), ("imag", "triangle")):
                source = ColumnDataSource({key: [] for key in _COLUMNS})
                self._points[name, part] = source
                plot.segment(
                    "period", "low", "period", "high", source=source, color=colour, alpha=0.3
                )
                plot.scatter(
                    "period",
                    "value",
                    source=source,
                    marker=marker,
                    size=6,
                    color=colour,
                    fill_alpha="alpha",
                    legend_label=f"{'Re' if part == 'real' else 'Im'} {name}",
                )
                if on_pick:
                    plot.scatter("period", "value", source=source, line_alpha="ring", **PROPOSED)
                else:
                    line = self._lines[name, part] = ColumnDataSource({"x": [], "y": []})
                    dash = "solid" if part == "real" else "dashed"
                    plot.line(source=line, color=colour, line_width=2, line_dash=dash)
        if on_pick:
            allow_picking(plot, self._drawn, on_pick)
        finish(plot)
        plot.toolbar_location = None
        plot.legend.update(orientation="horizontal", click_policy="none", margin=0, padding=0)
        plot.add_layout(plot.legend[0], "above")
        self.view = column(shown(plot))

    def show(self, data: DataTable, masked: Collection[Mark], proposed: Collection[Mark]) -> None:
        for (name, part), source in self._points.items():
            rows = data.has(name)
            value, error = getattr(data.value[rows], part), np.nan_to_num(data.error[rows])
            marks = [(period_s, name) for period_s in data.period_s[rows].tolist()]
            source.data = {
                "period": data.period_s[rows],
                "value": value.copy(),
                "low": value - error,
                "high": value + error,
                "alpha": np.array([0.9 * (mark not in masked) for mark in marks]),
                "ring": np.array([float(mark in proposed) for mark in marks]),
            }
        values = data.value[data.has(*TIPPERS)]
        reach = 1.15 * np.abs([values.real, values.imag]).max(initial=0.2)
        self._range.update(start=-reach, end=reach)
        self.view.visible = bool(len(values))

    def show_response(self, response: DataTable) -> None:
        """Draw lines, on a plot whose points cannot be picked."""
        for (name, part), source in self._lines.items():
            rows = np.flatnonzero(response.has(name))
            rows = rows[np.argsort(response.period_s[rows])]
            values = getattr(response.value[rows], part).copy()
            source.data = {"x": response.period_s[rows], "y": values}

    def _drawn(self) -> Drawn:
        return [(key[0], s.data["period"], s.data["value"]) for key, s in self._points.items()]
