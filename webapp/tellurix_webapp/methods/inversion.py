"""The result of an inversion."""

from panel.viewable import Viewable

from tellurix_db.records import RunRecord
from tellurix_engine.core.method import Result
from tellurix_engine.data.preparation.steps import rows_of, steps_in
from tellurix_webapp.layout import column
from tellurix_webapp.markup import text
from tellurix_webapp.plots.sections.controls import SectionControls
from tellurix_webapp.plots.sections.section import model_section
from tellurix_webapp.views import Tabs
from tellurix_webapp.views.fit import fit_view
from tellurix_webapp.views.fit_sheets import sheet_tabs
from tellurix_webapp.views.iterations import IterationsView
from tellurix_webapp.views.layers import model_and_fit
from tellurix_webapp.views.method_view import (
    MethodView,
    after_an_inversion,
)
from tellurix_webapp.views.residuals import residuals_view, shifts_view
from tellurix_webapp.visit import Visit


def view(visit: Visit, run: RunRecord, result: Result) -> tuple[Viewable, Tabs]:
    def model() -> Viewable:
        if not visit.catalogue.runs.steps(run.id):  # It was computed elsewhere.
            section = model_section(result.model, result.observed, 440)
            return column(section.view, SectionControls(section).view)
        iterations = IterationsView(visit.catalogue.runs, run, result.observed)
        iterations.update(result.summary.get("chosen_iteration"))
        return iterations.view

    # A weight that was fixed, or chosen from the data, can settle far above the target.
    is_far = (
        result.summary["stop_reason"] == "settled" and result.rms > 2 * result.summary["target_rms"]
    )
    kind = "good" if result.summary["converged"] and not is_far else "warning"
    kind = "" if result.summary["stop_reason"] == "direct" else kind
    outcome = text("notices", [result.sentence], kind)
    steps = rows_of(steps_in(result.summary))
    prepared: Tabs = {"Preparation": lambda: text("data.prepared", steps)} if steps else {}
    if result.model.is_layered:
        return outcome, {"Model and fit": lambda: model_and_fit(result), **prepared}
    tabs = {
        "Model": model,
        "Fit": lambda: fit_view(result),
        **sheet_tabs(run, result),
        "Residuals": lambda: residuals_view(result),
    }
    if len(result.observed.airborne):  # Its fit has the misfit by sounding and by channel.
        del tabs["Residuals"]
    if "static_shifts" in result.summary:
        tabs["Static shifts"] = lambda: shifts_view(result)
    return outcome, tabs | prepared


VIEW = MethodView("inversion", view, next_steps=after_an_inversion, has_own_model=True)
