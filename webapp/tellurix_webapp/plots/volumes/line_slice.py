"""The section of a volume along a line that is drawn on its map, or typed."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import panel as pn
from bokeh.events import Pan, PanEnd, PanStart, Tap
from bokeh.models import ColumnDataSource, CustomJS, Range1d, Span

from tellurix_engine.conventions import FloatArray
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.regions import Region, contains
from tellurix_engine.errors import InputError
from tellurix_engine.plotting.chart import INK
from tellurix_engine.plotting.content import volumes as volume_content
from tellurix_engine.plotting.content.fields import Field
from tellurix_engine.plotting.content.line_section import LineSection, line_through
from tellurix_engine.plotting.content.volumes import Z
from tellurix_engine.prose import length
from tellurix_webapp.layout import FIELD, at_once, column
from tellurix_webapp.markup import text
from tellurix_webapp.plots.colours import Colours
from tellurix_webapp.plots.data.survey import DRAG_LINE, points
from tellurix_webapp.plots.growing import growing
from tellurix_webapp.plots.labels import Labels
from tellurix_webapp.plots.sections.cells import Outlines
from tellurix_webapp.plots.sections.sites import SectionSites
from tellurix_webapp.plots.style import new_figure, shown, tools_inside
from tellurix_webapp.plots.volumes.shapes import rings_round
from tellurix_webapp.plots.volumes.slices import DASHES, Slices
from tellurix_webapp.plots.volumes.veil import SliceVeil
from tellurix_webapp.visit import present_visit, reporting


class LineSlice:
    """It follows the slices' depths. The address keeps the line as its field has it."""

    def __init__(self, slices: Slices, data: DataTable, height: int) -> None:
        self._cursor = cursor = slices.cursor
        self._data, self._map_plot, self._colours = data, slices.plots[Z], Colours()
        self._field: Field | None = None
        self._slices = slices
        self._regions: Sequence[Region] = ()
        self._labels: Sequence[str] = ()
        self._usual_m = line_through(data.site_places_m, cursor.view_m)
        self._cut = LineSection.of(cursor.model.mesh, self._usual_m)
        self._make_plot(height)
        self._make_line()
        self._order = "latitude, longitude" if cursor.model.frame else f"x, y in {cursor.unit.name}"
        label, usual = (
            f"Ends of the line: {self._order} of A, then of B",
            self._words(self._usual_m),
        )
        self._ends = pn.widgets.TextInput(label=label, placeholder=usual, **FIELD)
        self._problem = text()
        if visit := present_visit():
            self._ends.value = visit.kept("line")
            self._ends.param.watch(lambda to: visit.keep(line=to.new), "value")
        self._ends.param.watch(lambda _: self._take_ends(), "value")
        self._place()
        self._take_ends()
        cursor.watch(lambda _: self._level.update(location=cursor.centre(Z)))
        slices.veil.watch(self._place)
        self.view = column(shown(self._plot), self._ends, self._problem)

    def show(self, field: Field) -> None:
        self._field = field
        self._colours.wear(field)
        metres = self._cursor.unit.metres
        columns = Colours.columns(field, self._cut.values(field.values))
        edges, width = self._cut.edges_m / metres, self._cut.length_m / metres
        self._cells.show(edges, self._cursor.edges[Z], width, **columns)
        y, x = self._cut.columns
        self._veil.cover(self._slices.faded[:, y, x], edges, self._cursor.edges[Z])

    def outline(self, *regions: Region, labels: Sequence[str] = ()) -> None:
        """Outline the cells of each region that the line crosses."""
        self._regions, self._labels, cursor = regions, labels, self._cursor
        edges = self._cut.edges_m / cursor.unit.metres, cursor.edges[Z]
        centres_m = self._cut.values(cursor.model.mesh.centres_m)
        each = [rings_round(contains(region, centres_m), *edges) for region in regions]
        self._outlines.show([ring for rings in each for ring in rings])
        met = [(rings, label) for rings, label in zip(each, labels, strict=False) if rings]
        self._named.show([np.vstack(rings) for rings, _ in met], [label for _, label in met], -1)

    def leave_the_map(self) -> None:
        """Take the line off the map, and leave drags there to another tool."""
        self._drag.code = ""
        for renderer in self._on_map:
            renderer.visible = False

    def _make_plot(self, height: int) -> None:
        cursor, self._along = self._cursor, Range1d(0, 1)
        plot = self._plot = new_figure(
            " ",
            "box_zoom,reset,save",
            x_range=self._along,
            y_range=cursor.ranges[Z],
            x_axis_label=f"From A ({cursor.unit.name})",
            y_axis_label=volume_content.axis_labels(cursor.model)[Z],
            **growing(height),
        )
        tools_inside(plot)
        self._cells = self._colours.cells(plot)
        self._veil, self._outlines, self._named = SliceVeil(plot), Outlines(plot), Labels(plot)
        self._sites = SectionSites(plot, self._data)
        self._level = Span(dimension="width", location=cursor.centre(Z), **DASHES)
        plot.add_layout(self._level)
        plot.add_layout(self._colours.bar, "right")

        def tapped(event: Any) -> None:
            cursor.point_at({Z: event.y})

        plot.on_event(Tap, tapped)

    def _make_line(self) -> None:
        plot, below = self._map_plot, len(self._map_plot.renderers)
        self._trace = Outlines(plot)
        self._line = ColumnDataSource(points([]) | {"text": []})
        drawn, preview = ColumnDataSource(points([])), ColumnDataSource(points([]), syncable=False)
        plot.scatter(
            source=self._line, marker="square", size=16, fill_color="white", line_color=INK
        )
        plot.text(source=self._line, anchor="center", text_font_size="12px", text_color=INK)
        plot.line(source=preview, color=INK, line_width=2)
        self._on_map = plot.renderers[below:]
        for renderer in self._on_map:  # A drag then paints no cells.
            renderer.level = "overlay"
        parts = {"plot": plot, "line": self._line, "preview": preview, "drawn": drawn}
        self._drag = CustomJS(args=parts | {"pan": None}, code=DRAG_LINE)
        for event in (PanStart, Pan, PanEnd):
            plot.js_on_event(event, self._drag)
        drawn.on_change("data", self._dragged)

    def _dragged(self, attr: str, old: Any, new: Any) -> None:
        ends = np.array(new["x"], dtype=np.float64) + 1j * np.array(new["y"], dtype=np.float64)
        with at_once():
            self._ends.value = self._words(self._cursor.map.places_m(ends))

    def _words(self, ends_m: FloatArray) -> str:
        """Write the ends to about a thousandth of the line's length."""
        ends = self._cursor.map.coordinates(ends_m)
        digits = 3 - int(np.floor(np.log10(np.ptp(ends, axis=0).max() or 1.0)))
        return ", ".join(f"{value:z.12g}" for value in ends.round(digits).ravel())

    def _typed_m(self) -> FloatArray:
        if not (typed := self._ends.value.strip().replace("−", "-")):
            return self._usual_m
        try:
            ends = np.array(re.split(r"[,;\s]+", typed), dtype=np.float64).reshape(2, 2)
        except ValueError:
            ends = np.full((2, 2), np.nan)
        if not (np.abs(ends) <= ([90, 360] if self._cursor.model.frame else 1e9)).all():
            raise InputError(f"Give four numbers for the line: {self._order} of each end.")
        return self._cursor.map.places_at(ends)

    def _take_ends(self) -> None:
        with at_once(), reporting(self._problem):
            self._cut = LineSection.of(self._cursor.model.mesh, self._typed_m())
            self._place()

    def _place(self) -> None:
        """Draw the line on the map, and its section with the sites near it."""
        cut, data, on = self._cut, self._data, self._cursor.map
        ends, span = on.points(*cut.ends_m.T), cut.length_m / on.metres
        self._line.data = points(ends) | {"text": ["A", "B"]}
        self._trace.show([np.column_stack([ends.real, ends.imag])])
        self._along.update(start=0, end=span, reset_start=0, reset_end=span)
        azimuth = round(90 - np.angle(ends[1] - ends[0], deg=True)) % 360
        towards = f" towards {azimuth}°" if on.model.frame else ""
        self._plot.title.text = f"From A to B: {length(cut.length_m)}{towards}"
        self._sites.show(cut.along_m(data.site_places_m) / on.metres, self._cursor.ground)
        if self._regions:
            self.outline(*self._regions, labels=self._labels)
        if self._field:
            self.show(self._field)
