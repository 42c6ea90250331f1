"""What if it were different? A trial model made by hand."""

import textwrap

from panel.viewable import Viewable

from engine.appraisal import trial
from engine.conventions import Json
from engine.earth.regions import Region
from engine.method import Inputs
from engine.physics.setup import set_up
from engine.registry import Job
from webapp.editor import ModelEditor
from webapp.questions.question import Question, Workbench, region_in


class TrialQuestion(Question):
    method = trial.METHOD
    label = "What if?"
    action = "Does this model fit?"
    own = ("edits",)

    def __init__(self, bench: Workbench) -> None:
        super().__init__(bench)
        values = bench.values
        self._editor = ModelEditor(
            bench.section,
            bench.inputs(),
            values.get("edits"),
            bench.changed,
            region_in(values),
            with_tensors=None if self.is_layered else self._inputs_for,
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
        return "Draw round part of the section, choose what to do with it, and press Apply."

    def describe(self, job: Job) -> str:
        return "The section shows your trial model. Edit it further, or ask whether it fits."

    def run_name(self, settings: Json) -> str:
        return textwrap.shorten(
            f"{self.method.title}: {self._editor.in_words}", 100, placeholder="…"
        )


QUESTION = TrialQuestion
