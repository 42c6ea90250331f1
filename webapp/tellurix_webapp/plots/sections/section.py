"""Sections: depth downward, sites on top, the padding out of view."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from bokeh.models import (
    ColorBar,
    ColorMapper,
    FixedTicker,
    LogColorMapper,
    Range1d,
)

from tellurix_engine.conventions import FloatArray
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.model import Model
from tellurix_engine.earth.regions import Region, corners
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.chart import DISTANCE
from tellurix_engine.plotting.content.anisotropy import MEAN, Quantity, further_quantities
from tellurix_engine.plotting.content.fields import Field, resistivity_field
from tellurix_webapp.plots.growing import growing
from tellurix_webapp.plots.sections.cells import Cells, Outlines
from tellurix_webapp.plots.sections.geology import carry_overlay
from tellurix_webapp.plots.sections.profile import Profile
from tellurix_webapp.plots.sections.sites import SectionSites
from tellurix_webapp.plots.sections.veil import Veil
from tellurix_webapp.plots.style import (
    bar_ticks,
    colour_bar,
    colour_mapper,
    depth_tip,
    label_depths,
    new_figure,
    shown,
)
from tellurix_webapp.widgets.region_drawer import DepthDrawer, RegionDrawer, ShapeDrawer

_LEAST_SHARE = 0.2
"""A zoom leaves as much room round a small region as round one of this share of the window."""


@dataclass(frozen=True)
class Scale:
    """A colour mapper, with the title and ticks of its bar."""

    mapper: ColorMapper
    title: str
    ticks: Sequence[float] = ()

    @classmethod
    def of(cls, field: Field) -> Self:
        return cls(colour_mapper(field), field.label)

    def bar(self) -> ColorBar:
        bar = colour_bar(self.mapper, self.title)
        if self.ticks:
            bar.ticker = FixedTicker(ticks=list(self.ticks))
        return bar

    @property
    def tip(self) -> tuple[str, str]:
        return self.title, "@value{three figures}"


def resistivity_scale(low: float = 1.0, high: float = 1000.0) -> Scale:
    return Scale.of(resistivity_field("", np.empty(0), (low, high)))


class Zoom:
    """The two ranges of a window. Sections that share one pan and zoom together."""

    def __init__(self, window: plot_style.Window) -> None:
        self.window = window
        self.y = Range1d(window.left_m / 1e3, window.right_m / 1e3)
        self.z = Range1d()
        self.down_to(window.bottom_m / 1e3)

    def down_to(self, depth_km: float) -> None:
        self.z.update(start=depth_km, end=self.window.axis_top_m(1e3 * depth_km) / 1e3)

    def around(self, region: Region | None, margin: float) -> None:
        """Show a region, the ground above it, and `margin` times its size beside and below it.

        The toolbar's reset then shows the whole window. Without a region, so does this.
        """
        view = self.window
        low, high = np.array([[view.left_m, view.top_m], [view.right_m, view.bottom_m]]) / 1e3
        self.y.update(reset_start=low[0], reset_end=high[0])
        self.z.update(reset_start=high[1], reset_end=view.axis_top_m(view.bottom_m) / 1e3)
        if region and "y" in view.axes:
            outline = corners(region) / 1e3
            room = margin * np.maximum(np.ptp(outline, axis=0), _LEAST_SHARE * (high - low))
            near = np.clip([outline.min(axis=0) - room, outline.max(axis=0) + room], low, high)
            low, high = near if (near[1] > near[0]).all() else (low, high)
        self.y.update(start=low[0], end=high[0])
        self.down_to(high[1])


class Section:
    """A plot of a value in each cell of a 2-D mesh."""

    _tools = "pan,box_zoom,wheel_zoom,reset,save"

    def __init__(
        self,
        data: DataTable,
        zoom: Zoom,
        scale: Scale,
        height: int,
        title: str = "",
        veil: Veil | None = None,
    ) -> None:
        """The page's fading applies to it, unless it is given a veil of its own."""
        self.zoom, self.scale, window = zoom, scale, zoom.window
        self.models: tuple[Model, ...] = ()
        """The model shown, then for a change the model it is measured from."""
        self.draw_model: Callable[[Section], None] = _draw_mean
        self._scale_in_use = scale
        self._fitted: tuple[Any, Any] = scale.mapper.low, scale.mapper.high
        self._fixed: tuple[float | None, float | None] = None, None
        self._bar, self._place = scale.bar(), [("Depth", "$y{custom}")]
        plot = self.plot = new_figure(
            title,
            self._tools,
            y_axis_type=window.depth_scale,
            x_range=zoom.y,
            y_range=zoom.z,
            x_axis_label=DISTANCE + plot_style.heading(data),
            **growing(height),
        )
        label_depths(plot, window.depth_unit)
        colour = {"field": "value", "transform": scale.mapper}
        self._cells = Cells(plot, colour, formatters={"$y": depth_tip()})
        self._furnish(data, veil)
        self._cells.hover.tooltips = [scale.tip, *self._place]
        self._outlines = Outlines(plot)
        self.view = shown(plot)

    def _furnish(self, data: DataTable, veil: Veil | None) -> None:
        """Add what lies over and beside the cells."""
        self._place.insert(0, ("Distance", "$x{0.[00]} km"))
        (veil or Veil.of_page()).lay_over(self.plot)
        carry_overlay(self.plot, self.scale.mapper)
        ground_m = np.array([site.z_m for site in data.sites])
        SectionSites(self.plot, data).show(data.site_y_m / 1e3, ground_m / 1e3)
        self.plot.add_layout(self._bar, "right")

    @property
    def quantities(self) -> Mapping[str, Quantity]:
        """What it can show of its models besides their mean resistivity."""
        return further_quantities(*self.models)

    def drawer(self, region: Region | None, on_change: Callable[[], None]) -> RegionDrawer:
        """Let the user draw a region, starting from this one."""
        return ShapeDrawer(self.plot, self.zoom.window.depth_unit, self.outline, region, on_change)

    def show(self, mesh: Mesh, values: FloatArray) -> None:
        window = self.zoom.window
        z_km = window.drawn_depths_m(mesh) / 1e3
        width_km = (window.right_m - window.left_m) / 1e3
        self._cells.show(mesh.y_edges_m / 1e3, z_km, width_km, value=values)

    def show_field(self, field: Field, mesh: Mesh) -> None:
        """Show a field between its colour limits. `mesh` is used unless the field has its own."""
        if self._fitted != (field.low, field.high):
            self._fitted = field.low, field.high
            self.fix_colours(*self._fixed)
        if field.models:
            self.show_model(*field.models)
        else:  # A logarithmic scale has no colour for zero, and float32 none for huge values.
            least = 1e-30 if isinstance(self.scale.mapper, LogColorMapper) else -1e30
            self.show(field.mesh or mesh, np.clip(field.values, least, 1e30))

    def show_model(self, model: Model, since: Model | None = None) -> None:
        """Show a model, or its change since another on the same mesh."""
        self.models = (model, since) if since else (model,)
        self.draw_model(self)

    def use_scale(self, scale: Scale) -> None:
        """Colour the cells by another scale, or by `self.scale` again."""
        if scale is self._scale_in_use:
            return
        self._scale_in_use = scale
        self._cells.quads.glyph.fill_color = {"field": "value", "transform": scale.mapper}
        self._cells.hover.tooltips = [scale.tip, *self._place]
        bar = self._bar if scale is self.scale else scale.bar()
        self.plot.right = [bar if isinstance(old, ColorBar) else old for old in self.plot.right]

    def fit_colours(self, *models: Model, holding: FloatArray | None = None) -> None:
        """Set the colour limits from the cells in view, widened to include `holding`."""
        in_view = (plot_style.in_view(model, self.zoom.window) for model in models)
        self._fitted = plot_style.colour_range(in_view, holding)
        self.fix_colours(*self._fixed)

    def fix_colours(self, low: float | None, high: float | None) -> None:
        """Fix the colour limits, whatever is shown next. `None` leaves a limit automatic."""
        self._fixed = low, high
        low, high = sorted([low or self._fitted[0], high or self._fitted[1]])
        high = max(high, 1.1 * low)
        self.scale.mapper.update(low=low, high=high)
        if isinstance(self.scale.mapper, LogColorMapper):
            self._bar.ticker.ticks = bar_ticks(max(low, 1e-30), high)

    def outline(self, *regions: Region) -> None:
        self._outlines.show([self.zoom.window.ring_km(region) for region in regions])


