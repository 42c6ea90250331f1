"""A run's iterations: each one's model beside the falling misfit, live or afterwards."""

import panel as pn

from db.records import RunRecord, StepRecord
from db.runs import Runs
from engine.data.table import DataTable
from webapp.layout import column, row
from webapp.markup import html, text
from webapp.plots.misfit import ConvergencePlot
from webapp.plots.section import Section, model_section
from webapp.plots.section_controls import SectionControls

_HEIGHT = 440
_NAMES = {"alpha": "Weight α", "mu": "Weight μ", "chi1": "χ¹", "robust_rms": "Robust RMS"}


class IterationsView:
    def __init__(self, runs: Runs, run: RunRecord, data: DataTable) -> None:
        self._runs, self._run, self._data = runs, run, data
        self._steps: tuple[StepRecord, ...] = ()
        self._drawn: tuple[Section, SectionControls] | None = None
        self._curve = ConvergencePlot(run.settings.get("target_rms"), 300)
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
        side = column(self._curve.view, self._slider, self._facts, width=290, sizing_mode=None)
        self.view = row(self._picture, side)

    def update(self, chosen: int | None = None) -> None:
        """Take in new iterations and show the latest, unless the user has picked an earlier one."""
        steps = self._runs.steps(self._run.id)
        if not steps or (steps == self._steps and chosen is None):
            return
        following = not self._steps or self._slider.value == self._steps[-1].iteration
        self._steps, last = steps, steps[-1].iteration
        if chosen is None:
            chosen = last if following else min(self._slider.value, last)
        moved = chosen != self._slider.value
        self._slider.param.update(end=max(last, 1), visible=last > 0, value=chosen)
        if not moved:
            self._draw()

    def _draw(self) -> None:
        step = next(step for step in self._steps if step.iteration == self._slider.value)
        model = self._runs.step_model(self._run.id, step.iteration)
        if self._drawn is None:
            region = self._run.settings.get("region")
            section = model_section(model, self._data, _HEIGHT, region)
            section.outline(*filter(None, [region]), *self._run.settings.get("locked", ()))
            self._drawn = section, SectionControls(section)
        section, controls = self._drawn
        section.show_model(model)
        # The latest model sets the colours, so that stepping back shows change on one scale.
        section.fit_colours(
            model if step is self._steps[-1] else self._runs.step_model(self._run.id)
        )
        if section.view not in self._picture:  # Last: new data reach the browser sooner.
            self._picture.objects = [section.view, controls.view]
        self._curve.show(self._steps, step.iteration)
        measures = [
            (_NAMES.get(name, name.capitalize()), f"{value:.4g}")
            for name, value in step.measures.items()
        ]
        self._facts.object = html("facts", [("RMS", f"{step.rms:.3f}"), *measures])
