"""Roses of strike, several to one plot."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from bokeh.models import DataRange1d

from tellurix_engine.data.diagnostics.roses import PETAL_DEG, Rose
from tellurix_webapp.plots.data.survey import STRIKE_COLOUR, legend_above, points
from tellurix_webapp.plots.style import ACCENT, INK, MUTED, new_figure

_MOST_ACROSS = 6
_PITCH = (2.6, 3.1)
_ROW_PIXELS = 215


def rose_plot(roses: Sequence[Rose], strike_deg: float | None) -> Any:
    """Draw each rose with north up, its band above it and its mean direction below."""
    rows = math.ceil(len(roses) / _MOST_ACROSS)
    columns = math.ceil(len(roses) / rows)
    padding = {"range_padding": 0.04}
    plot = new_figure(
        height=30 + _ROW_PIXELS * rows,
        match_aspect=True,
        x_range=DataRange1d(**padding),
        y_range=DataRange1d(**padding),
    )
    plot.axis.visible = plot.grid.visible = False
    index = np.arange(len(roses))
    centres = _PITCH[0] * (index % columns) - 1j * _PITCH[1] * (index // columns)
    plot.rect(**points(centres), width=_PITCH[0], height=_PITCH[1], alpha=0)
    plot.circle(**points(centres), radius=1, fill_color=None, line_color="#b9c4ce")
    radii = np.array([rose.petals for rose in roses])
    start = np.tile(np.radians(90 - PETAL_DEG * (1 + np.arange(radii.shape[1]))), len(roses))
    plot.wedge(
        **points(np.repeat(centres, radii.shape[1])),
        radius=radii.ravel(),
        start_angle=start,
        end_angle=start + np.radians(PETAL_DEG),
        fill_color=ACCENT,
        fill_alpha=0.75,
        line_color="white",
        line_width=0.5,
        legend_label="Axes of the phase tensors",
    )
    across = [rose.arrow_strike_deg if rose.arrows_agree else None for rose in roses]
    for angles, colour, label in (
        ([strike_deg] * len(roses), STRIKE_COLOUR, "Strike in use"),
        (across, "#7e22ce", "Across the real induction arrows"),
    ):
        half = 1.05j * np.exp(-1j * np.radians(np.array(angles, dtype=np.float64)))
        if not np.isnan(half).all():
            ends = (*points(centres - half).values(), *points(centres + half).values())
            plot.segment(*ends, color=colour, line_width=2.5, legend_label=label)
    for offset, words, colour in (
        (1.25j, [rose.label for rose in roses], INK),
        (-1.25j, [_mean(rose) for rose in roses], MUTED),
    ):
        style = {"text_align": "center", "text_baseline": "middle", "text_font_size": "12px"}
        plot.text(**points(centres + offset), text=words, text_color=colour, **style)
    legend_above(plot)
    plot.outline_line_color = None
    return plot


def _mean(rose: Rose) -> str:
    if not (found := rose.tensors):
        return ""
    if not found.well_determined:
        return "no clear strike"
    angle = f"{found.strike_deg:.0f}° or {found.strike_deg + 90:.0f}°"
    return f"{angle}, ± {max(found.uncertainty_deg, 1):.0f}°"
