"""Statistics of an ensemble's accepted members: maps, a depth profile and the size of a body."""

from typing import Any

import numpy as np
import panel as pn
from bokeh.events import Tap
from bokeh.models import LinearColorMapper, Span

from tellurix_engine.appraisal.methods.ensemble.statistics import (
    OUTSIDE,
    body_in,
    cells_within,
    measures_for,
)
from tellurix_engine.errors import InputError
from tellurix_engine.plotting import plot_style
from tellurix_engine.prose import KILOMETRES, count, plain
from tellurix_webapp.forms.places import PlaceFields
from tellurix_webapp.layout import FIELD, column, row
from tellurix_webapp.markup import html, text
from tellurix_webapp.methods.ensemble.controls import resistivity_field, resistivity_in
from tellurix_webapp.methods.ensemble.plots import DepthProfile, Histogram
from tellurix_webapp.methods.ensemble.shown import Ensemble
from tellurix_webapp.plots.sections.drawing import RegionDrawer
from tellurix_webapp.plots.sections.section import Scale, Zoom
from tellurix_webapp.plots.style import INK
from tellurix_webapp.visit import reporting

_DEFINITIONS = (
    "The body is the largest connected set of cells beyond the resistivity, inside the outline. "
    "Top, bottom and width are its outer cell edges. Conductance is the greatest sum of thickness "
    "/ ρ down any of its columns. The dashed lines are the base model's."
)


def _rising_scale(high: float, title: str) -> Scale:
    palette = plot_style.MISFIT_PALETTE
    return Scale(LinearColorMapper(palette=palette, low=0, high=high, nan_color="white"), title)


class Maps:
    """A percentile, the counting map and the spread. A click on any of them moves the profile."""

    def __init__(self, ensemble: Ensemble) -> None:
        self._ensemble, self._reading = ensemble, ensemble.reading
        zoom, spread = Zoom(ensemble.window), self._reading.spread()
        seen = np.nan_to_num(np.where(ensemble.cells, spread, 0))
        self._percentile = ensemble.section(
            zoom, ensemble.colours(), "Resistivity at the percentile"
        )
        self._counting = ensemble.section(
            zoom, _rising_scale(100, "Members (%)"), "Counting map: members below the resistivity"
        )
        spread_map = ensemble.section(
            zoom,
            _rising_scale(max(float(seen.max()), 0.1), "Spread (decades)"),
            "Spread from the 5th to the 95th percentile",
            spread,
        )
        self._profile = DepthProfile(zoom, 250)
        self._marks = []
        for section in (self._percentile, self._counting, spread_map):
            self._marks.append(Span(dimension="height", line_color=INK, line_dash="dashed"))
            self._marks[-1].visible = not ensemble.base.is_layered
            section.plot.add_layout(self._marks[-1])
            section.plot.on_event(Tap, self._clicked)

        self._percent = pn.widgets.IntInput(
            label="Percentile (50 is the median)", value=50, step=5, width=200, margin=0
        )
        self._ohm_m = resistivity_field(
            "Count members below (Ωm)", ensemble.outline[0], width=200, margin=0
        )
        self._percent.param.watch(lambda _: self._show_percentile(), "value")
        self._ohm_m.param.watch(lambda _: self._show_count(), "value")
        self._problems = text(), text()
        self._show_percentile()
        self._show_count()
        widest_m = float(self._reading.mesh.y_centres_m[seen.sum(axis=0).argmax()])
        self._place = PlaceFields({"Profile at": (widest_m, KILOMETRES)}, self._show_profile)
        self._place.fields[0].visible = not ensemble.base.is_layered
        about = (
            f"From {count(len(self._reading.members), 'accepted member')}. Each cell is ranked by "
            "itself, so a percentile map is not a model that fits. Click a map for a depth profile."
        )
        about += " They are of the mean resistivity." * ensemble.base.is_anisotropic
        hints = column(text("hint", about), *[text("label", OUTSIDE)] * ensemble.is_confined)
        self.view = column(
            row(self._percent, self._ohm_m, *self._place.fields, hints),
            *self._problems,
            row(self._percentile.view, self._counting.view),
            row(spread_map.view, self._profile.view),
        )

    def _show_percentile(self) -> None:
        with reporting(self._problems[0]):
            if self._percent.value is None:
                raise InputError("Give a percentile from 0 to 100.")
            self._percentile.show(self._reading.mesh, self._reading.percentile(self._percent.value))

    def _show_count(self) -> None:
        with reporting(self._problems[1]):
            share = self._reading.share_below(resistivity_in(self._ohm_m))
            self._counting.show(self._reading.mesh, 100 * share)

    def _clicked(self, event: Any) -> None:
        self._place.move(1e3 * event.x)

    def _show_profile(self, y_m: float) -> None:
        reading = self._reading
        at = reading.column_at(y_m)
        centre_m = float(reading.mesh.y_centres_m[at])
        base = self._ensemble.base.resistivity_ohm_m[:, at]
        with pn.io.hold():
            bands = reading.profile(y_m, DepthProfile.PERCENTS)
            self._profile.show(
                centre_m,
                plot_style.drawn_depths_m(reading.mesh, self._ensemble.window),
                base,
                bands,
            )
            for mark in self._marks:
                mark.location = centre_m / 1e3


