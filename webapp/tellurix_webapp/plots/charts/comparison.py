"""Plots with one series for each compared run, in that run's colour."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from bokeh.models import ColumnDataSource, DataRange1d, FixedTicker, HoverTool, Range1d, Span
from numpy.typing import ArrayLike
from panel.viewable import Viewable

from tellurix_engine.plotting.comparison.content import COLOURS, Comparison
from tellurix_engine.plotting.content import layers as layer_content
from tellurix_engine.prose import unit_for
from tellurix_webapp.plots.data.survey import legend_above
from tellurix_webapp.plots.style import (
    MUTED,
    depth_tip,
    label_depths,
    log_ticks,
    new_figure,
    plain_numbers,
    shown,
)

_MARKERS = ("circle", "square", "triangle", "diamond", "inverted_triangle", "hex")
_TOOLS = "pan,box_zoom,reset,save"


def _finish(plot: Any) -> Viewable:
    legend_above(plot)
    plot.legend.click_policy = "hide"
    return shown(plot)


class Curves:
    """An RMS against distance or period."""

    def __init__(
        self, letters: Sequence[str], label: str, axis: Literal["linear", "log"], title: str
    ) -> None:
        plot = new_figure(
            title,
            height=270,
            x_axis_type=axis,
            x_axis_label=label,
            y_axis_label="RMS misfit",
            y_range=DataRange1d(start=0),
            toolbar_location=None,
        )
        if axis == "log":
            plot.xaxis.formatter = plain_numbers()
        self._sources = [ColumnDataSource({"x": [], "y": [], "at": []}) for _ in letters]
        for letter, source, colour, marker in zip(
            letters, self._sources, COLOURS, _MARKERS, strict=False
        ):
            style: dict[str, Any] = {"source": source, "color": colour, "legend_label": letter}
            plot.line(line_width=1.5, **style)
            dots = plot.scatter(size=7, marker=marker, **style)
            plot.add_tools(HoverTool(renderers=[dots], tooltips=f"{letter}, @at: RMS @y{{0.00}}"))
        plot.add_layout(Span(location=1, line_color=MUTED, line_dash="dashed"))
        self._items = plot.legend[0].items
        self.view = _finish(plot)

    def show(
        self, index: int, x: ArrayLike = (), rms: ArrayLike = (), at: Sequence[str] = ()
    ) -> None:
        self._sources[index].data = {"x": np.asarray(x), "y": np.asarray(rms), "at": list(at)}
        self._items[index].visible = bool(at)


def roughness_plot(
    comparison: Comparison, paths: Sequence[Sequence[tuple[float, float]]], height: int
) -> Viewable:
    """`paths` has the roughness and RMS of each run's iterations."""
    plot = new_figure(
        tools=_TOOLS,
        height=height,
        y_axis_type="log",
        x_axis_label="Roughness (decades)",
        y_axis_label="RMS misfit",
    )
    steps = (1, 1.2, 1.5, 2, 3, 5, 7)
    plot.yaxis.update(
        ticker=FixedTicker(ticks=log_ticks(1e-3, 1e4, steps)), formatter=plain_numbers()
    )
    for letter, each, path, colour, marker in zip(
        comparison.letters, comparison.placed, paths, COLOURS, _MARKERS, strict=False
    ):
        style: dict[str, Any] = {"color": colour, "legend_label": letter}
        if path:
            plot.line(*np.transpose(path), alpha=0.6, line_width=1.5, **style)
        size = 6 if each.members else 14
        dots = plot.scatter(
            *np.transpose(comparison.points(each)), size=size, marker=marker, **style
        )
        tip = f"{letter}: RMS @y{{0.000}}, roughness @x{{0.00}}"
        plot.add_tools(HoverTool(renderers=[dots], tooltips=tip, visible=False))
    return _finish(plot)


class DepthProfiles:
    """Each run's resistivity under one place; an ensemble's with its 5th to 95th percentile."""

    def __init__(self, comparison: Comparison, height: int) -> None:
        self._comparison, self._rho = comparison, Range1d(1, 1e3)
        top_km, bottom_km = np.divide(comparison.depth_range_m, 1e3)
        plot = new_figure(
            tools=_TOOLS,
            height=height,
            max_width=760,
            x_axis_type="log",
            y_axis_type="log",
            x_range=self._rho,
            y_range=Range1d(bottom_km, top_km),
            x_axis_label="Resistivity (Ωm)",
        )
        plot.xaxis.formatter = plain_numbers()
        label_depths(plot, unit_for(*comparison.depth_range_m), "Depth below the ground")
        self._sources = []
        for letter, colour in zip(comparison.letters, COLOURS, strict=False):
            source = ColumnDataSource({"depth": [], "low": [], "rho": [], "high": []})
            style: dict[str, Any] = {"source": source, "color": colour, "legend_label": letter}
            plot.harea("low", "high", "depth", alpha=0.2, **style)
            line = plot.line("rho", "depth", line_width=2, **style)
            tip = f"{letter}: @rho{{0,0.[00]}} Ωm at @depth{{custom}}"
            depths: Any = {"@depth": depth_tip()}
            plot.add_tools(
                HoverTool(renderers=[line], tooltips=tip, formatters=depths, visible=False)
            )
            self._sources.append(source)
        self.view = _finish(plot)

    def show(self, y_m: float) -> None:
        every = []
        for source, each in zip(self._sources, self._comparison.placed, strict=True):
            depth_m, ohm_m = self._comparison.profile(each, y_m)
            source.data = dict(zip(source.data, [depth_m / 1e3, *ohm_m], strict=True))
            every.append(ohm_m)
        start, end = layer_content.resistivity_range(every)
        self._rho.update(start=start, end=end)
