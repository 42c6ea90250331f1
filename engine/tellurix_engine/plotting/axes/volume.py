"""Draws fields of a 3-D model as depth slices and sections, and maps of its sites."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from tellurix_engine.conventions import FloatArray
from tellurix_engine.core.method import Result
from tellurix_engine.earth.model import Model
from tellurix_engine.earth.regions import Region
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.axes.canvas import Canvas, colour_bar, colouring, paint
from tellurix_engine.plotting.chart import Limits
from tellurix_engine.plotting.content import volumes as volume_content
from tellurix_engine.plotting.content.fields import Field
from tellurix_engine.plotting.content.site_maps import importance_field
from tellurix_engine.plotting.content.volumes import PLANES, X, Y, Z, unit_of
from tellurix_engine.plotting.publication_settings import FigureSettings
from tellurix_engine.prose import listing

SLICE, CUT = "slice", "cut"
"""Matplotlib labels, by which `publication` finds the axes of depth slices and of sections."""
_MANY_SITES, _MAX_SLICES = 400, 12
_SECTION_SETTINGS = ("fade", "site_names", "left_km", "right_km", "exaggeration")


@dataclass(frozen=True, eq=False)
class Volume(Canvas):
    """Each field is a row: a depth slice and two sections through the strongest anomaly."""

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

    def in_view(self, grid: FloatArray) -> FloatArray:
        return np.asarray(grid[np.isfinite(grid)])

    def colour_range(self, models: Sequence[Model]) -> Limits:
        return volume_content.resistivity_range(models)

    def figure(
        self, fields: Sequence[Field | None], columns: int = 2, essential: Sequence[Field] = ()
    ) -> Figure:
        rows, mesh = essential or [field for field in fields if field], self.model.mesh
        cell = volume_content.focus(self.model, *self.regions[:1])
        centre = mesh.centres_m[cell[::-1]] / unit_of(self.model).metres
        figure = Figure(figsize=(13, 0.4 + 3.3 * len(rows)), layout="constrained")
        for field, axes in zip(rows, figure.subplots(len(rows), 3, squeeze=False), strict=True):
            if len(field.models) == 1:
                field = replace(field, values=field.models[0].sampled_on(mesh).resistivity_ohm_m)
            for ax, axis in zip(axes, (Z, X, Y), strict=True):
                cells = self._draw_plane(ax, field, axis, cell[axis])
                for line, other in zip((ax.axvline, ax.axhline), PLANES[axis], strict=True):
                    line(centre[other], color="black", linewidth=0.5, linestyle="dashed", alpha=0.6)
            title = ",\n".join(filter(None, [field.title, axes[0].get_title()]))
            axes[0].set_title(title, fontsize="medium", parse_math=False)
            colour_bar(cells, axes, field.label, pad=0.01)
        return figure

    def slices(self, field: Field) -> Figure:
        """Draw depth slices, evenly spaced through the layers of cells."""
        layers = np.unique(np.linspace(0, len(field.values) - 1, _MAX_SLICES).round().astype(int))
        figure, axes = _panels(len(layers))
        for ax, layer in zip(axes, layers, strict=True):
            cells = self._draw_plane(ax, field, Z, layer)
        colour_bar(cells, axes, field.label, aspect=30)
        return figure

    def site_maps(self, fields: Sequence[Field]) -> Figure:
        """Draw maps of fields that have a value for each site, and share one linear scale."""
        first = fields[0]
        metres, labels = unit_of(self.model).metres, volume_content.axis_labels(self.model)
        x, y = self.data.site_places_m.T / metres
        (x0, x1), (y0, y1) = (self.model.mesh.edges_m[axis][[0, -1]] / metres for axis in (X, Y))
        style = colouring(first)
        style |= {"edgecolors": "#55626f", "linewidths": 0.3 if len(x) <= _MANY_SITES else 0}
        figure, axes = _panels(len(fields))
        for ax, field in zip(axes, fields, strict=True):
            ax.add_patch(Rectangle((y0, x0), y1 - y0, x1 - x0, fill=False, edgecolor="grey"))
            dots = ax.scatter(y, x, float(np.clip(9000 / len(x), 4, 90)), field.values, **style)
            ax.set(xlabel=labels[Y], ylabel=labels[X], aspect="equal")
            ax.xaxis.set_major_locator(MaxNLocator(4))
            ax.set_title(field.title, fontsize="medium")
        figure.colorbar(dots, ax=axes, label=first.label, aspect=30, pad=0.02)
        return figure

    def _draw_plane(self, ax: Axes, field: Field, axis: int, number: int) -> QuadMesh:
        """Draw one plane of cells with the regions and, on a depth slice, the sites."""
        model = self.model
        metres, labels = unit_of(model).metres, volume_content.axis_labels(model)
        across, down = (model.mesh.edges_m[other] / metres for other in PLANES[axis])
        cells = paint(ax, across, down, field.plane(axis, number), field)
        for region in self.regions:
            box = volume_content.box_of(region, model) / metres
            (left, right), (top, bottom) = box[list(PLANES[axis])]
            middle = model.mesh.edges_m[axis][number : number + 2].mean() / metres
            style = "solid" if box[axis, 0] <= middle <= box[axis, 1] else "dotted"
            ax.add_patch(Rectangle((left, top), right - left, bottom - top, fill=False, ls=style))
        ax.set(xlabel=labels[PLANES[axis][0]], ylabel=labels[PLANES[axis][1]], xlim=across[[0, -1]])
        if axis == Z:
            x, y = self.data.site_places_m.T / metres
            ax.plot(y, x, "k.", ms=2 if len(x) <= _MANY_SITES else 0.6, alpha=0.6)
            ax.set(label=SLICE, ylim=down[[0, -1]], aspect="equal")
        else:
            ax.set(label=CUT, ylim=(down[-1], 0))
        ax.xaxis.set_major_locator(MaxNLocator(5))
        ax.set_title(volume_content.plane_title(model, axis, number), fontsize="medium")
        return cells


def _panels(number: int) -> tuple[Figure, list[Axes]]:
    columns = math.ceil(number / math.ceil(number / 4))
    rows = math.ceil(number / columns)
    figure = Figure(figsize=(1.5 + 3 * columns, 0.4 + 3 * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, at + 1) for at in range(number)]
