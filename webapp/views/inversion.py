"""The result of an inversion."""

from collections.abc import Callable

from panel.viewable import Viewable

from db.records import RunRecord
from engine.method import Result
from webapp.markup import text
from webapp.views.fit import fit_view
from webapp.views.iterations import IterationsView
from webapp.visit import Visit


def view(
    visit: Visit, run: RunRecord, result: Result
) -> tuple[Viewable, dict[str, Callable[[], Viewable]]]:
    def model() -> Viewable:
        iterations = IterationsView(visit.catalogue.runs, run, result.observed)
        iterations.update(result.summary.get("chosen_iteration"))
        return iterations.view

    kind = "good" if result.summary["converged"] else "warning"
    return text("notices", [result.sentence], kind), {
        "Model": model,
        "Fit": lambda: fit_view(result),
    }
