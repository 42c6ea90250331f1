"""Borehole logs and horizons on sections. All sections of a page carry the same."""

from itertools import cycle
from typing import Any
from weakref import WeakKeyDictionary, WeakSet

import panel as pn
from bokeh.models import ColorMapper, HoverTool

from tellurix_engine.data.geology import Overlay
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.chart import INK
from tellurix_engine.prose import plain

_LOG_PX = 8
_DASHES = ("solid", "dashed", "dashdot", "dotted")
_SHOWN: WeakKeyDictionary[Any, Overlay] = WeakKeyDictionary()
_WAITING: WeakKeyDictionary[Any, WeakSet[Any]] = WeakKeyDictionary()
"""For each browser tab: its overlay, and the sections that were built before that was known."""


def carry_overlay(plot: Any, mapper: ColorMapper) -> None:
    """Give a section the overlay of the page that is being served, now or when it is set."""
    if (document := pn.state.curdoc) is None:
        return
    if document in _SHOWN:
        draw_overlay(plot, mapper, _SHOWN[document])
    else:
        _WAITING.setdefault(document, WeakSet()).add(plot)


def set_page_overlay(overlay: Overlay) -> None:
    if (document := pn.state.curdoc) is None:
        return
    _SHOWN[document] = overlay
    for plot in _WAITING.pop(document, ()):
        draw_overlay(plot, plot.renderers[0].glyph.fill_color.transform, overlay)


def draw_overlay(plot: Any, mapper: ColorMapper, overlay: Overlay) -> None:
    """Draw horizons and boreholes. Resistivity logs use the mapper if it maps resistivity."""
    labels: list[tuple[float, float, str, str]] = []
    for trace, dashes in zip(overlay.traces, cycle(_DASHES)):
        y, z = trace.y_m / 1e3, trace.z_m / 1e3
        if len(y) == 1:
            plot.scatter(y, z, marker="dash", size=20, line_color=INK, line_width=2)
        else:
            plot.line(y, z, color="white", line_width=3.5)
            plot.line(y, z, color=INK, line_width=1.5, line_dash=dashes)
        labels.append((y[-1], z[-1], trace.label, "bottom_right"))
    is_model = list(mapper.palette) == plot_style.RESISTIVITY_PALETTE
    parts = [(log, part) for log in overlay.logs for part in log.intervals]
    for log in overlay.logs:
        y_km, foot = log.y_m / 1e3, max(part.bottom_m for part in log.intervals) / 1e3
        ends = [log.intervals[0].top_m / 1e3, foot]
        plot.line([y_km, y_km], ends, color=INK, line_width=_LOG_PX + 3)
        labels.append((y_km, foot, log.label, "top_center"))
    for measured in (False, True):
        if not (own := [(g, p) for g, p in parts if bool(p.resistivity_ohm_m) == measured]):
            continue
        source = {
            "x": [log.y_m / 1e3 for log, _ in own],
            "top": [part.top_m / 1e3 for _, part in own],
            "bottom": [part.bottom_m / 1e3 for _, part in own],
            "value": [p.resistivity_ohm_m or (p.colour if p.unit else "white") for _, p in own],
            "name": [log.label for log, _ in own],
            "unit": [
                f"{p.unit} {plain(p.resistivity_ohm_m)} Ωm" if p.resistivity_ohm_m else p.unit
                for _, p in own
            ],
        }
        by_scale = {"field": "value", "transform": mapper} if is_model else "white"
        colour = by_scale if measured else "value"
        strips = plot.segment(
            "x", "top", "x", "bottom", source=source, line_color=colour, line_width=_LOG_PX
        )
        strips.name = "logs"
        tips = [("Borehole", "@name"), ("Log", "@unit")]
        plot.add_tools(
            HoverTool(renderers=[strips], tooltips=tips, visible=False, attachment="above", limit=1)
        )
    if labels:
        columns = zip(("x", "y", "text", "anchor"), zip(*labels, strict=True), strict=True)
        plot.text(
            source={name: list(values) for name, values in columns},
            anchor={"field": "anchor"},
            text_font_size="11px",
            text_color=INK,
            padding=2,
            background_fill_color="white",
            background_fill_alpha=0.75,
        ).name = "geology"
