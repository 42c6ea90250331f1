"""A depth slice and two sections of a volume, which meet in one cell: the cursor."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import param
from bokeh.events import Tap
from bokeh.models import (
    BasicTicker,
    BasicTickFormatter,
    ColumnDataSource,
    CustomJSTickFormatter,
    DataRange1d,
    FixedTicker,
    HoverTool,
    LinearColorMapper,
    Range1d,
    Span,
)
from bokeh.plotting import figure
from panel.custom import JSComponent

from tellurix_engine.conventions import FloatArray
from tellurix_engine.data.flights import lines_of
from tellurix_engine.data.table import COILS, DataTable
from tellurix_engine.earth.model import Model
from tellurix_engine.earth.regions import Region
from tellurix_engine.plotting.content import volumes as volume_content
from tellurix_engine.plotting.content.volumes import (
    PLANES,
    Cell,
    Field,
    X,
    Y,
    Z,
    plane_title,
    unit_of,
)
from tellurix_webapp.layout import at_once
from tellurix_webapp.plots.style import INK, colour_bar, log_ticks, new_figure, shown
from tellurix_webapp.visit import ASSETS, present_visit

_SLIDERS = {Z: "Slice", X: "Section at", Y: "Section at"}
_POWERS = "return String(Number((10 ** tick).toPrecision(3)))"


class Colours:
    """One mapper and its bar, for one field after another. It maps log₁₀ of a logarithmic one."""

    def __init__(self) -> None:
        self.mapper = LinearColorMapper(palette=["white"], low=0, high=1, nan_color="white")
        self.bar = colour_bar(self.mapper, "")
        self._worn: object = None

    def wear(self, field: Field) -> None:
        scale = field.palette, field.low, field.high, field.is_log, field.label
        if scale == self._worn:
            return
        self._worn = scale
        low, high = np.log10(scale[1:3]) if field.is_log else scale[1:3]
        self.mapper.update(palette=field.palette, low=float(low), high=float(high))
        ticker, formatter = BasicTicker(), BasicTickFormatter()
        if field.is_log:
            steps = (1, 1.5, 2, 3, 4, 5, 7) if field.high < 20 * field.low else ()
            ticker = FixedTicker(ticks=np.log10(log_ticks(field.low, field.high, steps)).tolist())
            formatter = CustomJSTickFormatter(code=_POWERS)
        self.bar.update(title=field.label, ticker=ticker, formatter=formatter)

    @staticmethod
    def columns(field: Field, values: FloatArray) -> dict[str, Any]:
        """Return `value`, to read under the pointer, and `shade`, for the mapper."""
        held = np.clip(values, field.low, field.high)
        both = {"value": np.clip(values, -1e30, 1e30), "shade": held}
        if field.is_log:
            both["shade"] = np.log10(held)
        return {name: part.astype(np.float32).ravel() for name, part in both.items()}


class Sliders(JSComponent):  # type: ignore[misc]
    cell = param.List()
    axes = param.List(doc="For each slider: its axis, its name, and the words for each place.")
    _esm = (ASSETS / "sliders.js").read_text(encoding="utf-8")


class Cursor:
    """One cell, and a slider for each axis. The slices that share it move and zoom together."""

    def __init__(self, model: Model, cell: Cell) -> None:
        self.model, self.unit = model, unit_of(model)
        self.edges = [edges / self.unit.metres for edges in model.mesh.edges_m]
        self.ranges = [Range1d(edges[0], edges[-1]) for edges in self.edges[:Z]]
        self.ranges.append(Range1d(self.edges[Z][-1], 0))
        self._watchers: list[Callable[[int], None]] = []
        axes = [
            [axis, name, [plane_title(model, axis, at) for at in range(len(self.edges[axis]) - 1)]]
            for axis, name in _SLIDERS.items()
        ]
        self.view = Sliders(cell=list(cell), axes=axes, sizing_mode="stretch_width", margin=0)
        if visit := present_visit():
            kept = [int(at) for at in re.findall(r"[0-9]{1,4}", visit.kept("cell"))]
            if len(kept) == 3 and all(
                at < len(e) - 1 for at, e in zip(kept, self.edges, strict=True)
            ):
                self.view.cell = kept
            self.view.param.watch(lambda to: visit.keep(cell="-".join(map(str, to.new))), "cell")
        self.view.param.watch(self._moved, "cell")

    @property
    def cell(self) -> Cell:
        x, y, z = self.view.cell
        return x, y, z

    def centre(self, axis: int) -> float:
        at = self.cell[axis]
        return float(self.edges[axis][at : at + 2].mean())

    def watch(self, moved: Callable[[int], None]) -> None:
        """`moved` hears the axis along which the cursor has moved."""
        self._watchers.append(moved)

    def go_to(self, cell: Cell) -> None:
        self.view.cell = list(cell)

    def point_at(self, places: dict[int, float]) -> None:
        """Move to the cell that holds these places, by axis, in the pictures' unit."""
        found = {a: int(np.searchsorted(self.edges[a][1:-1], at)) for a, at in places.items()}
        x, y, z = (found.get(axis, now) for axis, now in enumerate(self.cell))
        self.go_to((x, y, z))

    def _moved(self, event: Any) -> None:
        with at_once():
            for axis in (axis for axis in PLANES if event.old[axis] != event.new[axis]):
                for moved in self._watchers:
                    moved(axis)


def map_figure(model: Model, height: int, title: str = "", tools: str = "") -> figure:
    """Return an empty map, true to scale, with x upward."""
    labels = volume_content.axis_labels(model)
    plot = new_figure(
        title,
        tools,
        height=height,
        match_aspect=True,
        x_range=DataRange1d(range_padding=0.04),
        y_range=DataRange1d(range_padding=0.04),
        x_axis_label=labels[Y],
        y_axis_label=labels[X],
    )
    plot.grid.visible = False
    return plot


