"""Draws fields of a 2-D model as sections, and those of a layered model as depth profiles."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import NullFormatter
from matplotlib.transforms import Affine2D

from tellurix_engine.conventions import BoolArray, FloatArray
from tellurix_engine.core.method import Result
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.model import Model
from tellurix_engine.earth.regions import Region, corners
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.axes.canvas import Canvas, colour_bar, label_depths, paint
from tellurix_engine.plotting.axes.chart import chart_figure
from tellurix_engine.plotting.axes.site_names import name_sites, names_height_pt
from tellurix_engine.plotting.chart import DISTANCE, Chart, Limits
from tellurix_engine.plotting.content.anisotropy import GREY, LABELS, PALETTES, Quantity
from tellurix_engine.plotting.content.fields import Field
from tellurix_engine.plotting.content.resolution import importance_by_site, importance_curves
from tellurix_engine.plotting.publication_settings import FigureSettings

SECTION, PROFILE, OF_MODEL = "section", "profile", "_of_model"
"""Matplotlib labels, by which `publication` finds these axes and the cells of a model."""
HALO = [withStroke(linewidth=2.8, foreground="white")]


@dataclass(frozen=True, eq=False)
class Section(Canvas):
    """Each field is one panel, in km."""

    window: plot_style.Window

    @classmethod
    def of(cls, result: Result, regions: Sequence[Region] | None = None) -> Self:
        regions = [*filter(None, [result.settings.get("region")])] if regions is None else regions
        framed = regions[0] if len(regions) == 1 else None
        window = plot_style.window(result.model, result.observed, framed)
        return cls(result.model, result.observed, [*filter(plot_style.drawn, regions)], window)

    def importance(self, result: Result) -> Figure:
        return _in_a_row([importance_by_site(result), *importance_curves(result)])

    def in_view(self, grid: FloatArray) -> FloatArray:
        return plot_style.grid_in_view(grid, self.model.mesh, self.window)

    def colour_range(self, models: Sequence[Model]) -> Limits:
        return plot_style.colour_range(plot_style.in_view(model, self.window) for model in models)

    def quantity_field(
        self, quantity: Quantity, model: Model, title: str, like: Sequence[Model] = ()
    ) -> Field:
        """Return a quantity of an anisotropic model, on the scale of `like` or else its own."""
        kind, ends = quantity.kind, quantity.limits(like or [model], self.window)
        colours = LABELS[kind], PALETTES[kind], *ends, kind != "angle"
        return Field(title, quantity.values(model), *colours, mesh=model.mesh, models=(model,))

    def figure(
        self, fields: Sequence[Field | None], columns: int = 2, essential: Sequence[Field] = ()
    ) -> Figure:
        columns = min(columns, len(fields))
        rows = math.ceil(len(fields) / columns)
        figure = Figure(figsize=self._size(rows, columns), layout="constrained")
        grid, panels = figure.add_gridspec(rows, columns), {}
        for at, field in enumerate(fields):
            if field:
                row, column = divmod(at, columns)
                ax = figure.add_subplot(grid[row, column])
                panels[row, column] = ax, field, self.draw(ax, field, is_named=not row)
        for (row, column), (ax, _, _) in panels.items():
            if (row + 1, column) in panels and ax.get_label() == SECTION:
                ax.set_xlabel("")
                ax.tick_params(labelbottom=False)
            if (row, column - 1) in panels:
                ax.set_ylabel("")
                ax.tick_params(labelleft=False)
        self._add_colour_bars(panels)
        return figure

    def draw(self, ax: Axes, field: Field, is_named: bool = True) -> QuadMesh:
        """Draw one field with the sites and the regions. Undefined angles are grey."""
        cells = self._draw_cells(ax, field, field.mesh or self.model.mesh)
        if len(field.models) == 1:
            cells.set_label(OF_MODEL)
            cover(ax, field.models[0].is_earth & np.isnan(field.values), GREY)
        ax.set_ylim(self.window.bottom_m / 1e3, self.window.top_m / 1e3)
        label_depths(ax, self.window.depth_unit)
        if is_named and ax.get_label() == SECTION:
            name_sites(ax, self.data)
        ax.set_title(field.title, pad=10 + names_height_pt(ax), fontsize="medium", parse_math=False)
        return cells

    def _size(self, rows: int, columns: int) -> tuple[float, float]:
        width, height = {1: (10, 3.8), 2: (13, 3.2)}.get(columns, (2 + 4 * columns, 2.5))
        return width, 0.8 + height * rows

    def _draw_cells(self, ax: Axes, field: Field, mesh: Mesh) -> QuadMesh:
        cells = paint(ax, mesh.y_edges_m / 1e3, mesh.z_edges_m / 1e3, field.values, field)
        depths = [site.z_m / 1e3 for site in self.data.sites]
        ax.plot(self.data.site_y_m / 1e3, depths, "kv", ms=4, clip_on=False)
        for region in self.regions:
            ax.fill(*corners(region).T / 1e3, fill=False, edgecolor="black", linewidth=1.2)
        ax.set(label=SECTION, xlim=(self.window.left_m / 1e3, self.window.right_m / 1e3))
        ax.set_xlabel(DISTANCE + plot_style.heading(self.data))
        return cells

    def _add_colour_bars(self, panels: dict[tuple[int, int], tuple[Axes, Field, QuadMesh]]) -> None:
        """Add one bar for all panels, or else for each row, column or panel, as scales allow."""
        for shared in ((), (0,), (1,), (0, 1)):  # The indices of (row, column) that a group shares.
            groups: dict[tuple[int, ...], list[tuple[Axes, Field, QuadMesh]]] = {}
            for place, panel in panels.items():
                groups.setdefault(tuple(place[at] for at in shared), []).append(panel)
            scales = [{(f.label, f.low, f.high) for _, f, _ in own} for own in groups.values()]
            if all(len(own) == 1 for own in scales):
                break
        below: Any = {"location": "bottom", "shrink": 0.85} if shared == (1,) else {}
        for group in groups.values():
            _, field, cells = group[0]
            colour_bar(cells, [ax for ax, _, _ in group], field.label, aspect=30, **below)


class Profile(Section):
    """Each field is a curve against logarithmic depth, over bands of its colours."""

    def importance(self, result: Result) -> Figure:
        return _in_a_row(importance_curves(result))

    def unused(self, settings: FigureSettings, has_geology: bool) -> list[str]:
        is_asked = settings.fade or (settings.geology and has_geology)
        return ["Only 2-D sections are faded, or carry boreholes and horizons."] if is_asked else []

    def _size(self, rows: int, columns: int) -> tuple[float, float]:
        return (5.5, 6.5) if rows * columns == 1 else super()._size(rows, columns)

    def _draw_cells(self, ax: Axes, field: Field, mesh: Mesh) -> QuadMesh:
        z = self.window.drawn_depths_m(mesh) / 1e3
        # The x axis holds the value, so the window's distances are mapped to its whole width.
        left, right = self.window.left_m / 1e3, self.window.right_m / 1e3
        across = Affine2D().translate(-left, 0).scale(1 / (right - left), 1)
        to_axes = across + ax.get_yaxis_transform()
        cells = paint(ax, np.array([left, right]), z, field.values, field, transform=to_axes)
        curve = np.clip(field.values, field.low, field.high) if field.is_measure else field.values
        ax.plot(np.repeat(curve, 2), np.repeat(z, 2)[1:-1], "k", lw=1.2, path_effects=HALO)
        for depths in (corners(region)[:, 1] / 1e3 for region in self.regions):
            for depth in (depths.min(), depths.max()):
                ax.axhline(max(depth, z[0]), color="black", linestyle="dashed", linewidth=1)
        ax.set(label=PROFILE, yscale="log", xscale="log" if field.is_log else "linear")
        ax.set(xlim=(field.low, field.high), xlabel=field.label)
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_formatter(NullFormatter())
        return cells

    def _add_colour_bars(self, panels: object) -> None:
        """Add none: the x axis is the scale."""


def _in_a_row(charts: Sequence[Chart]) -> Figure:
    return chart_figure([charts], (5.5 * len(charts), 3.5))


def cells_of(ax: Axes) -> QuadMesh | None:
    """Return the cells of the field that is drawn on these axes, if there is one."""
    return next((part for part in ax.collections if isinstance(part, QuadMesh)), None)


def cover(ax: Axes, marked: BoolArray, colour: str, alpha: float = 1.0) -> None:
    """Paint over the marked cells of the field that is drawn on these axes."""
    if marked.any() and (cells := cells_of(ax)):
        y, z = np.moveaxis(np.asarray(cells.get_coordinates()), -1, 0)
        style: Any = {"cmap": ListedColormap([colour]), "transform": cells.get_transform()}
        ax.pcolormesh(y, z, np.where(marked, 1.0, np.nan), alpha=alpha, rasterized=True, **style)
