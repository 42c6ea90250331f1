"""Phase-tensor ellipses and induction arrows, on the map and along the profile."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource, HoverTool, LinearColorMapper, Range1d

from tellurix_engine.conventions import ComplexArray, IntArray
from tellurix_engine.data.diagnostics.arrows import Arrows
from tellurix_engine.data.diagnostics.phase_tensor import PhaseTensors
from tellurix_engine.data.processing.thinning import at_period, common_periods
from tellurix_engine.data.table import Site
from tellurix_engine.plotting.chart import GREY, INK
from tellurix_engine.plotting.plot_style import RESISTIVITY_PALETTE
from tellurix_engine.results.diagnostics import SKEW_LIMIT_DEG, SKEW_PALETTE, minor_axis
from tellurix_webapp.layout import column
from tellurix_webapp.plots.data.survey import legend_above, map_figure, places_km, points
from tellurix_webapp.plots.style import colour_bar, new_figure, plain_numbers, shown

COLOURINGS = {
    "Skew β (°)": ("skew_deg", SKEW_PALETTE, (-SKEW_LIMIT_DEG, SKEW_LIMIT_DEG)),
    "Φmin (°)": ("min_deg", RESISTIVITY_PALETTE[::-1], (0, 90)),
    "Φmax (°)": ("max_deg", RESISTIVITY_PALETTE[::-1], (0, 90)),
}
_ARROW_COLOURS = {"real": INK, "imaginary": "#a855f7"}
_KEY_LENGTH = 0.5
_MANY_SITES = 200
"""With this many sites, ellipses and arrows are drawn smaller."""
_MAP_PIXELS, _SECTION_PIXELS = 340, (370, 380)
"""About how large the plots are, for choosing a size of ellipse that seldom overlaps."""


class _Ellipses:
    """Ellipses of one size on the screen, so that no axis or zoom can change their shape."""

    def __init__(self, plot: Any, mapper: LinearColorMapper) -> None:
        names = ("x", "y", "major", "minor", "angle", "value", "site", "period", "azimuth")
        self._source = ColumnDataSource({name: [] for name in names})
        drawn = plot.ellipse(
            "x",
            "y",
            "major",
            "minor",
            "angle",
            source=self._source,
            width_units="screen",
            height_units="screen",
            fill_color={"field": "value", "transform": mapper},
            line_color=INK,
            line_width=0.6,
        )
        tips = [("Site", "@site"), ("Period", "@period{%.3g} s"), ("Colour", "@value{0.0}°")]
        tips.append(("Major axis", "@azimuth{0}°"))
        formats = {"@period": "printf"}
        plot.add_tools(
            HoverTool(renderers=[drawn], tooltips=tips, formatters=formats, visible=False)
        )

    def show(
        self,
        sites: Sequence[Site],
        tensors: PhaseTensors,
        entries: IntArray,
        centres: ComplexArray,
        size: float,
        colouring: str,
    ) -> None:
        self._source.data = points(centres) | {
            "major": np.full(len(entries), float(size)),
            "minor": size * minor_axis(tensors, entries),
            "angle": np.radians(90 - tensors.azimuth_deg[entries]),
            "value": getattr(tensors, COLOURINGS[colouring][0])[entries],
            "site": [sites[index].name for index in tensors.site[entries]],
            "period": tensors.period_s[entries],
            "azimuth": tensors.azimuth_deg[entries],
        }


class EllipseMap:
    def __init__(self, height: int, mapper: LinearColorMapper) -> None:
        self.plot = plot = map_figure((), height)
        self._sites = ColumnDataSource(points([]))
        self._key = ColumnDataSource(points([]) | {"text": []})
        dots = plot.scatter(source=self._sites, marker="cross", size=5, color=GREY)
        self._ellipses = _Ellipses(plot, mapper)
        self._arrows = {}
        for part, colour in reversed(_ARROW_COLOURS.items()):
            source = ColumnDataSource({name: [] for name in ("x0", "y0", "x", "y", "angle")})
            self._arrows[part] = source
            label = f"{part.capitalize()} arrow"
            plot.segment(
                "x0",
                "y0",
                "x",
                "y",
                source=source,
                color=colour,
                line_width=1.5,
                legend_label=label,
            )
            plot.scatter(source=source, marker="triangle", angle="angle", size=6, color=colour)
        key = plot.text(source=self._key, text_font_size="11px", text_baseline="top", y_offset=4)
        for side in (plot.x_range, plot.y_range):
            side.update(renderers=[dots, key], range_padding=0.25)
        legend_above(plot)
        self.view = shown(plot)

    def show(
        self,
        sites: Sequence[Site],
        tensors: PhaseTensors,
        arrows: Arrows,
        period_s: float,
        colouring: str,
        parts: Sequence[str],
    ) -> None:
        """Draw what each site has at this period; one that lacks it is only a cross."""
        places = places_km(sites)
        known = places[~np.isnan(places)]
        span = max(np.ptp(known.real), np.ptp(known.imag)) or 1.0
        gaps = np.abs(known[:: 1 + len(known) // 100, None] - known)
        gap = np.median(np.where(gaps > 0, gaps, span).min(axis=1))
        self._sites.data = points(known)
        entries = at_period(tensors.site, tensors.period_s, period_s)
        size = np.clip(1.1 * _MAP_PIXELS * gap / span, 15 if len(known) < _MANY_SITES else 8, 26)
        self._ellipses.show(sites, tensors, entries, places[tensors.site[entries]], size, colouring)

        entries, unit_km = (
            at_period(arrows.site, arrows.period_s, period_s),
            min(0.35 * span, (8 if len(known) < _MANY_SITES else 3) * gap),
        )
        corner = complex(known.real.min(), known.imag.min() - 0.1 * span)
        for (part, source), item in zip(
            self._arrows.items(), self.plot.legend[0].items, strict=True
        ):
            item.visible = part in parts and len(arrows.site) > 0
            drawn = entries if item.visible else entries[:0]
            start, arrow = places[arrows.site[drawn]], 1j * getattr(arrows, part)[drawn].conj()
            if part == "real" and item.visible:
                start, arrow = np.append(start, corner), np.append(arrow, _KEY_LENGTH)
            tails = {
                "x0": start.real.copy(),
                "y0": start.imag.copy(),
                "angle": np.angle(-1j * arrow),
            }
            source.data = points(start + unit_km * arrow) | tails
        key = [corner] if "real" in parts and len(arrows.site) else []
        self._key.data = points(key) | {"text": [f"Length {_KEY_LENGTH}" for _ in key]}


class EllipseSection:
    """A column of ellipses for each site, turned as on the map."""

    def __init__(self, height: int, mapper: LinearColorMapper) -> None:
        self._plot = plot = new_figure(
            height=height,
            x_range=Range1d(0, 1),
            y_range=Range1d(10, 1),
            y_axis_type="log",
            x_axis_label="Sites in order along the profile",
            y_axis_label="Period (s)",
            toolbar_location=None,
        )
        plot.yaxis.formatter, plot.xaxis.ticker.min_interval = plain_numbers(), 1
        self._ellipses = _Ellipses(plot, mapper)
        self._bar = colour_bar(mapper, "")
        plot.add_layout(self._bar, "right")
        self.view = column(shown(plot))

    def show(self, sites: Sequence[Site], tensors: PhaseTensors, colouring: str) -> None:
        self._bar.title, self.view.visible = colouring, len(tensors.site) > 0
        if not len(tensors.site):
            return
        size = float(np.clip(_SECTION_PIXELS[0] / len(sites), 9, 24))
        decades = max(np.ptp(np.log10(tensors.period_s)), 1.0)
        periods = common_periods(
            tensors.site, tensors.period_s, _SECTION_PIXELS[1] / size / decades
        )
        entries = np.unique(
            np.concatenate([at_period(tensors.site, tensors.period_s, p) for p in periods])
        )
        centres = tensors.site[entries] + 1 + 1j * tensors.period_s[entries]
        self._ellipses.show(sites, tensors, entries, centres, size, colouring)
        self._plot.x_range.update(start=0, end=len(sites) + 1)
        self._plot.y_range.update(start=1.8 * periods[-1], end=periods[0] / 1.8)
