"""The parts of a volume's map: its frame with north up, the graticule, and the named sites."""

from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource, DataRange1d, GlyphRenderer, HoverTool, NoOverlap
from bokeh.plotting import figure

from tellurix_engine.conventions import ComplexArray, FloatArray, Json
from tellurix_engine.data.flights import lines_of
from tellurix_engine.data.table import COILS, DataTable
from tellurix_engine.plotting.chart import INK
from tellurix_engine.plotting.content.degree_fit import fit_of_map
from tellurix_engine.plotting.content.maps import Map
from tellurix_webapp.plots import site_names
from tellurix_webapp.plots.data.survey import points, position
from tellurix_webapp.plots.degrees import Degrees
from tellurix_webapp.plots.style import new_figure

_NAMES_APART_PX = 52
"""Closer names would hide the model."""
_BEYOND = 0.4
"""A map that is true to scale shows up to about this share of its box on each side of it."""


def map_figure(on: Map, height: int, title: str = "", tools: str = "", **options: Any) -> figure:
    """Return an empty map, true to scale. `options` are those of a figure."""
    ranges = {name: DataRange1d(range_padding=0.04) for name in ("x_range", "y_range")}
    plot = new_figure(
        title,
        tools,
        match_aspect=True,
        x_axis_label=on.labels[0],
        y_axis_label=on.labels[1],
        **{"height": height, **ranges, **options},
    )
    plot.grid.visible = False
    plot.xaxis.major_label_policy = NoOverlap(min_distance=8)
    return plot


def open_on(plot: figure, holding: ComplexArray) -> None:
    """Let these points set a map's extent, whatever else is drawn."""
    frame = plot.scatter(source=points(holding), size=0, color=None)
    plot.x_range.renderers = plot.y_range.renderers = [frame]


def veil_beyond(plot: figure, inner: ComplexArray, outer: ComplexArray) -> None:
    """Fade what lies between two closed outlines."""
    ring = np.r_[outer, inner[::-1]]
    plot.patch(source=points(ring), fill_color="white", fill_alpha=0.88, line_color=None)


def draw_graticule(plot: figure, on: Map, box_m: FloatArray) -> None:
    """Put latitude and longitude on the edges of a map that shows this box."""
    wider_m = box_m + _BEYOND * np.outer(np.ptp(box_m, axis=1), [-1, 1])
    if fit := fit_of_map(on, on.outline(wider_m)) or fit_of_map(on, on.outline(box_m)):
        Degrees(plot, fit)


def site_columns(on: Map, data: DataTable) -> dict[str, Any]:
    """Return the columns x, y, `name` and `where`, for a tooltip."""
    names = {"name": [s.name for s in data.sites], "where": [position(s) for s in data.sites]}
    return points(on.points(*data.site_places_m.T)) | names


def mark_sites(plot: figure, on: Map, data: DataTable) -> None:
    sites = site_columns(on, data)
    x, y = sites["x"], sites["y"]
    if data.has(*COILS).any():
        lines = [at for name, at in lines_of(data).items() if name]
        plot.multi_line([x[at] for at in lines], [y[at] for at in lines], color=INK, alpha=0.4)
    size = 4 if len(x) < 150 else 2.5 if len(x) < 1000 else 1.5
    edge: Json = {"line_color": "white", "line_width": 0.7 if size == 4 else 0}
    dots = plot.scatter(source=sites, size=size, fill_color=INK, fill_alpha=0.8, **edge)
    plot.add_tools(HoverTool(renderers=[dots], tooltips=[("Site", "@name @where")], visible=False))


def name_sites(plot: figure, on: Map, data: DataTable, radius_px: float) -> "GlyphRenderer[Any]":
    """Name the sites that have room, beside marks of this size. Flight lines get no names."""
    is_flown = data.has(*COILS).any()
    source = ColumnDataSource(points([]) | {"name": []} if is_flown else site_columns(on, data))
    drawn = site_names.name_sites(plot, source, radius_px + 1, spacing_px=_NAMES_APART_PX)
    drawn.glyph.text_font_size = "10px"
    return drawn
