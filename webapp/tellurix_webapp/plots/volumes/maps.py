"""The parts of a volume's map: its frame with north up, the graticule, and the named sites."""

from typing import Any

import numpy as np
from bokeh.events import RangesUpdate
from bokeh.models import ColumnDataSource, DataRange1d, GlyphRenderer, HoverTool
from bokeh.plotting import figure

from tellurix_engine.conventions import ComplexArray, FloatArray, Json
from tellurix_engine.data.flights import lines_of
from tellurix_engine.data.table import COILS, DataTable, Site
from tellurix_engine.plotting.chart import GREY, INK
from tellurix_engine.plotting.content.maps import Map, bounds, legible
from tellurix_webapp.plots.data.survey import points
from tellurix_webapp.plots.style import new_figure

NAME_PX = 10
LABEL: Json = {
    "text_font_size": f"{NAME_PX}px",
    "text_color": INK,
    "background_fill_color": "white",
    "background_fill_alpha": 0.55,
}
"""Text that shows on any colour."""
_AXES_PX = 75
"""What the title and the axes take of a map's height."""
_LEAST_NAMED_PX = 350
"""A lower map names its sites only under the pointer, or once it is zoomed."""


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
    if not (lines := on.graticule(box_m)):
        return
    every = [np.append(line.points[::20], line.points[-1]) for line in lines]
    xs, ys = [each.real.tolist() for each in every], [each.imag.tolist() for each in every]
    plot.multi_line(xs, ys, line_color=INK, line_alpha=0.3, line_width=0.6)
    starts = points([line.points[0] for line in lines])
    plot.text(
        source=starts | {"text": [line.label for line in lines]},
        text_font_size=f"{NAME_PX}px",
        text_color=GREY,
        anchor="bottom_left",
        padding=1,
        background_fill_color="white",
        background_fill_alpha=0.8,
    )


def site_columns(on: Map, data: DataTable) -> dict[str, Any]:
    """Return the columns x, y, `name` and `where`, for a tooltip."""
    names = {"name": [s.name for s in data.sites], "where": [_where(s) for s in data.sites]}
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


def name_sites(
    plot: figure, on: Map, data: DataTable, holding: ComplexArray, up: float
) -> "GlyphRenderer[Any]":
    """Write, `up` pixels above the sites, the names that have room. More appear with the zoom.

    The map opens on the points `holding`.
    """
    at, names = on.points(*data.site_places_m.T), np.array([site.name for site in data.sites])
    source = ColumnDataSource(points([]) | {"text": []})
    drawn = plot.text(source=source, y_offset=-up - 1, anchor="bottom_center", **LABEL)
    low, high = bounds(holding)
    height, whole = plot.height or 0, max((high - low).real, (high - low).imag)

    def show(span: float) -> None:
        has_room = height * whole >= _LEAST_NAMED_PX * span
        kept = legible(data, at, NAME_PX * span / (height - _AXES_PX)) if has_room else []
        if names[kept].tolist() != source.data["text"]:
            source.data = points(at[kept]) | {"text": names[kept].tolist()}

    def zoomed(event: Any) -> None:
        show(abs(event.y1 - event.y0) or whole)

    show(whole)
    plot.on_event(RangesUpdate, zoomed)
    return drawn


def _where(site: Site) -> str:
    if site.latitude is None or site.longitude is None:
        return ""
    return f"({site.latitude:.4f}°, {site.longitude:.4f}°)"
