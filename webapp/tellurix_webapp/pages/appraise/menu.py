"""The Appraise page's questions in the user's words: three that lead, and the rest in groups."""

from collections.abc import Mapping
from typing import Any

from tellurix_webapp.markup import html
from tellurix_webapp.methods.question import Question

_LEADING = {
    "feature": "Would a model without this body fit as well?",
    "bounds": "The range of its top, base and conductance.",
    "ensemble": "Many other models that fit the same data.",
}
_GROUPS = {
    "Test an idea": ("trial", "depth", "robustness"),
    "What the data can see": ("resolution", "recovery", "spectrum"),
    "Anisotropy": ("isotropy", "ratio"),
}
_OTHERS = "Go further"
"""The group of any question that is not listed, such as one that a user has added."""


def menu(addresses: Mapping[type[Question[Any]], str], asked: type[Question[Any]]) -> str:
    """Return the HTML of the links to these questions."""
    leading, groups = [], {title: list[Any]() for title in (*_GROUPS, _OTHERS)}
    listed = [name for names in _GROUPS.values() for name in names]
    rank = {name: at for at, name in enumerate(listed)}
    for question, address in sorted(addresses.items(), key=lambda own: rank.get(own[0].name, 0)):
        name, entry = question.name, (question.label, address, question is asked)
        if name in _LEADING:
            leading.append((*entry, _LEADING[name]))
        else:
            title = next((title for title in _GROUPS if name in _GROUPS[title]), _OTHERS)
            groups[title].append((*entry, question.method.purpose))
    return html("appraise.menu", leading, groups)
