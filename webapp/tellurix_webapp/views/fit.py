"""How a model fits: by site, by period, and curve by curve."""

from panel.viewable import Viewable

from tellurix_engine.core.method import Result
from tellurix_engine.data.diagnostics.curves import has_curve
from tellurix_engine.data.diagnostics.misfit import misfit_by_mode
from tellurix_engine.plotting.plot_style import CURVE_NAMES, DIAGONAL_COLOURS, MISFIT_PALETTE
from tellurix_webapp.layout import column, in_pairs, row
from tellurix_webapp.markup import text
from tellurix_webapp.plots.charts.misfit import misfit_by_site
from tellurix_webapp.plots.data.pseudosection import pseudosection
from tellurix_webapp.plots.data.sounding import SoundingPlot
from tellurix_webapp.plots.data.tipper import TipperPlot
from tellurix_webapp.plots.style import shown_holoviews
from tellurix_webapp.views.flight_fit import flight_fit_view
from tellurix_webapp.widgets.site_picker import SitePicker

_WORST_SHOWN = 5.0


def fit_view(result: Result) -> Viewable:
    if len(result.observed.airborne):
        return flight_fit_view(result)
    observed, predicted = result.observed, result.predicted()
    misfits = misfit_by_mode(observed, predicted)
    by_site = {f"{mode} (RMS {misfit.rms:.2f})": misfit.by_site for mode, misfit in misfits.items()}
    worst = max(_WORST_SHOWN, 2 * result.rms)
    maps = [
        shown_holoviews(
            pseudosection(
                observed,
                m.site,
                m.period_s,
                m.by_point,
                f"{mode}: RMS by site and period",
                280,
                cmap=MISFIT_PALETTE,
                clim=(0, worst),
            )
        )
        for mode, m in misfits.items()
    ]
    fitted = [n for n in CURVE_NAMES if has_curve(observed, n)]
    plot = SoundingPlot(440)
    diagonal = SoundingPlot(380, colours=DIAGONAL_COLOURS) if "diagonal" in misfits else None
    tipper = TipperPlot(220, plot.periods) if "tipper" in misfits else None

    def show_site() -> None:
        rows = observed.site_name == picker.name
        data, response = observed.select(rows), predicted.select(rows)
        plot.show(data, fitted, response=response)
        if diagonal:
            diagonal.show(data, DIAGONAL_COLOURS, response=response)
        if tipper:
            tipper.show(data, (), ())
            tipper.show_response(response)

    picker = SitePicker([site.name for site in observed.sites], show_site)
    show_site()
    picker.keep_in_address()
    key = text(
        "hint", "Points are the data, with their errors as fitted. Lines are the model's response."
    )
    further = [each.view for each in (diagonal, tipper) if each]
    return row(
        column(
            shown_holoviews(misfit_by_site(observed, by_site, 220)),
            in_pairs(maps),
        ),
        column(picker.view, plot.view, key, *further, max_width=470, visible=bool(fitted)),
    )
