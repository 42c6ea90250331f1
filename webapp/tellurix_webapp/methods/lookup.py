"""Find a method's questions and its view."""

from functools import cache
from typing import Any

from tellurix_engine.conventions import Json
from tellurix_engine.discovery import defined_in
from tellurix_webapp.methods import inversion
from tellurix_webapp.methods.question import Question
from tellurix_webapp.views.method_view import MethodView


@cache
def questions() -> dict[str, type[Question[Any]]]:
    """Return every question by its name, in the order of the Appraise page."""
    found = [question for some in defined_in(__package__, "QUESTIONS") for question in some]
    return {question.name: question for question in sorted(found, key=lambda each: each.order)}


def question_for(method: str, settings: Json) -> type[Question[Any]]:
    """Return the question that a method asks with these settings, or else the first."""
    every = list(questions().values())
    fitting = [
        question
        for question in every
        if question.method.name == method
        and all(settings.get(name) == value for name, value in question.preset.items())
    ]
    return max(fitting, key=lambda question: len(question.preset), default=every[0])


def view_of(method: str) -> MethodView:
    """Return a method's view. Inversions that have none of their own share one."""
    return _views().get(method, inversion.VIEW)


@cache
def _views() -> dict[str, MethodView]:
    return {view.method: view for view in (*defined_in(__package__, "VIEW"), *inversion.VARIANTS)}
