"""The Data page's first tab: one site's curves, beside the map and the facts of the line."""

import numpy as np
import panel as pn

from tellurix_engine.conventions import ComplexArray
from tellurix_engine.data.geography.corridor import ends_on_map
from tellurix_engine.data.geography.projection import is_located, locate, map_frame
from tellurix_engine.data.processing.profile import Profile
from tellurix_engine.errors import InputError
from tellurix_engine.prose import count, length
from tellurix_webapp.layout import WRAPPING, at_once, column, row, share
from tellurix_webapp.markup import html, text
from tellurix_webapp.pages.data.panels.curves import SiteCurves
from tellurix_webapp.pages.data.state import PageState
from tellurix_webapp.plots.data.survey import SiteMap
from tellurix_webapp.plots.data.zooming import BESIDE_TOOLBAR

_CORRIDOR_SHARE = 0.2
"""A new line's corridor is this share of its length wide."""
_ARRAY = "Tellurix proposes to invert them in 3-D. For a 2-D section, drag a line on the map."
_LARGE_PX = 510


def sounding_tab(state: PageState) -> SiteCurves:
    """Return the first tab of a single site, which has no map."""
    curves = SiteCurves(state)
    curves.view.styles = {}  # Outside a row, its share of the width would set its height.
    if curves.tipper:
        curves.tipper.view.margin = BESIDE_TOOLBAR
        curves.view.insert(-1, curves.tipper.view)
    return curves


class MapTab:
    def __init__(self, state: PageState) -> None:
        self._state = state
        self._map = SiteMap(self._choose, self._draw_line)
        self._curves = SiteCurves(state)
        self._facts, self._notes = text(), text()
        self._enlarge = pn.widgets.Toggle(
            label="Large map", value=state.place["map"] == "large", height=32, margin=0, align="end"
        )
        self._enlarge.param.watch(lambda _: self._size_map(), "value")
        self._enlarge.param.watch(lambda to: state.set_view(map="large" * to.new), "value")
        tipper = [self._curves.tipper.view] if self._curves.tipper else []
        self._side = column(self._enlarge, self._map.view, *tipper, self._facts, self._notes)
        self.view = row(self._curves.view, self._side, styles=WRAPPING)

    def _size_map(self) -> None:
        """Make the map as high as its sites need, so that a line from west to east takes little."""
        places = np.array([*self._map.places.values()] or [0])
        upright = (np.ptp(places.imag) + 1e-9) / (np.ptp(places.real) + 1e-9)
        is_large = self._enlarge.value
        small_px = int(np.clip(110 + 250 * upright, 270, 290 if self._curves.tipper else 380))
        with at_once():
            self._enlarge.visible = bool(self._map.places)
            self._map.resize(_LARGE_PX if is_large else small_px)
            self._side.styles = share(1, 1000) | {"order": "-1"} if is_large else share(1, 300)

    def show(self) -> None:
        state, profile = self._state, self._state.profile
        self._facts.object = (
            html("facts", _facts(profile)) if profile and not state.is_array else ""
        )
        notes = [*(profile.notes if profile else ()), *([_ARRAY] if state.is_array else ())]
        self._notes.object = html("hint", " ".join(notes))
        used = {site.name for site in profile.data.sites} if profile else set()
        self._map.show_sites(state.survey.sites, used, state.site)
        self._size_map()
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
    line = length(profile.length_m)
    if profile.line_azimuth_deg is not None:
        line += f" towards {profile.line_azimuth_deg:.1f}°"
    strike = "as in the file" if profile.strike_deg is None else f"{profile.strike_deg:.1f}°"
    sites = count(len(profile.data.sites), "site")
    projected = f"{length(profile.projected_length_m)}, {sites}"
    return [("Line", line), ("Strike", strike), ("Projected", projected)]