def mark_sites(plot: figure, data: DataTable, metres: float) -> None:
    x, y = data.site_places_m.T / metres
    sites = {"x": y, "y": x, "name": [site.name for site in data.sites]}
    if data.has(*COILS).any():
        lines = [at for name, at in lines_of(data).items() if name]
        plot.multi_line([y[at] for at in lines], [x[at] for at in lines], color=INK, alpha=0.4)
    size = 4 if len(x) < 150 else 2.5 if len(x) < 1000 else 1.5
    dots = plot.scatter(source=sites, size=size, color=INK, alpha=0.65, line_width=0)
    plot.add_tools(HoverTool(renderers=[dots], tooltips=[("Site", "@name")], visible=False))


class Slices:
    """Three pictures of one field, by the axis that each cuts. A click moves the cursor."""

    def __init__(self, cursor: Cursor, data: DataTable, height: int) -> None:
        self.cursor, self.colours = cursor, Colours()
        self.field: Field | None = None
        self.box_m: FloatArray | None = None
        self._cells = {axis: ColumnDataSource(self._sides(axis)) for axis in PLANES}
        self._boxes = {axis: ColumnDataSource(self._outline(axis)) for axis in PLANES}
        self._lines: dict[int, list[Span]] = {X: [], Y: [], Z: []}
        self.plots = {axis: self._plot(axis, height) for axis in PLANES}
        mark_sites(self.plots[Z], data, cursor.unit.metres)
        self.plots[Y].add_layout(self.colours.bar, "right")
        self.panes = {axis: shown(plot) for axis, plot in self.plots.items()}
        cursor.watch(self._follow)

    def show(self, field: Field) -> None:
        self.field = field
        with at_once():
            self.colours.wear(field)
            for axis in PLANES:
                self._follow(axis)

    def outline(self, region: Region | None) -> None:
        """Draw the box round a region: faintly on a picture that does not cut it."""
        self.box_m = volume_content.box_of(region, self.cursor.model) if region else None
        for axis, source in self._boxes.items():
            source.data = self._outline(axis)

    def _sides(self, axis: int) -> dict[str, Any]:
        across, down = (self.cursor.edges[other] for other in PLANES[axis])
        sides = (*np.meshgrid(across[:-1], down[:-1]), *np.meshgrid(across[1:], down[1:]))
        blank = np.full(sides[0].size, np.nan)
        names = "left", "bottom", "right", "top", "value", "shade"
        return {n: side.ravel() for n, side in zip(names, (*sides, blank, blank), strict=True)}

    def _outline(self, axis: int) -> dict[str, list[float]]:
        names = "left", "right", "bottom", "top", "alpha"
        if self.box_m is None:
            return {name: [] for name in names}
        box = self.box_m / self.cursor.unit.metres
        is_cut = box[axis, 0] <= self.cursor.centre(axis) <= box[axis, 1]
        values = *box[list(PLANES[axis])].ravel().tolist(), 1.0 if is_cut else 0.25
        return {name: [value] for name, value in zip(names, values, strict=True)}

    def _plot(self, axis: int, height: int) -> figure:
        cursor, (across, down) = self.cursor, PLANES[axis]
        if axis == Z:
            plot = map_figure(cursor.model, height, " ", "wheel_zoom,reset,save")
        else:
            labels = volume_content.axis_labels(cursor.model)
            plot = new_figure(
                " ",
                "box_zoom,reset,save",
                height=height,
                x_range=cursor.ranges[across],
                y_range=cursor.ranges[down],
                x_axis_label=labels[across],
                y_axis_label=labels[down],
            )
        plot.grid.visible, plot.toolbar.active_scroll = False, None
        plot.toolbar.autohide, plot.toolbar_inner = True, True
        sides = "left", "right", "top", "bottom"
        colour: Any = {"field": "shade", "transform": self.colours.mapper}
        cells = plot.quad(*sides, source=self._cells[axis], fill_color=colour, line_color=colour)
        if axis == Z:  # Sites far outside the volume are left out of view.
            plot.x_range.renderers = plot.y_range.renderers = [cells]
        for line, width in (("white", 4), (INK, 2)):
            box = {"line_color": line, "line_width": width, "line_alpha": "alpha"}
            plot.quad(*sides, source=self._boxes[axis], fill_color=None, **box)
        for other, dimension in ((across, "height"), (down, "width")):
            span = Span(dimension=dimension, line_color=INK, line_dash="dashed", line_alpha=0.7)
            self._lines[other].append(span)
            plot.add_layout(span)
        plot.add_tools(
            HoverTool(
                renderers=[cells],
                tooltips=[("Value", "@value{%.3g}")],
                formatters={"@value": "printf"},
                point_policy="follow_mouse",
                attachment="below",
                visible=False,
                limit=1,
            )
        )
        plot.on_event(Tap, lambda event: cursor.point_at({across: event.x, down: event.y}))
        return plot

    def _follow(self, axis: int) -> None:
        if self.field is None:
            return
        number = self.cursor.cell[axis]
        self._cells[axis].data.update(Colours.columns(self.field, self.field.plane(axis, number)))
        where = plane_title(self.cursor.model, axis, number)
        self.plots[axis].title.text = where if axis == Z else f"Section at {where}"
        for span in self._lines[axis]:
            span.location = self.cursor.centre(axis)
        if self.box_m is not None:
            self._boxes[axis].data = self._outline(axis)
