"""The question and the view of `trial`."""

import textwrap
from functools import partial

from panel.viewable import Viewable

from tellurix_db.records import RunRecord
from tellurix_engine.appraisal.methods import trial
from tellurix_engine.conventions import Json
from tellurix_engine.core.method import Inputs, Result
from tellurix_engine.data.diagnostics.misfit import misfit_by_mode
from tellurix_engine.earth.regions import Region
from tellurix_engine.physics.setup import set_up
from tellurix_engine.plotting.content.fields import Field, rising_field
from tellurix_engine.plotting.content.misfit_change import MEANING
from tellurix_engine.plotting.content.pseudosections import pseudosection
from tellurix_engine.plotting.methods.feature import misfit_changes
from tellurix_webapp.layout import column, row, submit_button
from tellurix_webapp.markup import text
from tellurix_webapp.methods.question import Question, Workbench, region_in
from tellurix_webapp.plots.data.site_axis import pairs_under_sites
from tellurix_webapp.views import Tabs
from tellurix_webapp.views.evidence import weighing
from tellurix_webapp.views.finding import finding, in_full
from tellurix_webapp.views.method_view import MethodView
from tellurix_webapp.views.misfit_change import misfit_change_view
from tellurix_webapp.views.viewers import viewer_of
from tellurix_webapp.views.viewers.base import Layout, Viewer
from tellurix_webapp.visit import Visit
from tellurix_webapp.widgets.model_editor import ModelEditor


class TrialQuestion(Question[trial.TrialSettings]):
    name = "trial"
    order = 60
    method = trial.METHOD
    label = "What if?"
    action = "Does this model fit?"
    own = ("edits",)

    def __init__(self, bench: Workbench) -> None:
        super().__init__(bench)
        values = bench.values
        self._editor = ModelEditor(
            bench.picture,
            bench.inputs(),
            values.get("edits"),
            bench.changed,
            region_in(values),
            with_tensors=self._inputs_for if bench.picture.axes == ("y", "z") else None,
        )

    def _inputs_for(self, edits: list[Json]) -> Inputs:
        result = self.bench.result
        settings = trial.TrialSettings.parse(self.inherited(result) | {"edits": edits})
        return set_up(result.observed, settings, result.model).inputs

    def controls(self) -> list[Viewable]:
        return [self._editor.view]

    def values(self) -> Json:
        return {"edits": self._editor.values()}

    def drawn(self) -> Region | None:
        return self._editor.region

    def require_applied(self) -> None:
        self._editor.require_applied()

    def missing(self) -> str | None:
        if self._editor.values():
            return None
        return "Draw round part of the model, choose what to do with it, and press Apply."

    def describe(self, inputs: Inputs, settings: trial.TrialSettings) -> str:
        return "The picture shows your trial model. Edit it further, or ask whether it fits."

    def run_name(self, settings: Json) -> str:
        return textwrap.shorten(
            f"{self.method.title}: {self._editor.in_words}", 100, placeholder="…"
        )


_MODELS = {
    "model": ("Base", "The model that was edited."),
    "trial": ("Trial", "With the edits, and nothing else changed."),
    "projected": (
        "Projected",
        "With only the part of the edits that, in linear theory, the data cannot see.",
    ),
    "corrected": ("Corrected", "The projected model, moved back towards the base's response."),
    "refitted": (
        "Refitted",
        "With the edited cells held, and the others free to make up for them.",
    ),
    "optimum": ("Best without the edits", "What the refitted model is weighed against."),
}


def view(visit: Visit, run: RunRecord, result: Result) -> tuple[Viewable, Tabs]:
    rms, limit = result.summary["rms"], result.summary["rms_limit"]
    fits = {name: rms.get(name, result.rms) <= limit for name in result.predictions}
    fits |= {"refitted": result.summary["allowed"], "optimum": True} if "optimum" in fits else {}
    rows = [(_MODELS[n][0], rms.get(n, result.rms), fits[n], _MODELS[n][1]) for n in fits]
    is_allowed = result.summary.get("allowed", rms["trial"] <= limit)
    viewer = viewer_of(result, *(edit["region"] for edit in result.settings["edits"][:1]))
    fields = _fields(viewer, result)
    against = "optimum" if "optimum" in fields and not is_allowed else "model"
    pair = {name: fields[name] for name in (against, "refitted" if "refitted" in fits else "trial")}
    rest = {name: field for name, field in fields.items() if name not in pair}

    def models() -> Viewable:
        return column(
            viewer.panels(pair, Layout.large(viewer.region, more=rest)).view,
            *in_full(result, weighing(result.summary) if "evidence" in result.summary else ""),
            text("evidence", rows),
            _follow_ups(visit, run),
        )

    tabs: Tabs = {"With your edits": models}
    if rest:
        small = Layout(height=320, around=viewer.region)
        tabs["More models"] = lambda: viewer.panels(rest, small).view
    tabs["Data that object"] = lambda: _objections(viewer, result)
    return finding(result, is_warning=not is_allowed), tabs


def _follow_ups(visit: Visit, run: RunRecord) -> Viewable:
    problem, done = text(), run.settings["then"]
    if not visit.catalogue.may("run", run.project):
        return problem

    def submit(step: str) -> None:
        settings = run.settings | {"then": [*done, step]}
        child = visit.catalogue.runs.submit(
            run.dataset_id, run.method, settings, run.name, run.id, run.model_run_id
        )
        visit.go("run", id=child.id)

    steps = {"project": "Keep only what the data cannot see", "refit": "Refit round it"}
    offer = partial(submit_button, visit, problem, margin=(6, 0, 0, 0))
    offers = (offer(label, partial(submit, s)) for s, label in steps.items() if s not in done)
    return column(row(*offers), problem)


def _fields(viewer: Viewer, result: Result) -> dict[str, Field]:
    titles = {
        "model": "Your model",
        "optimum": "The best model without your edits",
        "trial": "With your edits, not refitted",
        "refitted": "The best model with your edits",
    }
    models = result.models
    fields = {n: viewer.fitted(title, result, n) for n, title in titles.items() if n in models}
    if "refitted" in models:
        since = models.get("optimum", models["trial"])
        fields["refit"] = viewer.change("What the refit changed", models["refitted"], since)
    if (last := "corrected" if "corrected" in models else "projected") in models:
        fields[last] = viewer.fitted("With only what the data cannot see", result, last)
        fields["left"] = viewer.change("What is left of the change", models[last], result.model)
    return fields


def _objections(viewer: Viewer, result: Result) -> Viewable:
    data = result.observed
    labels = {name: label for name, (label, _) in _MODELS.items() if name != "optimum"}
    if "x" in result.model.mesh.lateral_edges:
        maps_of_sites = map(misfit_change_view, misfit_changes(result))
        return column(text("hint", MEANING), *maps_of_sites, viewer.misfit_by_site(result, labels))
    before, after = (misfit_by_mode(data, result.predicted(name)) for name in ("model", "trial"))
    rises = {mode: after[mode].by_point - before[mode].by_point for mode in after}
    most, maps = max(1.0, *(rise.max() for rise in rises.values())), []
    for mode, own in after.items():
        field = rising_field(f"{mode}: rise in RMS", rises[mode], "", most)
        maps.append(pseudosection(data, own.site, own.period_s, field))
    return column(pairs_under_sites(maps, 280, data), viewer.misfit_by_site(result, labels))


QUESTIONS = (TrialQuestion,)
VIEW = MethodView("trial", view, next_steps=TrialQuestion.next_steps)
