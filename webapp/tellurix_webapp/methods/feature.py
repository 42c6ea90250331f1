"""The questions and the view of `feature`: is it needed, and does it need anisotropy?"""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar, Literal

import numpy as np
from panel.viewable import Viewable

from tellurix_db.records import RunRecord, RunState
from tellurix_engine.appraisal.evidence.objections import VERDICTS, weighed
from tellurix_engine.appraisal.methods.feature import method as feature
from tellurix_engine.conventions import Json
from tellurix_engine.core.method import Inputs, Result
from tellurix_engine.plotting.content.anisotropy import red_means
from tellurix_engine.plotting.content.misfit_change import MEANING
from tellurix_engine.plotting.methods.feature import changes, misfit_changes
from tellurix_engine.prose import count, plain
from tellurix_webapp.layout import column
from tellurix_webapp.markup import text
from tellurix_webapp.methods.question import Question
from tellurix_webapp.views import Tabs
from tellurix_webapp.views.evidence import objections_view, weighing
from tellurix_webapp.views.method_view import Links, MethodView, after_an_appraisal, answer
from tellurix_webapp.views.misfit_change import misfit_change_view
from tellurix_webapp.views.viewers import viewer_of
from tellurix_webapp.views.viewers.base import Fields, Layout, Viewer
from tellurix_webapp.visit import Visit

_THEN = {
    "forward": "solves once, to show which data object",
    "projection": "projects that change onto the nullspace",
    "verdict": "looks for a model that still fits",
}
_OF_THE_HOST = "their host's resistivity"
_NEXT = {"forward": "projection", "projection": "verdict"}


class FeatureQuestion(Question[feature.FeatureSettings]):
    name = "feature"
    order = 10
    method = feature.METHOD
    label = "Is it real?"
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
        # The refit finds the host's resistivity anew, so only a given one is known beforehand.
        value = settings.resistivity and f"{plain(settings.resistivity)} Ωm"
        return (
            f"The region holds {cells}, from {plain(held.min())} to {plain(held.max())} Ωm. The "
            f"test sets them to {value or _OF_THE_HOST} and {then}."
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


_FINDING = re.compile(r"The data (?!object).*?(?=:| \()")
"""In a test's sentence, the clause that gives its verdict."""


def view(visit: Visit, run: RunRecord, result: Result) -> tuple[Viewable, Tabs]:
    summary, whole = result.summary, result.summary.get("body")
    leading = whole or summary
    viewer = viewer_of(result, result.settings["region"], whole and whole["outline"])
    fields, verdict = _fields(viewer, result), leading["verdict"]
    in_full = [text("paragraph", result.sentence)] if verdict else []
    if "evidence" in summary:
        in_full.append(text("hint", weighing(summary | leading)))
    without = next(name for name in ("refitted_body", "refitted", "trial") if name in fields)
    # The refit is weighed against the optimum, and may well fit better than the smooth model.
    against = "optimum" if _is_required(result) and "optimum" in fields else "model"
    pair = {name: fields[name] for name in (against, without)}
    rest = {name: field for name, field in fields.items() if name not in pair}
    large, small = Layout.large(viewer.around, more=rest), Layout(height=320, around=viewer.around)
    tabs: Tabs = {"With and without": lambda: column(viewer.panels(pair, large).view, *in_full)}
    if rest:
        tabs["More models"] = lambda: viewer.panels(rest, small).view
    tabs |= {
        **viewer.solid_tab(fields, without),
        "Data that object": lambda: _fit(viewer, result),
        "Misfits": lambda: text("table", ["Model", "RMS", "What it is"], _misfits(result)),
    }
    if verdict:
        finding = _FINDING.search(result.sentence)
        words = finding[0] if finding else VERDICTS[verdict].capitalize()
        aside = f"{weighed(leading).capitalize()}." if "evidence" in leading else ""
        return answer(verdict, f"{words}.", aside), tabs
    rms = summary["rms"]
    words = f"No verdict yet: RMS {rms['base']:.2f} with it, {rms['trial']:.2f} without."
    first: Tabs = {"Data that object": tabs["Data that object"]}
    return answer("replaceable", words, result.sentence), first | tabs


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


def _is_required(result: Result) -> bool:
    return bool((result.summary.get("body") or result.summary)["verdict"] == "required")


def _fields(viewer: Viewer, result: Result) -> Fields:
    """Return each model that the test made, followed by what its stage changed."""
    without = "without it"
    if result.settings.get("trial") == "isotropic":
        without = "without anisotropy"
    elif ohm_m := result.settings.get("resistivity"):  # That value may keep the feature.
        without = f"with the region at {plain(ohm_m)} Ωm"
    elif result.summary.get("body"):
        without = "without the part drawn"
    titles = {
        "model": "Your model",
        "refitted_body": "The best model without the whole body",
        "refitted": f"The best model {without}",
        "optimum": "The best model " + ("with it" if _is_required(result) else "of all"),
        "trial": f"The model {without}, not refitted",
        "projected": "That model, projected onto the nullspace",
    }
    fields = {
        n: viewer.fitted(title, result, n) for n, title in titles.items() if n in result.models
    }
    for stage, change in changes(viewer, result).items():
        fields[stage] = replace(change, title=f"{change.title}: red is {red_means(result.model)}")
    order = ("model", "refitted_body", "refitted", "optimum", "refit", "trial", "projected")
    return {name: fields[name] for name in order if name in fields} | fields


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
