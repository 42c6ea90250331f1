"""How each kind of result is shown. A new method adds one view here, or uses its kind's."""

from collections.abc import Callable

from panel.viewable import Viewable

from db.records import RunRecord
from engine.method import Result
from webapp.views import feature, inversion
from webapp.visit import Visit

Tabs = dict[str, Callable[[], Viewable]]
View = Callable[[Visit, RunRecord, Result], tuple[Viewable, Tabs]]
"""Returns the outcome in a few lines, and the tabs that show it in full."""

_VIEWS: dict[str, View] = {"inversion": inversion.view, "feature": feature.view}


def view_of(run: RunRecord) -> View:
    return _VIEWS.get(run.method) or _VIEWS[run.kind]
