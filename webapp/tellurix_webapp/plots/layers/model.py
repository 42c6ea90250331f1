"""A layered model against depth, with the acceptable range. Its layers can be dragged."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from bokeh.models import (
    ColumnDataSource,
    CustomJS,
    FixedTicker,
    HoverTool,
    Legend,
    LegendItem,
    Range1d,
)

from tellurix_engine.conventions import FloatArray
from tellurix_engine.core.sounding import layered_model
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.meshing.sketch import sketch
from tellurix_engine.earth.model import Model
from tellurix_engine.plotting.chart import INK
from tellurix_engine.plotting.content import layers as layer_content
from tellurix_engine.plotting.content.soundings import resistivity_range
from tellurix_engine.plotting.plot_style import depth_range_m
from tellurix_engine.prose import KILOMETRES, unit_for
from tellurix_webapp.plots.style import (
    depth_tip,
    finish,
    label_depths,
    log_ticks,
    new_figure,
    plain_numbers,
    shown,
)
from tellurix_webapp.visit import ASSETS

OnDrag = Callable[[str, float, bool], None]
"""Called with the dragged parameter (rho2, depth1), its value, and whether the drag has ended."""

_DRAG = (ASSETS / "drag_layers.js").read_text(encoding="utf-8")
_DRAWN_SAMPLES = 60


class LayerPlot:
    def __init__(self, height: int, on_drag: OnDrag | None = None) -> None:
        self._rho, self._depth = Range1d(1, 1e3), Range1d(100, 0.1)
        self._span_m = (100.0, 1e5)
        plot = self._plot = new_figure(
            height=height,
            x_axis_type="log",
            y_axis_type="log",
            x_range=self._rho,
            y_range=self._depth,
            x_axis_label="Resistivity (Ωm)",
        )
        plot.xaxis.formatter = plain_numbers()
        label_depths(plot, KILOMETRES)
        self._ticks = plot.yaxis.ticker = FixedTicker(ticks=[])
        self._rho_ticks = plot.xaxis.ticker = FixedTicker(ticks=[])
        self._band = ColumnDataSource({"depth": [], "low": [], "high": []})
        self._sample, self._sketch, self._smooth, self._outline = (
            ColumnDataSource({"rho": [], "depth": []}) for _ in range(4)
        )
        at = "rho", "depth"
        band = plot.harea(
            "low", "high", "depth", source=self._band, color=layer_content.BAND, alpha=0.3
        )
        plot.multi_line(*at, source=self._sample, color=layer_content.BAND, alpha=0.3)
        marks = plot.scatter(
            *at, source=self._sketch, marker="x", size=6, color=layer_content.SKETCH
        )
        smooth = plot.line(*at, source=self._smooth, color=layer_content.SMOOTH, line_width=1.5)
        line = plot.line(*at, source=self._outline, color=INK, line_width=2.5)
        self._items = {
            name: LegendItem(label=name, renderers=[renderer], visible=False)
            for name, renderer in (("Acceptable", band), ("Smooth", smooth), ("Bostick", marks))
        }
        legend = Legend(items=list(self._items.values()), orientation="horizontal")
        plot.add_layout(legend, "above")
        finish(plot)
        legend.update(click_policy="hide", margin=0, spacing=6, glyph_width=14)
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
        self.view = shown(plot)

    def frame(self, data: DataTable, model: Model, acceptable: FloatArray | None = None) -> None:
        """Fit the axes to the data and model, and draw the range and the Bostick transform."""
        top, bottom = self._span_m = depth_range_m(data, model)
        label_depths(self._plot, unit_for(bottom))
        self._depth.update(start=bottom / 1e3, end=top / 1e3)
        self._ticks.ticks = log_ticks(
            top / 1e3, bottom / 1e3, (1, 2, 5) if bottom < 300 * top else ()
        )
        waves = data.magnetotelluric
        depth, rho = sketch(waves) if len(waves) else (np.empty(0), np.empty(0))
        self._sketch.data = {"rho": rho, "depth": depth / 1e3}
        self._items["Bostick"].visible = len(rho) > 0
        self._items["Acceptable"].visible = acceptable is not None
        held = [model.resistivity_ohm_m]
        depth = low = high = np.empty(0)
        lines = []
        if acceptable is not None:
            depth, low, high = layer_content.envelope(acceptable, top, bottom)
            lines = [self._steps(layered_model(one)) for one in acceptable[-_DRAWN_SAMPLES:]]
        self._band.data = {"depth": depth / 1e3, "low": low, "high": high}
        self._sample.data = {
            key: [line[key].tolist() for line in lines] for key in ("rho", "depth")
        }
        start, end = resistivity_range([*held, low, high])
        self._rho.update(start=start, end=end)
        self._rho_ticks.ticks = log_ticks(start, end)

    def show(self, model: Model) -> None:
        self._outline.data = self._steps(model)

    def show_smooth(self, model: Model | None) -> None:
        self._smooth.data = self._steps(model) if model else {"rho": [], "depth": []}
        self._items["Smooth"].visible = model is not None

    def _steps(self, model: Model) -> dict[str, FloatArray]:
        rho, depth = layer_content.steps(model, *self._span_m)
        return {"rho": rho, "depth": depth / 1e3}


def _report_drag(on_drag: OnDrag, moved: dict[str, Sequence[Any]]) -> None:
    side, value = int(moved["side"][0]), float(moved["value"][0])
    kind, unit = ("depth", 1e3) if side % 2 else ("rho", 1.0)
    on_drag(f"{kind}{side // 2 + 1}", value * unit, bool(moved["ended"][0]))
