"""Draws a `Chart` with Bokeh."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
from bokeh.models import (
    BasicTicker,
    ColumnDataSource,
    DataRange1d,
    FixedTicker,
    HoverTool,
    Legend,
    LegendItem,
    LogTicker,
    NoOverlap,
    Range1d,
)

from tellurix_engine.conventions import Json
from tellurix_engine.plotting.chart import (
    INK,
    Area,
    Cells,
    Chart,
    Ellipses,
    Labels,
    Limits,
    Mark,
    Rules,
    Series,
    Vectors,
    log_steps,
)
from tellurix_webapp.plots.growing import growing
from tellurix_webapp.plots.style import (
    colour_bar,
    colour_mapper,
    finish,
    label_depths,
    log_ticks,
    new_figure,
    plain_numbers,
    shown,
)

ZOOM_TOOLS = "pan,box_zoom,reset,save"
_TURNED_TRIANGLES = {"left": math.pi / 2, "right": -math.pi / 2}


class ChartView:
    """A chart on a page. `options` go to Bokeh's `figure`, and override the chart's labels.

    A range that is given among them is left alone. The chart's title and labels must be our own
    words, since Bokeh reads TeX in them; tooltips and `Labels` may hold a user's text.
    `height` is that on a laptop, and the chart grows in a taller window.
    With `can_hide`, a click on an entry of the legend hides its marks.
    """

    def __init__(
        self,
        chart: Chart,
        height: int,
        legend: Literal["above", "right"] | None = "above",
        can_hide: bool = False,
        **options: Any,
    ) -> None:
        is_to_scale = chart.is_diagram or chart.is_map
        own: Json = {"title": chart.title, "match_aspect": is_to_scale}
        for side, axis in (("x", chart.x), ("y", chart.y)):
            own[f"{side}_axis_type"] = "log" if axis.log else "linear"
            own[f"{side}_axis_label"] = axis.label or None
            own[f"{side}_range"] = DataRange1d() if is_to_scale else Range1d()
        plot = self.plot = new_figure(**growing(height) | own | options)
        managed = [] if is_to_scale else [s for s in "xy" if f"{s}_range" not in options]
        self._limits: dict[str, Limits | None] = dict.fromkeys(managed)
        for axis, drawn in ((chart.x, plot.xaxis), (chart.y, plot.yaxis)):
            drawn.major_label_policy = NoOverlap()
            if axis.log:
                drawn.formatter = plain_numbers()
            elif axis.integer:
                drawn.ticker.min_interval = 1
            elif axis.ticks:
                drawn.update(ticker=list(axis.ticks), major_label_overrides=dict(axis.ticks))
        if chart.y.depth_unit:
            label_depths(plot, chart.y.depth_unit, chart.y.label or "Depth")
        if field := next((mark.field for mark in chart.marks if mark.field), None):
            self._bar = colour_bar(colour_mapper(field), field.label)
            plot.add_layout(self._bar, "right")
        self.sources = [ColumnDataSource() for _ in chart.marks]
        self.renderers = [self._add(*pair) for pair in zip(chart.marks, self.sources, strict=True)]
        """For each mark, its Bokeh renderers. The last one has the tooltips."""
        self._labels = [mark.label for mark in chart.marks]
        self._entries: dict[str, LegendItem] = {}
        for mark, renderers in zip(chart.marks, self.renderers, strict=True):
            if legend and mark.label:
                self._entries.setdefault(mark.label, LegendItem(label=mark.label))
                self._entries[mark.label].renderers += renderers
        if legend and self._entries:
            way = "horizontal" if legend == "above" else "vertical"
            box = Legend(items=list(self._entries.values()), orientation=way, location="top_left")
            box.click_policy = "hide" if can_hide else "none"
            plot.add_layout(box, legend)
        finish(plot)
        for box in plot.legend:
            box.update(spacing=8 if legend == "above" else 2, margin=0, padding=2)
        if chart.is_diagram:
            plot.axis.visible, plot.grid.visible, plot.outline_line_color = False, False, None
        self.show(chart)
        self.view = shown(plot, max_width=options.get("max_width"))

    def show(self, chart: Chart) -> None:
        """Show new values for the same marks, which keep their styles. Only changes are sent."""
        filled = set()
        for mark, source, label in zip(chart.marks, self.sources, self._labels, strict=True):
            columns = _columns(mark)
            if not _is_same(columns, source.data):
                source.data = columns
            if field := mark.field:
                self._bar.title = field.label
                self._bar.color_mapper.update(palette=field.palette, low=field.low, high=field.high)
            places = np.asarray(columns.get("y", columns.get("x", ())))
            if columns.get("xs") or np.isfinite(places).any():
                filled.add(label)
        for label, entry in self._entries.items():
            entry.visible = label in filled
        for side, before in self._limits.items():
            if (limits := chart.limits(side)) != before:
                start, end = self._limits[side] = limits
                ends = {"start": start, "end": end, "reset_start": start, "reset_end": end}
                getattr(self.plot, f"{side}_range").update(**ends)
                if getattr(chart, side).log:
                    getattr(self.plot, f"{side}axis").ticker = _log_ticker(limits)

    def _add(self, mark: Mark, source: ColumnDataSource) -> list[Any]:
        plot, drawn = self.plot, []
        style: Json = {"source": source, "color": mark.colour, "alpha": mark.alpha}
        if mark.field:
            fill = {"field": "value", "transform": self._bar.color_mapper}
            style |= {"fill_color": fill, "line_color": fill if isinstance(mark, Cells) else INK}
        if isinstance(mark, Cells):
            drawn.append(plot.quad("x0", "x", "y0", "y", **style))
        elif isinstance(mark, Ellipses):
            style |= {"width_units": "screen", "height_units": "screen", "line_width": 0.6}
            drawn.append(plot.ellipse("x", "y", "major", "minor", "angle", **style))
        elif isinstance(mark, Vectors):
            drawn.append(plot.scatter(marker="triangle", angle="angle", size=6, **style))
            drawn.append(plot.segment("x0", "y0", "x", "y", line_width=1.5, **style))
        elif isinstance(mark, Area):
            drawn.append(plot.multi_polygons("xs", "ys", line_color=None, **style))
        elif isinstance(mark, Labels):
            place: Json = {"anchor": "center"} if mark.centred else {"x_offset": 7, "y_offset": -5}
            drawn.append(plot.text("x", "y", "text", text_font_size="12px", **place, **style))
        elif isinstance(mark, Rules):
            style |= {"line_dash": mark.line, "line_width": mark.width}
            drawn.append(plot.hspan("y", **style) if np.size(mark.y) else plot.vspan("x", **style))
        elif isinstance(mark, Series):
            if mark.bars is not None:
                drawn.append(plot.segment("x", "low", "x", "high", **style))
            if mark.line:
                drawn.append(plot.line(line_dash=mark.line, line_width=mark.width, **style))
            if mark.marker:
                angle = _TURNED_TRIANGLES.get(mark.marker, 0)
                style |= {"marker": "triangle" if angle else mark.marker, "angle": angle}
                style |= {} if mark.hollow is None else {"fill_color": "fill"}
                drawn.append(plot.scatter(size=mark.size, hit_dilation=1.5, **style))
        if mark.hover is not None:
            plot.add_tools(HoverTool(renderers=drawn[-1:], tooltips="@hover", visible=False))
        for renderer in drawn:
            renderer.nonselection_glyph = None
        return drawn


def _columns(mark: Mark) -> Json:
    if isinstance(mark, Area):
        xs, ys = (
            [[ring[:, at].tolist() for ring in own] for own in mark.polygons] for at in (0, 1)
        )
        return {"xs": [xs] if xs else [], "ys": [ys] if ys else []}
    numbers = {"x": mark.x, "y": mark.y}
    words: dict[str, Sequence[str]] = {"text": mark.text} if isinstance(mark, Labels) else {}
    if mark.hover is not None:
        words["hover"] = mark.hover
    if mark.field:
        numbers["value"] = mark.field.values
    if isinstance(mark, Cells | Vectors):
        (x0, x), (y0, y) = np.asarray(mark.x), np.asarray(mark.y)
        numbers |= {"x0": x0, "x": x, "y0": y0, "y": y}
        numbers |= {"angle": np.arctan2(x0 - x, y - y0)} if isinstance(mark, Vectors) else {}
    if isinstance(mark, Ellipses):
        numbers |= {
            "major": mark.axes[0],
            "minor": mark.axes[1],
            "angle": np.radians(mark.angle_deg),
        }
    if isinstance(mark, Rules):
        del numbers["x" if np.size(mark.y) else "y"]
    if isinstance(mark, Series):
        if mark.bars is not None:
            numbers["low"], numbers["high"] = mark.bars
        if mark.hollow is not None:
            empty = "white" if mark.line else "#ffffff00"  # White hides the line inside a marker.
            words["fill"] = [empty if hollow else mark.colour for hollow in mark.hollow]
    arrays = {name: np.array(values, dtype=np.float64) for name, values in numbers.items()}
    return arrays | {name: list(values) for name, values in words.items()}


def _is_same(new: Json, old: Mapping[str, Any]) -> bool:
    return new.keys() == old.keys() and all(
        own == old[name] if isinstance(own, list) else np.array_equal(own, old[name], True)
        for name, own in new.items()
    )


def _log_ticker(limits: Limits) -> Any:
    if len(steps := log_steps(limits)) <= 1:
        return LogTicker() if steps else BasicTicker()
    return FixedTicker(ticks=log_ticks(min(limits) / 100, max(limits) * 100, steps))
