"""The Data page's first tab: the map and the facts of the line, beside one site's curves."""

import numpy as np

from tellurix_engine.conventions import ComplexArray
from tellurix_engine.data.geography.corridor import ends_on_map
from tellurix_engine.data.geography.projection import is_located, locate, map_frame
from tellurix_engine.data.processing.profile import Profile
from tellurix_engine.errors import InputError
from tellurix_engine.prose import count, length, plain
from tellurix_webapp.layout import column, row
from tellurix_webapp.markup import html, text
from tellurix_webapp.pages.data.panels.curves import SiteCurves
from tellurix_webapp.pages.data.state import PageState
from tellurix_webapp.plots.data.survey import SiteMap

_CORRIDOR_SHARE = 0.2
"""A new line's corridor is this share of its length wide."""


class MapTab:
    def __init__(self, state: PageState) -> None:
        self._state = state
        self._map = SiteMap(330, self._choose, self._draw_line)
        self._curves = SiteCurves(state)
        self._facts, self._notes = text(), text()
        self.view = row(
            column(self._map.view, self._facts, self._notes, max_width=420),
            self._curves.view,
            styles={"gap": "20px"},
        )

    def show(self) -> None:
        state, profile = self._state, self._state.profile
        self._facts.object = html("facts", _facts(profile)) if profile else ""
        self._notes.object = html("hint", " ".join(profile.notes)) if profile else ""
        used = {site.name for site in profile.data.sites} if profile else set()
        self._map.show_sites(state.survey.sites, used, state.site)
        width_km = (state.settings.corridor_width_m or 0) / 1e3
        self._map.show_line(self._ends(used), width_km, profile.strike_deg if profile else None)
        self._curves.show()

    def _ends(self, used: set[str]) -> ComplexArray:
        """Return the ends of the line that was drawn, or else of the one through the sites."""
        state, none = self._state, np.empty(0, dtype=np.complex128)
        if ends := state.settings.line_ends:
            try:
                return np.asarray(ends_on_map(state.survey.sites, ends) @ np.array([1j, 1]) / 1e3)
            except InputError:  # The page says so already.
                return none
        places = np.array([place for name, place in self._map.places.items() if name in used])
        if not state.profile or len(places) < 2 or state.is_array:
            return none
        azimuth_deg = state.profile.line_azimuth_deg
        heading = 1j * np.exp(-1j * np.radians(90 if azimuth_deg is None else azimuth_deg))
        along = ((places - places.mean()) / heading).real
        reach = np.array([along.min(), along.max()]) + 0.06 * np.ptp(along) * np.array([-1, 1])
        return np.asarray(places.mean() + heading * reach)

    def _draw_line(self, ends_km: ComplexArray) -> None:
        ends = [(round(1e3 * end.imag, 1), round(1e3 * end.real, 1)) for end in ends_km.tolist()]
        if located := [site for site in self._state.survey.sites if is_located(site)]:
            ends = np.round([locate(map_frame(located), *end) for end in ends], 6).tolist()
        width_m = float(f"{_CORRIDOR_SHARE * 1e3 * abs(ends_km[1] - ends_km[0]):.1g}")
        if self._state.settings.line_ends:
            self._state.change(line_ends=ends, line_azimuth_deg=None)
        else:
            self._state.change(line_ends=ends, line_azimuth_deg=None, corridor_width_m=width_m)
        if profile := self._state.profile:
            inside = [site.name for site in profile.data.sites]
            self._state.choose(self._state.site if self._state.site in inside else inside[0])

    def _choose(self, names: list[str]) -> None:
        """Select the site clicked. Repeated clicks cycle through sites at the same spot."""
        after = names.index(self._state.site) + 1 if self._state.site in names else 0
        self._state.choose(names[after % len(names)])


def _facts(profile: Profile) -> list[tuple[str, str]]:
    data = profile.data
    periods = np.unique(data.period_s)
    line = f"{profile.length_m / 1e3:.4g} km"
    if profile.line_azimuth_deg is not None:
        line += f" towards {profile.line_azimuth_deg:.1f}°"
    strike = "as in the file" if profile.strike_deg is None else f"{profile.strike_deg:.1f}°"
    projected = f"{profile.projected_length_m / 1e3:.4g} km, {count(len(data.sites), 'site')}"
    facts = [("Line", line), ("Strike", strike), ("Projected", projected)]
    if profile.strike_source == "array":
        x, y = map(length, np.ptp(data.site_places_m, axis=0))
        facts = [("Array", f"{count(len(data.sites), 'site')} over {x} × {y}")]
    return [
        *facts,
        ("Periods", f"{len(periods):,}, from {plain(periods[0])} to {plain(periods[-1])} s"),
    ]
