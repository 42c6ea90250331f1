"""The Data page's phase tensors and induction arrows."""

import numpy as np
import panel as pn
from bokeh.models import ColumnDataSource

from tellurix_engine.data.diagnostics.arrows import POINTING, induction_arrows
from tellurix_engine.data.diagnostics.phase_tensor import phase_tensors
from tellurix_engine.data.geography.projection import is_located, map_places
from tellurix_engine.data.processing.selection import sites_named
from tellurix_engine.data.processing.thinning import common_periods
from tellurix_engine.data.table import DataTable, Site
from tellurix_engine.plotting.content.degree_fit import fit_of_sites
from tellurix_engine.plotting.content.ellipses import COLOURINGS, ellipse_map, ellipse_section
from tellurix_engine.prose import plain
from tellurix_webapp.layout import FIELD, column, row
from tellurix_webapp.markup import html, text
from tellurix_webapp.pages.data.fields import number
from tellurix_webapp.pages.data.panels.sections import sample
from tellurix_webapp.pages.data.state import PageState
from tellurix_webapp.plots.charts.view import ChartView
from tellurix_webapp.plots.data.site_axis import SiteAxis
from tellurix_webapp.plots.data.survey import label_map, points
from tellurix_webapp.plots.data.zooming import zoom_by_wheel
from tellurix_webapp.plots.degrees import Degrees
from tellurix_webapp.plots.site_names import name_sites

_HOW = (
    "A circle means a layered earth. Over a 2-D earth the axes lie along and across strike, and "
    "a skew beyond about 3° points to 3-D structure. A site that lacks the period is left blank."
)
_NOTHING = "Ellipses need all four impedances, and arrows both tipper elements."
_ARROWS = {"Real": ("real",), "Real and imaginary": ("real", "imaginary"), "None": ()}
_MOST_COLUMNS, _STEPS_PER_DECADE = 40, 5
_SECTION_PIXELS = 370, 380


class TensorsTab:
    def __init__(self, state: PageState) -> None:
        self._state = state
        periods = common_periods(state.table.site, state.table.period_s, _STEPS_PER_DECADE)
        asked = number(state.place["period"])
        wanted = asked if isinstance(asked, float) and asked > 0 else periods[len(periods) // 2]
        self._period = pn.widgets.DiscreteSlider(
            label="Period on the map",
            options={f"{plain(period_s)} s": period_s for period_s in periods.tolist()},
            value=float(periods[np.abs(np.log(periods / wanted)).argmin()]),
            **FIELD,
        )
        self._colouring = pn.widgets.Select(
            label="Colour", options=list(COLOURINGS), width=130, margin=0
        )
        self._parts = pn.widgets.Select(label="Arrows", options=list(_ARROWS), width=170, margin=0)
        self._convention = pn.widgets.Select(
            label="Convention",
            options=list(POINTING),
            value="Wiese" if state.place["arrows"] == "Wiese" else "Parkinson",
            width=130,
            margin=0,
        )
        for widget in (self._period, self._parts):
            widget.param.watch(lambda _: self._show_map(), "value")
        for widget in (self._colouring, self._convention):
            widget.param.watch(lambda _: self.show(), "value")
        self._map: ChartView | None = None
        self._section: ChartView | None = None
        self._names, self._named = ColumnDataSource(), tuple[Site, ...]()
        self._plots, self._beside = row(), column()
        self._key = text()
        self._body = column(
            row(
                self._period, self._colouring, self._parts, self._convention, styles={"gap": "20px"}
            ),
            self._plots,
        )
        self.view = column(self._key)

    def show(self) -> None:
        profile, survey = self._state.profile, self._state.survey
        assert profile is not None
        # The map has the sites outside the profile too, since it helps to choose the line.
        everywhere = profile.judged
        if is_located(everywhere.sites[0]):
            inside = sites_named(survey, [site.name for site in profile.measured.sites])
            everywhere = DataTable.join([everywhere, survey.select(~inside)])
        self._sites, self._tensors = everywhere.sites, phase_tensors(everywhere)
        self._arrows = induction_arrows(everywhere, self._convention.value)
        if not len(self._tensors.site) + len(self._arrows.site):
            self._key.object, self.view.objects = html("hint", _NOTHING), [self._key]
            return
        self._parts.visible = self._convention.visible = len(self._arrows.site) > 0
        along, said = sample(profile.judged, _MOST_COLUMNS)
        self._show_section(along)
        how = _HOW if len(self._tensors.site) else "Phase tensors need all four impedances."
        pointing = f"{POINTING[self._convention.value]}." if self._parts.visible else ""
        self._key.object = html("data.lead", pointing, f"{how} {said}")
        self._show_map()
        if self._body not in self.view.objects:
            self.view.objects = [self._body, self._key]

    def _show_section(self, data: DataTable) -> None:
        tensors = phase_tensors(data)
        self._beside.visible = len(tensors.site) > 0
        if self._beside.visible:
            chart = ellipse_section(data.sites, tensors, _SECTION_PIXELS, self._colouring.value)
            if self._section is None:
                self._section = ChartView(chart, 450)
                self._columns = SiteAxis(self._section)
                self._beside.append(self._section.view)
            self._section.show(chart)
            self._columns.show(data.sites, np.arange(1, len(data.sites) + 1, dtype=np.float64))

    def _show_map(self) -> None:
        period_s, parts = self._period.value, _ARROWS[self._parts.value]
        found = self._sites, self._tensors, self._arrows
        chart = ellipse_map(*found, period_s, self._colouring.value, parts)
        if self._map is None:
            drawn = self._map = ChartView(chart, 450, tools="pan,reset")
            drawn.plot.right = []  # The section's colour bar serves.
            zoom_by_wheel(drawn.plot)
            name_sites(drawn.plot, self._names, 11)
            self._degrees = Degrees(drawn.plot)
            for side in (drawn.plot.x_range, drawn.plot.y_range):
                side.update(renderers=drawn.renderers[0] + drawn.renderers[-1], range_padding=0.25)
            self._plots.objects = [drawn.view, self._beside]
        self._map.show(chart)
        if self._sites != self._named:
            self._named, places = self._sites, map_places(self._sites) @ np.array([1j, 1]) / 1e3
            self._names.data = points(places) | {"name": [site.name for site in self._sites]}
            label_map(self._map.plot, self._sites)
            self._degrees.show(fit_of_sites(self._sites))
        self._state.set_view(period=f"{period_s:.4g}", arrows=self._convention.value)
