"""The Data page's pseudosections, and the sample of sites that a crowded view shows."""

import math

import panel as pn

from tellurix_engine.data.table import DataTable
from tellurix_engine.plotting.content.pseudosections import (
    data_pseudosections,
    tensor_pseudosections,
    tipper_pseudosections,
)
from tellurix_webapp.layout import column, row
from tellurix_webapp.markup import text
from tellurix_webapp.pages.data.state import PageState
from tellurix_webapp.plots.data.site_axis import under_sites

_MOST_SITES = 120


def sample(data: DataTable, most: int) -> tuple[DataTable, str]:
    """Thin the sites evenly to about this many, and return a note that says so."""
    if (step := math.ceil(len(data.sites) / most)) == 1:
        return data, ""
    said = f"Along the profile, one site in {step} is shown. Draw a corridor to see more."
    return data.select(data.site % step == 0), said


class SectionsTab:
    def __init__(self, state: PageState) -> None:
        self._state = state
        self._kinds = {
            "Resistivity and phase": data_pseudosections,
            "Tipper": tipper_pseudosections,
            "Skew and ellipticity": tensor_pseudosections,
        }
        self._kind = pn.widgets.RadioButtonGroup(options=list(self._kinds), margin=0, height=30)
        self._kind.param.watch(lambda _: self.show(), "value")
        self._plots = column()
        self.view = column(self._kind, self._plots)

    def show(self) -> None:
        assert self._state.profile is not None
        draw, profile = self._kinds[self._kind.value], self._state.profile
        # The corrections leave a phase tensor as it is, but may take the elements that it needs.
        whole = profile.judged if draw is tensor_pseudosections else profile.data
        data, said = sample(whole, _MOST_SITES)
        rows = [
            row(*(under_sites(each, 270, data) for each in pair)) for pair in draw(data) if pair
        ]
        blank = "Masked and missing points are blank." if rows else "There are no such data."
        self._plots.objects = [*rows, text("hint", f"{blank} {said}")]
