"""The spectrum with its cuts, and one trial change projected at three of them."""

import numpy as np
from panel.viewable import Viewable

from db.records import RunRecord
from engine.appraisal.spectrum import COMPARED, CUT_NAMES, compared_titles
from engine.method import Result
from engine.output import look
from engine.output.quantities import MEAN
from webapp.layout import column, row
from webapp.markup import text
from webapp.plots.quantity_choice import QuantityChoice
from webapp.plots.section import Scale, Section, Zoom, change_scale, resistivity_scale
from webapp.plots.spectrum import spectrum_plot
from webapp.views import Tabs
from webapp.visit import Visit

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
    zoom = Zoom(look.window(result.model, result.observed, region))
    colours = resistivity_scale(*look.colour_range([look.in_view(result.model, zoom.window)]))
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
