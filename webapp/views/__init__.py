"""How each kind of result is shown. A new method adds one module here, or uses its kind's.

A module has `view`. One whose runs keep something before they finish may add `unfinished_view`,
for a run that was cancelled or failed, and `tally`, for one that is still going.
"""

from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

from panel.viewable import Viewable

from db.records import RunRecord
from engine.method import ANSWER, Result
from webapp.visit import Visit

Tabs = dict[str, Callable[[], Viewable]]
View = Callable[[Visit, RunRecord, Result], tuple[Viewable, Tabs]]
"""Returns the outcome in a few lines, and the tabs that show it in full."""


def view_of(run: RunRecord) -> View:
    view: View = _module(run).view
    return view


def unfinished_view(visit: Visit, run: RunRecord) -> tuple[Viewable, Tabs] | None:
    """Show what a cancelled or failed run has left, if its method leaves anything."""
    own = getattr(_module(run), "unfinished_view", None)
    return own(visit, run) if own else None


def tally(visit: Visit, run: RunRecord) -> list[str]:
    """Say what an unfinished run has to show so far. It is cheap enough to poll."""
    if own := getattr(_module(run), "tally", None):
        return [own(visit, run)]
    log = visit.catalogue.runs.log(run.id) if run.kind == "appraisal" else ()
    lines = (line.text for line in log)
    return list(dict.fromkeys(t.removeprefix(ANSWER) for t in lines if t.startswith(ANSWER)))


def _module(run: RunRecord) -> ModuleType:
    own = f"{__name__}.{run.method}"
    return import_module(own if find_spec(own) else f"{__name__}.{run.kind}")
