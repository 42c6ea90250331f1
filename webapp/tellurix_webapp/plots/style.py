"""Fonts, colours, ticks and colour bars that all plots share."""

import math
from collections.abc import Sequence
from typing import Any

import panel as pn
from bokeh.models import (
    ColorBar,
    ColorMapper,
    CustomJSHover,
    CustomJSTickFormatter,
    FixedTicker,
    LinearColorMapper,
    LogColorMapper,
)
from bokeh.plotting import figure

from tellurix_engine.plotting.chart import GREY, INK
from tellurix_engine.plotting.content.fields import Field
from tellurix_engine.prose import Unit

_FONT = "system-ui, sans-serif"


def new_figure(title: str = "", tools: str = "", **options: Any) -> figure:
    """Return a styled figure. `title` must be our own words: Bokeh reads TeX in it."""
    plot = figure(title=title or None, tools=tools, sizing_mode="stretch_width", **options)
    finish(plot)
    return plot


def finish(plot: Any) -> None:
    """Give a Bokeh figure our fonts and colours."""
    plot.toolbar.logo = None
    if not plot.toolbar.tools:
        plot.toolbar_location = None
    plot.outline_line_color = "#b9c4ce"
    plot.grid.grid_line_color = "#eaeef1"
    if plot.title:
        plot.title.update(text_font=_FONT, text_font_size="10pt", text_color=INK)
    for axis in plot.axis:
        axis.update(axis_label_text_font=_FONT, axis_label_text_font_style="normal")
        axis.update(axis_label_text_font_size="12px", axis_label_text_color=INK)
        axis.update(major_label_text_font=_FONT, major_label_text_color=GREY)
        axis.update(axis_line_color=None, major_tick_line_color=GREY, minor_tick_line_color=None)
    for legend in plot.legend:
        legend.update(label_text_font=_FONT, label_text_font_size="12px", padding=4, margin=4)
        legend.update(background_fill_alpha=0.8, border_line_color=None, spacing=12)


def plain_numbers() -> CustomJSTickFormatter:
    """Label a logarithmic axis 0.1, 1, 10, and in powers only where zeros would need counting."""
    code = """const short = Number(tick.toPrecision(3))
    return short > 0 && short < 1e-4 ? short.toExponential() : String(short)"""
    return CustomJSTickFormatter(code=code)


def label_depths(plot: figure, unit: Unit, name: str = "Depth") -> None:
    """Label a y axis, which holds kilometres, in this unit."""
    code = "return String(Number((tick * 1000 / metres).toPrecision(8))).replace('-', '−')"
    formatter = CustomJSTickFormatter(args={"metres": unit.metres}, code=code)
    plot.yaxis.update(axis_label=f"{name} ({unit.name})", formatter=formatter)


def three_figures() -> CustomJSHover:
    return CustomJSHover(code='return value.toLocaleString("en", {maximumSignificantDigits: 3})')


def depth_tip() -> CustomJSHover:
    """Write a tooltip's kilometres to three figures, as `tellurix_engine.prose.length` does."""
    code = """const [scale, unit] = Math.abs(value) < 0.9995 ? [1000, "m"] : [1, "km"]
    return `${Number((value * scale).toPrecision(3))} ${unit}`"""
    return CustomJSHover(code=code)


def log_ticks(low: float, high: float, steps: Sequence[float] = ()) -> list[float]:
    """Return these steps in each decade; by default 1 and 3, or over a wide range 1 alone."""
    steps = steps or ((1, 3) if high / low < 5e3 else (1,))
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    return [step * 10.0**power for power in powers for step in steps]


def bar_ticks(low: float, high: float) -> list[float]:
    """Return the ticks of a logarithmic colour bar, with more of them on a short range."""
    return log_ticks(low, high, (1, 1.5, 2, 3, 4, 5, 7) if high < 20 * low else ())


def colour_mapper(field: Field) -> LinearColorMapper | LogColorMapper:
    kind = LogColorMapper if field.is_log else LinearColorMapper
    return kind(palette=field.palette, low=field.low, high=field.high, nan_color="white")


def colour_bar(mapper: ColorMapper, title: str) -> ColorBar:
    bar = ColorBar(color_mapper=mapper, title=title, width=12, padding=4)
    bar.update(title_text_font=_FONT, title_text_font_style="normal", title_text_font_size="12px")
    bar.update(major_label_text_font=_FONT, major_label_text_color=GREY)
    if isinstance(mapper, LogColorMapper):
        bar.update(
            formatter=plain_numbers(), ticker=FixedTicker(ticks=bar_ticks(mapper.low, mapper.high))
        )
    return bar


def shown(plot: Any, **options: Any) -> pn.pane.Bokeh:
    """Return the pane for a Bokeh figure."""
    return pn.pane.Bokeh(plot, **{"sizing_mode": "stretch_width", "margin": 0, **options})


def tools_inside(plot: figure) -> None:
    """Lay the toolbar over the plot. Its strip lets clicks through, but for the buttons."""
    plot.toolbar_inner, plot.toolbar.autohide = True, True
    plot.toolbar.stylesheets = [
        ":host(.bk-inner) { background: none; pointer-events: none }"
        ":host(.bk-inner) > * { background-color: white; pointer-events: auto }"
    ]
