"""What stands above and below the main picture of a method's result."""

from panel.viewable import Viewable

from tellurix_engine.core.method import Result
from tellurix_engine.results import answers
from tellurix_webapp.markup import text
from tellurix_webapp.views.method_view import answer


def finding(result: Result, is_warning: bool = False) -> Viewable:
    """Return the result's answer in one sentence."""
    return answer("replaceable" if is_warning else "not_required", answers.answer(result))


def in_full(result: Result, *hints: str) -> list[Viewable]:
    """Return the result in numbers, and any hints on how to read it."""
    hint = " ".join(filter(None, hints))
    return [text("paragraph", result.sentence), *([text("hint", hint)] if hint else [])]
