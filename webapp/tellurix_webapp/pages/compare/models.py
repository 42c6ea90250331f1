"""The tabs of a comparison. All their sections share one zoom, and all models one colour scale."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import panel as pn
from bokeh.models import LinearColorMapper
from panel.viewable import Viewable

from tellurix_db.records import RunRecord
from tellurix_engine.appraisal.comparison.placing import Move
from tellurix_engine.appraisal.methods.ensemble.statistics import OUTSIDE, is_confined
from tellurix_engine.conventions import BoolArray, FloatArray
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.model import Model
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.comparison.content import CAUTION, COLOURS, Comparison
from tellurix_engine.settings import Settings, setting
from tellurix_webapp.forms.settings_form import kept_choice
from tellurix_webapp.layout import column, in_pairs, row
from tellurix_webapp.markup import text
from tellurix_webapp.pages.compare.fit import misfit_view, roughness_view, settings_view
from tellurix_webapp.plots.charts.comparison import DepthProfiles
from tellurix_webapp.plots.sections.quantity_choice import QuantityChoice
from tellurix_webapp.plots.sections.section import (
    Scale,
    Section,
    Zoom,
    change_scale,
    resistivity_scale,
)
from tellurix_webapp.plots.sections.veil import Veil
from tellurix_webapp.views import Tabs
from tellurix_webapp.visit import Visit, reporting
from tellurix_webapp.widgets.fading import Fading

_HEIGHT = 290


class _MovedVeil(Veil):
    """The veil of a model that is drawn in another's frame."""

    def __init__(self, move: Move) -> None:
        super().__init__()
        self._move = move

    def cover(self, mesh: Mesh, cells: BoolArray) -> None:
        moved = self._move.model(Model(mesh, np.where(cells, 2.0, 1.0)))
        super().cover(moved.mesh, moved.resistivity_ohm_m > 1)


class _Typed(Settings):
    resistivity: float = setting(..., "Resistivity", "Models below it are counted.", gt=0)


class ComparisonViews:
    def __init__(self, visit: Visit, runs: Sequence[RunRecord], comparison: Comparison) -> None:
        self._visit, self._runs, self._comparison = visit, runs, comparison
        self.fading: Viewable = column()
        self.tabs: Tabs = {"Models": self._profiles}
        if comparison.sections:
            self._zoom = Zoom(comparison.window)
            self._colours = resistivity_scale(*comparison.colour_range)
            self._veils = {
                _model_id(run): _MovedVeil(each.move)
                for run, each in zip(runs, comparison.placed, strict=True)
                if not each.model.is_layered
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
        comparison, panels, quantity = self._comparison, [], QuantityChoice()
        for at, (run, each) in enumerate(zip(self._runs, comparison.placed, strict=True)):
            sites = each.observed
            section = Section(
                sites, self._zoom, self._colours, _HEIGHT, veil=self._veils.get(_model_id(run))
            )
            quantity.govern(section)
            section.show_model(comparison.drawn(each.model))
            about = f"#{run.id}, RMS {each.result.rms:.2f}"
            if each.members:
                about = f"#{run.id}, the median of {len(each.members)} members"
            title = text("comparison.title", comparison.letters[at], COLOURS[at], run, about)
            panels.append(column(title, section.view, styles={"min-width": "0"}))
        return column(quantity.view, _paired(panels))

    def _map(self, values: FloatArray, scale: Scale, title: str) -> Section:
        sites = self._comparison.sections[0].observed
        section = Section(sites, self._zoom, scale, _HEIGHT, title)
        section.show(self._comparison.maps.mesh, values)
        return section

    def _differences(self) -> Viewable:
        comparison = self._comparison
        changes = {
            x: comparison.maps.difference(at) for at, x in enumerate(comparison.letters) if at
        }
        scale = change_scale(comparison.reach(*changes.values()))
        key = (
            "Red is more conductive than A, and blue more resistive. One decade is a factor of 10."
        )
        if comparison.is_anisotropic:
            key = "Red is less than in A, and blue more. One decade is a factor of 10."
        (first, *others), quantity, maps = comparison.maps.models, QuantityChoice(), []
        for (x, grid), model in zip(changes.items(), others, strict=True):
            section = self._map(grid, scale, f"{x} − A")
            if comparison.is_anisotropic:
                quantity.govern(section)
                section.show_model(model, first)
            maps.append(section.view)
        return column(text("hint", key), quantity.view, _paired(maps) if len(maps) > 1 else maps[0])

    def _agreement(self) -> Viewable:
        comparison, maps = self._comparison, self._comparison.maps
        apart = _from_zero(comparison.reach(maps.spread), "Decades")
        level = comparison.threshold_ohm_m
        counted = self._map(maps.share_below(level), _from_zero(1, "Share"), "Models below it")
        counted.plot.title.text = f"Share of the models below {level:g} Ωm"
        typed = pn.widgets.TextInput(
            label="Count the models below (Ωm)", value=f"{level:g}", width=200, margin=0
        )
        problem = text()

        def count(_: object) -> None:
            with reporting(problem):
                level = _Typed.parse({"resistivity": typed.value.strip()}).resistivity
                counted.show(maps.mesh, maps.share_below(level))
                counted.plot.title.text = f"Share of the models below {level:g} Ωm"

        typed.param.watch(count, "value")
        typed.value = self._visit.kept("below") or typed.value
        typed.param.watch(lambda to: self._visit.keep(below=to.new), "value")
        sections = [
            self._map(maps.spread, apart, "From the lowest model to the highest: pale agrees"),
            counted,
            self._map(maps.mean, self._colours, "Geometric mean"),
        ]
        cautions = [
            CAUTION,
            *["These maps are of the mean resistivity."] * comparison.is_anisotropic,
        ]
        if comparison.has_ensemble:
            title = "Gap between the ranges (5th to 95th percentile): 0 where all overlap"
            sections.insert(1, self._map(maps.gap, apart, title))
            cautions.append("Each run has one vote, which an ensemble divides among its members.")
        regions = [
            each.move.region(each.result.settings["region"])
            for each in comparison.placed
            if each.members and is_confined(each.result.settings)
        ]
        for section in sections:
            section.outline(*regions)
        hint = text("hint", " ".join(cautions + [OUTSIDE] * bool(regions)))
        hint.align = "end"
        return column(row(typed, hint), problem, _paired([section.view for section in sections]))

    def _profiles(self) -> Viewable:
        comparison = self._comparison
        plot = DepthProfiles(comparison, 425)
        if not comparison.sections:
            plot.show(0.0)
            return plot.view
        sites = comparison.sections[0].observed
        layered = [each for each in comparison.placed if each.model.is_layered]
        near_m = np.median((layered[0].observed if layered else sites).site_y_m)
        names = {at: site.name for at, site in enumerate(sites.sites)}
        nearest = int(np.abs(sites.site_y_m - near_m).argmin())
        site = kept_choice("site", "Site", names, nearest, max_width=220)
        site.param.watch(lambda _: plot.show(sites.site_y_m[site.value]), "value")
        plot.show(sites.site_y_m[site.value])
        return row(site, plot.view)


def _model_id(run: RunRecord) -> int:
    return run.id if run.kind == "inversion" else run.model_run_id or run.id


def _paired(parts: Sequence[Viewable]) -> Viewable:
    """An odd one out keeps the size of the others."""
    return in_pairs([*parts, *[column()] * (len(parts) % 2)])


def _from_zero(high: float, title: str) -> Scale:
    mapper = LinearColorMapper(
        palette=plot_style.MISFIT_PALETTE, low=0, high=high, nan_color="white"
    )
    return Scale(mapper, title)
