"""Draws fields of a 3-D model as depth slices and sections, and maps of its sites."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection, QuadMesh
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from tellurix_engine.conventions import BoolArray, ComplexArray, FloatArray, Json
from tellurix_engine.core.method import Result
from tellurix_engine.earth.model import Model
from tellurix_engine.earth.regions import Region, contains
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.axes.canvas import Canvas, colour_bar, colouring, paint
from tellurix_engine.plotting.chart import Limits
from tellurix_engine.plotting.content import volumes as volume_content
from tellurix_engine.plotting.content.fields import Field
from tellurix_engine.plotting.content.maps import GridLine, Map, bounds, legible
from tellurix_engine.plotting.content.site_maps import importance_field
from tellurix_engine.plotting.content.volumes import PLANES, Cell, X, Y, Z
from tellurix_engine.plotting.publication_settings import FigureSettings
from tellurix_engine.prose import listing

SLICE, CUT = "slice", "cut"
"""Matplotlib labels, by which `publication` finds the axes of depth slices and of sections."""
_MANY_SITES, _MAX_SLICES = 400, 12
_NAMES_ACROSS, _FEW_NAMES_ACROSS = 52, 30
"""The width of a large map and of a small one, in the size of the sites' names."""
_NAME: Json = {
    "textcoords": "offset points",
    "ha": "center",
    "va": "bottom",
    "fontsize": "x-small",
    "parse_math": False,
    "in_layout": False,
    "bbox": {"facecolor": "white", "alpha": 0.55, "linewidth": 0, "pad": 0.5},
}
_TAG: Json = {
    "ha": "center",
    "va": "center",
    "in_layout": False,
    "bbox": {"boxstyle": "circle,pad=0.2", "facecolor": "white", "linewidth": 0.8},
}
_SECTION_SETTINGS = ("fade", "left_km", "right_km", "exaggeration")


