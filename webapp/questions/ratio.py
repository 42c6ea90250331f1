"""How anisotropic can it be? Bounds on a region's ratio."""

from typing import ClassVar

from engine.conventions import Json
from webapp.questions.bounds import BoundsQuestion


class RatioQuestion(BoundsQuestion):
    label = "How anisotropic?"
    action = "Find the bounds of its ratio"
    preset: ClassVar[Json] = {"quantity": "ratio"}
    needs_anisotropy = True

    def missing(self) -> str | None:
        return super().missing() and "Drag a box round a body in the section, or type its sides."

    def run_name(self, settings: Json) -> str:
        return super().run_name(settings).replace(self.method.title, "Bounds on the ratio")


QUESTION = RatioQuestion
