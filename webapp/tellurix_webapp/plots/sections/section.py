"""Sections: depth downward, sites on top, the padding out of view."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from bokeh.core.properties import value
from bokeh.models import (
    ColorBar,
    ColorMapper,
    ColumnDataSource,
    FixedTicker,
    HoverTool,
    LinearColorMapper,
    LogColorMapper,
    Range1d,
)

from tellurix_engine.conventions import FloatArray
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.model import Model
from tellurix_engine.earth.regions import Region, corners
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.content.anisotropy import MEAN
from tellurix_webapp.plots.sections.geology import carry_overlay
from tellurix_webapp.plots.sections.profile import Profile
from tellurix_webapp.plots.sections.veil import Veil
from tellurix_webapp.plots.style import (
    DISTANCE,
    INK,
    colour_bar,
    depth_tip,
    label_depths,
    log_ticks,
    new_figure,
    shown,
)


@dataclass(frozen=True)
class Scale:
    """Colours and their meaning. Sections that share one are comparable at a glance."""

    mapper: ColorMapper
    title: str
    number_format: str = "0,0.[00]"
    """How a value under the pointer is written, in Numbro's terms."""
    ticks: Sequence[float] = ()

    def bar(self) -> ColorBar:
        bar = colour_bar(self.mapper, self.title)
        if self.ticks:
            bar.ticker = FixedTicker(ticks=list(self.ticks))
        return bar

    @property
    def tip(self) -> tuple[str, str]:
        return self.title, f"@value{{{self.number_format}}}"


def resistivity_scale(low: float = 1.0, high: float = 1000.0) -> Scale:
    mapper = LogColorMapper(
        palette=plot_style.RESISTIVITY_PALETTE, low=low, high=high, nan_color="white"
    )
    return Scale(mapper, "Resistivity (Ωm)")


def change_scale(decades: float) -> Scale:
    mapper = LinearColorMapper(
        palette=plot_style.CHANGE_PALETTE, low=-decades, high=decades, nan_color="white"
    )
    return Scale(mapper, "Change (decades)")


class Zoom:
    """The two ranges of a window. Sections that share one pan and zoom together."""

    def __init__(self, window: plot_style.Window) -> None:
        self.window = window
        self.y = Range1d(window.left_m / 1e3, window.right_m / 1e3)
        self.z = Range1d()
        self.down_to(window.bottom_m / 1e3)

    def down_to(self, depth_km: float) -> None:
        top = self.window.top_m / 1e3
        if self.window.is_layered:
            self.z.update(start=depth_km, end=min(top, depth_km / 10))
        else:
            self.z.update(start=depth_km, end=top - 0.05 * (depth_km - top))


