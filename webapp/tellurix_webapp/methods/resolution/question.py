"""What is resolved? The resolution analysis."""

from panel.viewable import Viewable

from tellurix_engine.appraisal.methods.resolution import method as resolution
from tellurix_engine.appraisal.methods.resolution.settings import ALPHA_RANGE, ResolutionSettings
from tellurix_engine.conventions import Json
from tellurix_engine.core.method import Inputs, Result
from tellurix_engine.prose import count, plain
from tellurix_engine.runs.registry import METHODS
from tellurix_webapp.forms.settings_form import SettingsForm
from tellurix_webapp.layout import row
from tellurix_webapp.methods.question import Question, Workbench


class ResolutionQuestion(Question[ResolutionSettings]):
    name = "resolution"
    order = 90
    method = resolution.METHOD
    label = "What is resolved?"
    action = "Map the resolution"
    own = ("alpha", "lateral_smoothing", "reference_weight")

    @classmethod
    def inherited(cls, result: Result) -> Json:
        settings = METHODS[result.method].settings
        is_smooth = "roughness" in settings.groups() and "stabilizer" not in settings.fields()
        own = {"regularizer": "roughness"} if is_smooth else {}
        return super().inherited(result) | own

    def __init__(self, bench: Workbench) -> None:
        """Start the fields from the regulariser and the weight of the model's own inversion."""
        super().__init__(bench)
        alpha = bench.result.summary.get("alpha")
        if self.inherited(bench.result).get("regularizer", "roughness") != "roughness":
            alpha = None  # It weighs a stabiliser that the analysis does not have.
        low, high = ALPHA_RANGE
        self._alpha = float(f"{alpha:.4g}") if alpha and low <= alpha <= high else None
        values = bench.base.settings | {"alpha": self._alpha} | bench.values
        others = set(self.method.settings.fields()) - set(self.own)
        self._form = SettingsForm(self.method.settings, values, bench.changed, others)

    def controls(self) -> list[Viewable]:
        unused = self.bench.viewer.unused_settings
        alpha, *weights = (self._form.fields[name] for name in self.own if name not in unused)
        return [alpha, row(*weights)]

    def values(self) -> Json:
        return self._form.values()

    def describe(self, inputs: Inputs, settings: ResolutionSettings) -> str:
        problem = resolution.free_part(inputs, settings).problem
        weight = "the weight that the model's misfit implies"
        if settings.alpha is not None:
            weight = f"α = {plain(settings.alpha)}"
            if settings.alpha == self._alpha:
                weight += ", the weight of the model's own inversion"
        more = " Two more inversions give the depth of investigation." if settings.doi else ""
        if self.bench.viewer.can_fade:
            more += " Any of the maps can then fade this model's sections."
        return (
            f"This maps how well {len(problem.observations.values):,} data see each of "
            f"{count(len(problem.geometry), 'cell')}, at {weight}.{more}"
        )


QUESTIONS = (ResolutionQuestion,)
