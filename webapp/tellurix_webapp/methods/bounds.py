"""The questions and the view of `bounds`: how conductive, and how anisotropic?"""

import math
from typing import ClassVar

from panel.viewable import Viewable

from tellurix_db.records import RunRecord
from tellurix_engine.appraisal.bulk import Bulk
from tellurix_engine.appraisal.methods.bounds import method as bounds
from tellurix_engine.appraisal.methods.bounds import words
from tellurix_engine.appraisal.methods.bounds.words import span
from tellurix_engine.conventions import Json
from tellurix_engine.core.method import Inputs, Result
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.methods.bounds import SEARCHES, curve_chart
from tellurix_engine.prose import count, plain
from tellurix_webapp.layout import card, column, row, stack
from tellurix_webapp.markup import text
from tellurix_webapp.methods.question import Question
from tellurix_webapp.plots.charts.view import ChartView
from tellurix_webapp.views import Tabs
from tellurix_webapp.views.method_view import MethodView
from tellurix_webapp.views.viewers import viewer_of
from tellurix_webapp.views.viewers.base import Fields, Layout, Viewer
from tellurix_webapp.visit import Visit


class BoundsQuestion(Question[bounds.BoundsSettings]):
    name = "bounds"
    order = 30
    method = bounds.METHOD
    label = "How conductive?"
    action = "Find its bounds"
    region = "needed"
    own = ("quantity",)

    def describe(self, inputs: Inputs, settings: bounds.BoundsSettings) -> str:
        inputs, bulk = bounds.region_bulk(inputs, settings)
        value = math.exp(bulk(inputs.parameters))
        now = f"The region's ratio ρmax / ρmin is {plain(value)}"
        if isinstance(bulk, Bulk):
            cells = count(len(set(inputs.problem.geometry.cell[bulk.inside])), "cell")
            now = (
                f"The region's {cells} have {plain(value)} Ωm in bulk, a conductance of "
                f"{plain(bulk.mean_thickness_m / value)} S"
            )
        return (
            f"{now}. The search pushes that both ways as far as the data allow, which takes about "
            "as long as ten inversions."
        )


class RatioQuestion(BoundsQuestion):
    name = "ratio"
    order = 40
    label = "How anisotropic?"
    action = "Find the bounds of its ratio"
    preset: ClassVar[Json] = {"quantity": "ratio"}
    needs_anisotropy = True

    def missing(self) -> str | None:
        return super().missing() and "Drag a box round a body in the section, or type its sides."

    def run_name(self, settings: Json) -> str:
        return super().run_name(settings).replace(self.method.title, "Bounds on the ratio")


_CAVEAT = (
    "These are the furthest models found, not proven limits. With all cells free, a body can "
    "move just outside the region: look at the extreme models. Hollow points miss the limit or "
    "are too rough."
)


def view(visit: Visit, run: RunRecord, result: Result) -> tuple[Viewable, Tabs]:
    return _ranges(result) if "evidence" in result.summary else _extremes(result)


def _ranges(result: Result) -> tuple[Viewable, Tabs]:
    summary, body = result.summary, result.summary["body"]
    heads, cells = zip(*words.facts(summary).items(), strict=True)
    outcome = stack(
        text("verdict", "not_required", cells[0][:1].upper() + cells[0][1:], result.sentence),
        card(text("table", heads, [cells]), text("hint", summary["assumes"]), margin=(0, 0, 12, 0)),
    )

    viewer = viewer_of(result, result.settings["region"], body and body["outline"])

    def models(*names: str) -> Viewable:
        return viewer.panels(viewer.models(*names), Layout(more=changes)).view

    changes = _changes(viewer, result, "low", "high", "low_fixed", "high_fixed")
    tabs: Tabs = {"Ends of the range": lambda: models("low", "high", "optimum", "model")}
    if body:
        edges = ("top_least", "top_greatest", "base_least", "base_greatest")
        tabs["Top and base"] = lambda: models(*edges)
    labels = {"model": "Base", "optimum": "Best of all", "low": "Low end", "high": "High end"}
    return outcome, tabs | {
        "Other cells fixed": lambda: models("low_fixed", "high_fixed"),
        **viewer.solid_tab(changes, "low"),
        "Fit": lambda: viewer.misfit_by_site(result, labels),
    }


def _changes(viewer: Viewer, result: Result, *names: str) -> Fields:
    titles = {name: plot_style.model_title(name, result.settings) for name in names}
    return {
        f"{name} change": viewer.change(f"{title}: the change", result.models[name], result.model)
        for name, title in titles.items()
    }


def _extremes(result: Result) -> tuple[Viewable, Tabs]:
    summary, region = result.summary, result.settings["region"]
    heads = ["Resistivity", "Conductance"] if "conductance_s" in summary else ["ρmax / ρmin"]
    rows = [
        (label, span(ends), " to ".join(map(plain, ends.get("conductance_s", ()))) + " S")
        for label, ends in zip(SEARCHES.values(), (summary, summary["fixed"]), strict=True)
    ]
    table = text("table", ["", *heads], [cells[: 1 + len(heads)] for cells in rows])
    facts = column(table, text("hint", _CAVEAT))
    outcome = stack(
        text("verdict", "not_required", span(summary), result.sentence),
        card(row(ChartView(curve_chart(result), 220).view, facts), margin=(0, 0, 12, 0)),
    )

    viewer = viewer_of(result, region)

    def extremes(low: str, high: str) -> Viewable:
        fields = {**viewer.models(low, high), **_changes(viewer, result, low, high)}
        return viewer.panels(fields, Layout(rows=[low, "model", high])).view

    labels = {"model": "Base"}
    for end in ("low", "high"):
        labels[end] = plot_style.model_title(end, result.settings).partition(",")[0]
    return outcome, {
        "Extremes, all cells free": lambda: extremes("low", "high"),
        "Extremes, other cells fixed": lambda: extremes("low_fixed", "high_fixed"),
        **viewer.solid_tab(_changes(viewer, result, "low", "high"), "low"),
        "Fit": lambda: viewer.misfit_by_site(result, labels),
    }


QUESTIONS = (BoundsQuestion, RatioQuestion)
VIEW = MethodView("bounds", view)
