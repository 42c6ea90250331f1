"""A survey from above: its sites, the line with its corridor, and the strike."""

from collections.abc import Callable, Collection, Sequence
from typing import Any

import numpy as np
from bokeh.events import Pan, PanEnd, PanStart
from bokeh.models import ColumnDataSource, CustomJS, HoverTool, PanTool, TapTool

from tellurix_engine.conventions import ComplexArray
from tellurix_engine.data.geography.projection import is_located, map_places
from tellurix_engine.data.table import Site
from tellurix_engine.plotting.chart import BLUE, GREY, INK
from tellurix_engine.plotting.content.charts import STRIKE_COLOUR
from tellurix_engine.plotting.content.degree_fit import fit_of_sites
from tellurix_webapp.layout import column
from tellurix_webapp.plots.data.zooming import zoom_by_wheel
from tellurix_webapp.plots.degrees import Degrees
from tellurix_webapp.plots.growing import grow
from tellurix_webapp.plots.site_names import name_sites
from tellurix_webapp.plots.style import finish, new_figure, shown, tools_inside
from tellurix_webapp.visit import ASSETS

_CHOSEN_COLOUR = "#e2c46b"
DRAG_LINE = (ASSETS / "line.js").read_text(encoding="utf-8")


def label_map(plot: Any, sites: Sequence[Site]) -> None:
    across, up = ("East", "North") if any(map(is_located, sites)) else ("y", "x")
    plot.below[0].axis_label, plot.left[0].axis_label = f"{across} (km)", f"{up} (km)"


def position(site: Site) -> str:
    """Write a site's latitude and longitude, if it has them."""
    if site.latitude is None or site.longitude is None:
        return ""
    return f"({site.latitude:.4f}°, {site.longitude:.4f}°)"


def points(places: Any) -> dict[str, Any]:
    """Return the columns x and y of places given as east + i north."""
    places = np.asarray(places, dtype=np.complex128)
    return {"x": places.real.copy(), "y": places.imag.copy()}


class SiteMap:
    """Clicking a site chooses it. Dragging moves the line or one of its ends, or draws a new one.

    Places are in km, as east + i north.
    """

    def __init__(
        self,
        on_click: Callable[[list[str]], None],
        on_line: Callable[[ComplexArray], None],
    ) -> None:
        self._on_click, self._on_line = on_click, on_line
        self._placed: Sequence[Site] = ()
        self.places: dict[str, complex] = {}
        self._plot = plot = new_figure(match_aspect=True, tools="pan,reset")
        self._degrees = Degrees(plot)
        tools_inside(plot)
        zoom_by_wheel(plot)
        label_map(plot, ())
        plot.below[0].ticker.desired_num_ticks = 4
        self._corridor, self._line, self._strike, self._chosen, drawn = (
            ColumnDataSource(points([])) for _ in range(5)
        )
        self._sites = ColumnDataSource({key: [] for key in ("x", "y", "name", "where", "fill")})
        preview = ColumnDataSource(points([]), syncable=False)
        plot.patch(source=self._corridor, color=BLUE, alpha=0.1)
        plot.line(source=self._line, color=GREY, line_dash="dashed", legend_label="Line")
        plot.line(source=self._strike, color=STRIKE_COLOUR, line_width=2, legend_label="Strike")
        self._dots = plot.scatter(
            source=self._sites, fill_color="fill", line_color=INK, hit_dilation=1.8
        )
        self._dots.nonselection_glyph = None
        plot.scatter(source=self._chosen, size=13, fill_color=_CHOSEN_COLOUR, line_color=INK)
        plot.scatter(source=self._line, marker="square", size=9, fill_color="white", line_color=INK)
        plot.line(source=preview, color=INK, line_width=2)
        name_sites(plot, self._sites, 7)
        for side in (plot.x_range, plot.y_range):
            side.update(renderers=[self._dots], range_padding=0.2)
        plot.add_tools(HoverTool(renderers=[self._dots], tooltips="@name @where", visible=False))
        plot.add_tools(TapTool(renderers=[self._dots], visible=False))
        plot.toolbar.active_drag = None
        parts = {"plot": plot, "line": self._line, "preview": preview, "drawn": drawn}
        drag = CustomJS(args=parts | {"pan": plot.select_one(PanTool)}, code=DRAG_LINE)
        for event in (PanStart, Pan, PanEnd):
            plot.js_on_event(event, drag)
        drawn.on_change("data", self._dragged)
        self._sites.selected.on_change("indices", self._clicked)
        finish(plot)
        plot.legend.update(
            orientation="horizontal", spacing=8, margin=0, padding=2, location="left"
        )
        plot.add_layout(plot.legend[0], "above")  # Inside the frame it would hide data.
        self.view = column(shown(plot))

    def resize(self, height: int) -> None:
        self._plot.height = height
        grow(self._plot)

    def show_sites(self, sites: Sequence[Site], used: Collection[str], chosen: str) -> None:
        """Draw the sites that have a position. Those that are not used are hollow."""
        if moved := sites != self._placed:
            self._placed = sites
            pairs = zip(sites, (map_places(sites) @ np.array([1j, 1]) / 1e3).tolist(), strict=True)
            self.places = {site.name: place for site, place in pairs if not np.isnan(place)}
            self._dots.glyph.size = 7 if len(sites) <= 200 else 4
            label_map(self._plot, sites)
            self._degrees.show(fit_of_sites(sites))
        fill = [BLUE if name in used else "white" for name in self.places]
        if moved or fill != self._sites.data["fill"]:
            named = {"name": list(self.places), "fill": fill}
            named["where"] = [position(site) for site in sites if site.name in self.places]
            self._sites.data = points(list(self.places.values())) | named
        self._chosen.data = points([self.places[chosen]] if chosen in self.places else [])
        self.view.visible = bool(self.places)

    def show_line(self, ends: ComplexArray, width_km: float, strike_deg: float | None) -> None:
        """Draw the line between two ends, or none if there are no ends."""
        self._line.data = points(ends)
        corridor = strike = np.empty(0, dtype=np.complex128)
        if len(ends) and (along := ends[1] - ends[0]):
            side = 0.5j * width_km * along / abs(along)
            corridor = np.append(ends + side, ends[::-1] - side) if width_km else corridor
            if strike_deg is not None:
                half = 0.13j * abs(along) * np.exp(-1j * np.radians(strike_deg))
                strike = ends.mean() + np.array([-half, half])
        self._corridor.data, self._strike.data = points(corridor), points(strike)
        for item, drawn in zip(self._plot.legend[0].items, (ends, strike), strict=True):
            item.visible = bool(len(drawn))

    def _clicked(self, attr: str, old: list[int], new: list[int]) -> None:
        if new:
            self._sites.selected.indices = []
            self._on_click([self._sites.data["name"][index] for index in sorted(new)])

    def _dragged(self, attr: str, old: Any, new: Any) -> None:
        self._on_line(np.array(new["x"], dtype=np.float64) + 1j * np.array(new["y"]))
