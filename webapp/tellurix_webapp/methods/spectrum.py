"""The question and the view of `spectrum`."""

import numpy as np
from panel.viewable import Viewable

from tellurix_db.records import RunRecord
from tellurix_engine.appraisal.methods import spectrum
from tellurix_engine.appraisal.methods.spectrum import COMPARED, CUT_NAMES, compared_titles
from tellurix_engine.core.method import Inputs, Result
from tellurix_engine.plotting.content.charts import spectrum_chart
from tellurix_webapp.layout import GAP, column, row, share
from tellurix_webapp.markup import text
from tellurix_webapp.methods.question import Question
from tellurix_webapp.plots.charts.view import ZOOM_TOOLS, ChartView
from tellurix_webapp.views import Tabs
from tellurix_webapp.views.finding import finding, in_full
from tellurix_webapp.views.method_view import MethodView
from tellurix_webapp.views.viewers import viewer_of
from tellurix_webapp.views.viewers.base import Layout
from tellurix_webapp.visit import Visit


class SpectrumQuestion(Question[spectrum.SpectrumSettings]):
    name = "spectrum"
    order = 110
    method = spectrum.METHOD
    label = "What is left free?"
    action = "Show the spectrum"
    region = "optional"

    def describe(self, inputs: Inputs, settings: spectrum.SpectrumSettings) -> str:
        trial = spectrum.make_trial(inputs, settings)
        self.bench.picture.outline(trial.region)
        other = "" if settings.region else " Drag a box to change something else."
        return (
            "The singular values are split into what the data see and the nullspace. To show what "
            f"the place of that cut does, the model with {trial.words} is projected at five "
            f"cuts.{other}"
        )


_MEANING = (
    "Any change to the model is a sum of independent patterns. A change of 1 in ln ρ along a "
    "pattern moves the data by s times their errors, so the data see the patterns on the left. "
    "A cut divides them from the free ones, which are the nullspace. To show what the place of "
    "the cut does, a trial change is stripped of its seen part at five cuts."
)
_READING = (
    "Too high a cut keeps a change that the data see, so the model does not fit. Too low a cut "
    "fits, but undoes changes that the data cannot see, so the model looks better resolved than "
    "it is. The numerical noise of Muñoz & Rath's low cut came from negative eigenvalues, which "
    "this decomposition does not have."
)


def view(visit: Visit, run: RunRecord, result: Result) -> tuple[Viewable, Tabs]:
    return finding(result, is_warning=not result.summary["cuts"]["automatic"]["fits"]), {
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
    chart = spectrum_chart(s, summary["cuts"])
    drawn = ChartView(chart, 500, tools=ZOOM_TOOLS, y_axis_label="Singular value s")
    drawn.plot.hover.mode, drawn.plot.legend.ncols = "vline", 3
    cuts = text("spectrum.cuts", summary["cuts"], CUT_NAMES, summary["rms_limit"])
    beside = column(text("paragraph", _MEANING), cuts, styles={"flex": "1 1 600px"})
    both = row(column(drawn.view, styles=share(1, 620)), beside, styles=GAP | {"flex-wrap": "wrap"})
    return column(both, *in_full(result, extent))


def _compared(result: Result) -> Viewable:
    viewer, titles = viewer_of(result, result.summary["region"]), compared_titles(result.summary)
    models = {
        name: viewer.resistivity(title, result.models[name]) for name, title in titles.items()
    }
    change = viewer.change("The trial's change", result.models["trial"], result.model)
    fields = {"model": models["model"], "trial": models["trial"], "change": change} | models
    for name in COMPARED:
        title = f"{titles[name].partition(':')[0]}: what is left of the change"
        fields[f"{name} left"] = viewer.change(
            title, result.models[name], result.model, change.high
        )
    layout = Layout(3, 240, has_controls=False, rows=COMPARED, around=viewer.region)
    return column(text("hint", _READING), viewer.panels(fields, layout).view)


QUESTIONS = (SpectrumQuestion,)
VIEW = MethodView("spectrum", view)
