"""Plots that grow with the window, and grids of them that share a toolbar and colour bars."""

from collections.abc import Sequence
from typing import Any

from bokeh.models import HoverTool, SaveTool

_LAPTOP_PX, _MOST_GROWTH = 768, 1.6
MARGIN_PX, BAR_PX, _TOOLBAR_PX = 12, 84, 30
"""The room on the right of a plot: with nothing there, with a colour bar, and for a toolbar."""


def growing(height: int) -> dict[str, Any]:
    """Return a figure's options for this height on a laptop, and more in a taller window."""
    share, most = 100 * height / _LAPTOP_PX, _MOST_GROWTH * height
    return {
        "height": height,
        "styles": {"min-height": f"clamp({height}px, {share:.2f}vh, {most:.0f}px)"},
    }


def flex(fixed_px: int) -> dict[str, str]:
    """Return the styles that give a part of a row these pixels, and an equal share of the rest."""
    return {"flex": f"1 1 {fixed_px}px", "min-width": "0"}


def share_furniture(plots: Sequence[Any], scales: Sequence[object], columns: int) -> list[int]:
    """Give a grid of plots one toolbar, and one colour bar to neighbours that have equal scales.

    Return each column's right margin in pixels. With those as `flex`, all frames are as wide.
    """
    for at, plot in enumerate(plots[:-1]):
        if (at + 1) % columns and scales[at] == scales[at + 1]:
            plot.right = []
    has_bar = [any(plot.right for plot in plots[at::columns]) for at in range(columns)]
    margins = [BAR_PX if own else MARGIN_PX for own in has_bar]
    margins[-1] += _TOOLBAR_PX
    leader = plots[columns - 1]
    shared = [tool for tool in leader.tools if not isinstance(tool, HoverTool)]
    if len(plots) > 1:
        leader.select(SaveTool).update(filename="panel", description="Save each panel")
    for at, plot in enumerate(plots):
        plot.min_border_right = margins[at % columns]
        if plot is not leader:
            own = [tool for tool in plot.tools if isinstance(tool, HoverTool)]
            plot.update(tools=[*shared, *own], toolbar_location=None)
    return margins
