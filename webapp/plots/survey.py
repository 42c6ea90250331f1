"""A survey from above: its sites, the line, the strike, and the rose that argues for it."""

from collections.abc import Callable, Collection

import holoviews as hv
import numpy as np
from bokeh.models import ColumnDataSource, HoverTool, TapTool
from numpy.typing import ArrayLike

from engine.conventions import FloatArray
from engine.data.geography import with_map_positions
from engine.data.profile import Profile
from engine.data.table import DataTable
from webapp.plots.style import ACCENT, INK, MUTED, finish, holoviews_options, new_figure, shown

STRIKE_COLOUR = "#b7791f"


class SiteMap:
    """The sites that have a position. Clicking one chooses it."""

    def __init__(self, data: DataTable, height: int, on_click: Callable[[str], None]) -> None:
        self._on_click = on_click
        located = any(site.latitude is not None for site in data.sites)
        sites = [site for site in with_map_positions(data).sites if site.y_m is not None]
        self._names = [site.name for site in sites]
        self._km = np.array([[site.y_m, site.x_m or 0.0] for site in sites]).reshape(-1, 2) / 1e3
        plot = new_figure(
            tools="pan,wheel_zoom,reset",
            height=height,
            match_aspect=True,
            x_axis_label="East (km)" if located else "y (km)",
            y_axis_label="North (km)" if located else "x (km)",
        )
        plot.toolbar.autohide = True
        self._line, self._strike = (ColumnDataSource({"x": [], "y": []}) for _ in range(2))
        plot.line(source=self._line, color=MUTED, line_dash="dashed", legend_label="Line")
        plot.line(source=self._strike, color=STRIKE_COLOUR, line_width=2, legend_label="Strike")
        self._sites = ColumnDataSource({key: [] for key in ("x", "y", "name", "fill", "size")})
        dots = plot.scatter(source=self._sites, size="size", fill_color="fill", line_color=INK)
        dots.nonselection_glyph = None
        plot.add_tools(HoverTool(renderers=[dots], tooltips="@name", visible=False))
        plot.add_tools(TapTool(renderers=[dots], visible=False))
        self._sites.selected.on_change("indices", self._clicked)
        finish(plot)
        plot.legend.update(
            visible=located, orientation="horizontal", location="top_right", spacing=8
        )
        self.view = shown(plot, visible=bool(sites))

    def show(self, chosen: str, excluded: Collection[str], profile: Profile | None) -> None:
        used = np.array([name not in excluded for name in self._names], dtype=np.bool_)
        self._sites.data = {
            "x": self._km[:, 0],
            "y": self._km[:, 1],
            "name": self._names,
            "size": [13 if name == chosen else 7 for name in self._names],
            "fill": [
                "white" if name in excluded else "#e2c46b" if name == chosen else ACCENT
                for name in self._names
            ],
        }
        for source, azimuth, share in (
            (self._line, profile and profile.line_azimuth_deg, 0.54),
            (self._strike, profile and profile.strike_deg, 0.14),
        ):
            ends = np.empty((0, 2))
            if profile and isinstance(azimuth, float) and used.any():
                heading = np.array([np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))])
                points = self._km[used]
                middle = (points.min(axis=0) + points.max(axis=0)) / 2 - points.mean(axis=0)
                centre = points.mean(axis=0) + heading * (middle @ heading)
                ends = centre + np.outer([-share, share], heading) * profile.length_m / 1e3
            source.data = {"x": ends[:, 0], "y": ends[:, 1]}

    def _clicked(self, attr: str, old: list[int], new: list[int]) -> None:
        if new:
            self._sites.selected.indices = []
            self._on_click(self._names[new[0]])


def strike_rose(profile: Profile, size: int) -> hv.Overlay:
    """Draw the phase tensors' directions, which repeat every 90°, and the strike in use."""
    estimate = profile.strike_estimate
    assert estimate is not None
    weights, edges = np.histogram(
        estimate.angle_deg, np.arange(0, 91, 7.5), weights=estimate.weight
    )
    radii = np.sqrt(weights / (weights.max() or 1))  # A petal's area is its weight.

    def ray(radius: float, degrees: ArrayLike) -> FloatArray:
        angles = np.radians(degrees)
        return np.asarray(radius * np.column_stack([np.sin(angles), np.cos(angles)]))

    petals = [
        np.vstack([[0, 0], ray(radius, turn + np.linspace(start, start + 7.5, 3))])
        for turn in range(0, 360, 90)
        for radius, start in zip(radii, edges, strict=False)
    ]
    strike = profile.strike_deg or 0.0
    top = "N" if profile.strike_deg is not None else "x"
    return (
        hv.Path([ray(1, np.arange(0, 361, 5))]).opts(color="#b9c4ce")
        * hv.Polygons(petals).opts(fill_color=ACCENT, fill_alpha=0.75, line_color="white")
        * hv.Path([ray(1.05, [strike, strike + 180])]).opts(color=STRIKE_COLOUR, line_width=2)
        * hv.Text(0, 1.16, top, fontsize=9)
    ).opts(
        **holoviews_options(size) | {"responsive": False, "show_grid": False},
        width=size,
        xaxis=None,
        yaxis=None,
        xlim=(-1.25, 1.25),
        ylim=(-1.2, 1.3),
        show_frame=False,
        toolbar=None,
        backend_opts={"plot.outline_line_alpha": 0, "plot.grid.visible": False},
    )
