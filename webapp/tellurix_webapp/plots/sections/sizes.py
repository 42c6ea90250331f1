"""Grids of plots that share a toolbar and colour bars."""

from collections.abc import Sequence
from typing import Any

from bokeh.models import HoverTool, SaveTool

MARGIN_PX, BAR_PX, _TOOLBAR_PX = 12, 84, 30
"""The room on the right of a plot: with nothing there, with a colour bar, and for a toolbar."""


def share_furniture(plots: Sequence[Any], scales: Sequence[object], columns: int) -> list[int]:
    """Give a grid of plots one toolbar, and one colour bar to neighbours that have equal scales.

    Return each column's right margin in pixels. With those as its `share`, all frames are as wide.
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
