"""The Data page's two checks against a model: Groom-Bailey, and D⁺."""

from dataclasses import replace

import numpy as np
from bokeh.models import Span

from tellurix_engine.data.diagnostics.diagnosis import decomposition_sentence, dplus_sentence
from tellurix_engine.data.diagnostics.dplus import dplus
from tellurix_engine.plotting.chart import points
from tellurix_engine.plotting.content.charts import STRIKE_COLOUR, strike_search_chart
from tellurix_engine.plotting.plot_style import CURVE_COLOURS, CURVE_NAMES
from tellurix_webapp.layout import column, row
from tellurix_webapp.markup import html, text
from tellurix_webapp.pages.data.fields import action, setting_fields
from tellurix_webapp.pages.data.panels.curves import SiteCurves
from tellurix_webapp.pages.data.panels.sections import sample
from tellurix_webapp.pages.data.state import PageState
from tellurix_webapp.plots.charts.view import ChartView
from tellurix_webapp.plots.data.by_site import SiteValues
from tellurix_webapp.plots.style import ACCENT, MUTED

_DISTORTION = (
    "Groom-Bailey: a 2-D earth with one strike, seen through a twist and a shear at each site. An "
    "RMS near 1 supports it; errors have a floor of 5%. A shear near 45° leaves only one direction "
    "of current. Narrow the periods under Line to test a band."
)
_DPLUS = (
    "D⁺ is the best fit that any layered earth can give, with the errors floored. TM over a 2-D "
    "earth must pass too; TE and 3-D data need not. Click a point to see its curves."
)
_MOST_FITTED = 80


class DistortionTab:
    def __init__(self, state: PageState) -> None:
        self._state, self._best_deg = state, 0.0
        self._used = points((), (), "Strike in use", STRIKE_COLOUR, size=10)
        search = strike_search_chart(np.empty(0), np.empty(0), self._used)
        self._search = ChartView(search, 440, max_width=380)
        self._angles = SiteValues("Angle (°)", {"Twist": ACCENT, "Shear": "#c2410c"}, 220)
        self._misfit = SiteValues("RMS", {"Misfit at the strike in use": MUTED}, 220)
        self._misfit.plot.y_range.start = 0
        self._take = action("", lambda: state.change(strike_deg=self._best_deg), wide=False)
        (remove,) = setting_fields(state, {"decompose": ""})
        remove.param.update(sizing_mode=None, width=200)
        self._take.align = "end"
        self._finding = text()
        self._body = column(
            row(self._take, remove),
            row(self._search.view, column(self._angles.view, self._misfit.view)),
        )
        self.view = column(self._finding, self._body)

    def show(self) -> None:
        diagnosis = self._state.diagnosis
        assert diagnosis is not None
        self._body.visible = diagnosis.decomposition is not None
        if not diagnosis.decomposition:
            self._finding.object = html("hint", "A decomposition needs all four impedances.")
            return
        common, best, used = diagnosis.decomposition
        self._finding.object = html(
            "data.lead", decomposition_sentence(common, best, used), _DISTORTION
        )
        self._best_deg = round(best.strike_deg, 1)
        self._take.label = f"Use a strike of {self._best_deg:g}°"
        self._take.visible = diagnosis.profile.strike_deg is not None
        mark = replace(self._used, x=[used.strike_deg % 90], y=[used.rms])
        self._search.show(strike_search_chart(common.angle_deg, common.rms, mark))
        data = diagnosis.profile.judged
        self._angles.show(data, {"Twist": used.twist_deg, "Shear": used.shear_deg})
        self._misfit.show(data, {"Misfit at the strike in use": used.site_rms})


class DPlusTab:
    def __init__(self, state: PageState) -> None:
        self._state = state
        self._fitted: object = None
        colours = {CURVE_NAMES[name]: colour for name, colour in CURVE_COLOURS.items()}
        self._misfit = SiteValues("RMS of D⁺", colours, 330, state.choose)
        self._misfit.plot.y_range.start = 0
        self._misfit.plot.add_layout(Span(location=1, line_color=MUTED, line_dash="dashed"))
        self._curves, self._finding = SiteCurves(state, with_dplus=True), text()
        self.view = row(
            column(self._finding, self._misfit.view, max_width=420),
            self._curves.view,
            styles={"gap": "20px"},
        )

    def show(self) -> None:
        self._curves.show()
        if (diagnosis := self._state.diagnosis) is self._fitted or diagnosis is None:
            return
        self._fitted = diagnosis
        data, said = sample(diagnosis.profile.data, _MOST_FITTED)
        fits = dplus(data, diagnosis.floors)
        rms = {label: np.full(len(data.sites), np.nan) for label in CURVE_NAMES.values()}
        for fit in fits:
            rms[CURVE_NAMES[fit.name]][fit.site] = fit.rms
        self._misfit.show(data, rms)
        found = dplus_sentence(data, fits) if fits else "D⁺ needs ρ and phase at three periods."
        self._finding.object = html("data.lead", found, f"{_DPLUS} {said}")
