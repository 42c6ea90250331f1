"""Statistics of an ensemble's accepted members: maps, a depth profile and the size of a body."""

from dataclasses import replace
from typing import Any

import numpy as np
import panel as pn
from panel.viewable import Viewable

from tellurix_engine.appraisal.methods.ensemble.statistics import OUTSIDE, grids
from tellurix_engine.earth.model import RESISTIVITY_RANGE_OHM_M
from tellurix_engine.errors import InputError
from tellurix_engine.plotting.content.anisotropy import PERCENTILE_MAPS
from tellurix_engine.plotting.content.fields import Field, rising_field
from tellurix_engine.plotting.methods.ensemble import histogram_chart
from tellurix_engine.prose import count, plain
from tellurix_webapp.layout import FIELD, GAP, at_once, column, row, share
from tellurix_webapp.markup import html, text
from tellurix_webapp.methods.ensemble.plots import DepthProfile
from tellurix_webapp.methods.ensemble.state import Ensemble
from tellurix_webapp.patches.number_field import NumberField
from tellurix_webapp.plots.charts.view import ChartView
from tellurix_webapp.views.viewers.base import Index, at_index, centre_of
from tellurix_webapp.visit import reporting

_BODY = (
    "The body is the largest connected set of cells beyond the resistivity, inside the outline. "
    "{} The dashed lines are the base model's."
)
_ANISOTROPY = (
    "Where even the 5th percentile of the ratio is well above 1, nearly every member is "
    "anisotropic. The ratio includes the vertical resistivity, which MT hardly sees."
)


_HEIGHT = 440


class Maps:
    """A percentile and the spread, beside the depth profile at the place that was last clicked."""

    def __init__(self, ensemble: Ensemble) -> None:
        viewer, reading = self._viewer, self._reading = ensemble.viewer, ensemble.reading
        self._bands = np.stack([reading.percentile(p) for p in DepthProfile.PERCENTS])
        self._percent = pn.widgets.IntInput(
            label="Percentile (50 is the median)", value=50, step=5, width=200, margin=0
        )
        spread = reading.spread()
        seen = np.nan_to_num(np.where(ensemble.cells, spread, 0))
        title = "How far the members differ"
        fields = {
            "percentile": self._percentile(),
            "spread": replace(rising_field(title, seen, "Spread (decades)", 0.1), values=spread),
        }
        ends = {
            f"{p}th": viewer.resistivity(f"{p}th percentile", reading.percentile(p))
            for p in (5, 95)
        }
        self._panels = ensemble.panels(fields, _HEIGHT, (), **ends)
        self._profile = DepthProfile(self._panels.zoom, _HEIGHT)
        widest = np.unravel_index(seen.sum(axis=0).argmax(), seen.shape[1:])
        place = self._panels.pick_column(self._show_profile, tuple(map(int, widest)))

        self._problem = text()
        self._percent.param.watch(lambda _: self._redraw(), "value")
        about = (
            f"From {count(len(reading.members), 'accepted member')}. Each cell is ranked by "
            "itself, so a percentile map is not a model that fits. The spread runs from the 5th "
            "to the 95th percentile, and 1 decade is a factor of ten. Click a map for a depth "
            "profile."
        )
        pictures = row(
            column(self._panels.view, styles=share(1, 760)),
            column(self._profile.view, styles={"flex": "0 1 max(270px, 19%)", "min-width": "0"}),
            styles=GAP | {"flex-wrap": "wrap"},
        )
        controls = row(self._percent, *place, _hints(ensemble, about))
        self.view = column(pictures, controls, self._problem)

    def _redraw(self) -> None:
        with reporting(self._problem):
            self._panels.update({"percentile": self._percentile()})

    def _percentile(self) -> Field:
        if self._percent.value is None:
            raise InputError("Give a percentile from 0 to 100.")
        values = self._reading.percentile(self._percent.value)
        return self._viewer.resistivity("The median, or a percentile", values)

    def _show_profile(self, at: Index) -> None:
        base, window = self._viewer.model, self._viewer.window
        where = self._viewer.lateral_words(centre_of(base.mesh, at))
        depths_m = window.drawn_depths_m(base.mesh)
        with at_once():
            self._profile.show(
                where, depths_m, at_index(base.resistivity_ohm_m, at), at_index(self._bands, at)
            )


