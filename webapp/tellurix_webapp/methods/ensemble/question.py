"""What else fits? An ensemble, with a preview of its trials."""

from collections.abc import Mapping

import numpy as np
from panel.viewable import Viewable

from tellurix_engine.appraisal.methods.ensemble import method as ensemble
from tellurix_engine.earth.model import Model
from tellurix_engine.earth.regions import Region, corners
from tellurix_engine.plotting.content.volumes import model_field, volume_of
from tellurix_engine.prose import count, listing, plain
from tellurix_engine.runs.job import Job
from tellurix_webapp.layout import card, column, row
from tellurix_webapp.markup import html, text
from tellurix_webapp.methods.question import Question, Workbench
from tellurix_webapp.plots.sections.section import Section, Zoom
from tellurix_webapp.plots.volumes.explorer import Stack

_PANELS = 3


class EnsembleQuestion(Question):
    name = "ensemble"
    order = 70
    method = ensemble.METHOD
    label = "What else fits?"
    action = "Make the ensemble"
    region = "optional"

    def __init__(self, bench: Workbench) -> None:
        super().__init__(bench)
        self._trials = _VolumeTrials(bench) if self.is_volume else _SectionTrials(bench)
        self._warnings = text()
        self._preview = card(self._warnings, self._trials.view, title="Preview, before projection")

    def extras(self) -> list[Viewable]:
        return [self._preview]

    def missing(self) -> str | None:
        # This is asked after every change; `describe` follows only if the settings are good.
        self._preview.styles = {"opacity": "0.3"}
        return super().missing()

    def describe(self, job: Job) -> str:
        settings = job.settings
        assert isinstance(settings, ensemble.EnsembleSettings)
        self._preview.visible = settings.kind != "calibrated"
        if settings.kind == "calibrated":
            return (
                f"Each of {count(settings.count, 'member')} is refitted with its own noise, "
                "reference and kind of structure, and checked by the true forward solver. Set the "
                "kind of ensemble to bodies for Muñoz & Rath's, which deforms the bodies."
            )
        preview = ensemble.preview(job.setup.inputs, settings, _PANELS)
        models = {"Segmented by the levels": preview.segmented} if preview.segmented else {}
        models |= {f"Trial {number}": trial for number, trial in enumerate(preview.trials, 1)}
        self._trials.show(models, settings.region)
        self._warnings.object = html("notices", preview.warnings, "warning")
        self._preview.styles = {"opacity": "1"}

        where = "the region" if settings.region else "the whole model"
        if preview.levels:
            *bodies, host = map(plain, preview.levels)
            start = (
                f"{'Levels' if settings.levels else 'Proposed levels'}: {listing(bodies)} Ωm in a "
                f"background of {host} Ωm. Trials deform those bodies in {where}"
            )
        else:
            start = f"Trials add smooth random fields of {settings.amplitude:g} decades to {where}"
        words = [f"{start}, for {count(settings.count, 'member')}; see the preview below."]
        if preview.warnings:
            words.append(f"It has {count(len(preview.warnings), 'warning')}.")
        if preview.levels and not settings.region:
            words.append("Drag a box round one body and some of its host to study it alone.")
        return " ".join(words)


class _VolumeTrials:
    def __init__(self, bench: Workbench) -> None:
        self._base, self._data = volume_of(bench.result.model), bench.result.observed
        self._stack: Stack | None = None
        self._titles: list[str] = []
        self.view = column()

    def show(self, models: Mapping[str, Model], region: Region | None) -> None:
        fields = {title: model_field(model, title, [self._base]) for title, model in models.items()}
        if self._stack and list(fields) == self._titles:
            self._stack.update(fields)
            self._stack.outline(region)
            return
        self._titles = list(fields)
        self._stack = Stack(self._base, self._data, fields, ["Trial 1"], region)
        self.view.objects = [self._stack.view]


class _SectionTrials:
    def __init__(self, bench: Workbench) -> None:
        main, data = bench.section, bench.result.observed
        self._zoom = Zoom(main.zoom.window)
        self._sections = [
            Section(data, self._zoom, main.scale, 220, "Trial") for _ in range(_PANELS)
        ]
        for section in self._sections:
            section.plot.toolbar_location = None
            section.plot.right = []  # The colours are those of the section above.
        bench.quantity.govern(*self._sections)
        self.view = row(*(section.view for section in self._sections))

    def show(self, models: Mapping[str, Model], region: Region | None) -> None:
        for section, (title, model) in zip(self._sections, models.items(), strict=False):
            section.plot.title.text = title
            section.show_model(model)
            section.outline(*filter(None, [region]))
        self._frame(region)

    def _frame(self, region: Region | None) -> None:
        """Bring the preview close to the region, as far as that lies in view."""
        view = self._zoom.window
        low, high = np.array([[view.left_m, view.top_m], [view.right_m, view.bottom_m]])
        if region and not view.is_layered:
            outline = corners(region)
            margin = 0.2 * np.ptp(outline, axis=0)
            near = np.clip([outline.min(axis=0) - margin, outline.max(axis=0) + margin], low, high)
            low, high = near if (near[1] > near[0]).all() else (low, high)
        self._zoom.y.update(start=low[0] / 1e3, end=high[0] / 1e3)
        self._zoom.down_to(high[1] / 1e3)


QUESTIONS = (EnsembleQuestion,)
