"""Buttons that start the `overview` of an inversion, and the `robustness` run of an overview."""

from collections.abc import Callable
from operator import itemgetter
from typing import Any

import panel as pn
from panel.viewable import Viewable

from tellurix_db.queue.limits import cost_text
from tellurix_db.records import RunRecord, RunState
from tellurix_db.runs.requests import complete
from tellurix_db.runs.store import Runs
from tellurix_engine.appraisal.methods import robustness
from tellurix_engine.appraisal.methods.overview import method as overview
from tellurix_engine.appraisal.methods.overview.settings import BodySettings
from tellurix_engine.appraisal.methods.overview.words.short import headline
from tellurix_engine.appraisal.stored import earlier_rule
from tellurix_engine.conventions import Json
from tellurix_engine.core.method import Method, Origin
from tellurix_engine.errors import InputError
from tellurix_engine.runs.request import Request
from tellurix_webapp.visit import Visit
from tellurix_webapp.widgets.clickable import Clickable


def summary_offer(visit: Visit, run: RunRecord, problem: pn.pane.HTML) -> list[Viewable]:
    """Return the button that makes a model's summary, or the link to the one that it has."""
    return _offer(visit, run, overview.METHOD, "overview.offer", headline, {}, problem)


def choices_offer(visit: Visit, summary: RunRecord, problem: pn.pane.HTML) -> list[Viewable]:
    """Return the button that tests the robustness of a summary's bodies, or a link to that run."""
    if summary.model_run_id is None:
        return []
    model = visit.catalogue.runs.get(summary.model_run_id)
    shared = BodySettings.own(summary.settings)
    return _offer(
        visit, model, robustness.METHOD, "overview.choices", itemgetter("sentence"), shared, problem
    )


def _offer(
    visit: Visit,
    model: RunRecord,
    method: Method[Any],
    template: str,
    in_short: Callable[[Json], str],
    own: Json,
    problem: pn.pane.HTML,
) -> list[Viewable]:
    runs = visit.catalogue.runs

    def start(_: str) -> None:
        if visit.is_leaving:
            return
        # A colleague may have asked for it since this page was drawn.
        run = _latest(runs, model, method, own) or runs.submit(
            **complete(visit.catalogue, None, method.name, own, model.id),
            name=f"{method.title} of run {model.id}",
        )
        visit.go("run", id=run.id)

    existing = _latest(runs, model, method, own)
    if existing is None and not visit.catalogue.may("run", model.project):
        return []
    offer = Clickable({"summarise": start}, problem, margin=(0, 0, 8, 0))
    if existing:
        offer.show(template, existing, in_short(existing.summary) if existing.summary else "")
    else:
        offer.show(template, None, _cost(visit, model, method))
    return [offer]


def _cost(visit: Visit, model: RunRecord, method: Method[Any]) -> str:
    """Say what the method will cost on a 3-D model. On others it takes moments."""
    catalogue = visit.catalogue
    if catalogue.runs.dimensions(model.id) < 3:
        return ""
    result = catalogue.runs.result(model.id)
    request = Request(method, {}, result.model, origin=Origin.of(result))
    try:
        job = request.job(catalogue.datasets.data(model.dataset_id))
    except InputError as error:
        return str(error)
    return f"Estimated: {cost_text(job.cost())} Answers appear as they come."


def _latest(runs: Runs, model: RunRecord, method: Method[Any], own: Json) -> RunRecord | None:
    """Return the latest finished or pending run with these settings and the current rule."""
    for run in runs.search(method=method.name, model_run_id=model.id).runs:
        is_alike = own.items() <= run.settings.items() and not run.settings.get("region")
        is_sound = run.state == RunState.FINISHED or not run.state.is_over
        if is_alike and is_sound and not earlier_rule(run.method, run.settings):
            return run
    return None
