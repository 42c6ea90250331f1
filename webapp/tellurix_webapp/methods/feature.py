"""The questions and the view of `feature`: is it needed, and does it need anisotropy?"""

from dataclasses import replace
from typing import ClassVar, Literal

import numpy as np
from panel.viewable import Viewable

from tellurix_db.records import RunRecord
from tellurix_engine.appraisal.evidence.objections import VERDICTS
from tellurix_engine.appraisal.methods.feature import method as feature
from tellurix_engine.conventions import Json
from tellurix_engine.core.method import Inputs, Result
from tellurix_engine.plotting.content.anisotropy import red_means
from tellurix_engine.plotting.methods.feature import changes
from tellurix_engine.prose import count, plain
from tellurix_webapp.layout import column, stack
from tellurix_webapp.markup import text
from tellurix_webapp.methods.question import Question
from tellurix_webapp.views import Tabs
from tellurix_webapp.views.evidence import objections_view, weighing
from tellurix_webapp.views.method_view import MethodView
from tellurix_webapp.views.viewers import viewer_of
from tellurix_webapp.views.viewers.base import Fields, Layout, Viewer
from tellurix_webapp.visit import Visit


class FeatureQuestion(Question[feature.FeatureSettings]):
    name = "feature"
    order = 10
    method = feature.METHOD
    label = "Is it needed?"
    action = "Do the data need it?"
    region: Literal["needed", "optional", "none"] = "needed"
    own: ClassVar[tuple[str, ...]] = ("trial",)

    def describe(self, inputs: Inputs, settings: feature.FeatureSettings) -> str:
        trial = feature.make_trial(inputs, settings)
        geometry = inputs.problem.geometry
        cells = count(len(np.unique(geometry.cell[trial.inside])), "cell")
        if trial.resistivity_ohm_m is None:
            return f"The test makes {cells} isotropic, and looks for a model that still fits."
        held = np.exp(inputs.parameters[trial.inside & ~geometry.is_angle])
        value = f"{plain(trial.resistivity_ohm_m)} Ωm"
        value = value if settings.resistivity else f"their host's resistivity, about {value},"
        return (
            f"The region holds {cells}, from {plain(held.min())} to "
            f"{plain(held.max())} Ωm. The test sets them to {value} "
            "and looks for a model that still fits."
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
    title = VERDICTS[leading["verdict"]]
    title = f"The whole body is {title}" if whole else title.capitalize()
    parts = [text("verdict", leading["verdict"], title, result.sentence)]
    if "evidence" in summary:
        parts.append(text("hint", weighing(summary | leading)))
    outcome = stack(*parts, margin=(0, 0, 12, 0))
    viewer = viewer_of(result, result.settings["region"], whole and whole["outline"])
    fields, layout = _fields(viewer, result), Layout(rows=["model", "refitted", "refit"])
    return outcome, {
        "Models": lambda: viewer.panels(fields, layout).view,
        **viewer.solid_tab(fields, "refitted"),
        "Data that object": lambda: _fit(viewer, result),
        "Misfits": lambda: text("table", ["Model", "RMS", "What it is"], _misfits(result)),
    }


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
        f"projection. That restores {summary['restored']:.0%} of the feature, so its fit is no "
        "evidence against it.",
    }
    return [
        (label, f"{rms.get(name, result.rms):.3f}", meanings[name])
        for name, label in _NAMES.items()
        if name in result.predictions
    ]


def _fields(viewer: Viewer, result: Result) -> Fields:
    refit, projection = changes(viewer, result)
    return {
        **viewer.models("model", "refitted_body", "refitted", "optimum"),
        "refit": replace(refit, title=f"{refit.title}: red is {red_means(result.model)}"),
        **viewer.models("trial", "projected"),
        "projection": projection,
    }


def _fit(viewer: Viewer, result: Result) -> Viewable:
    leading = result.summary.get("body") or result.summary
    hint = "Where the best model without the feature fits worse, the data object to its removal."
    lists = [objections_view(leading["objections"])] if "objections" in leading else []
    since = "optimum" if "optimum" in result.models else "trial"
    labels = {name: _NAMES[name] for name in ("model", since, "refitted", "refitted_body")}
    return column(text("hint", hint), *lists, viewer.misfit_by_site(result, labels))


QUESTIONS = (FeatureQuestion, IsotropyQuestion)
VIEW = MethodView("feature", view)
