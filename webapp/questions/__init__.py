"""What can be asked of a model on the Appraise page: one module for each question."""

from importlib import import_module

from engine.conventions import Json
from webapp.questions.question import Question

_NAMES = (
    "feature",
    "isotropy",
    "bounds",
    "ratio",
    "depth",
    "trial",
    "ensemble",
    "robustness",
    "resolution",
    "recovery",
    "spectrum",
    "design",
    "overview",
)

QUESTIONS: dict[str, type[Question]] = {
    name: import_module(f"{__name__}.{name}").QUESTION for name in _NAMES
}


def question_for(method: str, settings: Json) -> type[Question]:
    """Return the question that a method asks with these settings, or else the first."""
    fitting = [
        question
        for question in QUESTIONS.values()
        if question.method.name == method
        and all(settings.get(name) == value for name, value in question.preset.items())
    ]
    return max(fitting, key=lambda question: len(question.preset), default=QUESTIONS["feature"])
