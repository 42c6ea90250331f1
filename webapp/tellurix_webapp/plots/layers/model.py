"""A layered model against depth, with the acceptable range. Its layers can be dragged."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource, CustomJS, HoverTool

from tellurix_engine.conventions import FloatArray
from tellurix_engine.core.sounding import layered_model
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.model import Model
from tellurix_engine.plotting.chart import INK, Area, Axis, Chart, Series, points
from tellurix_engine.plotting.content.layers import BAND, SKETCH, SMOOTH, depth_chart, steps
from tellurix_engine.plotting.plot_style import depth_range_m
from tellurix_engine.prose import KILOMETRES
from tellurix_webapp.plots.charts.view import ChartView
from tellurix_webapp.plots.style import depth_tip, label_depths
from tellurix_webapp.visit import ASSETS

OnDrag = Callable[[str, float, bool], None]
"""Called with the dragged parameter (rho2, depth1), its value, and whether the drag has ended."""

_DRAG = (ASSETS / "drag_layers.js").read_text(encoding="utf-8")
_DRAWN_SAMPLES = 60


class LayerPlot:
    def __init__(self, height: int, on_drag: OnDrag | None = None) -> None:
        self._span_m, self._smooth = (100.0, 1e5), Series((), (), "Smooth", SMOOTH, width=1.5)
        # The legend has short labels, so that it fits above a narrow plot.
        marks = [
            Area(label="Acceptable", colour=BAND, alpha=0.3, polygons=[]),
            points((), (), "Bostick", SKETCH, marker="x"),
            Series(colour=BAND, alpha=0.5, width=1),
        ]
        y = Axis(log=True, depth_unit=KILOMETRES)
        self._chart = Chart(Axis("Resistivity (Ωm)", log=True), y, marks)
        self._drawn = ChartView(
            replace(self._chart, marks=[*marks, self._smooth]), height, can_hide=True
        )
        plot, self.view = self._drawn.plot, self._drawn.view
        plot.legend.update(spacing=6, glyph_width=14)
        self._outline = ColumnDataSource({"rho": [], "depth": []})  # The browser changes it too.
        line = plot.line("rho", "depth", source=self._outline, color=INK, line_width=2.5)
        if on_drag:
            moved = ColumnDataSource({"side": [], "value": [], "ended": [], "at": []})
            moved.on_change("data", lambda attr, old, new: _report_drag(on_drag, new))
            drag = CustomJS(
                args={"plot": plot, "outline": self._outline, "moved": moved}, code=_DRAG
            )
            for event in ("mousemove", "panstart", "pan", "panend"):
                plot.js_on_event(event, drag)
        else:
            tips = [("Resistivity", "@rho{0,0.[00]} Ωm"), ("Depth", "@depth{custom}")]
            depths: Any = {"@depth": depth_tip()}
            plot.add_tools(
                HoverTool(renderers=[line], tooltips=tips, formatters=depths, visible=False)
            )

    def frame(self, data: DataTable, model: Model, acceptable: FloatArray | None = None) -> None:
        """Fit the axes to the data and model, and draw the range and the Bostick transform."""
        self._span_m, chart = depth_range_m(data, model), depth_chart(data, model, acceptable)
        label_depths(self._drawn.plot, chart.y.depth_unit or KILOMETRES)
        gap = np.full((2, 1), np.nan)
        samples = () if acceptable is None else acceptable[-_DRAWN_SAMPLES:]
        x, y = np.hstack([gap, *(np.hstack([self._steps(layered_model(s)), gap]) for s in samples)])
        self._chart = replace(chart, marks=[*chart.marks, Series(x, y)])
        self._redraw()

    def show(self, model: Model) -> None:
        self._outline.data = dict(zip(("rho", "depth"), self._steps(model), strict=True))

    def show_smooth(self, model: Model | None) -> None:
        self._smooth = Series(*self._steps(model)) if model else Series()
        self._redraw()

    def _redraw(self) -> None:
        self._drawn.show(replace(self._chart, marks=[*self._chart.marks, self._smooth]))

    def _steps(self, model: Model) -> tuple[FloatArray, FloatArray]:
        rho, depth = steps(model, *self._span_m)
        return rho, depth / 1e3


def _report_drag(on_drag: OnDrag, moved: dict[str, Sequence[Any]]) -> None:
    side, value = int(moved["side"][0]), float(moved["value"][0])
    kind, unit = ("depth", 1e3) if side % 2 else ("rho", 1.0)
    on_drag(f"{kind}{side // 2 + 1}", value * unit, bool(moved["ended"][0]))
