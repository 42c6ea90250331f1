"""The questions and the view of `feature`: is it needed, and does it need anisotropy?"""

from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar, Literal

import numpy as np
from panel.viewable import Viewable

from tellurix_db.records import RunRecord, RunState
from tellurix_engine.appraisal.evidence.objections import VERDICTS
from tellurix_engine.appraisal.methods.feature import method as feature
from tellurix_engine.conventions import Json
from tellurix_engine.core.method import Inputs, Result
from tellurix_engine.plotting.content.anisotropy import red_means
from tellurix_engine.plotting.content.misfit_change import MEANING
from tellurix_engine.plotting.methods.feature import changes, misfit_changes
from tellurix_engine.prose import count, plain
from tellurix_webapp.layout import column, stack
from tellurix_webapp.markup import text
from tellurix_webapp.methods.question import Question
from tellurix_webapp.views import Tabs
from tellurix_webapp.views.evidence import objections_view, weighing
from tellurix_webapp.views.method_view import Links, MethodView, after_an_appraisal
from tellurix_webapp.views.misfit_change import misfit_change_view
from tellurix_webapp.views.viewers import viewer_of
from tellurix_webapp.views.viewers.base import Fields, Layout, Viewer
from tellurix_webapp.visit import Visit

_THEN = {
    "forward": "solves once, to show which data object",
    "projection": "projects that change onto the nullspace",
    "verdict": "looks for a model that still fits",
}
_NEXT = {"forward": "projection", "projection": "verdict"}


class FeatureQuestion(Question[feature.FeatureSettings]):
    name = "feature"
    order = 10
    method = feature.METHOD
    label = "Is it needed?"
    action = "Do the data need it?"
    region: Literal["needed", "optional", "none"] = "needed"
    own: ClassVar[tuple[str, ...]] = ("trial",)
    stages: ClassVar[Mapping[str, str]] = {
        "forward": "The forward test",
        "projection": "With the projection",
        "verdict": "With the refit and the verdict",
    }

    def describe(self, inputs: Inputs, settings: feature.FeatureSettings) -> str:
        trial = feature.make_trial(inputs, settings)
        geometry = inputs.problem.geometry
        cells = count(len(np.unique(geometry.cell[trial.inside])), "cell")
        then = _THEN[settings.through]
        if trial.resistivity_ohm_m is None:
            return f"The test makes {cells} isotropic, and {then}."
        held = np.exp(inputs.parameters[trial.inside & ~geometry.is_angle])
        value = f"{plain(trial.resistivity_ohm_m)} Ωm"
        value = value if settings.resistivity else f"their host's resistivity, about {value},"
        return (
            f"The region holds {cells}, from {plain(held.min())} to "
            f"{plain(held.max())} Ωm. The test sets them to {value} "
            f"and {then}."
        )


class IsotropyQuestion(FeatureQuestion):
    name = "isotropy"
    order = 20
    label = "Does it need anisotropy?"
    action = "Do the data need anisotropy?"
    region = "optional"
    own = ("trial", "resistivity")
    preset: ClassVar[Json] = {"trial": "isotropic"}
    needs_anisotropy = True

    def describe(self, inputs: Inputs, settings: feature.FeatureSettings) -> str:
        words = super().describe(inputs, settings)
        if "region" in self.values():
            return words
        return f"{words} That is the whole model: drag a box to test one part."

    def run_name(self, settings: Json) -> str:
        named = super().run_name(self.values())
        return named.replace(self.method.title, "Isotropy test")


_NAMES = {
    "model": "Base",
    "optimum": "Best of all",
    "refitted": "Best without it",
    "refitted_body": "Best without the whole body",
    "trial": "Trial",
    "projected": "Projected",
}


