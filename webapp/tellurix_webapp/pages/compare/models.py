"""The tabs of a comparison. All their sections share one zoom, and all models one colour scale."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import panel as pn
from panel.viewable import Viewable

from tellurix_db.records import RunRecord
from tellurix_engine.appraisal.comparison.placing import Move
from tellurix_engine.appraisal.methods.ensemble.statistics import OUTSIDE, is_confined
from tellurix_engine.conventions import BoolArray
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.model import Model
from tellurix_engine.plotting.comparison.content import CAUTION, COLOURS, Comparison
from tellurix_engine.settings import Settings, setting
from tellurix_webapp.forms.settings_form import kept_choice
from tellurix_webapp.layout import column, row
from tellurix_webapp.markup import text
from tellurix_webapp.pages.compare.fit import misfit_view, roughness_view, settings_view
from tellurix_webapp.plots.charts.view import ZOOM_TOOLS, ChartView
from tellurix_webapp.plots.sections.section import Zoom
from tellurix_webapp.plots.sections.veil import Veil
from tellurix_webapp.views import Tabs
from tellurix_webapp.views.viewers.base import Fields, Layout, Panels
from tellurix_webapp.views.viewers.section import SectionPanels, SectionViewer
from tellurix_webapp.visit import Visit, reporting
from tellurix_webapp.widgets.fading import Fading
from tellurix_webapp.wording import parse_fields


class _MovedVeil(Veil):
    """The veil of a model that is drawn in another's frame."""

    def __init__(self, move: Move) -> None:
        super().__init__()
        self._move = move

    def cover(self, mesh: Mesh, cells: BoolArray) -> None:
        moved = self._move.model(Model(mesh, np.where(cells, 2.0, 1.0)))
        super().cover(moved.mesh, moved.resistivity_ohm_m > 1)


class _Typed(Settings):
    below_ohm_m: float = setting(..., "Count the models below", "A resistivity.", gt=0)


class ComparisonViews:
    def __init__(self, visit: Visit, runs: Sequence[RunRecord], comparison: Comparison) -> None:
        self._visit, self._runs, self._comparison = visit, runs, comparison
        self.fading: Viewable = column()
        self.tabs: Tabs = {"Models": self._profiles}
        if comparison.sections:
            self._zoom = Zoom(comparison.window)
            self._viewer = SectionViewer(
                comparison.maps.models[0], comparison.sections[0].observed, ()
            )
            self._veils = {
                _model_id(run): _MovedVeil(each.move)
                for run, each in zip(runs, comparison.placed, strict=True)
                if each in comparison.sections
            }
            self.fading = Fading(visit, self._veils).view
            self.tabs = {"Models": self._models}
            if comparison.is_one_place:
                self.tabs |= {
                    "Differences": self._differences,
                    "Agreement": self._agreement,
                    "Under a site": self._profiles,
                }
        self.tabs |= {
            "Misfit": partial(misfit_view, comparison),
            "Misfit against roughness": partial(roughness_view, visit, runs, comparison),
            "Settings": partial(settings_view, visit, runs, comparison),
        }

    def _models(self) -> Viewable:
        comparison, captions, sites, veils = self._comparison, {}, {}, {}
        every = zip(comparison.letters, COLOURS, self._runs, comparison.placed, strict=False)
        for letter, colour, run, each in every:
            about = f"RMS {each.result.rms:.2f}"
            if each.members:
                about = f"the median of {len(each.members)} members"
            captions[letter] = text("comparison.title", letter, colour, run, about)
            sites[letter], veils[letter] = each.observed, self._veils.get(_model_id(run))
        fields = comparison.model_fields(comparison.letters)
        return self._maps(fields, captions=captions, sites=sites, veils=veils).view

    def _maps(self, fields: Fields, **options: Any) -> Panels:
        """Show the fields as large as a laptop's window can hold them all."""
        columns, height = 3 if len(fields) > 4 else 2, 460 if len(fields) <= 2 else 255
        layout = Layout(columns, height, has_controls=False, **options)
        return SectionPanels(self._viewer, fields, layout, self._zoom)

    def _differences(self) -> Viewable:
        comparison = self._comparison
        fields = comparison.difference_fields(self._viewer)
        key = "Red is more conductive than A, and blue more resistive."
        if comparison.quantities:
            key = "Red is less than in A, and blue more."
        return column(text("hint", f"{key} One decade is a factor of 10."), self._maps(fields).view)

    def _agreement(self) -> Viewable:
        comparison, level, cautions = self._comparison, self._comparison.threshold_ohm_m, [CAUTION]

        def count(_: object) -> None:
            with reporting(problem):
                ohm_m = parse_fields(_Typed, {"below_ohm_m": typed.value.strip()}).below_ohm_m
                field = comparison.agreement_fields(ohm_m)["count"]
                panels.update({"count": field})
                panels.sections["count"].plot.title.text = field.title

        if comparison.quantities:
            cautions.append("These maps are of the mean resistivity.")
        if comparison.has_ensemble:
            cautions.append("Each run has one vote, which an ensemble divides among its members.")
        panels, problem = self._maps(comparison.agreement_fields(level)), text()
        if regions := [
            each.move.region(each.result.settings["region"])
            for each in comparison.placed
            if each.members and is_confined(each.result.settings)
        ]:
            panels.outline(*regions)
            cautions.append(OUTSIDE)
        typed = pn.widgets.TextInput(
            label="Count the models below (Ωm)", value=f"{level:g}", width=200, margin=0
        )
        typed.param.watch(count, "value")
        typed.value = self._visit.kept("below") or typed.value
        typed.param.watch(lambda to: self._visit.keep(below=to.new), "value")
        hint = text("hint", " ".join(cautions))
        hint.align = "end"
        return column(row(typed, hint), problem, panels.view)

    def _profiles(self) -> Viewable:
        comparison = self._comparison
        chart = comparison.profile_chart(comparison.letters, 0)
        chart = replace(chart, y=replace(chart.y, label="Depth below the ground"))
        plot = ChartView(chart, 480, can_hide=True, tools=ZOOM_TOOLS, max_width=900)
        if not comparison.sections:
            return plot.view
        sites = comparison.sections[0].observed
        near_m = np.median((comparison.layered or comparison.sections)[0].observed.site_y_m)
        names = {at: site.name for at, site in enumerate(sites.sites)}
        nearest = int(np.abs(sites.site_y_m - near_m).argmin())
        site = kept_choice("site", "Site", names, nearest, max_width=220)

        def show(*_: object) -> None:
            plot.show(comparison.profile_chart(comparison.letters, sites.site_y_m[site.value]))

        site.param.watch(show, "value")
        show()
        return row(site, plot.view)


def _model_id(run: RunRecord) -> int:
    return run.id if run.kind == "inversion" else run.model_run_id or run.id
