"""The Data page's strike: roses by band, and the choice between the two directions."""

import math
from collections.abc import Sequence
from functools import partial

import panel as pn
from panel.viewable import Viewable

from tellurix_engine.data.diagnostics.roses import Rose, strike_roses
from tellurix_engine.data.diagnostics.strike import nearest
from tellurix_engine.data.processing.profile import Profile
from tellurix_engine.plotting.content.charts import rose_chart
from tellurix_webapp.layout import called, column, row, stack
from tellurix_webapp.markup import html, text
from tellurix_webapp.pages.data.fields import action
from tellurix_webapp.pages.data.state import PageState
from tellurix_webapp.plots.charts.view import ChartView

_WIDTHS = {"Bands of a decade": 1.0, "Bands of half a decade": 0.5, "Bands of two decades": 2.0}
_MAX_COLUMNS, _ROW_PIXELS = 6, 215


class StrikeTab:
    def __init__(self, state: PageState) -> None:
        self._state = state
        self._width = pn.widgets.Select(
            options=_WIDTHS, width=200, height=30, margin=0, **called("Bands of period")
        )
        self._width.param.watch(lambda _: self.show(), "value")
        self._question, self._buttons, self._plot = text(), row(), column()
        self.view = stack(self._question, row(self._buttons, self._width), self._plot)

    def show(self) -> None:
        profile = self._state.profile
        assert profile is not None
        roses = strike_roses(profile.judged, self._width.value)
        self._width.visible = bool(roses)
        self._plot.objects = [_rose_plot(roses, profile.strike_deg)] if roses else []
        self._buttons.objects = []
        if not roses:
            said = "A strike needs all four impedances, or both tipper elements."
            self._question.object = html("hint", said)
        elif profile.strike_deg is None:
            said = "The sites have no latitudes, so the data keep their axes. Here x points up."
            self._question.object = html("hint", said)
        else:
            self._ask(profile, profile.strike_deg, roses[0])

    def _ask(self, profile: Profile, strike_deg: float, rose: Rose) -> None:
        first = nearest(rose.tensors.strike_deg, 90, strike_deg) if rose.tensors else strike_deg
        both = [round(first, 1), round(first + (90 if first < 45 else -90), 1)]
        evidence = [
            "The phase tensors cannot tell one from the other, and choosing the other swaps TE "
            "and TM. Geology and induction arrows can."
        ]
        if not (rose.tensors and rose.tensors.well_determined):
            evidence.insert(0, "Over all periods the direction is weak: look at the bands.")
        if rose.arrows_agree and rose.arrow_strike_deg is not None:
            evidence.append(f"The arrows favour {_nearer(both, rose.arrow_strike_deg):g}°.")
        if profile.line_azimuth_deg is not None:
            across = _nearer(both, profile.line_azimuth_deg - 90)
            evidence.append(f"{across:g}° crosses the line more squarely.")
        question = f"Is the strike {both[0]:g}° or {both[1]:g}°? Now it is {strike_deg:.1f}°."
        self._question.object = html("data.lead", question, " ".join(evidence))
        self._buttons.objects = [
            action(f"Use {angle:g}°", partial(self._state.change, strike_deg=angle), wide=False)
            for angle in both
        ]


def _rose_plot(roses: Sequence[Rose], strike_deg: float | None) -> Viewable:
    rows = math.ceil(len(roses) / _MAX_COLUMNS)
    chart = rose_chart(roses, strike_deg, math.ceil(len(roses) / rows))
    return ChartView(chart, 30 + _ROW_PIXELS * rows).view


def _nearer(angles_deg: list[float], direction_deg: float) -> float:
    return min(angles_deg, key=lambda angle: abs(math.remainder(angle - direction_deg, 180)))
