"""How a model fits: by site, by period, and curve by curve."""

from typing import Any

import numpy as np
from bokeh.events import Tap
from bokeh.models import ColumnDataSource
from panel.viewable import Viewable

from tellurix_engine.core.method import Result
from tellurix_engine.data.diagnostics.curves import has_curve
from tellurix_engine.data.diagnostics.misfit import misfit_by_mode, misfit_by_site
from tellurix_engine.data.table import TIPPERS, DataTable
from tellurix_engine.plotting.chart import INK
from tellurix_engine.plotting.content.charts import mode_misfit_chart
from tellurix_engine.plotting.content.pseudosections import misfit_pseudosection
from tellurix_engine.plotting.content.site_maps import fit_sentence
from tellurix_engine.plotting.plot_style import CURVE_NAMES, DIAGONAL_COLOURS
from tellurix_webapp.layout import WRAPPING, at_once, column, in_pairs, row, share
from tellurix_webapp.markup import html, text
from tellurix_webapp.plots.charts.view import ChartView
from tellurix_webapp.plots.data.site_axis import under_sites
from tellurix_webapp.plots.data.sounding import SoundingPlot
from tellurix_webapp.plots.data.tipper import TipperPlot
from tellurix_webapp.plots.data.zooming import BESIDE_TOOLBAR
from tellurix_webapp.views.flight_fit import FIT_KEY, flight_fit_view
from tellurix_webapp.widgets.site_picker import KEYS, SitePicker

_CLICK = "Click a site in the upper chart to see its curves."


class SiteCurves:
    """One site's impedances and tipper, with a model's response."""

    def __init__(
        self, data: DataTable, predicted: DataTable, height: int, has_strike: bool = True
    ) -> None:
        self._tables = data, predicted
        self._names = [name for name in CURVE_NAMES if has_curve(data, name)]
        self._main = SoundingPlot(height, has_strike=has_strike)
        has_diagonal, has_tipper = data.has("Zxx", "Zyy").any(), data.has(*TIPPERS).any()
        self._diagonal = (
            SoundingPlot(height - 100, colours=DIAGONAL_COLOURS) if has_diagonal else None
        )
        self._tipper = TipperPlot(220, self._main.periods) if has_tipper else None
        if self._tipper:
            self._tipper.view.margin = BESIDE_TOOLBAR
        plots = [self._main if self._names else None, self._diagonal, self._tipper]
        self.view = column(*(plot.view for plot in plots if plot))

    def show(self, site: int) -> None:
        data, response = (table.select(table.site == site) for table in self._tables)
        self._main.show(data, self._names, response=response)
        if self._diagonal:
            self._diagonal.show(data, DIAGONAL_COLOURS, response=response)
        if self._tipper:
            self._tipper.show(data, (), ())
            self._tipper.show_response(response)


def fit_view(result: Result) -> Viewable:
    if len(result.observed.airborne):
        return flight_fit_view(result)
    observed, predicted = result.observed, result.predicted()
    misfits = misfit_by_mode(observed, predicted)
    maps = [
        under_sites(
            misfit_pseudosection(observed, own, f"{mode}: RMS misfit", result.rms), 260, observed
        )
        for mode, own in misfits.items()
    ]
    names = [site.name for site in observed.sites]
    by_site = misfit_by_site(observed, observed.to_reals(predicted.value))
    curves, said = SiteCurves(observed, predicted, 460), text()
    drawn = ChartView(mode_misfit_chart(observed, misfits), 220)
    mark, y_km = ColumnDataSource(), observed.site_y_m / 1e3
    drawn.plot.vspan("x", source=mark, line_color=INK, line_dash="dashed")

    def show_site() -> None:
        site = names.index(picker.name)
        with at_once():
            curves.show(site)
            mark.data, said.object = {"x": y_km[[site]]}, html("data.site_rms", by_site[site])

    def tapped(event: Any) -> None:
        picker.choose(names[int(np.abs(y_km - event.x).argmin())])

    picker = SitePicker(names, show_site)
    show_site()
    picker.keep_in_address()
    drawn.plot.on_event(Tap, tapped)
    one = row(picker.view, said), curves.view, text("hint", f"{FIT_KEY} {KEYS}")
    return column(
        text("data.lead", fit_sentence(observed, predicted)),
        row(
            column(*one, visible=len(curves.view) > 0, styles=share(1, 440)),
            column(drawn.view, in_pairs(maps), text("hint", _CLICK), styles=share(1, 460)),
            styles=WRAPPING,
        ),
    )
