"""The methods by name."""

from typing import Any

from tellurix_engine.core.method import Method
from tellurix_engine.discovery import defined_in
from tellurix_engine.settings import refuse_unknown

METHODS: dict[str, Method[Any]] = {
    method.name: method
    for kind in ("inversion", "appraisal")
    for method in defined_in(f"tellurix_engine.{kind}.methods", "METHOD")
}


def method_named(name: str, kind: str | None = None) -> Method[Any]:
    """Return a method, of one kind if given, or raise an `InputError` that lists the choices."""
    choices = [key for key, method in METHODS.items() if kind in (None, method.kind)]
    refuse_unknown([name], choices, f"{kind} method" if kind else "method")
    return METHODS[name]
