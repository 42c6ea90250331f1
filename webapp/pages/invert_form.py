"""What the Invert page does alike for sections and volumes: start a run, or a sweep."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import panel as pn
from panel.viewable import Viewable

from db.records import DatasetRecord, RunRecord, RunState
from db.sweeps import Sweeps
from engine import sweeps
from engine.conventions import Json
from engine.earth.model import Model
from engine.method import Method
from engine.registry import Job, prepare
from webapp.forms import SettingsForm, choice, written
from webapp.layout import FIELD, Fold, at_once, button, card, row
from webapp.markup import text
from webapp.visit import Visit, reporting


class InvertForm(ABC):
    """A page sets `_method`, and then calls `_make_fields`."""

    _method: Method[Any]
    _dimensions: int | None = None
    """For the address, where a section has none."""

    def __init__(self, visit: Visit, dataset: DatasetRecord, parent: RunRecord | None) -> None:
        self._visit, self._dataset, self._parent = visit, dataset, parent
        self._data, self._problem = visit.catalogue.datasets.data(dataset.id), text()

    @abstractmethod
    def _show_start(self) -> None:
        """Draw the cells and the starting model, or say why there are none."""

    @abstractmethod
    def _check_model(self, model: Model) -> None:
        """Refuse a start or a reference that belongs to the other page."""

    def _values(self) -> Json:
        return self._form.values()

    def _usual_name(self) -> str:
        """Of a run. With none, the catalogue names it."""
        return ""

    def _make_fields(
        self, initial: Json, omit: Collection[str], no_start: str, no_reference: str
    ) -> None:
        """`initial` are the settings before the address has its say."""
        visit, parent, self._initial = self._visit, self._parent, initial
        values = initial | visit.mapping("settings")
        self._form = SettingsForm(self._method.settings, values, self._preview, omit)
        earlier = visit.catalogue.runs.search(
            dataset_id=self._dataset.id, kind="inversion", state=RunState.FINISHED, limit=200
        ).runs
        named = {run.id: f"Run {run.id}: {run.name}" for run in earlier}
        start_id = visit.number("start") or (parent and parent.model_run_id) or 0
        self._start = choice("Start from", {0: no_start, **named}, start_id)
        reference_id = visit.number("reference") or (parent and parent.reference_run_id) or 0
        self._reference = choice("Reference model", {0: no_reference, **named}, reference_id)
        for field in (self._start, self._reference):
            field.param.watch(lambda _: self._preview(), "value")
        self._name = pn.widgets.TextInput(
            label="Name of the run", value=visit.word("name"), placeholder="automatic", **FIELD
        )
        self._name.param.watch(lambda _: self._remember(), "value")
        self._go = button(
            "Start the inversion", True, sizing_mode="stretch_width", margin=(8, 0, 0, 0)
        )
        self._go.on_click(lambda _: self._submit())

    def _sweep_card(self, titles: Mapping[str, str]) -> Viewable:
        """Offer a sweep of any of these settings."""
        self._swept = choice("Setting", titles, "alpha" if "alpha" in titles else "target_rms")
        self._swept_values = pn.widgets.TextInput(
            label="Values", placeholder="1, 3, 10  or  0.1 to 100 in 7", **FIELD
        )
        sweep = button("Start the sweep", align="end", margin=(3, 0), height=31)
        sweep.on_click(lambda _: self._sweep())
        fields = row(self._swept, self._swept_values, sweep)
        return card(Fold("Try several values of one setting", fields).view)

    def _models(self) -> list[Model | None]:
        """Return the start and the reference."""
        runs = self._visit.catalogue.runs
        models = [
            runs.result(f.value).model if f.value else None for f in (self._start, self._reference)
        ]
        for model in filter(None, models):
            self._check_model(model)
        return models

    def _prepare(self) -> Job:
        return prepare(self._method.name, self._data, self._values(), *self._models())

    def _changed(self) -> Json:
        """Return what was typed over the first values. None stands for one that was cleared."""
        defaults, typed = self._method.settings().to_json(), self._form.values()
        usual = defaults | self._initial
        blank = self._form.fields.keys() - typed.keys()
        cleared = [k for k in sorted(blank) if written(usual[k]) != written(defaults[k])]
        return {k: v for k, v in typed.items() if v != usual[k]} | dict.fromkeys(cleared)

    def _preview(self) -> None:
        with at_once():
            self._show_start()
            self._remember()

    def _choices(self) -> Json:
        """Return the part of the address that every method shares."""
        return {
            "dataset": self._dataset.id,
            "dimensions": self._dimensions,
            "start": self._start.value,
            "reference": self._reference.value,
            "name": self._name.value,
        }

    def _remember(self) -> None:
        self._visit.remember(
            "invert",
            **self._choices(),
            parent=self._parent and self._parent.id,
            method=self._method.name,
            settings=self._changed(),
        )

    def _submit(self) -> None:
        if self._visit.is_leaving:
            return
        with reporting(self._problem), self._form.explaining():
            run = self._visit.catalogue.runs.submit(
                self._dataset.id,
                self._method.name,
                self._prepare().settings.to_json(),
                name=self._name.value.strip() or self._usual_name(),
                parent_id=self._parent.id if self._parent else None,
                model_run_id=self._start.value or None,
                reference_run_id=self._reference.value or None,
            )
            self._visit.go("run", id=run.id)

    def _sweep(self) -> None:
        with reporting(self._problem), self._form.explaining():
            settings, setting = self._dataset.floors | self._values(), self._swept.value
            values = sweeps.values_in(self._swept_values.value)
            self._queue(sweeps.over(self._method.name, settings, setting, values), setting)

    def _queue(self, variants: Sequence[sweeps.Variant], setting: str | None) -> None:
        """Queue a sweep, once each of its runs is seen to be possible."""
        if self._visit.is_leaving:
            return
        models = self._models()
        for variant in variants:
            prepare(variant.method, self._data, variant.settings, *models)
        given = self._start.value or None, self._reference.value or None
        catalogue = Sweeps(self._visit.catalogue.database)
        self._visit.go(
            "sweep",
            id=catalogue.submit(self._dataset.id, variants, setting, self._name.value, *given),
        )
