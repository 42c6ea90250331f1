"""The question and the view of `spectrum`."""

import numpy as np
from panel.viewable import Viewable

from tellurix_db.records import RunRecord
from tellurix_engine.appraisal.methods import spectrum
from tellurix_engine.appraisal.methods.spectrum import COMPARED, CUT_NAMES, compared_titles
from tellurix_engine.core.method import Result
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.content.anisotropy import MEAN
from tellurix_engine.runs.job import Job
from tellurix_webapp.layout import column, row
from tellurix_webapp.markup import text
from tellurix_webapp.methods.question import Question
from tellurix_webapp.plots.charts.spectrum import spectrum_plot
from tellurix_webapp.plots.sections.quantity_choice import QuantityChoice
from tellurix_webapp.plots.sections.section import (
    Scale,
    Section,
    Zoom,
    change_scale,
    resistivity_scale,
)
from tellurix_webapp.views import Tabs
from tellurix_webapp.views.method_view import MethodView
from tellurix_webapp.visit import Visit


class SpectrumQuestion(Question):
    name = "spectrum"
    order = 110
    method = spectrum.METHOD
    label = "Where to cut?"
    action = "Show the spectrum"
    region = "optional"

    def describe(self, job: Job) -> str:
        assert isinstance(job.settings, spectrum.SpectrumSettings)
        trial = spectrum.make_trial(job.setup.inputs, job.settings)
        self.bench.picture.outline(trial.region)
        other = "" if job.settings.region else " Drag a box to change something else."
        return (
            "The singular values are split into what the data see and the nullspace. To show what "
            f"the place of that cut does, the model with {trial.words} is projected at five "
            f"cuts.{other}"
        )


READING = (
    "Too high a cut keeps a change that the data see, so the model does not fit. Too low a cut "
    "fits, but undoes changes that the data cannot see, so the model looks better resolved than "
    "it is. The numerical noise of Muñoz & Rath's low cut came from negative eigenvalues, which "
    "this decomposition does not have."
)


def view(visit: Visit, run: RunRecord, result: Result) -> tuple[Viewable, Tabs]:
    kind = "good" if result.summary["cuts"]["automatic"]["fits"] else "warning"
    return text("notices", [result.sentence], kind), {
        "Spectrum": lambda: _spectrum(result),
        "Too high, right, too low": lambda: _compared(result),
    }


def _spectrum(result: Result) -> Viewable:
    summary, s = result.summary, np.array(result.summary["singular_values"])
    every = min(summary["data"], summary["parameters"])
    extent = (
        f"These are the largest {len(s):,} of {every:,} singular values. Those beyond both s = 1 "
        "and Muñoz & Rath's cut are estimates, and too small."
        if len(s) < every
        else "Values below about 1e-7 of the largest are rounding error."
    )
    meaning = "A unit step in ln ρ along a direction changes the data by s standard deviations."
    return row(
        spectrum_plot(s, summary["cuts"], 400),
        column(
            text("spectrum.cuts", summary["cuts"], CUT_NAMES, summary["rms_limit"]),
            text("hint", f"{meaning} {extent}"),
            width=580,
            sizing_mode=None,
        ),
    )


def _compared(result: Result) -> Viewable:
    region, titles = result.summary["region"], compared_titles(result.summary)
    zoom = Zoom(plot_style.window(result.model, result.observed, region))
    colours = resistivity_scale(
        *plot_style.colour_range([plot_style.in_view(result.model, zoom.window)])
    )
    decades, quantity = MEAN.change(result.models["trial"], result.model), QuantityChoice()
    changes = change_scale(float(np.nanmax(np.abs(decades))))

    def drawn(name: str, scale: Scale, title: str, bar: bool = True) -> Viewable:
        section = Section(result.observed, zoom, scale, 240, title)
        section.plot.toolbar_location = "right" if bar else None
        if not bar:
            section.plot.right = []
        quantity.govern(section)
        section.show_model(result.models[name], result.model if scale is changes else None)
        section.outline(region)
        return section.view

    def model(name: str) -> Viewable:
        return drawn(name, colours, titles[name], name == COMPARED[-1])

    def left(name: str) -> Viewable:
        return drawn(name, changes, "What is left of the change", name == COMPARED[-1])

    return column(
        text("hint", READING),
        quantity.view,
        row(model("model"), model("trial"), drawn("trial", changes, "The trial's change")),
        row(*map(model, COMPARED)),
        row(*map(left, COMPARED)),
    )


QUESTIONS = (SpectrumQuestion,)
VIEW = MethodView("spectrum", view)
