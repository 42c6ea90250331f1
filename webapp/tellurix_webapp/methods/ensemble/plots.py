"""The plots of an ensemble that are not sections. Each takes new data in place."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from bokeh.events import Tap

from tellurix_engine.conventions import FloatArray
from tellurix_engine.core.method import Member
from tellurix_engine.plotting.chart import BLUE, INK, Axis, Chart, Limits, Rules, Series, band
from tellurix_engine.plotting.content.fields import RESISTIVITY
from tellurix_engine.plotting.methods.ensemble import members_chart
from tellurix_webapp.plots.charts.view import ChartView
from tellurix_webapp.plots.sections.section import Zoom


class MisfitStrip:
    """Every member's final RMS. A click chooses the nearest member."""

    def __init__(
        self, members: Sequence[Member], limit: float | None, on_click: Callable[[int], None]
    ) -> None:
        self._chart = members_chart(members, limit)
        self._drawn = ChartView(self._marked(members[0]), 130, None, y_axis_label="RMS misfit")
        self._drawn.plot.yaxis.ticker.desired_num_ticks = 3
        indices = np.array([member.index + 1 for member in members])

        def clicked(event: Any) -> None:
            on_click(int(np.abs(indices - event.x).argmin()))

        self._drawn.plot.on_event(Tap, clicked)
        self.view = self._drawn.view

    def mark(self, member: Member) -> None:
        self._drawn.show(self._marked(member))

    def _marked(self, member: Member) -> Chart:
        _trials, *marks = self._chart.marks  # Their misfits would flatten so low a plot.
        line = Rules([member.index + 1], colour=INK, line="solid")
        return replace(self._chart, marks=[*marks, line])


class DepthProfile:
    """Resistivity down one column: the base, the members' median, and two bands."""

    PERCENTS = (0, 5, 50, 95, 100)

    def __init__(self, zoom: Zoom, height: int) -> None:
        self._window = zoom.window
        empty = self._chart(np.empty(0), np.empty((1 + len(self.PERCENTS), 0)), (1, 1000))
        self._drawn = ChartView(empty, height, y_range=zoom.z)
        self._drawn.plot.legend.update(glyph_width=12, spacing=4, label_standoff=3)
        self.view = self._drawn.view

    def show(self, place: str, z_edges_m: FloatArray, base: FloatArray, bands: FloatArray) -> None:
        """Draw each cell as a step. `bands` is [percentile][z], for `PERCENTS`."""
        earth, curves = ~np.isnan(base), np.vstack([base, bands])
        z_km = np.column_stack([z_edges_m[:-1], z_edges_m[1:]])[earth].ravel() / 1e3
        in_view = earth & (z_edges_m[:-1] < self._window.bottom_m)
        seen = curves[:, in_view if in_view.any() else earth]
        steps = np.repeat(curves[:, earth], 2, axis=1)
        self._drawn.show(self._chart(z_km, steps, (seen.min() / 2, seen.max() * 2)))
        self._drawn.plot.title.text = f"Depth profile at {place}" if place else "Depth profile"

    def _chart(self, z_km: FloatArray, curves: FloatArray, limits: Limits) -> Chart:
        base, least, low, median, high, most = curves
        marks = [
            replace(band(z_km, least, most, "All", BLUE), alpha=0.14),
            band(z_km, low, high, "5–95%", BLUE),
            Series(median, z_km, "Median"),
            Series(base, z_km, "Base", INK, line="dashed", width=1),
        ]
        y = Axis(log=self._window.depth_scale == "log", depth_unit=self._window.depth_unit)
        return Chart(Axis(RESISTIVITY, log=True, limits=limits), y, marks, "Depth profile")
