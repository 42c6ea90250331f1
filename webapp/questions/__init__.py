"""What can be asked of a model on the Appraise page: one module for each appraisal method."""

from importlib import import_module

from webapp.questions.question import Question

_NAMES = (
    "feature",
    "bounds",
    "depth",
    "trial",
    "ensemble",
    "resolution",
    "recovery",
    "spectrum",
    "design",
)

QUESTIONS: dict[str, type[Question]] = {
    name: import_module(f"{__name__}.{name}").QUESTION for name in _NAMES
}
