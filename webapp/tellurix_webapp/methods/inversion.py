"""The view that inversions share, and its variants for single methods."""

from dataclasses import replace

from panel.viewable import Viewable

from tellurix_db.records import RunRecord, RunState
from tellurix_engine.core.method import Result
from tellurix_engine.data.preparation.steps import rows_of, steps_in
from tellurix_engine.runs.continuing import same_level
from tellurix_webapp.markup import text
from tellurix_webapp.views import Tabs
from tellurix_webapp.views.iterations import model_view
from tellurix_webapp.views.method_view import Links, MethodView, after_an_inversion, after_layers
from tellurix_webapp.views.viewers import viewer_of
from tellurix_webapp.visit import Visit, link


def view(visit: Visit, run: RunRecord, result: Result) -> tuple[Viewable, Tabs]:
    # A weight that was fixed, or chosen from the data, can settle far above the target.
    is_far = (
        result.summary["stop_reason"] == "settled" and result.rms > 2 * result.summary["target_rms"]
    )
    kind = "good" if result.summary["converged"] and not is_far else "warning"
    kind = "" if result.summary["stop_reason"] == "direct" else kind
    outcome = text("notices", [result.sentence], kind)
    steps = rows_of(steps_in(result.summary))
    prepared: Tabs = {"Preparation": lambda: text("data.prepared", steps)} if steps else {}
    tabs = viewer_of(result).inversion_tabs(run, result, lambda: model_view(visit, run, result))
    return outcome, tabs | prepared


def _after_a_search(visit: Visit, run: RunRecord) -> Links:
    summary = run.summary or {}
    if summary.get("solver") != "finite_volume":
        return after_an_inversion(visit, run)
    there = link("invert", parent=run.id, start=run.id, settings=same_level(summary))
    return after_an_inversion(visit, run, ("Continue from this model", there))


def _after_stitching(visit: Visit, run: RunRecord) -> Links:
    whole = ("Invert the line as one", link("invert", dataset=run.dataset_id, start=run.id))
    again = ("Run again with changes", link("invert", parent=run.id))
    return [whole, again] if run.state == RunState.FINISHED else [again]


def _after_subspace(visit: Visit, run: RunRecord) -> Links:
    more = ("Continue with new rectangles", link("invert", parent=run.id, start=run.id))
    return after_an_inversion(visit, run, more)


VIEW = MethodView("inversion", view, next_steps=_after_a_search, has_own_model=True)
VARIANTS = (
    replace(VIEW, method="bostick", next_steps=after_layers),
    replace(VIEW, method="lql", is_for_airborne=True, unused_settings=("robust",)),
    replace(VIEW, method="stitched", next_steps=_after_stitching),
    replace(VIEW, method="subspace", next_steps=_after_subspace),
)
