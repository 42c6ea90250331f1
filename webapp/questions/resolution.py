"""What is resolved? The resolution analysis."""

from panel.viewable import Viewable

from engine.appraisal import resolution
from engine.appraisal.resolution_settings import ALPHA_RANGE, ResolutionSettings
from engine.conventions import Json
from engine.data.prose import count, plain
from engine.method import Result
from engine.registry import Job
from webapp.forms import SettingsForm
from webapp.layout import row
from webapp.questions.question import Question, Workbench

_SMOOTH = ("occam", "nlcg")


class ResolutionQuestion(Question):
    method = resolution.METHOD
    label = "What is resolved?"
    action = "Map the resolution"
    own = ("alpha", "lateral_smoothing", "reference_weight")

    @classmethod
    def inherited(cls, result: Result) -> Json:
        own = {"regularizer": "roughness"} if result.method in _SMOOTH else {}
        return super().inherited(result) | own

    def __init__(self, bench: Workbench) -> None:
        """The fields start from the regulariser and the weight of the model's own inversion."""
        super().__init__(bench)
        alpha = bench.result.summary.get("alpha")
        if self.is_volume and bench.result.method not in _SMOOTH:
            alpha = None  # It weighs a stabiliser that the analysis does not have.
        low, high = ALPHA_RANGE
        self._alpha = float(f"{alpha:.4g}") if alpha and low <= alpha <= high else None
        values = bench.base.settings | {"alpha": self._alpha} | bench.values
        others = set(self.method.settings.model_fields) - set(self.own)
        self._form = SettingsForm(self.method.settings, values, bench.changed, others)

    def controls(self) -> list[Viewable]:
        alpha, *weights = (self._form.fields[name] for name in self.own)
        return [alpha, row(*weights[self.is_layered :])]

    def values(self) -> Json:
        return self._form.values()

    def describe(self, job: Job) -> str:
        settings = job.settings
        assert isinstance(settings, ResolutionSettings)
        problem = resolution.free_part(job.setup.inputs, settings).problem
        weight = "the weight that the model's misfit implies"
        if settings.alpha is not None:
            own = ", the weight of the model's own inversion" * (settings.alpha == self._alpha)
            weight = f"α = {plain(settings.alpha)}{own}"
        more = " Two more inversions give the depth of investigation." * settings.doi
        more += " Any of the maps can then fade this model's sections." * (not self.is_volume)
        return (
            f"This maps how well {len(problem.observations.values):,} data see each of "
            f"{count(len(problem.geometry), 'cell')}, at {weight}.{more}"
        )


QUESTION = ResolutionQuestion
