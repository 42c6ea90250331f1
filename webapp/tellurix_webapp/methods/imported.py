"""A model from another program: its two misfits, the model, and its fit."""

from panel.viewable import Viewable

from tellurix_db.records import RunRecord
from tellurix_engine.core.method import Result
from tellurix_engine.inversion.methods.imported import reasons
from tellurix_webapp.layout import card, column
from tellurix_webapp.markup import text
from tellurix_webapp.views import Tabs
from tellurix_webapp.views.iterations import model_view
from tellurix_webapp.views.method_view import Links, MethodView, after_an_inversion
from tellurix_webapp.views.viewers import viewer_of
from tellurix_webapp.visit import Visit, link

_OF_THE_FIT = ("modes", "error_floor", "tipper_floor", "prepare", "residuals")


def view(visit: Visit, run: RunRecord, result: Result) -> tuple[Viewable, Tabs]:
    summary = result.summary
    fitted = {name: result.settings[name] for name in _OF_THE_FIT}
    onward = link("invert", dataset=run.dataset_id, start=run.id, settings=fitted)
    misfits = text("models.misfits", summary, reasons(summary), onward)
    tabs: Tabs = {
        "Model": lambda: column(model_view(visit, run, result), card(misfits, margin=(8, 0)))
    }
    words = f"This model fits its data with RMS {result.rms:.2f}, by Tellurix's solver."
    if claimed := summary["claimed_rms"]:
        words += f" It came with RMS {claimed:.2f}."
    return text("notices", [words]), tabs | viewer_of(result).fit_tabs(run, result)


def _next_steps(visit: Visit, run: RunRecord) -> Links:
    onward = ("Invert from it", link("invert", dataset=run.dataset_id, start=run.id))
    return after_an_inversion(visit, run, onward)[:-1]  # An import cannot be run again.


VIEW = MethodView("imported", view, next_steps=_next_steps, has_own_model=True)
