"""The question and the view of `depth`."""

from dataclasses import replace
from typing import cast

from panel.viewable import Viewable

from tellurix_db.records import RunRecord
from tellurix_engine.appraisal.methods import depth
from tellurix_engine.conventions import Json
from tellurix_engine.core.method import Inputs, Result
from tellurix_engine.earth.regions import Region, extent
from tellurix_engine.plotting.methods.depth import curve_chart
from tellurix_engine.prose import count, length, plain
from tellurix_webapp.layout import column
from tellurix_webapp.markup import text
from tellurix_webapp.methods.question import Question, Workbench
from tellurix_webapp.plots.charts.view import ChartView
from tellurix_webapp.views import Tabs
from tellurix_webapp.views.finding import finding, in_full
from tellurix_webapp.views.method_view import MethodView
from tellurix_webapp.views.viewers import viewer_of
from tellurix_webapp.views.viewers.base import Layout
from tellurix_webapp.visit import Visit


class DepthQuestion(Question[depth.DepthSettings]):
    name = "depth"
    order = 50
    method = depth.METHOD
    label = "How far down must it go?"
    action = "Scan the depths"

    def __init__(self, bench: Workbench) -> None:
        # A region picks columns, and layers have only one.
        self.region = "optional" if "y" in bench.viewer.window.axes else "none"
        super().__init__(bench)

    def describe(self, inputs: Inputs, settings: depth.DepthSettings) -> str:
        scan = depth.plan_scan(inputs, settings)
        where = "the region's columns" if settings.region else "the whole model"
        words = (
            f"The test sets {where} to {plain(scan.resistivity_ohm_m)} Ωm below each of "
            f"{count(len(scan.depths_m), 'depth')}, from {length(scan.depths_m[0])} down."
        )
        if self.drawer and not settings.region:
            words += " Draw round a body to ask about that alone."
        return words

    def run_name(self, settings: Json) -> str:
        """Name only the region's top, since the scan goes on below its bottom."""
        if settings.get("region") is None:
            return self.method.title
        box_m = self.bench.viewer.box_of(settings["region"])
        along = self.bench.viewer.lateral_words(box_m[:-1])
        return f"{self.method.title} at {along}, from {length(max(box_m[-1, 0], 0))} down"


_KEY = "Hollow points are ruled out: by the dashed limit of fit or, if refitted, by the evidence."
_TITLES = {
    "model": "The model",
    "refitted": "The best model with no deep structure",
    "cut": "With no deep structure, not refitted",
}
_OUTLINE = "The outline spans the columns tested, down to the least depth that was found to fit."


def view(visit: Visit, run: RunRecord, result: Result) -> tuple[Viewable, Tabs]:
    summary, view = result.summary, viewer_of(result, result.settings["region"]).window
    view = replace(view, bottom_m=max(view.bottom_m, 1.2 * (_least_m(summary) or 0)))
    viewer = viewer_of(result, _replaced(result), window=view)
    fields = {n: viewer.fitted(_TITLES[n], result, n) for n in _TITLES if n in result.models}
    if refitted := result.models.get("refitted"):
        title = "The refit's change from the model"
        fields["change"] = viewer.change(title, refitted, result.model)
    pair = dict([*fields.items()][:2])
    rest = {name: field for name, field in fields.items() if name not in pair}

    def models() -> Viewable:
        return column(
            viewer.panels(pair, Layout.large(more=rest)).view,
            *in_full(result, _OUTLINE),
            column(ChartView(curve_chart(result), 300).view, max_width=900),
            text("hint", " ".join([_KEY, summary.get("assumes", "")])),
        )

    tabs: Tabs = {"Models": models}
    if rest:
        tabs["More models"] = lambda: viewer.panels(rest, Layout.large()).view
    labels = {"model": "Base", "cut": "Replaced", "refitted": "Refitted"}
    return finding(result), tabs | {"Fit": lambda: viewer.misfit_by_site(result, labels)}


def _least_m(summary: Json) -> float | None:
    depth_m: float | None = summary.get("refitted_depth_m") or summary["depth_m"]
    return depth_m


def _replaced(result: Result) -> Region:
    """Return the columns that were replaced, from the ground to the depth found."""
    region, summary = result.settings["region"], result.summary
    depths = 0.0, _least_m(summary) or summary["curve"][-1]["depth_m"]
    if isinstance(region, dict) and "boxes" in region:
        return {"boxes": [(*sides, *depths) for sides in {(*box[:4],) for box in region["boxes"]}]}
    if isinstance(region, dict):
        return region | {"depths": depths}
    box = extent(region) if region else {"y": result.model.mesh.y_edges_m[[0, -1]].tolist()}
    return cast(Region, (*box.get("x", ()), *box["y"], *depths))


QUESTIONS = (DepthQuestion,)
VIEW = MethodView("depth", view)
