"""Appraise: choose a model and a question, draw on the model, and start the run."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from panel.viewable import Viewable

from tellurix_db.records import RunRecord, RunState
from tellurix_engine.appraisal.base import AppraisalSettings, require_fit
from tellurix_engine.appraisal.stored import fit_of
from tellurix_engine.conventions import Json
from tellurix_engine.core.method import Origin
from tellurix_engine.earth.anisotropy.settings import AnisotropySettings
from tellurix_engine.errors import InputError
from tellurix_engine.plotting.content.anisotropy import at_issue
from tellurix_engine.runs.job import Job
from tellurix_engine.runs.request import Request
from tellurix_webapp.forms.settings_form import SettingsForm, choice, is_same
from tellurix_webapp.layout import (
    UNDER_FORM,
    beside_form,
    card,
    column,
    if_may_run,
    name_field,
    stack,
    submit_button,
)
from tellurix_webapp.markup import html, text
from tellurix_webapp.methods.lookup import question_for, questions
from tellurix_webapp.methods.question import Question, Workbench, region_in
from tellurix_webapp.pages.appraise.menu import menu
from tellurix_webapp.views.viewers import viewer_for
from tellurix_webapp.visit import Visit, reporting
from tellurix_webapp.widgets.bodies import point_of
from tellurix_webapp.widgets.costs import costs_of
from tellurix_webapp.widgets.fading import fading_control
from tellurix_webapp.wording import lengths_in

_PURPOSE = "Ask what the data demand of a model."
_INHERITED = ("modes", "error_floor", "anisotropy", "prepare")
"""Basic settings that an appraisal takes from its model's inversion, and so folds away."""


def page(visit: Visit) -> Viewable:
    runs = visit.catalogue.runs
    parent_id, run_id = visit.number("parent"), visit.number("run")
    parent = None if parent_id is None else runs.get(parent_id)
    parent = parent if parent and parent.method in questions() and parent.model_run_id else None
    run_id = parent.model_run_id if parent else run_id
    question = question_for(
        parent.method if parent else visit.word("method"),
        parent.settings if parent else visit.mapping("settings"),
    )
    models = runs.search(kind="inversion", state=RunState.FINISHED, limit=200).runs
    if run_id is None and not models:
        nothing = "There is no model yet. An inversion must finish first."
        empty = card(text("empty", nothing, "Start an inversion", "invert"))
        return stack(text("heading", "Appraise", _PURPOSE), empty)
    base = models[0] if run_id is None else runs.get(run_id)
    visit.assume(run=base.id)
    return _AppraisePage(visit, question, base, models, parent).view


