"""Does it need anisotropy? The feature test, with the trial that a region is isotropic."""

from typing import ClassVar

from engine.conventions import Json
from engine.registry import Job
from webapp.questions.feature import FeatureQuestion


class IsotropyQuestion(FeatureQuestion):
    label = "Does it need anisotropy?"
    action = "Do the data need anisotropy?"
    region = "optional"
    own = ("trial", "resistivity")
    preset: ClassVar[Json] = {"trial": "isotropic"}
    needs_anisotropy = True

    def describe(self, job: Job) -> str:
        whole = " That is the whole model: drag a box to test one part."
        return super().describe(job) + whole * ("region" not in self.values())

    def run_name(self, settings: Json) -> str:
        named = super().run_name(self.values())
        return named.replace(self.method.title, "Isotropy test")


QUESTION = IsotropyQuestion
