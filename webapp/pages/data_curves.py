"""The Data page's first tab: the map, the strike, and one site's curves to mask."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import panel as pn

from engine.conventions import Json
from engine.data.profile import Profile
from engine.data.prose import count, plain
from engine.data.rotation import rotate
from engine.data.table import DataTable
from engine.errors import InputError
from webapp.layout import button, column, row
from webapp.markup import html, text
from webapp.plots.sounding import Point, SoundingPlot
from webapp.plots.style import shown_holoviews
from webapp.plots.survey import SiteMap, strike_rose
from webapp.site_picker import SitePicker

_HINT = "Click a point to mask it or bring it back. Bars are the errors before the floor."


@dataclass
class Masks:
    """What has been left out by clicking."""

    sites: set[str]
    points: set[tuple[str, float, str]]
    SETTINGS = ("exclude_sites", "masked")

    def settings(self) -> Json:
        marks = zip(self.SETTINGS, (sorted(self.sites), sorted(self.points)), strict=True)
        return {name: chosen for name, chosen in marks if chosen}


class CurvesTab:
    def __init__(
        self, table: DataTable, profile: Profile | None, masks: Masks, on_mask: Callable[[], None]
    ) -> None:
        self._table, self._profile, self._masks, self._on_mask = table, profile, masks, on_mask
        along = [site.name for site in profile.data.sites] if profile else []
        names = dict.fromkeys([*along, *(site.name for site in table.sites)])
        self._picker = SitePicker(list(names), self._show_site)
        self._map = SiteMap(table, 280, self._picker.choose)
        self._plot = SoundingPlot(470, self._toggle_point)
        self._use = pn.widgets.Checkbox(label="Use this site", value=True, margin=0, align="center")
        self._use.param.watch(lambda event: self._use_site(event.new), "value")
        self._unmask = button("Unmask", height=32)
        self._unmask.on_click(lambda _: self._clear_site())
        self._rose, self._facts, self._notes = pn.Column(width=150), text(), text()
        self._angles: object = None
        self.view = row(
            column(self._map.view, row(self._rose, self._facts), self._notes, max_width=430),
            column(
                row(self._picker.view, self._use, self._unmask),
                self._plot.view,
                text(
                    "hint",
                    _HINT,
                ),
            ),
            styles={"gap": "20px"},
        )
        self.show(profile)

    def show(self, profile: Profile | None) -> None:
        self._profile = profile
        self._facts.object = html("facts", _facts(profile)) if profile else ""
        self._notes.object = html("hint", " ".join(profile.notes)) if profile else ""
        estimate = profile and profile.strike_estimate
        angles = (profile.strike_deg, len(estimate.site)) if profile and estimate else None
        if angles != self._angles:
            self._angles = angles
            self._rose.objects = (
                [shown_holoviews(strike_rose(profile, 150))] if profile and estimate else []
            )
        self._rose.visible = bool(estimate)
        self._show_site()

    def _site_table(self) -> DataTable:
        """Return the chosen site's data in the strike frame, with nothing left out."""
        table = self._table.select(self._table.site_name == self._picker.name)
        if self._profile and self._profile.strike_deg is not None:
            with suppress(InputError):  # A site that cannot be turned is shown as it is.
                return rotate(table, self._profile.strike_deg)[0]
        return table

    def _show_site(self) -> None:
        name, table = self._picker.name, self._site_table()
        masked = {
            (period, component.removeprefix("Z").rpartition("_")[2])
            for site, period, component in self._masks.points
            if site == name
        }
        polarised = table.has("Zxy", "Zyx", "rho_xy", "rho_yx", "phase_xy", "phase_yx").any()
        self._plot.show(table, ("xy", "yx") if polarised else ("det",), masked)
        self._map.show(name, self._masks.sites, self._profile)
        self._use.value = name not in self._masks.sites
        self._unmask.visible = bool(masked)

    def _toggle_point(self, point: Point) -> None:
        period, curve = point
        table = self._site_table()
        rows = table.has(f"Z{curve}", f"rho_{curve}", f"phase_{curve}") & (table.period_s == period)
        self._masks.points ^= {(self._picker.name, period, str(c)) for c in table.component[rows]}
        self._on_mask()

    def _use_site(self, use: bool) -> None:
        if use == (self._picker.name in self._masks.sites):
            self._masks.sites ^= {self._picker.name}
            self._on_mask()

    def _clear_site(self) -> None:
        self._masks.points -= {mark for mark in self._masks.points if mark[0] == self._picker.name}
        self._on_mask()


def _facts(profile: Profile) -> list[tuple[str, str]]:
    data = profile.data
    periods = np.unique(data.period_s)
    line = f"{profile.length_m / 1e3:.4g} km"
    if profile.line_azimuth_deg is not None:
        line += f" towards {profile.line_azimuth_deg:.1f}°"
    return [
        ("Line", line),
        (
            "Strike",
            "as in the file" if profile.strike_deg is None else f"{profile.strike_deg:.1f}°",
        ),
        (
            "Projected",
            f"{profile.projected_length_m / 1e3:.4g} km, {count(len(data.sites), 'site')}",
        ),
        ("Periods", f"{len(periods)}, {periods[0]:.3g} to {plain(periods[-1])} s"),
    ]
