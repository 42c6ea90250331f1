"""A depth slice and two sections of a volume, which meet in one cell: the cursor."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import param
from bokeh.events import DoubleTap, Tap
from bokeh.models import (
    Arrow,
    ColumnDataSource,
    Range1d,
    Span,
)
from bokeh.plotting import figure
from panel.custom import JSComponent

from tellurix_engine.conventions import FloatArray, Json
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.model import Model
from tellurix_engine.earth.regions import Region
from tellurix_engine.plotting.chart import INK
from tellurix_engine.plotting.content import volumes as volume_content
from tellurix_engine.plotting.content.fields import Field
from tellurix_engine.plotting.content.maps import Map
from tellurix_engine.plotting.content.volumes import PLANES, Cell, X, Y, Z, plane_title, unit_of
from tellurix_webapp.layout import at_once
from tellurix_webapp.plots.colours import Colours
from tellurix_webapp.plots.growing import growing
from tellurix_webapp.plots.labels import Labels
from tellurix_webapp.plots.sections.cells import Cells, Outlines, staircase
from tellurix_webapp.plots.sections.sites import SectionSites
from tellurix_webapp.plots.style import new_figure, shown, tools_inside
from tellurix_webapp.plots.volumes import maps
from tellurix_webapp.plots.volumes.shapes import Shape, shape_of
from tellurix_webapp.plots.volumes.veil import SliceVeil, VolumeVeil
from tellurix_webapp.visit import ASSETS, present_visit

_SLIDERS = {Z: "Slice", X: "Section at", Y: "Section at"}
DASHES: Json = {"line_color": INK, "line_dash": "dashed", "line_alpha": 0.7, "level": "overlay"}
"""On the overlay, a line moves without the cells being painted again."""
_MISSED = 0.25
"""The opacity of a region's outline on a slice that misses it."""
_ENDS = ("x_start", "x_end", "y_start", "y_end")
_HEADROOM = 0.07
_LEAST_SHARE = 0.2
"""A small region gets as much room round it as one of this share of the view."""


class Sliders(JSComponent):  # type: ignore[misc]
    cell = param.List()
    axes = param.List(doc="For each slider: its axis, its name, and the words for each place.")
    _esm = (ASSETS / "sliders.js").read_text(encoding="utf-8")


class Cursor:
    """One cell, and a slider for each axis. The slices that share it move and zoom together."""

    def __init__(self, model: Model, data: DataTable, cell: Cell, view_m: FloatArray) -> None:
        """`view_m` is [axis][from, to] of the part to show."""
        self.model, self.unit = model, unit_of(model)
        self.map, self.view_m = Map(model, data.sites), view_m
        self.box = view_m / self.unit.metres
        self.edges = [edges / self.unit.metres for edges in model.mesh.edges_m]
        self.ranges = [Range1d(*self.box[X]), Range1d(*self.box[Y]), Range1d()]
        self.show_down_to(None)
        self.ground = volume_content.ground_m(model, data.site_places_m) / self.unit.metres
        """The z of each site."""
        self.opening_m = view_m
        """The part on which the slices open."""
        self.map_ranges: Json = {}
        """Those of the first map, which the others share."""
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
        """Call `moved` with each axis along which the cursor moves."""
        self._watchers.append(moved)

    def show_down_to(self, depth: float | None) -> float:
        """End the sections at this depth, or the usual for a blank or impossible one. Return it."""
        top, usual = self.box[Z]
        bottom = min(depth, self.edges[Z][-1]) if depth and depth > top else usual
        self.ranges[Z].update(start=bottom, reset_start=bottom, end=self._above(bottom))
        return float(bottom)

    def _above(self, bottom: float) -> float:
        """Return the top of a depth axis with this bottom. It leaves room for the sites' marks."""
        return float(self.box[Z, 0] - _HEADROOM * (bottom - self.box[Z, 0]))

    def open_around(self, box_m: FloatArray, margin: float) -> None:
        """Open the slices on a box, the ground above it, and `margin` times its size round it."""
        sizes = np.ptp(box_m, axis=1)
        sizes[:Z] = max(*sizes[:Z], _LEAST_SHARE * np.ptp(self.view_m[:Z], axis=1).max())
        near_m = np.clip(box_m + margin * np.outer(sizes, [-1, 1]), *self.view_m.T[..., None])
        near_m[Z, 0] = self.view_m[Z, 0]
        if (np.diff(near_m) > 0).all():
            self.opening_m = near_m
            for axis, own in enumerate(self.ranges):
                start, end = (near_m[axis] / self.unit.metres)[:: -1 if axis == Z else 1]
                end = self._above(start) if axis == Z else end
                own.update(reset_start=own.start, reset_end=own.end, start=start, end=end)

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