class LayerSection(Section):
    """Layers, on a logarithmic depth axis, with their values as a curve over the colours."""

    _tools = "ypan,ywheel_zoom,reset,save"

    def _furnish(self, data: DataTable, veil: Veil | None) -> None:
        self._profile = Profile(self.plot, self.scale.mapper, self.scale.title)
        if veil:
            veil.lay_over(self.plot)

    @property
    def quantities(self) -> Mapping[str, Quantity]:
        """Nothing: the curve's axis is that of the mean resistivity."""
        return {}

    def show_model(self, model: Model, since: Model | None = None) -> None:
        self.models = (model, since) if since else (model,)
        _draw_mean(self)

    def drawer(self, region: Region | None, on_change: Callable[[], None]) -> RegionDrawer:
        return DepthDrawer(self.plot, self.zoom.window.depth_unit, self.outline, region, on_change)

    def show(self, mesh: Mesh, values: FloatArray) -> None:
        self._profile.show(self.zoom.window.drawn_depths_m(mesh) / 1e3, values.ravel())
        super().show(mesh, values)


def section_on(
    data: DataTable,
    zoom: Zoom,
    scale: Scale,
    height: int,
    title: str = "",
    veil: Veil | None = None,
) -> Section:
    """Return the plot that has the axes of a zoom's window."""
    kinds: dict[tuple[str, ...], type[Section]] = {("y", "z"): Section, ("z",): LayerSection}
    return kinds[zoom.window.axes](data, zoom, scale, height, title, veil)


def _draw_mean(section: Section) -> None:
    model, *since = section.models
    section.show(model.mesh, MEAN.change(model, *since) if since else MEAN.values(model))


def model_section(
    model: Model, data: DataTable, height: int, zoom: Zoom | None = None, veil: Veil | None = None
) -> Section:
    """Return a section that shows one model in its own colours, by default under the sites."""
    zoom = zoom or Zoom(plot_style.window(model, data))
    section = section_on(data, zoom, resistivity_scale(), height, veil=veil)
    section.show_model(model)
    section.fit_colours(model)
    return section
