"""The plots of an ensemble that are not sections. Each takes new data in place."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from bokeh.events import Tap
from bokeh.models import ColumnDataSource, DataRange1d, FixedTicker, Range1d, Span

from tellurix_engine.conventions import FloatArray
from tellurix_engine.core.method import Member
from tellurix_engine.earth.model import RESISTIVITY_RANGE_OHM_M
from tellurix_webapp.plots.sections.section import Zoom
from tellurix_webapp.plots.style import (
    ACCENT,
    INK,
    MUTED,
    finish,
    label_depths,
    log_ticks,
    new_figure,
    plain_numbers,
    shown,
)

REJECTED = "#b42318"
_BINS = 15


class MisfitStrip:
    """Every member's final RMS. A click chooses the nearest member."""

    def __init__(
        self, members: Sequence[Member], limit: float | None, on_click: Callable[[int], None]
    ) -> None:
        plot = new_figure(height=130, x_axis_label="Member", y_axis_label="True RMS")
        plot.xaxis.ticker.min_interval = 1
        plot.yaxis.ticker.desired_num_ticks = 3
        for accepted, marker, colour in ((True, "circle", ACCENT), (False, "x", REJECTED)):
            some = [member for member in members if member.accepted == accepted]
            x, y = [member.index + 1 for member in some], [member.rms for member in some]
            plot.scatter(x, y, marker=marker, color=colour, size=4 if accepted else 8, line_width=2)
        indices = np.array([member.index + 1 for member in members])
        if limit:
            ends = [indices.min() - 0.5, indices.max() + 0.5]
            plot.line(ends, [limit, limit], color=MUTED, line_dash="dashed")
        self._mark = Span(dimension="height", line_color=INK)
        plot.add_layout(self._mark)

        def clicked(event: Any) -> None:
            on_click(int(np.abs(indices - event.x).argmin()))

        plot.on_event(Tap, clicked)
        self.view = shown(plot)

    def mark(self, member: Member) -> None:
        self._mark.location = member.index + 1


class DepthProfile:
    """Resistivity down one column: the base, the members' median, and two bands."""

    PERCENTS = (0, 5, 50, 95, 100)

    def __init__(self, zoom: Zoom, height: int) -> None:
        self._zoom, self._ohm_m = zoom, Range1d(1, 1000)
        self._plot = plot = new_figure(
            "Depth profile",
            height=height,
            x_axis_type="log",
            y_axis_type=zoom.window.depth_scale,
            x_range=self._ohm_m,
            y_range=zoom.z,
            x_axis_label="Resistivity (Ωm)",
        )
        ticks = FixedTicker(ticks=log_ticks(*RESISTIVITY_RANGE_OHM_M, (1, 3)))
        plot.xaxis.update(ticker=ticks, formatter=plain_numbers())
        label_depths(plot, zoom.window.depth_unit)
        names = ["z", "base", *(f"p{percent}" for percent in self.PERCENTS)]
        self._source = source = ColumnDataSource({name: [] for name in names})
        for low, high, label, alpha in (("p0", "p100", "All", 0.14), ("p5", "p95", "5–95%", 0.3)):
            plot.harea(low, high, "z", source=source, color=ACCENT, alpha=alpha, legend_label=label)
        plot.line("p50", "z", source=source, color=ACCENT, line_width=2, legend_label="Median")
        plot.line("base", "z", source=source, color=INK, line_dash="dashed", legend_label="Base")
        plot.add_layout(plot.legend[0], "right")
        finish(plot)
        self.view = shown(plot)

    def show(self, place: str, z_edges_m: FloatArray, base: FloatArray, bands: FloatArray) -> None:
        """Draw each cell as a step. `bands` is [percentile][z], for `PERCENTS`."""
        earth = ~np.isnan(base)
        steps = np.column_stack([z_edges_m[:-1], z_edges_m[1:]])[earth].ravel() / 1e3
        curves = {"base": base} | {f"p{p}": b for p, b in zip(self.PERCENTS, bands, strict=True)}
        self._source.data = {"z": steps} | {k: np.repeat(v[earth], 2) for k, v in curves.items()}
        in_view = earth & (z_edges_m[:-1] < self._zoom.window.bottom_m)
        seen = np.vstack([base, bands])[:, in_view if in_view.any() else earth]
        self._ohm_m.update(start=seen.min() / 2, end=seen.max() * 2)
        self._plot.title.text = f"Depth profile at {place}" if place else "Depth profile"


class Histogram:
    """How many members have each value, and a dashed line at the base model's."""

    def __init__(self, label: str, height: int) -> None:
        plot = new_figure(
            height=height, x_axis_label=label, y_axis_label="Members", y_range=DataRange1d(start=0)
        )
        plot.yaxis.ticker.min_interval = 1
        plot.xaxis.ticker.desired_num_ticks = 4
        self._bars = ColumnDataSource({"left": [], "right": [], "top": []})
        self._base = ColumnDataSource({"x": [], "y": []})
        plot.quad("left", "right", 0, "top", source=self._bars, color=ACCENT, line_color="white")
        plot.line(source=self._base, color="#c2410c", line_dash="dashed", line_width=2)
        self.view = shown(plot)

    def show(self, values: Sequence[float], base: float | None) -> None:
        low, high = min(values, default=0.0), max(values, default=0.0)
        # Cell edges give few distinct values, so the end bars are centred on the extremes.
        half = (high - low) / (2 * _BINS - 2) or 0.02 * abs(high) or 0.5
        counts, edges = np.histogram(values, _BINS, (low - half, high + half))
        self._bars.data = {"left": edges[:-1], "right": edges[1:], "top": counts}
        line = {"x": [base, base], "y": [0, max(int(counts.max()), 1)]}
        self._base.data = {"x": [], "y": []} if base is None else line