def view(visit: Visit, run: RunRecord, result: Result) -> tuple[Viewable, Tabs]:
    summary, whole = result.summary, result.summary.get("body")
    leading = whole or summary
    if verdict := leading["verdict"]:
        title = VERDICTS[verdict]
        title = f"The whole body is {title}" if whole else title.capitalize()
    else:
        rms = summary["rms"]
        title = f"No verdict yet: RMS {rms['base']:.2f} with it, {rms['trial']:.2f} without"
    parts = [text("verdict", verdict or "replaceable", title, result.sentence)]
    if "evidence" in summary:
        parts.append(text("hint", weighing(summary | leading)))
    outcome = stack(*parts, margin=(0, 0, 12, 0))
    viewer = viewer_of(result, result.settings["region"], whole and whole["outline"])
    fields = _fields(viewer, result)
    rows = ["model", "refitted", "refit"] if verdict else list(fields)[:3]
    tabs: Tabs = {
        "Models": lambda: viewer.panels(fields, Layout(rows=rows)).view,
        **viewer.solid_tab(fields, rows[1]),
        "Data that object": lambda: _fit(viewer, result),
        "Misfits": lambda: text("table", ["Model", "RMS", "What it is"], _misfits(result)),
    }
    return outcome, tabs if verdict else {"Data that object": tabs["Data that object"]} | tabs


def _misfits(result: Result) -> list[tuple[str, str, str]]:
    summary, rms = result.summary, result.summary["rms"]
    done = "made isotropic" if result.settings.get("trial") == "isotropic" else "replaced"
    meanings = {
        "model": "The model under test.",
        "optimum": "The model of least misfit plus structure, with every cell free.",
        "refitted": f"The region {done}, and the rest free to make up for it. This decides the "
        "verdict.",
        "refitted_body": "The same, for the whole of the body that the region cuts.",
        "trial": f"The region's {summary['cells']:,} cells {done} in the base model, and nothing "
        "else changed. This alone overstates the need for a feature.",
        "projected": "The trial with what the data see put back, by Muñoz & Rath's linear "
        f"projection. That restores {summary.get('restored', 0):.0%} of the feature, so its fit "
        "is no evidence against it.",
    }
    return [
        (label, f"{rms.get(name, result.rms):.3f}", meanings[name])
        for name, label in _NAMES.items()
        if name in result.predictions
    ]


def _fields(viewer: Viewer, result: Result) -> Fields:
    made = changes(viewer, result)
    fields = viewer.models("model", "refitted_body", "refitted", "optimum")
    if refit := made.pop("refit", None):
        fields["refit"] = replace(refit, title=f"{refit.title}: red is {red_means(result.model)}")
    return fields | viewer.models("trial", "projected") | made


def _fit(viewer: Viewer, result: Result) -> Viewable:
    summary = result.summary
    leading = (summary.get("body") or summary) if summary["verdict"] else summary["forward"]
    hint = "Where the model without the feature fits worse, the data object to its removal."
    lists = [objections_view(leading["objections"])] if "objections" in leading else []
    since = "optimum" if "optimum" in result.models else "trial"
    labels = {name: _NAMES[name] for name in ("model", since, "refitted", "refitted_body")}
    maps = map(misfit_change_view, misfit_changes(result))
    return column(
        text("hint", f"{hint} {MEANING}"), *maps, *lists, viewer.misfit_by_site(result, labels)
    )


def _next_steps(visit: Visit, run: RunRecord) -> Links:
    """Offer the next stage and then the ranges, on the page that says what they will cost."""
    steps, settings = after_an_appraisal(visit, run), run.settings
    if run.state != RunState.FINISHED or not run.model_run_id:
        return steps
    if stage := _NEXT.get(settings.get("through", "")):
        onward = visit.link("appraise", parent=run.id, settings={"through": stage})
        return [(f"Go on to the {stage}", onward), *steps]
    if settings.get("trial") == "isotropic":
        return steps
    same = {name: settings.get(name) for name in ("region", "kind")}
    ranges = visit.link("appraise", run=run.model_run_id, method="bounds", settings=same)
    return [("Find its ranges", ranges), *steps]


QUESTIONS = (FeatureQuestion, IsotropyQuestion)
VIEW = MethodView("feature", view, next_steps=_next_steps)
