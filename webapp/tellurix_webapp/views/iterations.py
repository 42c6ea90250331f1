"""A run's iterations: each one's model beside the falling misfit, live or afterwards."""

import panel as pn

from tellurix_db.records import RunRecord, StepRecord
from tellurix_db.runs.store import Runs
from tellurix_engine.conventions import Json
from tellurix_engine.data.flights import along_the_line
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.model import Model
from tellurix_engine.plotting.content import volumes as volume_content
from tellurix_webapp.layout import column, row
from tellurix_webapp.markup import html, text
from tellurix_webapp.plots.charts.misfit import ConvergencePlot
from tellurix_webapp.plots.charts.stages import StageCurves
from tellurix_webapp.plots.sections.controls import SectionControls
from tellurix_webapp.plots.sections.section import model_section
from tellurix_webapp.plots.volumes.explorer import Explorer

_HEIGHT = 440
_NAMES = {
    "alpha": "Weight α",
    "mu": "Weight μ",
    "chi1": "χ¹",
    "robust_rms": "Robust RMS",
    "approximate_rms": "Approximate RMS",
    "stabilizer": "Stabiliser",
}


class IterationsView:
    def __init__(self, runs: Runs, run: RunRecord, data: DataTable) -> None:
        self._runs, self._run, self._data = runs, run, data
        self._steps: tuple[StepRecord, ...] = ()
        self._drawn: _OfSection | _OfVolume | None = None
        target = (run.summary or run.settings).get("target_rms")
        self._curve = (
            StageCurves(target) if runs.is_volume(run.id) else ConvergencePlot(target, 300)
        )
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
        self._side = column(
            self._curve.view, self._slider, self._facts, width=290, sizing_mode=None
        )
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
        if self._drawn is None:
            kind = _OfVolume if model.is_volume else _OfSection
            self._drawn = kind(model, self._data, self._run.settings)
        self._drawn.show(model, latest)
        if self._drawn.parts[0] not in self._picture:  # Last: new data reach the browser sooner.
            self._picture.objects = self._drawn.parts
        self._curve.show(self._steps, step.iteration)
        measures = [
            (_NAMES.get(name, name.capitalize().replace("_", " ")), _in_words(name, value))
            for name, value in step.measures.items()
        ]
        self._facts.object = html("facts", [("RMS", f"{step.rms:.3f}"), *measures])


def _in_words(name: str, value: float) -> str:
    return volume_content.STAGES.get(int(value), "") if name == "stage" else f"{value:.4g}"


class _OfSection:
    def __init__(self, model: Model, data: DataTable, settings: Json) -> None:
        region = settings.get("region")
        if len(flown := data.airborne) and not len(data.magnetotelluric):
            data = along_the_line(flown, settings.get("sites", ()))[0]
        self._section = section = model_section(model, data, _HEIGHT, region)
        section.outline(*filter(None, [region]), *settings.get("locked", ()))
        self.parts = [section.view, SectionControls(section).view]

    def show(self, model: Model, latest: Model) -> None:
        self._section.show_model(model)
        self._section.fit_colours(latest)


class _OfVolume:
    """The cursor follows the strongest anomaly, until the user moves it."""

    def __init__(self, model: Model, data: DataTable, settings: Json) -> None:
        self._region = settings.get("region")
        self._explorer = Explorer(volume_content.volume_of(model), data, self._region)
        self._led_to = self._explorer.cursor.cell
        self.parts = [self._explorer.view]

    def show(self, model: Model, latest: Model) -> None:
        self._explorer.show(volume_content.model_field(model, like=[latest]))
        if model is latest and self._explorer.cursor.cell == self._led_to:
            self._led_to = volume_content.focus(volume_content.volume_of(latest), self._region)
            self._explorer.cursor.go_to(self._led_to)
