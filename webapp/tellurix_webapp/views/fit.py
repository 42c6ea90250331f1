"""How a model fits: by site, by period, and curve by curve."""

from panel.viewable import Viewable

from tellurix_engine.core.method import Result
from tellurix_engine.data.diagnostics.curves import has_curve
from tellurix_engine.data.diagnostics.misfit import misfit_by_mode
from tellurix_engine.data.table import TIPPERS, DataTable
from tellurix_engine.plotting.content.charts import mode_misfit_chart
from tellurix_engine.plotting.content.pseudosections import misfit_pseudosection
from tellurix_engine.plotting.plot_style import CURVE_NAMES, DIAGONAL_COLOURS
from tellurix_webapp.layout import column, row
from tellurix_webapp.markup import text
from tellurix_webapp.plots.charts.view import ChartView, charts_in_pairs
from tellurix_webapp.plots.data.sounding import SoundingPlot
from tellurix_webapp.plots.data.tipper import TipperPlot
from tellurix_webapp.views.flight_fit import FIT_KEY, flight_fit_view
from tellurix_webapp.widgets.site_picker import SitePicker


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
            SoundingPlot(height - 60, colours=DIAGONAL_COLOURS) if has_diagonal else None
        )
        self._tipper = TipperPlot(220, self._main.periods) if has_tipper else None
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
        misfit_pseudosection(observed, own, f"{mode}: RMS by site and period", result.rms)
        for mode, own in misfits.items()
    ]
    curves, names = SiteCurves(observed, predicted, 440), [site.name for site in observed.sites]
    picker: SitePicker = SitePicker(names, lambda: curves.show(names.index(picker.name)))
    curves.show(names.index(picker.name))
    picker.keep_in_address()
    return row(
        column(
            ChartView(mode_misfit_chart(observed, misfits), 220).view, charts_in_pairs(maps, 280)
        ),
        column(
            picker.view,
            curves.view,
            text("hint", FIT_KEY),
            max_width=470,
            visible=len(curves.view) > 0,
        ),
    )