@dataclass(frozen=True, eq=False)
class Volume(Canvas):
    """Each field is a row: a depth slice and two sections through the strongest anomaly."""

    framed: Region | None = None
    """What is kept in view, if not the first region."""

    @classmethod
    def of(cls, result: Result, regions: Sequence[Region] | None = None) -> Self:
        """Return the canvas of a result. It outlines only the result's own region."""
        region = plot_style.drawn(result.summary.get("region") or result.settings.get("region"))
        return cls(result.model, result.observed, [region] if region else [])

    def importance(self, result: Result) -> Figure:
        return self.site_maps([importance_field(result, "Importance by site")])

    def unused(self, settings: FigureSettings, has_geology: bool) -> list[str]:
        names = [name for name in _SECTION_SETTINGS if getattr(settings, name) not in (None, False)]
        return [f"Figures of a 3-D model do not use {listing(names)}."] if names else []

    @cached_property
    def view_m(self) -> FloatArray:
        """[axis][from, to] of the part that is drawn."""
        return volume_content.view_box(
            self.model, self.data, self.framed or next(iter(self.regions), None)
        )

    def in_view(self, grid: FloatArray) -> FloatArray:
        values = grid[volume_content.cells_in_box(self.model, self.view_m)]
        return np.asarray(values[np.isfinite(values)])

    def colour_range(self, models: Sequence[Model]) -> Limits:
        cells = volume_content.cells_in_box(self.model, self.view_m)
        return volume_content.resistivity_range(models, cells)

    def figure(
        self, fields: Sequence[Field | None], columns: int = 2, essential: Sequence[Field] = ()
    ) -> Figure:
        rows, mesh = essential or [field for field in fields if field], self.model.mesh
        cell = volume_content.first_cell(self.model, self.data, *self.regions[:1])
        is_alone = len(rows) == 1 and not self.model.background
        size = (13, 6.6) if is_alone else (13, 0.4 + 3.3 * len(rows))
        figure = Figure(figsize=size, layout="constrained")
        if is_alone:  # The map is large enough for the sites' names.
            panels = [list(figure.subplot_mosaic("zx;zy").values())]
        else:
            panels = figure.subplots(len(rows), 3, squeeze=False).tolist()
        for field, axes in zip(rows, panels, strict=True):
            if len(field.models) == 1:
                field = replace(field, values=field.models[0].sampled_on(mesh).resistivity_ohm_m)
            self.draw_cuts(axes, field, cell, _NAMES_ACROSS if is_alone else 0)
        return figure

    def draw_cuts(self, axes: Sequence[Axes], field: Field, cell: Cell, ems: int = 0) -> None:
        """Draw the depth slice and the two sections through a cell, and a colour bar."""
        mesh, metres = self.model.mesh, self._map.metres
        centre_m = [edges[at : at + 2].mean() for edges, at in zip(mesh.edges_m, cell, strict=True)]
        guide: Json = {"color": "black", "lw": 0.5, "ls": "dashed", "alpha": 0.6}
        cells = self._draw_slice(axes[0], field, cell[Z], ems)
        for ax, axis in zip(axes[1:], (X, Y), strict=True):
            self._draw_section(ax, field, axis, cell[axis])
            for line, other in zip((ax.axvline, ax.axhline), PLANES[axis], strict=True):
                line(centre_m[other] / metres, **guide)
            trace_m = self.view_m.copy()
            trace_m[axis] = centre_m[axis]
            trace = self._map.points(trace_m[X], trace_m[Y])
            axes[0].plot(trace.real, trace.imag, **guide)
        title = ",\n".join(filter(None, [field.title, axes[0].get_title()]))
        axes[0].set_title(title, fontsize="medium", parse_math=False)
        colour_bar(cells, axes, field.label, pad=0.01)

    def draw_rim(
        self, ax: Axes, cells: BoolArray, axis: int, label: str = "", **style: Any
    ) -> None:
        """Outline the marked cells [upright][across] on the slice normal to an axis."""
        sides = volume_content.rim(cells, *(self.model.mesh.edges_m[at] for at in PLANES[axis]))
        sides = self._map.points(sides.imag, sides.real) if axis == Z else sides / self._map.metres
        style = {"color": "black", "lw": 1, **style}
        ax.plot(sides.real, sides.imag, scalex=False, scaley=False, **style)
        if label and len(sides):
            top = sides[np.nanargmax(sides.imag if axis == Z else -sides.imag)]
            ax.annotate(label, (top.real, top.imag), **_TAG)

    def ring_sites(self, ax: Axes, names: Sequence[str], most_named: int) -> None:
        """Mark some sites on a map, and name the first of them where there is room."""
        data = self.data
        every = self._map.points(*data.site_places_m.T)
        at = np.where([site.name in names for site in data.sites], every, np.nan)
        ax.plot(at.real, at.imag, "ko", ms=8, mfc="none", mew=1.4, scalex=False, scaley=False)
        at[[site.name not in names[:most_named] for site in data.sites]] = np.nan
        for site in legible(data, at, np.ptp(every.real) / _FEW_NAMES_ACROSS):
            ax.annotate(data.sites[site].name, (at[site].real, at[site].imag), (0, 6), **_NAME)

    def slices(self, field: Field) -> Figure:
        """Draw depth slices, evenly spaced through the layers in view."""
        layers = volume_content.slice_layers(self.model, self.view_m, _MAX_SLICES)
        figure, axes = _panels(len(layers))
        for ax, layer in zip(axes, layers, strict=True):
            cells = self._draw_slice(ax, field, layer)
        colour_bar(cells, axes, field.label, aspect=30)
        return figure

    def site_maps(self, fields: Sequence[Field]) -> Figure:
        """Draw maps of fields that have a value for each site, and share one linear scale."""
        figure, axes = _panels(len(fields))
        for ax, field in zip(axes, fields, strict=True):
            dots = self.draw_sites(ax, replace(fields[0], title=field.title, values=field.values))
        figure.colorbar(dots, ax=axes, label=fields[0].label, aspect=30, pad=0.02)
        return figure

    def draw_sites(self, ax: Axes, field: Field) -> PathCollection:
        """Draw the map of a field that has a value for each site, over the regions."""
        at, outline = self._map.points(*self.data.site_places_m.T), self._map.outline(self.view_m)
        style = colouring(field)
        style |= {"edgecolors": "#55626f", "linewidths": 0.3 if len(at) <= _MANY_SITES else 0}
        size = float(np.clip((9000 if self.model.background else 2500) / len(at), 4, 90))
        ax.plot(outline.real, outline.imag, color="grey", linewidth=0.8)
        for cells in self._in_regions:
            self.draw_rim(ax, np.transpose(cells.any(axis=0)), Z, lw=0.7)
        dots = ax.scatter(at.real, at.imag, size, field.values, zorder=3, **style)
        self._frame_map(ax, np.append(outline, at), margin=0.05)
        ax.set_title(field.title, fontsize="medium")
        return dots

    @cached_property
    def _in_regions(self) -> list[BoolArray]:
        return [contains(region, self.model.mesh.centres_m) for region in self.regions]

    @cached_property
    def _map(self) -> Map:
        return Map(self.model, self.data.sites)

    @cached_property
    def _graticule(self) -> list[GridLine]:
        return self._map.graticule(self.view_m)

    def _frame_map(self, ax: Axes, holding: ComplexArray, margin: float = 0.0) -> None:
        """Set a map's limits, and label its edges in degrees if it has a graticule."""
        low, high = bounds(holding)
        low, high = low - margin * (high - low), high + margin * (high - low)
        for line in self._graticule:
            ax.plot(line.points.real, line.points.imag, color="black", linewidth=0.3, alpha=0.35)
        if self._graticule:
            for axis, is_parallel in ((ax.xaxis, False), (ax.yaxis, True)):
                own = [line for line in self._graticule if line.is_parallel == is_parallel]
                starts = np.array([line.points[0] for line in own])
                axis.set_ticks(starts.imag if is_parallel else starts.real, [n.label for n in own])
        else:
            ax.set(xlabel=self._map.labels[0], ylabel=self._map.labels[1])
            ax.xaxis.set_major_locator(MaxNLocator(4))
        ax.set(xlim=(low.real, high.real), ylim=(low.imag, high.imag), aspect="equal")

    def _draw_slice(self, ax: Axes, field: Field, layer: int, ems: int = 0) -> QuadMesh:
        """Draw a layer with north up. The sites are named if the map is some `ems` across."""
        model, outline = self.model, self._map.outline(self.view_m)
        _, rows, columns = volume_content.cells_in_box(model, self.view_m)
        x, y = (
            model.mesh.edges_m[axis][own.start : own.stop + 1].clip(*self.view_m[axis])
            for axis, own in ((X, columns), (Y, rows))
        )
        corners = self._map.points(x[None], y[:, None])
        cells = paint(ax, corners.real, corners.imag, field.values[layer, rows, columns], field)
        self._draw_regions(ax, Z, layer)
        at = self._map.points(*self.data.site_places_m.T)
        size = 0.6 if len(at) > _MANY_SITES else 7 if ems else 3.5
        ax.plot(at.real, at.imag, "k.", ms=size, alpha=0.8, mec="white", mew=size / 12)
        for site in legible(self.data, at, np.ptp(outline.real) / ems) if ems else ():
            name, place = self.data.sites[site].name, (at[site].real, at[site].imag)
            ax.annotate(name, place, (0, 4), **_NAME)
        self._frame_map(ax, outline)
        ax.set_label(SLICE)
        ax.set_title(volume_content.plane_title(model, Z, layer), fontsize="medium")
        return cells

    def _draw_section(self, ax: Axes, field: Field, axis: int, number: int) -> None:
        """Draw a vertical plane of cells, with the regions."""
        model, metres, across = self.model, self._map.metres, PLANES[axis][0]
        edges = (model.mesh.edges_m[other] / metres for other in PLANES[axis])
        paint(ax, next(edges), next(edges), field.plane(axis, number), field)
        self._draw_regions(ax, axis, number)
        labels, view = volume_content.axis_labels(model), self.view_m / metres
        ax.set(label=CUT, xlabel=labels[across], ylabel=labels[Z])
        ax.set(xlim=view[across], ylim=view[Z, ::-1])
        ax.xaxis.set_major_locator(MaxNLocator(5))
        ax.set_title(volume_content.plane_title(model, axis, number), fontsize="medium")

    def _draw_regions(self, ax: Axes, axis: int, number: int) -> None:
        """Outline each region's cells in a plane. If it has none there, dot its whole outline."""
        for cells in self._in_regions:
            if (cut := volume_content.plane_of(cells, axis, number)).any():
                self.draw_rim(ax, cut, axis)
            else:
                whole = np.asarray(cells.any(axis=2 - axis, keepdims=True))
                self.draw_rim(ax, volume_content.plane_of(whole, axis, 0), axis, ls="dotted")


def _panels(number: int) -> tuple[Figure, list[Axes]]:
    columns = math.ceil(number / math.ceil(number / 4))
    rows = math.ceil(number / columns)
    figure = Figure(figsize=(1.5 + 3 * columns, 0.4 + 3 * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, at + 1) for at in range(number)]
