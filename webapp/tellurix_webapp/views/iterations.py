"""A run's iterations: each one's model beside the falling misfit, live or afterwards."""

import panel as pn
from panel.viewable import Viewable

from tellurix_db.records import RunRecord, StepRecord
from tellurix_db.runs.store import Runs
from tellurix_engine.core.method import Result
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.model import Model
from tellurix_engine.plotting.content import volumes as volume_content
from tellurix_webapp.layout import column, row
from tellurix_webapp.markup import html, text
from tellurix_webapp.plots.charts.convergence import ConvergencePlot
from tellurix_webapp.views.viewers import viewer_class, viewer_of
from tellurix_webapp.views.viewers.base import Picture
from tellurix_webapp.visit import Visit

_HEIGHT = 455
_NAMES = {
    "alpha": "Weight α",
    "mu": "Weight μ",
    "chi1": "χ¹",
    "robust_rms": "Robust RMS",
    "approximate_rms": "Approximate RMS",
    "stabilizer": "Stabiliser",
}


def model_view(visit: Visit, run: RunRecord, result: Result) -> Viewable:
    """Show a finished inversion's model, with its iterations if the catalogue has them."""
    viewer, summary = viewer_of(result), result.summary
    facts, chosen = viewer.facts(), summary.get("chosen_iteration")
    if (gap := summary.get("approximation_error")) is not None:
        words = f"The quasi-analytic response of this model is {gap:.2f} data errors (RMS) from the"
        facts.append(("Approximation", f"{words} rigorous one, which gives the misfit"))
    if visit.catalogue.runs.steps(run.id):
        iterations = IterationsView(visit.catalogue.runs, run, result.observed)
        iterations.update(chosen)
        view = iterations.view
    else:  # It was computed elsewhere.
        view = row(viewer.picture(_HEIGHT).view)
        if len(history := summary.get("history", ())) > 1:
            steps = [StepRecord(s["iteration"], s["rms"], s, run.created_at) for s in history]
            curve = ConvergencePlot(summary.get("target_rms"), viewer.curve_heights)
            curve.show(steps, steps[-1].iteration if chosen is None else chosen)
            view.append(column(curve.view, width=290, sizing_mode=None))
    return column(view, text("facts", facts)) if facts else view


class IterationsView:
    def __init__(self, runs: Runs, run: RunRecord, data: DataTable) -> None:
        self._runs, self._run, self._data = runs, run, data
        self._steps: tuple[StepRecord, ...] = ()
        self._drawn: tuple[Picture, ConvergencePlot] | None = None
        self._slider = pn.widgets.IntSlider(
            label="Iteration",
            start=0,
            end=1,
            sizing_mode="stretch_width",
            margin=(6, 12),
            visible=False,
        )
        self._slider.param.watch(lambda _: self._draw(), "value")
        self._facts = text()
        self._picture = column(text("hint", "The model appears here as soon as the run starts."))
        self._side = column(self._slider, self._facts, width=290, sizing_mode=None)
        self.view = row(self._picture, self._side)

    def update(self, chosen: int | None = None) -> None:
        """Take in new iterations and show the latest, unless the user has picked an earlier one."""
        steps = self._runs.steps(self._run.id)
        if not steps or (steps == self._steps and chosen is None):
            return
        following = not self._steps or self._slider.value == self._steps[-1].iteration
        self._steps, last = steps, steps[-1].iteration
        if chosen is None:
            chosen = last if following else min(self._slider.value, last)
        self._side.visible = last > 0 or not self._run.state.is_over
        moved = chosen != self._slider.value
        self._slider.param.update(end=max(last, 1), visible=last > 0, value=chosen)
        if not moved:
            self._draw()

    def _draw(self) -> None:
        step = next(step for step in self._steps if step.iteration == self._slider.value)
        model = self._runs.step_model(self._run.id, step.iteration)
        # The latest model sets the colours, so that stepping back shows change on one scale.
        latest = model if step is self._steps[-1] else self._runs.step_model(self._run.id)
        picture, curve = self._drawn or self._plots(latest)
        picture.show_model(model, like=latest)
        curve.show(self._steps, step.iteration)
        if self._drawn is None:  # Last: new data reach the browser sooner than a new plot.
            self._drawn, self._picture.objects = (picture, curve), [picture.view]
            self._side.insert(0, curve.view)
        measures = [
            (_NAMES.get(name, name.capitalize().replace("_", " ")), _in_words(name, value))
            for name, value in step.measures.items()
        ]
        self._facts.object = html("facts", [("RMS", f"{step.rms:.3f}"), *measures])

    def _plots(self, model: Model) -> tuple[Picture, ConvergencePlot]:
        suited, settings = viewer_class(model), self._run.settings
        viewer = suited(model, suited.placed(self._data, settings), [settings.get("region")])
        picture = viewer.picture(_HEIGHT)
        picture.outline(*viewer.regions, *settings.get("locked", ()))
        target = (self._run.summary or settings).get("target_rms")
        return picture, ConvergencePlot(target, viewer.curve_heights)


def _in_words(name: str, value: float) -> str:
    return volume_content.STAGES.get(int(value), "") if name == "stage" else f"{value:.4g}"
