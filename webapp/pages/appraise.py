"""Appraise: draw round a feature of a model, and ask whether the data need it."""

import numpy as np
import panel as pn
from panel.viewable import Viewable

from db.records import RunRecord, RunState
from engine.appraisal import feature
from engine.data.prose import count
from engine.earth.regions import corners
from engine.errors import InputError
from engine.registry import Job, prepare
from webapp.forms import SettingsForm, choice
from webapp.layout import FIELD, beside_form, button, card, stack
from webapp.markup import html, text
from webapp.plots.drawing import RegionDrawer
from webapp.plots.section import model_section
from webapp.plots.section_controls import SectionControls
from webapp.visit import Visit, reporting

_PURPOSE = "Draw round a feature, and ask whether the data need it."
_INVITATION = "Drag a box round a conductor or a resistor in the section, or type its sides."


def page(visit: Visit) -> Viewable:
    runs = visit.catalogue.runs
    parent_id, run_id = visit.number("parent"), visit.number("run")
    parent = None if parent_id is None else runs.get(parent_id)
    parent = parent if parent and parent.method == feature.METHOD.name else None
    run_id = parent.model_run_id if parent else run_id
    models = runs.search(kind="inversion", state=RunState.FINISHED, limit=200).runs
    if run_id is None and not models:
        nothing = "There is no model yet. An inversion must finish first."
        empty = card(text("empty", nothing, "Start an inversion", "invert"))
        return stack(text("heading", "Appraise", _PURPOSE), empty)
    return _AppraisePage(
        visit, models[0] if run_id is None else runs.get(run_id), models, parent
    ).view


class _AppraisePage:
    def __init__(
        self, visit: Visit, base: RunRecord, models: tuple[RunRecord, ...], parent: RunRecord | None
    ) -> None:
        self._visit, self._base, self._parent = visit, base, parent
        result = visit.catalogue.runs.result(base.id)
        self._model, self._data = result.model, visit.catalogue.datasets.data(base.dataset_id)
        self._initial = parent.settings if parent else feature.METHOD.inherited(base.settings)
        values = self._initial | visit.mapping("settings")
        region = None
        if "region" in values:
            region = feature.FeatureSettings.parse({"region": values["region"]}).region

        section = model_section(self._model, result.observed, 440, region)
        self._drawer = RegionDrawer(section, region, self._changed)
        self._form = SettingsForm(feature.FeatureSettings, values, self._changed, omit=["region"])
        named = {run.id: f"Run {run.id}: {run.name}" for run in (base, *models)}
        which = choice("Model", named, base.id)
        which.param.watch(lambda event: visit.go("appraise", run=event.new), "value")
        self._name = pn.widgets.TextInput(
            label="Name of the test", placeholder="automatic", **FIELD
        )
        ask = button("Do the data need it?", True, sizing_mode="stretch_width", margin=(8, 0, 0, 0))
        ask.on_click(lambda _: self._submit())
        self._problem, self._about = text(), text()
        self._describe()

        tests = visit.catalogue.runs.search(model_run_id=base.id, kind="appraisal").runs
        fields = self._form.fields
        form = [
            which,
            text("label", "Region"),
            self._drawer.view,
            fields["resistivity"],
            self._name,
            ask,
        ]
        form.append(self._form.advanced(self._form.basic(omit=["resistivity"])))
        self.view = stack(
            text("heading", "Appraise", _PURPOSE),
            beside_form(
                form,
                card(self._problem, self._about, section.view, SectionControls(section).view),
                card(text("runs", tests, "None yet."), title="Tests of this model"),
            ),
        )

    def _prepare(self) -> Job:
        if self._drawer.region is None:
            raise InputError(f"There is no region yet. {_INVITATION}")
        settings = self._form.values() | {"region": self._drawer.region}
        return prepare(feature.METHOD.name, self._data, settings, self._model)

    def _changed(self) -> None:
        self._describe()
        defaults = {info.name: info.default for info in feature.FeatureSettings.describe()}
        values = self._form.values() | {"region": self._drawer.region}
        changed = {k: v for k, v in values.items() if v != (defaults | self._initial)[k]}
        parent = self._parent and self._parent.id
        self._visit.remember("appraise", run=self._base.id, parent=parent, settings=changed)

    def _describe(self) -> None:
        if self._drawer.region is None:
            self._about.object = html("notices", [_INVITATION])
            return
        self._about.object = ""
        with reporting(self._problem):
            job = self._prepare()
            assert isinstance(job.settings, feature.FeatureSettings)
            trial = feature.make_trial(job.setup.inputs, job.settings)
            held = np.exp(job.setup.inputs.parameters[trial.inside])
            new = f"{trial.resistivity_ohm_m:.3g}"
            if job.settings.resistivity is None:
                self._form.fields["resistivity"].placeholder = f"{float(new):g} (its surroundings)"
            low, high = (float(f"{value:.3g}") for value in (held.min(), held.max()))
            about = (
                f"The region holds {count(len(held), 'cell')}, from {low:g} to {high:g} Ωm. The "
                f"test sets them to {float(new):g} Ωm and looks for a model that still fits."
            )
            self._about.object = html("notices", [about])

    def _submit(self) -> None:
        if self._visit.is_leaving:
            return
        with reporting(self._problem):
            settings = self._prepare().settings.to_json()
            outline = corners(settings["region"]) / 1e3
            (y0, z0), (y1, z1) = outline.min(axis=0), outline.max(axis=0)
            where = f"Feature at {y0:.4g} to {y1:.4g} km, {max(z0, 0):.3g} to {z1:.3g} km deep"
            run = self._visit.catalogue.runs.submit(
                self._base.dataset_id,
                feature.METHOD.name,
                settings,
                name=self._name.value.strip() or where,
                parent_id=self._parent.id if self._parent else None,
                model_run_id=self._base.id,
            )
            self._visit.go("run", id=run.id)