class BodyView:
    """Histograms of a body, inside an outline that the user can draw again."""

    def __init__(self, ensemble: Ensemble) -> None:
        self._ensemble = ensemble
        ohm_m, below = ensemble.outline
        median = ensemble.section(
            Zoom(ensemble.window),
            ensemble.colours(),
            "Median: drag a box round the body to measure",
            ensemble.reading.percentile(50),
        )
        self._drawer = RegionDrawer(median, ensemble.area, self._show)
        self._below = pn.widgets.Select(
            label="The body is", options={"below": True, "above": False}, value=below, **FIELD
        )
        self._ohm_m = resistivity_field("Resistivity (Ωm)", ohm_m, **FIELD)
        for field in (self._below, self._ohm_m):
            field.param.watch(lambda _: self._show(), "value")
        self._measures = measures_for(ensemble.base, ensemble.window.depth_unit)
        self._histograms = {
            name: Histogram(label, 190) for name, (label, _) in self._measures.items()
        }
        self._problem, self._found, self._table = text(), text(), text()
        self._show()
        form = column(row(self._below, self._ohm_m), self._drawer.view, width=300, sizing_mode=None)
        self.view = column(
            self._problem,
            row(form, median.view, column(self._table, self._found, width=430, sizing_mode=None)),
            row(*(histogram.view for histogram in self._histograms.values())),
            text("hint", _DEFINITIONS),
        )

    def _show(self) -> None:
        base, reading = self._ensemble.base, self._ensemble.reading
        with reporting(self._problem), pn.io.hold():
            area = cells_within(self._drawer.region or self._ensemble.area, base.mesh)
            rule = area, resistivity_in(self._ohm_m), self._below.value
            own = body_in(base.resistivity_ohm_m, base.mesh, *rule)
            bodies = [body for body in reading.bodies(*rule) if body]
            rows = []
            for name, (label, unit) in self._measures.items():
                values = [getattr(body, name) / unit for body in bodies]
                at_base = getattr(own, name) / unit if own else None
                self._histograms[name].show(values, at_base)
                if values:
                    ranked = map(plain, np.percentile(values, [0, 50, 100]))
                    rows.append([label, "none" if at_base is None else plain(at_base), *ranked])
            heads = ["", "Base", "Least", "Median", "Greatest"]
            self._table.object = html("table", heads, rows) if rows else ""
            words = f"Found in {len(bodies)} of {count(len(reading.members), 'accepted member')}."
            if clipped := sum(body.clipped for body in bodies):
                words += (
                    f" In {clipped} it reaches the outline, and may be larger than measured: a "
                    "side that is the same in them all may be only the outline's."
                )
            kind = "warning" if clipped or not bodies else ""
            self._found.object = html("notices", [words], kind)
