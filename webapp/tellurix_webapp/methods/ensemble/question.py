"""What else fits? An ensemble, with a preview of its trials."""

from collections.abc import Mapping

from panel.viewable import Viewable

from tellurix_engine.appraisal.methods.ensemble import method as ensemble
from tellurix_engine.appraisal.methods.ensemble.settings import EnsembleSettings
from tellurix_engine.core.method import Inputs
from tellurix_engine.earth.model import Model
from tellurix_engine.earth.regions import Region
from tellurix_engine.prose import count, listing, plain
from tellurix_webapp.layout import card, column
from tellurix_webapp.markup import html, text
from tellurix_webapp.methods.question import Question, Workbench
from tellurix_webapp.views.viewers.base import Layout, Panels

_PANELS = 3


class EnsembleQuestion(Question[EnsembleSettings]):
    name = "ensemble"
    order = 70
    method = ensemble.METHOD
    label = "What else fits?"
    action = "Make the ensemble"
    region = "optional"

    def __init__(self, bench: Workbench) -> None:
        super().__init__(bench)
        self._panels: Panels | None = None
        self._titles: list[str] = []
        self._warnings, self._trials = text(), column()
        self._preview = card(self._warnings, self._trials, title="Preview, before projection")

    def extras(self) -> list[Viewable]:
        return [self._preview]

    def missing(self) -> str | None:
        # This is asked after every change; `describe` follows only if the settings are good.
        self._preview.styles = {"opacity": "0.3"}
        return super().missing()

    def describe(self, inputs: Inputs, settings: EnsembleSettings) -> str:
        self._preview.visible = settings.kind != "calibrated"
        if settings.kind == "calibrated":
            return (
                f"Each of {count(settings.count, 'member')} is refitted with its own noise, "
                "reference and kind of structure, and checked by the true forward solver. Set the "
                "kind of ensemble to bodies for Muñoz & Rath's, which deforms the bodies."
            )
        preview = ensemble.preview(inputs, settings, _PANELS)
        models = {"Segmented by the levels": preview.segmented} if preview.segmented else {}
        models |= {f"Trial {number}": trial for number, trial in enumerate(preview.trials, 1)}
        self._show_trials(models, settings.region)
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

    def _show_trials(self, models: Mapping[str, Model], region: Region | None) -> None:
        viewer, titles = self.bench.viewer, list(models)
        fields = {title: viewer.resistivity(title, model) for title, model in models.items()}
        if self._panels and titles == self._titles:
            self._panels.update(fields)
        else:
            layout = Layout(_PANELS, 220, has_controls=False, rows=["Trial 1"], more=fields)
            self._panels = viewer.panels({t: fields[t] for t in titles[:_PANELS]}, layout)
            for section in self._panels.sections.values():  # The picture above has the colour bar.
                section.plot.update(right=[], toolbar_location=None)
        self._panels.outline(*filter(None, [region]))
        self._panels.zoom_to(region)
        if titles != self._titles:  # Last: new data reach the browser sooner than a new plot.
            self._titles, self._trials.objects = titles, [self._panels.view]


QUESTIONS = (EnsembleQuestion,)