def counting_view(ensemble: Ensemble) -> Viewable:
    """Show in how many members each cell lies below a resistivity, beside the base model."""
    viewer, problem = ensemble.viewer, text()
    ohm_m, _ = viewer.body_threshold(ensemble.levels)
    typed = _resistivity_field("Count members below (Ωm)", ohm_m, width=200, margin=0)

    def counted() -> dict[str, Field]:
        share = 100 * ensemble.reading.share_below(_resistivity_in(typed))
        return {"count": rising_field("Members below the resistivity", share, "Members (%)", 100)}

    def redraw(_: object) -> None:
        with reporting(problem):
            panels.update(counted())

    base = {"base": viewer.resistivity("Base model", viewer.model)}
    panels = ensemble.panels(base | counted(), _HEIGHT)
    typed.param.watch(redraw, "value")
    about = "Where the map is dark, nearly every member is more conductive than this."
    return column(panels.view, row(typed, _hints(ensemble, about)), problem)


def _hints(ensemble: Ensemble, about: str) -> Viewable:
    if ensemble.quantities:
        about += " The maps are of the mean resistivity."
    outside = [text("label", OUTSIDE)] if ensemble.is_confined else []
    return column(text("hint", about), *outside, align="end")


class BodyView:
    """Histograms of a body, inside an outline that the user can draw again."""

    def __init__(self, ensemble: Ensemble) -> None:
        self._ensemble, viewer = ensemble, ensemble.viewer
        ohm_m, below = viewer.body_threshold(ensemble.levels)
        median, picture = ensemble.reading.percentile(50), viewer.picture(250, quantity=None)
        picture.show_model(replace(viewer.model, resistivity_ohm_m=median), like=viewer.model)
        self._drawer = picture.drawer(ensemble.area, self._show)
        self._below = pn.widgets.Select(
            label="The body is", options={"below": True, "above": False}, value=below, **FIELD
        )
        self._ohm_m = _resistivity_field("Resistivity (Ωm)", ohm_m, **FIELD)
        for field in (self._below, self._ohm_m):
            field.param.watch(lambda _: self._show(), "value")
        self._histograms = {
            label: ChartView(histogram_chart(label, []), 190) for label in viewer.body_labels()
        }
        self._problem, self._found, self._table = text(), text(), text()
        self._show()
        form = row(self._below, self._ohm_m), self._drawer.view, self._table, self._found
        title = text("label", "Median: drag a box round the body to measure")
        histograms = row(*(histogram.view for histogram in self._histograms.values()))
        about = text("hint", _BODY.format(viewer.body_definitions))
        self.view = column(
            self._problem,
            row(
                column(*form, width=430, sizing_mode=None),
                column(histograms, title, picture.view, about),
            ),
        )

    def _show(self) -> None:
        viewer, members = self._ensemble.viewer, self._ensemble.reading.members
        with reporting(self._problem), at_once():
            area = self._drawer.region or self._ensemble.area
            rule = area, _resistivity_in(self._ohm_m), self._below.value
            own = next(iter(viewer.bodies([viewer.model], *rule)), {})
            bodies, rows = viewer.bodies([member.model for member in members], *rule), []
            for label, histogram in self._histograms.items():
                values = [body[label] for body in bodies]
                histogram.show(histogram_chart(label, values, own.get(label)))
                if values:
                    ranked = map(plain, np.percentile(values, [0, 50, 100]))
                    rows.append([label, plain(own[label]) if own else "none", *ranked])
            heads = ["", "Base", "Least", "Median", "Greatest"]
            self._table.object = html("table", heads, rows) if rows else ""
            words = f"Found in {len(bodies)} of {count(len(members), 'accepted member')}."
            if clipped := sum(bool(body.get("clipped")) for body in bodies):
                words += (
                    f" In {clipped} it reaches the outline, and may be larger than measured: a "
                    "side that is the same in them all may be only the outline's."
                )
            self._found.object = html(
                "notices", [words], "warning" if clipped or not bodies else ""
            )


def anisotropy_view(ensemble: Ensemble) -> Viewable:
    """Show how far the accepted members agree on the anisotropy."""
    found = grids(ensemble.members)
    fields = {name: ensemble.viewer.grid(found, name) for name in PERCENTILE_MAPS}
    about = f"{_ANISOTROPY} {OUTSIDE}" if ensemble.is_confined else _ANISOTROPY
    return column(text("hint", about), ensemble.panels(fields, 300).view)


def _resistivity_field(label: str, ohm_m: float, **options: Any) -> NumberField:
    return NumberField(label=label, value=ohm_m, step=1, **options)


def _resistivity_in(field: NumberField) -> float:
    low, high = RESISTIVITY_RANGE_OHM_M
    if field.value is None or not low <= field.value <= high:
        raise InputError(f"Give a resistivity from {low:g} to {high:g} Ωm.")
    return float(field.value)