class Slices:
    """Three plots of one field, keyed by the axis normal to each. A click moves the cursor."""

    def __init__(
        self, cursor: Cursor, data: DataTable, height: int, section_height: int | None = None
    ) -> None:
        """`height` is that of the map, and by default of the sections too."""
        self.cursor, self._colours, self._data = cursor, Colours(), data
        self.bar = self._colours.bar
        self.field: Field | None = None
        self.veil, self.faded = VolumeVeil.of_page(), np.zeros(cursor.model.mesh.shape, np.bool_)
        self.shapes: list[Shape] = []
        self.takes_click: Callable[[int, FloatArray], bool] = lambda axis, point_m: False
        """Hears of each click, with the slice's axis and x, y, z. If true, the cursor stays."""
        self._labels: Sequence[str] = ()
        self._named: dict[int, Labels] = {}
        self._veils: dict[int, SliceVeil] = {}
        self._surface: FloatArray | None = None
        self._cells: dict[int, Cells] = {}
        self._outlines: dict[int, Outlines] = {}
        self._lines: dict[int, list[Span]] = {X: [], Y: [], Z: []}
        self._traces = ColumnDataSource({name: [] for name in _ENDS})
        self._sites: dict[int, SectionSites] = {}
        heights = dict.fromkeys(PLANES, section_height or height) | {Z: height}
        self.plots = {axis: self._plot(axis, heights[axis]) for axis in PLANES}
        self._finish_map(data)
        self.plots[Y].add_layout(self.bar, "right")
        self.panes = {axis: shown(plot) for axis, plot in self.plots.items()}
        cursor.watch(self._follow)
        self.veil.watch(self._fade)

    def show(self, field: Field) -> None:
        self.field, self.faded = field, self.veil.over(field, self.cursor.model.mesh)
        with at_once():
            self._colours.wear(field)
            for axis in PLANES:
                self._follow(axis)

    def outline(self, *regions: Region, labels: Sequence[str] = ()) -> None:
        """Draw where each slice cuts each region. One that misses it has its faint shadow."""
        self.shapes = [shape_of(region, self.cursor.model) for region in regions]
        self._labels = labels
        with at_once():
            for axis in PLANES:
                self._draw_outlines(axis)

    def draw_surface(self, depths_m: FloatArray) -> None:
        """Draw a depth for each column of cells, [y][x], on the two vertical slices."""
        self._surface = depths_m / self.cursor.unit.metres
        for axis in (X, Y):
            self._draw_outlines(axis)

    def _fade(self) -> None:
        if self.field:
            self.show(self.field)

    def _draw_outlines(self, axis: int) -> None:
        cursor, across = self.cursor, PLANES[axis][0]
        lines, alphas, wholes, strengths = [], [], [], []
        for shape in self.shapes:
            cut = shape.cut(axis, cursor.centre(axis) * cursor.unit.metres)
            if rings := [self._placed(axis, ring) for ring in cut or shape.shadow(axis)]:
                lines += rings
                alphas += [1 if cut else _MISSED] * len(rings)
            wholes.append(np.vstack(rings or [np.full(2, np.nan)]))
            strengths.append(1 if cut else 2 * _MISSED)
        if axis != Z and self._surface is not None:
            depths = np.take(self._surface, cursor.cell[axis], axis=1 - axis)
            lines, alphas = [*lines, staircase(cursor.edges[across], depths)], [*alphas, 1]
        self._outlines[axis].show(lines, alphas)
        if self._labels or axis in self._named:
            if axis not in self._named:
                self._named[axis] = Labels(self.plots[axis])
            self._named[axis].show(wholes, self._labels, 1 if axis == Z else -1, strengths)

    def _placed(self, axis: int, line_m: FloatArray) -> FloatArray:
        """Return where a slice's plot has points [point][across, upright] of the mesh."""
        if axis != Z:
            return line_m / self.cursor.unit.metres
        points = self.cursor.map.points(line_m[:, 1], line_m[:, 0])
        return np.column_stack([points.real, points.imag])

    def _tapped(self, axis: int, event: Any) -> None:
        cursor, (across, upright) = self.cursor, PLANES[axis]
        places = {across: event.x, upright: event.y}
        if axis == Z:
            places[X], places[Y] = cursor.map.places_m(event.x + 1j * event.y) / cursor.map.metres
        point = [places.get(own, cursor.centre(own)) for own in (X, Y, Z)]
        with at_once():
            if not self.takes_click(axis, np.array(point) * cursor.unit.metres):
                cursor.point_at(places)

    def _plot(self, axis: int, height: int) -> figure:
        cursor, (across, down) = self.cursor, PLANES[axis]
        if axis == Z:
            options = growing(height) | cursor.map_ranges
            plot = maps.map_figure(cursor.map, title=" ", tools="wheel_zoom,reset,save", **options)
            cursor.map_ranges = {"x_range": plot.x_range, "y_range": plot.y_range}
        else:
            labels = volume_content.axis_labels(cursor.model)
            plot = new_figure(
                " ",
                "box_zoom,wheel_zoom,reset,save",
                x_range=cursor.ranges[across],
                y_range=cursor.ranges[down],
                x_axis_label=labels[across],
                y_axis_label=labels[down],
                **growing(height),
            )
            plot.yaxis.ticker.desired_num_ticks = 4
        tools_inside(plot)
        if axis == Z:
            self._cells[axis] = self._colours.cells(plot, cursor.map.turn_deg)
            self._veils[axis] = SliceVeil(plot, cursor.map.turn_deg)
        else:
            self._cells[axis] = self._colours.cells(plot)
            self._veils[axis] = SliceVeil(plot)
            for other, dimension in ((across, "height"), (down, "width")):
                self._lines[other].append(span := Span(dimension=dimension, **DASHES))
                plot.add_layout(span)
            self._outlines[axis] = Outlines(plot)
            self._sites[axis] = SectionSites(plot, self._data)
        for click in (Tap, DoubleTap):  # Any click within 0.3 s of the last is a DoubleTap.
            plot.on_event(click, lambda event: self._tapped(axis, event))
        return plot

    def _finish_map(self, data: DataTable) -> None:
        """Fade the padding, and add what lies over the cells."""
        plot, on, view_m = self.plots[Z], self.cursor.map, self.cursor.view_m
        whole_m = np.array([edges[[0, -1]] for edges in on.model.mesh.edges_m])
        if (whole_m != view_m)[:Z].any():
            maps.veil_beyond(plot, on.outline(view_m), on.outline(whole_m))
        maps.draw_graticule(plot, on, view_m)
        # Unlike a glyph on the overlay, an annotation is cut to the frame.
        plot.add_layout(Arrow(source=self._traces, end=None, **DASHES))
        self.names = maps.name_sites(plot, on, data, 2)
        self._outlines[Z] = Outlines(plot)
        maps.mark_sites(plot, on, data)
        maps.open_on(plot, on.outline(self.cursor.opening_m))

    def _mark_sites(self, axis: int) -> None:
        """Mark the sites that lie within a section's cells, or half the sites' spacing of it."""
        cursor, at = self.cursor, self.cursor.cell[axis]
        places = self._data.site_places_m / cursor.unit.metres
        spacing = np.ptp(places, axis=0).max() / np.sqrt(len(places))
        reach = max(spacing, np.ptp(cursor.edges[axis][at : at + 2])) / 2
        is_near = np.abs(places[:, axis] - cursor.centre(axis)) <= reach
        self._sites[axis].show(np.where(is_near, places[:, 1 - axis], np.nan), cursor.ground)

    def _draw_traces(self) -> None:
        """Draw on the map where the two sections lie."""
        cursor, (x_m, y_m, _) = self.cursor, self.cursor.view_m
        x, y = (cursor.centre(axis) * cursor.unit.metres for axis in (X, Y))
        traces = np.array([cursor.map.points(x, y_m), cursor.map.points(x_m, y)])
        self._traces.data = dict(zip(_ENDS, [*traces.real.T, *traces.imag.T], strict=True))

    def _follow(self, axis: int) -> None:
        if self.field is None:
            return
        cursor, (across, down), number = self.cursor, PLANES[axis], self.cursor.cell[axis]
        columns = Colours.columns(self.field, self.field.plane(axis, number))
        width = float(np.ptp(cursor.box[across]))
        self._cells[axis].show(cursor.edges[across], cursor.edges[down], width, **columns)
        faded = np.moveaxis(self.faded, 2 - axis, 0)[number]
        self._veils[axis].cover(
            faded.T if axis == Z else faded, cursor.edges[across], cursor.edges[down]
        )
        where = plane_title(cursor.model, axis, number)
        self.plots[axis].title.text = where if axis == Z else f"Section at {where}"
        for span in self._lines[axis]:
            span.location = self.cursor.centre(axis)
        if axis != Z:
            self._draw_traces()
            self._mark_sites(axis)
        if self.shapes or self._surface is not None:
            self._draw_outlines(axis)
