"""The questions and the view of `bounds`: how conductive, and how anisotropic?"""

import math
from typing import ClassVar

from panel.viewable import Viewable

from tellurix_db.records import RunRecord
from tellurix_engine.appraisal.bulk import Bulk
from tellurix_engine.appraisal.methods.bounds import method as bounds
from tellurix_engine.appraisal.methods.bounds import words
from tellurix_engine.conventions import Json
from tellurix_engine.core.method import Inputs, Result
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.methods.bounds import curve_chart
from tellurix_engine.prose import count, plain
from tellurix_webapp.layout import column, row
from tellurix_webapp.markup import text
from tellurix_webapp.methods.question import Question
from tellurix_webapp.plots.charts.view import ChartView
from tellurix_webapp.views import Tabs
from tellurix_webapp.views.method_view import MethodView, answer
from tellurix_webapp.views.range_bars import KEY, Range, bars, depth_ranges, value_ranges
from tellurix_webapp.views.viewers import viewer_of
from tellurix_webapp.views.viewers.base import Fields, Layout, Viewer
from tellurix_webapp.visit import Visit


class BoundsQuestion(Question[bounds.BoundsSettings]):
    name = "bounds"
    order = 30
    method = bounds.METHOD
    label = "How deep and how conductive?"
    action = "Find its ranges"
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
    action = "Find the range of its ratio"
    preset: ClassVar[Json] = {"quantity": "ratio"}
    needs_anisotropy = True

    def missing(self) -> str | None:
        return super().missing() and "Drag a box round a body in the section, or type its sides."

    def run_name(self, settings: Json) -> str:
        return super().run_name(settings).replace(self.method.title, "Range of the ratio")


_CAVEAT = (
    "These are the furthest models found, not proven limits. With all cells free, a body can "
    "move just outside the region: look at the extreme models. Under “The search”, hollow "
    "points miss the limit or are too rough."
)
_BEST = "A dot is the best model's value, and an inner outline is the body itself."


def view(visit: Visit, run: RunRecord, result: Result) -> tuple[Viewable, Tabs]:
    summary, body = result.summary, result.summary.get("body")
    is_extreme = "evidence" not in summary
    viewer = viewer_of(result, result.settings["region"], body and body["outline"])
    changes = _changes(viewer, result, "low", "high", "low_fixed", "high_fixed")
    free, fixed = list(value_ranges(summary)), list(value_ranges(summary["fixed"]))

    def models(ranges: list[Range], *names: str) -> Viewable:
        """Show some ranges above the models at their ends."""
        layout = Layout.large(viewer.region, 460, rows=names[:2], more=changes)
        strip = [row(text("ranges.strip", bars(ranges, free + fixed)), margin=(0, 0, 8, 0))]
        return column(*(strip if ranges else []), viewer.panels(viewer.models(*names), layout).view)

    depths = list(depth_ranges(summary, viewer.depth_unit))
    about = f"{KEY} {_CAVEAT}" if is_extreme else f"{KEY} {_BEST} {summary['assumes']}"
    in_full = text("paragraph", result.sentence), text("hint", about)
    tabs: Tabs = {"Ranges": lambda: column(models(depths + free, "low", "high"), *in_full)}
    if body:
        edges = ("top_least", "top_greatest", "base_least", "base_greatest")
        tabs["Top and base"] = lambda: models(depths, *edges)
    tabs["Other cells fixed"] = lambda: models(fixed, "low_fixed", "high_fixed")
    if is_extreme:
        small = Layout(height=320, around=viewer.region)
        tabs["What changed"] = lambda: viewer.panels(changes, small).view
        tabs["The search"] = lambda: column(ChartView(curve_chart(result), 420).view, max_width=900)
    else:
        tabs["The best model"] = lambda: models([], "model", "optimum")
    labels = {"model": "Base", "optimum": "Best of all", "low": "Low end", "high": "High end"}
    aside = "These are the furthest models that fit at all." if is_extreme else ""
    return answer("not_required", words.headline(summary), aside), tabs | {
        **viewer.solid_tab(changes, "low"),
        "Fit": lambda: viewer.misfit_by_site(result, labels),
    }


def _changes(viewer: Viewer, result: Result, *names: str) -> Fields:
    titles = {name: plot_style.model_title(name, result.settings) for name in names}
    return {
        f"{name} change": viewer.change(f"{title}: the change", result.models[name], result.model)
        for name, title in titles.items()
    }


QUESTIONS = (BoundsQuestion, RatioQuestion)
VIEW = MethodView("bounds", view)