class _AppraisePage:
    def __init__(
        self,
        visit: Visit,
        asked: type[Question[Any]],
        base: RunRecord,
        models: tuple[RunRecord, ...],
        parent: RunRecord | None,
    ) -> None:
        self._visit, self._base, self._parent = visit, base, parent
        self._result = result = visit.catalogue.runs.result(base.id)
        self._offered = [each for each in questions().values() if each.suits(result.model)]
        asked = asked if asked in self._offered else self._offered[0]
        self._data = visit.catalogue.datasets.data(base.dataset_id)
        self._method = method = asked.method
        self._initial = parent.settings if parent else asked.inherited(result)
        values = self._initial | visit.mapping("settings")
        self._aside = {k: v for k, v in visit.mapping("aside").items() if isinstance(v, dict)}
        """What was chosen for the other questions, by their labels."""
        self._problem, self._about, self._links = text(), text(), text()
        self._costs = text()

        viewer = self._viewer = viewer_for(result.model, result.observed, region_in(values))
        picture = viewer.picture(400, at_issue(asked.preset))
        picture.outline()  # A question that uses the region outlines it.
        fading = [fading_control(visit, base)] if viewer.can_fade else []
        self._question = asked(
            Workbench(visit, base, result, viewer, picture, values, self._changed)
        )
        omit = ["region", *asked.own, *viewer.unused_settings]
        omit += () if result.model.is_anisotropic else AnisotropySettings.fields()
        self._unshown = {k: v for k, v in self._initial.items() if k in viewer.unused_settings}
        """Inherited settings that have no field, but decide which data are fitted."""
        self._form = SettingsForm(method.settings, values, self._changed, omit, _INHERITED)
        self._is_costly = "x" in picture.axes
        if asked.stages and self._is_costly:
            self._form.unfolded("through")
        which = choice("Model", {r.id: f"Run {r.id}: {r.name}" for r in (base, *models)}, base.id)
        which.param.watch(lambda to: self._change_model(to.new), "value")
        self._name = name_field("Name of the run", visit.word("name"), self._changed)
        ask = submit_button(
            visit, self._problem, asked.action, self._submit, primary=True, **UNDER_FORM
        )
        self._described_region = self._question.drawn() if values.get("kind") else None
        """The region whose kind of body came with the address."""
        self._describe()

        form = [which, *self._question.controls(), self._form.basic()]
        form += if_may_run(visit, base.project, ask, self._costs)
        # Its height is fixed, so that the picture does not move under the pointer.
        said = column(self._problem, self._about, css_classes=["said"])
        earlier = visit.catalogue.runs.search(model_run_id=base.id, kind="appraisal").runs
        self.view = stack(
            text("heading", "Appraise", _PURPOSE),
            self._links,
            beside_form(
                [*form, self._form.advanced(self._name, inherited=asked.inherited(result))],
                card(said, picture.view, *fading),
                *self._question.extras(),
                card(text("appraise.answers", earlier), title="Appraisals of this model"),
            ),
        )

    def _values(self) -> Json:
        given = self._unshown | self._form.values() | self._question.values()
        values: Json = json.loads(json.dumps(given))
        return values

    def _prepare(self) -> Job:
        # The form starts from the inherited values, so a blank field must not inherit again.
        reference = Origin.of(self._result).reference_for(self._method)
        values = self._values()
        point_m = point_of(values.get("region"))
        if point_m and (body := self._viewer.known_bodies.at(*point_m)):
            kind = {"kind": "conductor" if body.is_conductor else "resistor"}
            values |= self._method.settings.own(kind) | {"region": body.region}
        job = Request(self._method, values, self._result.model, reference).job(self._data)
        same_data = fit_of(job.resolved.to_json()) == fit_of(self._result.settings)
        if same_data and isinstance(job.settings, AppraisalSettings):
            is_robust = job.settings.robust and "robust_rms" in self._result.summary
            rms = self._result.summary["robust_rms"] if is_robust else self._result.rms
            require_fit(rms, job.settings)
        return job

    def _chosen(self) -> Json:
        """Return the settings that differ from those the form starts with, and the region."""
        usual = {i.name: i.default for i in self._method.settings.describe()} | self._initial
        values = self._values()
        values = {"region": None} | values if "region" in usual else values | self._drawn()
        return {k: v for k, v in values.items() if not is_same(v, usual.get(k))}

    def _drawn(self) -> Json:
        return {"region": region} if (region := self._question.drawn()) else {}

    def _change_model(self, run_id: int) -> None:
        """Ask the question of another model, with its settings if the sites are the same."""
        runs, settings = self._visit.catalogue.runs, self._question.preset
        is_alike = runs.dimensions(run_id) == runs.dimensions(self._base.id)
        if is_alike and runs.get(run_id).dataset_id == self._base.dataset_id:
            settings = self._chosen() | self._drawn() | settings
        self._visit.go("appraise", run=run_id, method=self._method.name, settings=settings)

    def _changed(self) -> None:
        if self._described_region not in (None, self._question.drawn()):
            self._described_region = None
            if "kind" in self._form.fields:
                self._form.fields["kind"].value = ""
        self._visit.remember(
            "appraise",
            run=self._base.id,
            method=self._method.name,
            parent=self._parent and self._parent.id,
            name=self._name.value,
            settings=self._chosen(),
            aside=self._aside,
        )
        self._describe()  # Last, so that a reload keeps whatever the page has shown.

    def _address_of(self, other: type[Question[Any]]) -> str:
        """Return another question's address, with the region. Other settings go in `aside`."""
        usual = {i.name: i.default for i in self._method.settings.describe()}
        usual |= self._question.inherited(self._result)
        own = {
            k: v for k, v in self._values().items() if k != "region" and not is_same(v, usual[k])
        }
        aside = {k: v for k, v in (self._aside | {self._question.label: own}).items() if v}
        settings = aside.pop(other.label, {}) | self._drawn() | other.preset
        return self._visit.link(
            "appraise", run=self._base.id, method=other.method.name, settings=settings, aside=aside
        )

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        viewer = self._viewer
        with self._form.explaining(viewer.unused_settings), lengths_in(viewer.depth_unit):
            yield

    def _describe(self) -> None:
        addresses = {other: self._address_of(other) for other in self._offered}
        self._links.object = menu(addresses, type(self._question))
        self._visit.lead({other.label: address for other, address in addresses.items()})
        about, costs = None, []
        with reporting(self._problem), self._explaining():
            if not (about := self._question.missing()):
                job = self._prepare()
                about = self._question.describe(job.setup.inputs, job.settings)
                costs = costs_of(job, self._question.stages) if self._is_costly else []
        self._costs.object = html("appraise.costs", costs) if costs else ""
        self._about.object = html("notices", [about]) if about else ""

    def _submit(self) -> None:
        with self._explaining():
            if missing := self._question.missing():
                self._about.object = ""
                raise InputError(f"There is nothing to run yet. {missing}")
            self._question.require_applied()
            job, base = self._prepare(), self._base
            settings = job.settings.to_json()
            run = self._visit.catalogue.runs.submit(
                base.dataset_id,
                self._method.name,
                settings,
                name=self._name.value.strip() or self._question.run_name(settings),
                parent_id=self._parent.id if self._parent else None,
                model_run_id=base.id,
                reference_run_id=base.reference_run_id if "reference" in job.given else None,
            )
            self._visit.go("run", id=run.id)
