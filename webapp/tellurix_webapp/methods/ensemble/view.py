"""An ensemble: finished, cancelled or still going."""

from functools import partial

import panel as pn
from panel.viewable import Viewable

from tellurix_db.records import RunRecord
from tellurix_engine.appraisal.base import fit_limit
from tellurix_engine.appraisal.methods.ensemble.settings import MAX_MEMBERS
from tellurix_engine.appraisal.methods.ensemble.statistics import caution, is_confined
from tellurix_engine.appraisal.stored import fit_of
from tellurix_engine.core.method import Result
from tellurix_engine.errors import InputError
from tellurix_engine.prose import count
from tellurix_webapp.layout import column, row, submit_button
from tellurix_webapp.markup import text
from tellurix_webapp.methods.ensemble.maps import BodyView, Maps, anisotropy_view, counting_view
from tellurix_webapp.methods.ensemble.members import dissimilar_view, members_view
from tellurix_webapp.methods.ensemble.state import Ensemble
from tellurix_webapp.views import Tabs
from tellurix_webapp.views.finding import finding
from tellurix_webapp.views.method_view import MethodView, answer
from tellurix_webapp.views.viewers import viewer_for
from tellurix_webapp.visit import Visit


def view(visit: Visit, run: RunRecord, result: Result) -> tuple[Viewable, Tabs]:
    summary = result.summary
    ensemble = Ensemble(
        viewer_for(result.model, result.observed, run.settings["region"]),
        result.members,
        summary["levels"],
        summary["rms_limit"],
        is_confined(run.settings),
    )
    outcome = finding(result, is_warning=not summary["accepted"])
    return outcome, _tabs(visit, run, ensemble, result.sentence)


def unfinished_view(visit: Visit, run: RunRecord) -> tuple[Viewable, Tabs] | None:
    runs, settings = visit.catalogue.runs, run.settings
    if run.model_run_id is None or not (members := runs.members(run.id)):
        return None
    base = runs.result(run.model_run_id)
    # The limit is stored only with a result, but follows from the base's misfit to the same data.
    same_data = runs.get(run.model_run_id).dataset_id == run.dataset_id
    same_data &= fit_of(settings) == fit_of(base.settings) and not settings.get("robust")
    limit = (
        fit_limit(base.rms, settings["tolerance"], settings.get("attainable_rms"))
        if same_data
        else None
    )
    data = visit.catalogue.datasets.data(run.dataset_id)
    viewer = viewer_for(base.model, data, settings["region"])
    ensemble = Ensemble(viewer, members, settings["levels"], limit, is_confined(settings))
    return answer("replaceable", tally(visit, run)), _tabs(visit, run, ensemble)


def tally(visit: Visit, run: RunRecord) -> str:
    finished, accepted = visit.catalogue.runs.member_counts(run.id)
    asked, rejected = count(run.settings["count"], "member"), finished - accepted
    return f"{finished:,} of {asked} finished: {accepted:,} accepted, {rejected:,} rejected."


def _tabs(visit: Visit, run: RunRecord, ensemble: Ensemble, *sentences: str) -> Tabs:
    def first(picture: Viewable, hint: str) -> Viewable:
        problem, said = text(), (text("paragraph", words) for words in sentences)
        extend = _extend(visit, run, len(ensemble.members), problem)
        may_run = visit.catalogue.may("run", run.project)
        below = row(column(*said, text("hint", hint)), *[extend] * may_run, margin=(8, 0, 0, 0))
        return column(picture, below, problem)

    if not any(member.accepted for member in ensemble.members):
        nothing = "With no accepted member there are no maps or statistics."
        members = partial(members_view, ensemble) if ensemble.members else column
        return {"Members": lambda: first(members(), nothing)}
    tabs: Tabs = {
        "Maps": lambda: first(Maps(ensemble).view, caution(run.settings)),
        "Counting map": lambda: counting_view(ensemble),
        "Members": lambda: members_view(ensemble),
        "Size of a body": lambda: BodyView(ensemble).view,
        "Most dissimilar": lambda: dissimilar_view(ensemble),
    }
    return tabs | ({"Anisotropy": lambda: anisotropy_view(ensemble)} if ensemble.quantities else {})


def _extend(visit: Visit, run: RunRecord, held: int, problem: pn.pane.HTML) -> Viewable:
    asked = run.settings["count"]
    total = pn.widgets.IntInput(
        label="Members in all",
        value=asked if held < asked else min(2 * held, MAX_MEMBERS),
        width=110,
        margin=0,
    )

    def submit() -> None:
        if (total.value or 0) <= held:
            raise InputError(f"The ensemble has {count(held, 'member')} already. Ask for more.")
        child = visit.catalogue.runs.submit(
            run.dataset_id,
            run.method,
            run.settings | {"count": total.value},
            name=run.name,
            parent_id=run.id,
            model_run_id=run.model_run_id,
        )
        visit.go("run", id=child.id)

    extend = submit_button(visit, problem, "Extend", submit, align="end")
    return row(total, extend, sizing_mode=None, styles={"gap": "8px", "flex": "none"})


VIEW = MethodView(
    "ensemble", view, unfinished_view, lambda visit, run: [tally(visit, run)], has_own_model=True
)
