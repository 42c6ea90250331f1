"""The cells of one plane of a mesh, and outlines over them. Sections and volumes share these."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource, HoverTool
from bokeh.plotting import figure

from tellurix_engine.conventions import AnyArray, FloatArray
from tellurix_engine.plotting.chart import INK
from tellurix_webapp.plots.style import three_figures

WITH_CELLS = "with cells"
"""The tag of a plot that draws a mesh's cells."""
_SIDES = ("y0", "y1", "z0", "z1")
"""Whatever the plane, y runs across the plot and z up or down it."""


class Cells:
    """Rectangles coloured by a column of values. While the edges stay, only values are sent."""

    def __init__(self, plot: figure, colour: Mapping[str, Any], **tooltip: Any) -> None:
        """`colour` is Bokeh's field and transform. `tooltip` are options of the hover tool."""
        empty = np.empty(0, dtype=np.float32)
        sides = self._shapes(empty, empty, empty, empty)
        self._source = ColumnDataSource(sides | dict.fromkeys(("value", colour["field"]), empty))
        self._edges: tuple[AnyArray, AnyArray] = empty, empty
        self.quads = self._draw(plot, source=self._source, fill_color=colour, line_color=None)
        self.hover = HoverTool(
            renderers=[self.quads],
            visible=False,
            point_policy="follow_mouse",
            attachment="below",
            sort_by=[("z0", "descending"), ("y0", "descending")],  # The one drawn on top.
            limit=1,
            **tooltip,
        )
        self.hover.formatters["@value"] = three_figures()
        plot.add_tools(self.hover)
        plot.tags, plot.grid.visible = [*plot.tags, WITH_CELLS], False
        plot.toolbar.active_scroll = None  # The wheel scrolls the page until it is asked to zoom.

    def show(self, y: FloatArray, z: FloatArray, width: float, **columns: AnyArray) -> None:
        """Draw columns of [z][y] values between these edges. `width` is that of the view."""
        if not all(map(np.array_equal, (y, z), self._edges)):
            self._edges = y, z
            # Each cell extends under the next ones, which are drawn later, so that no gaps show.
            # Cell borders would close the gaps too, but paint more slowly. The sideways overlap
            # is small, as it tints the boundaries between the rows that cover it.
            following = np.append(np.diff(y)[1:], 0)
            overlap = np.clip(width / 300, following / 8, following)
            y0, z0 = np.meshgrid(y[:-1], z[:-1])
            y1, z1 = np.meshgrid(y[1:] + overlap, np.append(z[2:], z[-1]))
            columns |= self._shapes(y0, y1, z0, z1)
        flat = {name: values.astype(np.float32).ravel() for name, values in columns.items()}
        self._source.data.update(flat)

    def _draw(self, plot: figure, **style: Any) -> Any:
        return plot.quad(*_SIDES, **style)

    def _shapes(
        self, y0: AnyArray, y1: AnyArray, z0: AnyArray, z1: AnyArray
    ) -> dict[str, AnyArray]:
        return {"y0": y0, "y1": y1, "z0": z0, "z1": z1}


class TurnedCells(Cells):
    """Cells that are turned clockwise about the origin, on a plot that is true to scale."""

    def __init__(
        self, plot: figure, colour: Mapping[str, Any], turn_deg: float, **tooltip: Any
    ) -> None:
        self._angle = -math.radians(turn_deg)
        super().__init__(plot, colour, **tooltip)

    def _draw(self, plot: figure, **style: Any) -> Any:
        if not self._angle:  # Upright cells are painted faster.
            return super()._draw(plot, **style)
        return plot.rect("x", "y", "width", "height", angle=self._angle, **style)

    def _shapes(
        self, y0: AnyArray, y1: AnyArray, z0: AnyArray, z1: AnyArray
    ) -> dict[str, AnyArray]:
        if not self._angle:
            return super()._shapes(y0, y1, z0, z1)
        middle = (y0 + y1 + 1j * (z0 + z1)) / 2 * np.exp(1j * self._angle)
        sizes = {"width": y1 - y0, "height": z1 - z0}
        return {"x": middle.real, "y": middle.imag, "y0": y0, "z0": z0, **sizes}


class Outlines:
    """Dark lines with a white edge, which show on any colour."""

    def __init__(self, plot: figure, width: float = 2, dash: Any = "solid") -> None:
        self._source = ColumnDataSource({"xs": [], "ys": [], "alpha": []})
        shared: Any = {"source": self._source, "line_alpha": "alpha"}
        plot.multi_line("xs", "ys", line_color="white", line_width=width + 2, **shared)
        plot.multi_line("xs", "ys", line_color=INK, line_width=width, line_dash=dash, **shared)

    def show(self, lines: Sequence[FloatArray], alphas: Sequence[float] = ()) -> None:
        """Draw lines, each [point][across, up or down] in the plot's units."""
        self._source.data = {
            "xs": [line[:, 0].tolist() for line in lines],
            "ys": [line[:, 1].tolist() for line in lines],
            "alpha": list(alphas) or [1.0] * len(lines),
        }


def staircase(edges: FloatArray, depths: FloatArray) -> FloatArray:
    """Return the line [point][across, down] that has one depth between each two edges."""
    return np.column_stack([np.repeat(edges, 2)[1:-1], np.repeat(depths, 2)])
