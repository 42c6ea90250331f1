"""The Data page's two checks against a model: Groom-Bailey, and D⁺."""

from functools import partial

from bokeh.models import ColumnDataSource, TapTool

from tellurix_engine.data.diagnostics.diagnosis import decomposition_sentence, dplus_sentence
from tellurix_engine.data.diagnostics.dplus import dplus
from tellurix_engine.data.table import DataTable
from tellurix_engine.plotting.content.charts import (
    decomposition_charts,
    dplus_chart,
)
from tellurix_webapp.layout import WRAPPING, column, row, share
from tellurix_webapp.markup import html, text
from tellurix_webapp.pages.data.fields import action, setting_fields
from tellurix_webapp.pages.data.panels.curves import SiteCurves
from tellurix_webapp.pages.data.panels.sections import sample
from tellurix_webapp.pages.data.state import PageState
from tellurix_webapp.plots.charts.view import ChartView
from tellurix_webapp.plots.data.site_axis import under_sites

_DISTORTION = (
    "Groom and Bailey's decomposition fits a 2-D earth, seen through a twist and a shear at each "
    "site. An RMS near 1, with an error floor of 5%, supports it. A shear near 45° leaves only one "
    "direction of current. To test a band, change the shortest and the longest period."
)
_DPLUS = (
    "D⁺ is the best fit that any layered earth can give, with the errors floored. TM over a 2-D "
    "earth must pass too; TE and 3-D data need not."
)
_MOST_FITTED = 80


class DistortionTab:
    def __init__(self, state: PageState) -> None:
        self._state, self._best_deg = state, 0.0
        self._take = action("", lambda: state.change(strike_deg=self._best_deg), wide=False)
        (remove,) = setting_fields(state, {"decompose": ""})
        remove.param.update(sizing_mode=None, width=200)
        self._take.align = "end"
        self._finding, self._plots = text(), row()
        self._body = column(row(self._take, remove), self._plots)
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
        data = diagnosis.profile.judged
        search, *by_site = decomposition_charts(data, common, used, "strike in use")
        self._plots.objects = [
            ChartView(search, 440, max_width=380).view,
            column(*(under_sites(chart, 220, data) for chart in by_site)),
        ]


class DPlusTab:
    def __init__(self, state: PageState) -> None:
        self._state = state
        self._fitted: object = None
        self._misfit = column()
        self._curves, self._finding = SiteCurves(state, with_dplus=True), text()
        self._misfit.visible = not state.is_sounding
        side = column(self._finding, self._misfit, styles=share(1, 320))
        self.view = row(self._curves.view, side, styles=WRAPPING)

    def show(self) -> None:
        self._curves.show()
        if (diagnosis := self._state.diagnosis) is self._fitted or diagnosis is None:
            return
        self._fitted = diagnosis
        data, said = sample(diagnosis.profile.data, _MOST_FITTED)
        fits = dplus(data, diagnosis.floors)
        drawn = ChartView(dplus_chart(data, fits), 330)
        drawn.plot.add_tools(
            TapTool(renderers=[dots for (dots,) in drawn.renderers[:-1]], visible=False)
        )
        for source in drawn.sources[:-1]:  # The last is that of the line at 1.
            source.selected.on_change("indices", partial(self._clicked, data, source))
        self._misfit.objects = [
            drawn.view,
            text("hint", f"Click a point to see its curves. {said}"),
        ]
        found = dplus_sentence(data, fits) if fits else "D⁺ needs ρ and phase at three periods."
        self._finding.object = html("data.lead", found, _DPLUS)

    def _clicked(
        self, data: DataTable, source: ColumnDataSource, attr: str, old: list[int], new: list[int]
    ) -> None:
        if new:
            source.selected.indices = []
            self._state.choose(data.sites[new[0]].name)
