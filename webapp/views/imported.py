"""A model from another program: its two misfits, the model, and its fit."""

from panel.viewable import Viewable

from db.records import RunRecord
from engine.inversion.imported import reasons
from engine.method import Result
from webapp.layout import card, column
from webapp.markup import text
from webapp.plots.section import model_section
from webapp.plots.section_controls import SectionControls
from webapp.views import Tabs
from webapp.views.fit import fit_view
from webapp.views.fit_sheets import sheet_tabs
from webapp.visit import Visit, link

_OF_THE_FIT = ("modes", "error_floor", "tipper_floor", "prepare", "residuals")


def view(visit: Visit, run: RunRecord, result: Result) -> tuple[Viewable, Tabs]:
    def model() -> Viewable:
        section = model_section(result.model, result.observed, 380)
        return column(section.view, SectionControls(section).view)

    summary = result.summary
    fitted = {name: result.settings[name] for name in _OF_THE_FIT}
    onward = link("invert", dataset=run.dataset_id, start=run.id, settings=fitted)
    outcome = text("models.misfits", summary, reasons(summary), onward)
    tabs: Tabs = {"Model": model, "Fit": lambda: fit_view(result), **sheet_tabs(run, result)}
    return card(outcome, margin=(0, 0, 8, 0)), tabs
