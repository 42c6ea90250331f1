"""Tools that zoom curves and maps."""

from collections.abc import Sequence
from typing import Any

from bokeh.models import (
    BoxZoomTool,
    Column,
    LassoSelectTool,
    PanTool,
    ResetTool,
    Row,
    Toolbar,
    ToolProxy,
    WheelZoomTool,
)
from panel.viewable import Viewable

from tellurix_webapp.plots.style import shown

BESIDE_TOOLBAR = (0, 30, 0, 0)
"""The margin that lines a plot up with `stacked` ones above it."""


def zoom_by_wheel(plot: Any) -> None:
    wheel = WheelZoomTool(zoom_on_axis=False)
    plot.add_tools(wheel)
    plot.toolbar.update(active_scroll=wheel, autohide=True)


def stacked(plots: Sequence[Any]) -> Viewable:
    """Put plots one under another, with one toolbar.

    Where a drag picks points, the wheel zooms. Elsewhere a drag zooms, and the wheel is left to
    scroll the page.
    """
    can_pick = bool(plots[0].select_one(LassoSelectTool))
    for plot in plots:
        box, wheel = BoxZoomTool(description="Zoom to a box"), WheelZoomTool()
        wheel.description = "Zoom with the wheel"
        plot.add_tools(box, PanTool(), wheel, ResetTool(description="Show all"))
        plot.toolbar.update(**{"active_scroll": wheel} if can_pick else {"active_drag": box})
        plot.toolbar_location = None
    kinds: list[Any] = [LassoSelectTool] * can_pick + [BoxZoomTool, PanTool, WheelZoomTool]
    drag, *others, scroll, reset = (
        ToolProxy(tools=[plot.select_one(kind) for plot in plots]) for kind in (*kinds, ResetTool)
    )
    toolbar = Toolbar(tools=[drag, *others, scroll, reset], logo=None)
    toolbar.update(active_drag=drag, active_scroll=scroll if can_pick else None)
    wide: Any = {"sizing_mode": "stretch_width"}
    return shown(Row(children=[Column(children=list(plots), **wide), toolbar], **wide))
