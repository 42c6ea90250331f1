"""How a 3-D model fits: maps by site, period and component, and the curves of one site."""

from dataclasses import replace
from itertools import cycle

import numpy as np
from bokeh.models import ColumnDataSource, Span
from bokeh.palettes import Category10_10
from panel.viewable import Viewable

from tellurix_engine.conventions import FloatArray
from tellurix_engine.core.method import Result
from tellurix_engine.data.flights import line_names
from tellurix_engine.data.table import COILS, DataTable
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.content import site_maps
from tellurix_engine.plotting.content.resolution import PALETTE
from tellurix_engine.plotting.content.volumes import Field, unit_of
from tellurix_engine.prose import Unit
from tellurix_webapp.forms.settings_form import choice
from tellurix_webapp.layout import at_once, column, in_pairs, row
from tellurix_webapp.markup import html, text
from tellurix_webapp.plots.data.site_map import SiteMap
from tellurix_webapp.plots.style import INK, finish, new_figure, shown
from tellurix_webapp.views.fit import SiteCurves
from tellurix_webapp.widgets.site_picker import SitePicker

_WORST_SHOWN, _HEIGHT = 3.0, 300
_KEY = "Points are the data, and lines are the model's response."


def _misfit_field(result: Result, title: str, by_site: FloatArray) -> Field:
    worst = max(_WORST_SHOWN, 2 * result.rms)
    return Field(title, by_site, "RMS misfit", plot_style.MISFIT_PALETTE, 0.0, worst)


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
        self._misfit, *self._readings = (
            SiteMap(model, data, height, lambda site: self._picker.choose(names[site]))
            for height in (380, *[_HEIGHT] * 4)
        )
        self._curves = (
            _LineCurves(*self._tables, unit_of(model))
            if data.has(*COILS).all()
            else SiteCurves(*self._tables, 380)
        )
        self._hint, self._values = text(), column()
        self._hint.align = "end"
        self._show_maps()
        self._picker.choose(names[int(np.nanargmax(self._by_site))])
        self._show_site()
        self.view = row(
            column(
                row(self._period, self._component, self._hint),
                row(self._misfit.view, column(self._by_period(), width=230, sizing_mode=None)),
                self._values,
            ),
            column(self._picker.view, self._curves.view, text("hint", _KEY), max_width=420),
        )

    def _by_period(self) -> Viewable:
        bands = site_maps.period_bands(self._result.observed, 12)
        rows = [(name, f"{site_maps.rms_of(*self._tables, at):.2f}") for name, at in bands.items()]
        return text("table", [self._period.label, "RMS"], rows)

    def _show_maps(self) -> None:
        data, period, component = self._result.observed, self._period.value, self._component.value
        rows = (data.period_s == period) | (not period)
        rows &= data.has(component) | (not component)
        self._by_site = site_maps.rms_by_site(*self._tables, rows)
        title = f"RMS {site_maps.rms_of(*self._tables, rows):.2f}" if rows.any() else "No such data"
        is_one = bool(period and component and rows.any())
        with at_once():
            if isinstance(self._curves, _LineCurves):
                self._curves.chosen = rows
                self._show_site()
            self._misfit.show(_misfit_field(self._result, title, self._by_site))
            more = "" if is_one else " Choose a period and a component to map the data."
            self._hint.object = html("hint", f"Click a site for its curves.{more}")
            fields = self._reading_fields(component, period) if is_one else []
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
        self._tables, self._metres = (observed, predicted), unit.metres
        self.chosen = np.ones(len(observed), dtype=np.bool_)
        """The rows that are drawn."""
        pairs = zip(observed.component.tolist(), observed.period_s.tolist(), strict=True)
        plots, self._sources, self._marks = [], {}, []
        channels = list(zip(sorted(set(pairs)), cycle(Category10_10), strict=False))
        for part, label in (("real", "In-phase (ppm)"), ("imag", "Quadrature (ppm)")):
            along = f"Along the line ({unit.name})"
            plot = new_figure(height=280, x_axis_label=along, y_axis_label=label)
            for (pair, period_s), colour in channels:
                source = ColumnDataSource({"x": [], "y": [], "model": []})
                self._sources[part, pair, period_s] = source
                name = f"{pair}, {site_maps.period_name(observed, period_s)}"
                plot.line("x", "model", source=source, color=colour, line_width=2)
                plot.scatter("x", "y", source=source, color=colour, size=4, legend_label=name)
            self._marks.append(Span(dimension="height", line_color=INK, line_dash="dashed"))
            plot.add_layout(self._marks[-1])
            plot.legend.update(ncols=2, visible=part == "real")
            plot.add_layout(plot.legend[0], "above")
            finish(plot)
            plots.append(shown(plot))
        self.view = column(*plots)

    def show(self, site: int) -> None:
        data, names = self._tables[0], line_names(self._tables[0])
        is_on = names == names[site]
        places = data.site_places_m
        first, last = places[is_on][[0, -1]]
        along = (places - first) @ (last - first) / (np.hypot(*(last - first)) or 1) / self._metres
        for (part, pair, period_s), source in self._sources.items():
            is_own = data.has(pair) & (data.period_s == period_s)
            rows = np.flatnonzero(is_on[data.site] & is_own & self.chosen)
            rows = rows[np.argsort(along[data.site[rows]])]
            seen, made = (getattr(table.value[rows], part) for table in self._tables)
            source.data = {"x": along[data.site[rows]], "y": seen, "model": made}
        for mark in self._marks:
            mark.location = float(along[site])


def misfit_map(result: Result, name: str, label: str) -> Viewable:
    """Map the misfit by site of one of the result's models."""
    both = result.observed, result.predicted(name)
    every = np.ones(len(result.observed), dtype=np.bool_)
    title = f"{label} (RMS {site_maps.rms_of(*both, every):.2f})"
    drawn = SiteMap(result.model, result.observed, _HEIGHT)
    drawn.show(_misfit_field(result, title, site_maps.rms_by_site(*both, every)))
    return drawn.view
