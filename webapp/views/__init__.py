"""How each kind of result is shown. A new method adds one view here, or uses its kind's."""

from collections.abc import Callable
from importlib import import_module

from panel.viewable import Viewable

from db.records import RunRecord
from engine.method import Result
from webapp.visit import Visit

Tabs = dict[str, Callable[[], Viewable]]
View = Callable[[Visit, RunRecord, Result], tuple[Viewable, Tabs]]
"""Returns the outcome in a few lines, and the tabs that show it in full."""


def view_of(run: RunRecord) -> View:
    name = run.kind if run.kind == "inversion" else run.method
    view: View = import_module(f"webapp.views.{name}").view
    return view
