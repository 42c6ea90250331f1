"""The one click from a finished inversion to its summary."""

import panel as pn
from panel.viewable import Viewable

from db.records import RunRecord, RunState
from db.runs import Runs
from engine.appraisal.overview import METHOD
from webapp.clickable import Clickable
from webapp.visit import Visit


def summary_offer(visit: Visit, run: RunRecord, problem: pn.pane.HTML) -> list[Viewable]:
    """Return the button that makes a model's summary, or the link to the one that it has."""
    runs = visit.catalogue.runs

    def summarise(_: str) -> None:
        if visit.is_leaving:
            return
        # A colleague may have asked for it since this page was drawn.
        summary = _summary_of(runs, run) or runs.submit(
            run.dataset_id,
            METHOD.name,
            METHOD.defaults_from(runs.result(run.id)),
            f"Summary of run {run.id}",
            model_run_id=run.id,
        )
        visit.go("run", id=summary.id)

    existing = _summary_of(runs, run)
    if existing is None and not visit.catalogue.may("run", run.project):
        return []
    offer = Clickable({"summarise": summarise}, problem, margin=(0, 0, 10, 0))
    offer.show("overview.offer", existing)
    return [offer]


def _summary_of(runs: Runs, model: RunRecord) -> RunRecord | None:
    """Return the latest that has finished, or is still to."""
    found = runs.search(method=METHOD.name, model_run_id=model.id).runs
    return next((r for r in found if r.state == RunState.FINISHED or not r.state.is_over), None)