class Section:
    """A value in each cell of a mesh. New values for the same mesh are sent alone.

    Layers have a logarithmic depth axis, and their values as a curve over the colours.
    """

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
        self.zoom, self.scale = zoom, scale
        self.shown: tuple[Model, Model | None] | None = None
        """What `show_model` was last given."""
        self.draw_model: Callable[[Section], None] = _draw_mean
        self._worn = scale
        self._mesh: Mesh | None = None
        self._fitted: tuple[Any, Any] = scale.mapper.low, scale.mapper.high
        self._fixed: tuple[float | None, float | None] = None, None
        is_layered = zoom.window.is_layered
        plot = self.plot = new_figure(
            title,
            "ypan,ywheel_zoom,reset,save" if is_layered else "pan,box_zoom,wheel_zoom,reset,save",
            y_axis_type="log" if is_layered else "linear",
            height=height,
            x_range=zoom.y,
            y_range=zoom.z,
            x_axis_label=DISTANCE + plot_style.heading(data),
        )
        label_depths(plot, zoom.window.depth_unit)
        plot.grid.visible = False
        plot.toolbar.active_scroll = None  # The wheel scrolls the page until it is asked to zoom.
        empty = np.empty(0, dtype=np.float32)
        self._cells = ColumnDataSource(dict.fromkeys(("y0", "y1", "z0", "z1", "value"), empty))
        colour: Any = {"field": "value", "transform": scale.mapper}
        self.cells = plot.quad(
            "y0", "y1", "z0", "z1", source=self._cells, fill_color=colour, line_color=None
        )
        self._profile = Profile(plot, scale.mapper, scale.title) if is_layered else None
        if not is_layered:
            (veil or Veil.of_page()).lay_over(plot)
            carry_overlay(plot, scale.mapper)
        # As text, a marker can stand on the ground and hide none of it.
        sites = plot.text(
            source={
                "x": data.site_y_m / 1e3,
                "y": [site.z_m / 1e3 for site in data.sites],
                "name": [site.name for site in data.sites],
            },
            text=value("▼"),
            anchor="bottom_center",
            y_offset=2,
            text_font_size="11px",
            text_color=INK,
            visible=not is_layered,
        )
        self._outline = ColumnDataSource({"xs": [], "ys": []})
        self.outlines = [
            plot.multi_line("xs", "ys", source=self._outline, line_color=line, line_width=width)
            for line, width in (("white", 4), (INK, 2))
        ]
        self._place = [*[("Distance", "$x{0.00} km")] * (not is_layered), ("Depth", "$y{custom}")]
        plot.add_tools(
            HoverTool(
                renderers=[self.cells],
                tooltips=[scale.tip, *self._place],
                formatters={"$y": depth_tip()},
                visible=False,
                point_policy="follow_mouse",
                attachment="below",
                sort_by=[("z0", "descending"), ("y0", "descending")],  # The one drawn on top.
                limit=1,
            ),
            HoverTool(
                renderers=[sites], tooltips=[("Site", "@name")], visible=False, attachment="above"
            ),
        )
        self._bar = scale.bar()
        self._bar.visible = not is_layered
        plot.add_layout(self._bar, "right")
        self.view = shown(plot)

    def show(self, mesh: Mesh, values: FloatArray) -> None:
        flat, z = (
            values.astype(np.float32).ravel(),
            plot_style.drawn_depths_m(mesh, self.zoom.window) / 1e3,
        )
        if self._profile:
            self._profile.show(z, flat)
        if self._mesh and all(map(np.array_equal, vars(mesh).values(), vars(self._mesh).values())):
            self._cells.data["value"] = flat
            return
        self._mesh = mesh
        # Each cell reaches under the next ones, which are drawn later, so that no seams show.
        # Outlines would close them too, but take longer to paint than the cells do. Sideways it
        # reaches only a little, since it tints the seams between the rows that cover it.
        y, window = mesh.y_edges_m / 1e3, self.zoom.window
        beyond = np.append(np.diff(y)[1:], 0)
        reach = np.clip((window.right_m - window.left_m) / 1e3 / 300, beyond / 8, beyond)
        y0, z0 = np.meshgrid(y[:-1], z[:-1])
        y1, z1 = np.meshgrid(y[1:] + reach, np.append(z[2:], z[-1]))
        sides = {"y0": y0, "y1": y1, "z0": z0, "z1": z1, "value": flat}
        self._cells.data = {name: side.astype(np.float32).ravel() for name, side in sides.items()}

    def show_model(self, model: Model, since: Model | None = None) -> None:
        """Show a model, or its change since another on the same mesh."""
        self.shown = model, since
        self.draw_model(self)

    def wear(self, scale: Scale) -> None:
        """Colour the cells by another scale for now, or by their own again."""
        if scale is self._worn:
            return
        self._worn = scale
        self.cells.glyph.fill_color = {"field": "value", "transform": scale.mapper}
        hover = next(tool for tool in self.plot.hover if tool.renderers == [self.cells])
        hover.tooltips = [scale.tip, *self._place]
        bar = self._bar if scale is self.scale else scale.bar()
        self.plot.right = [bar if isinstance(old, ColorBar) else old for old in self.plot.right]

    def fit_colours(self, *models: Model, holding: FloatArray | None = None) -> None:
        """Spread the colours over what these models have in view, and over `holding`."""
        in_view = (plot_style.in_view(model, self.zoom.window) for model in models)
        self._fitted = plot_style.colour_range(in_view, holding)
        self.fix_colours(*self._fixed)

    def fix_colours(self, low: float | None, high: float | None) -> None:
        """Hold the ends of the colours, whatever is shown next. `None` leaves an end fitted."""
        self._fixed = low, high
        low, high = sorted([low or self._fitted[0], high or self._fitted[1]])
        high = max(high, 1.1 * low)
        self.scale.mapper.update(low=low, high=high)
        self._bar.ticker.ticks = log_ticks(low, high)

    def outline(self, *regions: Region) -> None:
        rings = [np.vstack([ring, ring[:1]]) / 1e3 for ring in map(corners, regions)]
        if (view := self.zoom.window).is_layered:  # Its depths, right across and on the axis.
            least, most = np.array(
                [[2 * view.left_m, view.top_m / 1e3], [2 * view.right_m, np.inf]]
            )
            rings = [np.clip(ring, least / 1e3, most / 1e3) for ring in rings]
        self._outline.data = {
            "xs": [ring[:, 0].tolist() for ring in rings],
            "ys": [ring[:, 1].tolist() for ring in rings],
        }


def _draw_mean(section: Section) -> None:
    assert section.shown
    model, since = section.shown
    section.show(model.mesh, MEAN.change(model, since) if since else MEAN.values(model))


def model_section(
    model: Model, data: DataTable, height: int, region: Region | None = None
) -> Section:
    """Return a section that shows one model, with a window and colours of its own."""
    section = Section(
        data, Zoom(plot_style.window(model, data, region)), resistivity_scale(), height
    )
    section.show_model(model)
    section.fit_colours(model)
    return section
