"""How a 3-D model fits: maps by site, period and component, and the curves of one site."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import cycle

import numpy as np
from bokeh.palettes import Category10_10
from panel.viewable import Viewable

from tellurix_engine.core.method import Result
from tellurix_engine.data.flights import line_names
from tellurix_engine.data.table import COILS, DataTable
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.chart import INK, Axis, Chart, Mark, Rules, Series, points
from tellurix_engine.plotting.content import site_maps
from tellurix_engine.plotting.content.fields import Field
from tellurix_engine.plotting.content.resolution import PALETTE
from tellurix_engine.plotting.content.volumes import unit_of
from tellurix_engine.prose import Unit
from tellurix_webapp.forms.settings_form import choice
from tellurix_webapp.layout import WRAPPING, at_once, column, in_pairs, row, share
from tellurix_webapp.markup import html, text
from tellurix_webapp.plots.charts.view import ChartView
from tellurix_webapp.plots.data.site_map import SiteMap
from tellurix_webapp.plots.volumes.misfit_table import misfit_table
from tellurix_webapp.views.fit import SiteCurves
from tellurix_webapp.widgets.site_picker import KEYS, SitePicker

_HEIGHT = 300
_KEY = "Points are the data, and lines are the model's response."


class FitMaps:
    """Maps of the misfit by site and, for one component and period, of data and response."""

    def __init__(self, result: Result) -> None:
        self._result, data = result, result.observed
        self._tables = data, result.predicted()
        model, names = result.model, [site.name for site in data.sites]
        periods = {p: site_maps.period_name(data, p) for p in np.unique(data.period_s).tolist()}
        components = {name: name for name in np.unique(data.component).tolist()}
        label = "Frequency" if data.has(*COILS).all() else "Period"
        narrow = {"width": 150, "sizing_mode": None, "margin": 0}
        self._period = choice(label, {0.0: "All", **periods}, 0.0, **narrow)
        self._component = choice("Component", {"": "All", **components}, "", **narrow)
        for field in (self._period, self._component):
            field.param.watch(lambda _: self._show_maps(), "value")
        self._picker = SitePicker(names, self._show_site)
        self._new_map = partial(
            SiteMap, model, data, on_pick=lambda site: self._picker.choose(names[site])
        )
        self._misfit, self._readings = self._new_map(460), list[SiteMap]()
        self._curves = (
            _LineCurves(*self._tables, unit_of(model))
            if data.has(*COILS).all()
            else SiteCurves(*self._tables, 460, has_strike=False)
        )
        self._hint, self._values = text(), column()
        self._hint.align = "end"
        self._show_maps()
        self._picker.choose(names[int(np.nanargmax(self._by_site))])
        self._picker.keep_in_address()
        self._show_site()
        has_table = len(periods) > 1 and not data.has(*COILS).any()
        maps = column(
            row(self._period, self._component, self._hint),
            row(self._misfit.view, column(self._by_period(), width=210, sizing_mode=None)),
            self._values,
            *([misfit_table(result, self._picker.choose)] if has_table else []),
            styles=share(3, 600),
        )
        one = self._picker.view, self._curves.view, text("hint", f"{_KEY} {KEYS}")
        self.view = column(
            text("data.lead", site_maps.fit_sentence(*self._tables)),
            row(maps, column(*one, styles=share(2, 420)), styles=WRAPPING),
        )

    def _by_period(self) -> Viewable:
        bands = site_maps.period_bands(self._result.observed, 12)
        rows = [(name, f"{site_maps.rms_of(*self._tables, at):.2f}") for name, at in bands.items()]
        return text("table", [self._period.label, "RMS"], rows)

    def _show_maps(self) -> None:
        data, period, component = self._result.observed, self._period.value, self._component.value
        rows = (data.period_s == period) | (not period)
        rows &= data.has(component) | (not component)
        misfit = site_maps.misfit_field(self._result, "Misfit", rows=rows)
        self._by_site = misfit.values
        is_one = bool(period and component and rows.any())
        with at_once():
            if isinstance(self._curves, _LineCurves):
                self._curves.chosen = rows
                self._show_site()
            self._misfit.show(misfit)
            more = "" if is_one else " Choose a period and a component to map the data."
            self._hint.object = html("hint", f"Click a site for its curves.{more}")
            fields = self._reading_fields(component, period) if is_one else []
            self._readings += [self._new_map(_HEIGHT) for _ in fields[len(self._readings) :]]
            for drawn, field in zip(self._readings, fields, strict=False):
                drawn.show(field)
            if len(fields) != 2 * len(self._values.objects):
                panes = [drawn.view for drawn in self._readings[: len(fields)]]
                self._values.objects = in_pairs(panes).objects

    def _reading_fields(self, component: str, period_s: float) -> list[Field]:
        """Return the observed and the predicted of each part, on one scale."""
        observed, predicted = (site_maps.readings(t, component, period_s) for t in self._tables)
        fields = []
        for label, values in observed.items():
            low, high = np.nanpercentile([values, predicted[label]], [0, 100]).tolist()
            seen = Field("Observed", values, label, PALETTE, low, max(high, low + 1e-9))
            if label == site_maps.APPARENT and low > 0:
                seen = replace(seen, palette=plot_style.RESISTIVITY_PALETTE, is_log=high > 10 * low)
            fields += [seen, replace(seen, title="Predicted", values=predicted[label])]
        return fields

    def _show_site(self) -> None:
        site = [site.name for site in self._result.observed.sites].index(self._picker.name)
        with at_once():
            self._misfit.mark(site)
            self._curves.show(site)


class _LineCurves:
    """The in-phase and quadrature parts of each channel, along one sounding's flight line."""

    def __init__(self, observed: DataTable, predicted: DataTable, unit: Unit) -> None:
        self._tables, self._unit = (observed, predicted), unit
        self.chosen = np.ones(len(observed), dtype=np.bool_)
        """The rows that are drawn."""
        real, imaginary = self._charts(0)
        self._drawn = ChartView(real, 280), ChartView(imaginary, 280, None)
        self._drawn[0].plot.legend.ncols = 2
        self.view = column(*(drawn.view for drawn in self._drawn))

    def show(self, site: int) -> None:
        for drawn, chart in zip(self._drawn, self._charts(site), strict=True):
            drawn.show(chart)

    def _charts(self, site: int) -> Iterator[Chart]:
        data, names = self._tables[0], line_names(self._tables[0])
        is_on, places = names == names[site], data.site_places_m / self._unit.metres
        first, last = places[is_on][[0, -1]]
        along = (places - first) @ (last - first) / (np.hypot(*(last - first)) or 1)
        channels = sorted({*zip(data.component.tolist(), data.period_s.tolist(), strict=True)})
        for part, label in (("real", "In-phase (ppm)"), ("imag", "Quadrature (ppm)")):
            marks: list[Mark] = [Rules([along[site]], colour=INK)]
            for (pair, period_s), colour in zip(channels, cycle(Category10_10), strict=False):
                is_own = data.has(pair) & (data.period_s == period_s)
                rows = np.flatnonzero(is_on[data.site] & is_own & self.chosen)
                rows = rows[np.argsort(along[data.site[rows]])]
                seen, made = (getattr(table.value[rows], part) for table in self._tables)
                x, name = along[data.site[rows]], f"{pair}, {site_maps.period_name(data, period_s)}"
                marks += [Series(x, made, "", colour), points(x, seen, name, colour, size=4)]
            yield Chart(Axis(f"Along the line ({self._unit.name})"), Axis(label), marks)
