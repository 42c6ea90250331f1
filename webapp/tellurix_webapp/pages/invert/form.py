"""The Invert page's form, which starts a run or a sweep of a section or a volume."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import panel as pn
from panel.viewable import Viewable

from tellurix_db.records import DatasetRecord, RunRecord, RunState
from tellurix_db.runs.sweeps import Sweeps
from tellurix_engine.conventions import Json
from tellurix_engine.core.method import Method
from tellurix_engine.data.processing.fitted import USUAL_MODES
from tellurix_engine.data.processing.floors import FloorSettings
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.meshing.editing import EditSettings
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.prose import bands, count
from tellurix_engine.runs import sweeps
from tellurix_engine.runs.job import Job
from tellurix_engine.runs.registry import METHODS
from tellurix_engine.runs.request import prepare
from tellurix_webapp.dataset_choices import SETTLED, settled_by
from tellurix_webapp.forms.numbers import refuse_thousands
from tellurix_webapp.forms.settings_form import SettingsForm, choice, written
from tellurix_webapp.layout import FIELD, Fold, at_once, button, card, row
from tellurix_webapp.markup import text
from tellurix_webapp.visit import Visit, link, reporting


class InvertForm(ABC):
    """The base of both pages. Each calls `_method_choice`, and then `_make_fields`."""

    _method: Method[Any]
    _dimensions: int | None = None
    """The value of `dimensions` in the address; `None` for a section."""

    def __init__(self, visit: Visit, dataset: DatasetRecord, parent: RunRecord | None) -> None:
        self._visit, self._dataset, self._parent = visit, dataset, parent
        self._data, self._problem = visit.catalogue.datasets.data(dataset.id), text()
        is_alike = parent and visit.catalogue.runs.is_volume(parent.id) == bool(self._dimensions)
        self._source = parent if is_alike else None
        """The parent, if its settings apply here: a section's do not suit a volume."""

    @abstractmethod
    def _show_start(self) -> None:
        """Draw the cells and the starting model, or say why there are none."""

    @abstractmethod
    def _check_model(self, model: Model) -> None:
        """Refuse a start or a reference that belongs to the other page."""

    def _values(self) -> Json:
        return self._form.values()

    def _require_applied(self) -> None:  # noqa: B027
        """Refuse to start while something on the page is not among the settings."""

    def _usual_name(self) -> str:
        """Return a run's default name. If it is empty, the catalogue names the run."""
        return ""

    def _method_choice(self, methods: Mapping[str, Method[Any]], *shared: str) -> Viewable:
        """Set `_method` from the address or the parent, or to the first, and offer the others."""
        name = self._visit.word("method") or (self._source.method if self._source else "")
        self._method = method = methods.get(name) or next(iter(methods.values()))
        titles = {name: each.title for name, each in methods.items()}
        how = choice("Method", titles, method.name, description=method.purpose)
        how.param.watch(lambda to: self._change_method(to.new, shared), "value")
        return how

    def _inherited(self, start_id: int) -> Json:
        """Return the first values of the settings, before those in the address are applied."""
        floors, source = self._dataset.floors, self._source
        settled = settled_by(self._dataset.settings)
        if source is None:
            return floors | self._usual | settled
        settings = {k: v for k, v in source.settings.items() if k != "modes" or v}
        may_add = settings["prepare"] == "auto" and "tipper" not in settings.get("skip_steps", ())
        if "modes" in self._usual and may_add:
            floors = floors | {"modes": self._usual["modes"]}
        if source.method != self._method.name:  # Each method has its own defaults.
            defaults = METHODS[source.method].settings().to_json() | floors
            settings = {k: v for k, v in settings.items() if v != defaults.get(k)}
        dropped: set[str] = set()
        if source.dataset_id != self._dataset.id:
            dropped |= FloorSettings.fields().keys()
            dropped |= set(
                settled_by(self._visit.catalogue.datasets.get(source.dataset_id).settings)
            )
        if start_id == source.id:  # Its model already has what was drawn.
            dropped |= EditSettings.fields().keys() - {"paint_reference"}
        return floors | {k: v for k, v in settings.items() if k not in dropped} | settled

    def _make_fields(
        self, usual: Json, omit: Collection[str], no_start: str, no_reference: str
    ) -> None:
        """Build the form. `usual` are the defaults for these data, if there is no parent."""
        visit, source, self._usual = self._visit, self._source, usual
        runs = visit.catalogue.runs
        given = {"start": 0, "reference": 0}
        if source and source.dataset_id == self._dataset.id:
            given = {"start": source.model_run_id or 0, "reference": source.reference_run_id or 0}
        given |= {name: visit.number(name) or 0 for name in given if visit.word(name)}
        values = self._inherited(given["start"]) | visit.mapping("settings")
        settled = settled_by(self._dataset.settings)
        self._form = SettingsForm(self._method.settings, values | settled, self._preview, omit)
        self._form.fix(settled, SETTLED)
        earlier = runs.search(
            dataset_id=self._dataset.id, kind="inversion", state=RunState.FINISHED, limit=200
        ).runs
        offered = (*earlier, *map(runs.get, filter(None, given.values())))
        named = {run.id: f"Run {run.id}: {run.name}" for run in offered}
        self._start = choice("Start from", {0: no_start, **named}, given["start"])
        self._reference = choice("Reference model", {0: no_reference, **named}, given["reference"])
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
        if (kept := self._visit.kept("swept")) in titles:
            self._swept.value = kept
        self._swept_values.value = self._visit.kept("values")
        self._swept.param.watch(lambda to: self._visit.keep(swept=to.new), "value")
        self._swept_values.param.watch(lambda to: self._visit.keep(values=to.new), "value")
        is_open = bool(self._swept_values.value)
        return card(Fold("Try several values of one setting", fields, is_open=is_open).view)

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
        return self._job(self._method.name, self._values(), self._models())

    def _job(self, method: str, values: Json, models: Sequence[Model | None]) -> Job:
        """Prepare a job. Ticked modes that the preparation would choose anyway are left blank.

        The preparation then reports its reason. Modes that the parent was given stay explicit,
        so that the lineage shows no change.
        """
        ticked, given = values.get("modes"), self._source and self._source.settings.get("modes")
        is_usual = ticked in ([*USUAL_MODES], [*USUAL_MODES, "tipper"]) and not self._dimensions
        if is_usual and ticked != given:
            with suppress(InputError):
                job = prepare(method, self._data, values | {"modes": None}, *models)
                if job.resolved.data.modes == ticked:
                    return job
        return prepare(method, self._data, values, *models)

    def _changed(self) -> Json:
        """Return what was typed over the first values. None stands for one that was cleared."""
        defaults, typed = self._method.settings().to_json(), self._form.values()
        usual = defaults | self._inherited(self._start.value)
        blank = self._form.fields.keys() - typed.keys()
        cleared = [k for k in sorted(blank) if written(usual[k]) != written(defaults[k])]
        return {k: v for k, v in typed.items() if v != usual[k]} | dict.fromkeys(cleared)

    def _preview(self) -> None:
        with at_once():
            self._show_start()
            self._remember()

    def _choices(self) -> Json:
        """Return the part of the address that every method shares."""
        none = "0" if self._parent else None  # Left out, it would mean the parent's.
        return {
            "dataset": self._dataset.id,
            "dimensions": self._dimensions or (2 if self._parent else None),
            "parent": self._parent and self._parent.id,
            "start": self._start.value or none,
            "reference": self._reference.value or none,
            "name": self._name.value,
        }

    def _remember(self) -> None:
        self._visit.remember(
            "invert", **self._choices(), method=self._method.name, settings=self._changed()
        )

    def _change_method(self, name: str, shared: Collection[str]) -> None:
        """Open another method's form, with what has been chosen here and applies there too.

        The `shared` settings go along even at their defaults.
        """
        usual = self._method.settings().to_json() | self._dataset.floors | self._usual
        typed = self._form.values()
        chosen = {k: v for k, v in typed.items() if k in shared or v != usual[k]}
        settings = METHODS[name].settings.own(chosen | self._changed())
        self._visit.go("invert", **self._choices(), method=name, settings=settings)

    def _dataset_choice(self, datasets: Sequence[DatasetRecord]) -> Viewable:
        """Offer the datasets. Within one survey, the parent and what was typed go along."""
        by_id = {dataset.id: dataset for dataset in (*datasets, self._dataset)}

        def change(id: int) -> None:
            query: Json = {"dataset": id, "dimensions": self._dimensions}
            if by_id[id].survey_id == self._dataset.survey_id:
                own = {"method": self._method.name, "settings": self._changed()}
                query = self._choices() | own | {"dataset": id, "start": None, "reference": None}
            self._visit.go("invert", **query)

        which = choice("Dataset", {id: d.name for id, d in by_id.items()}, self._dataset.id)
        which.param.watch(lambda to: change(to.new), "value")
        return which

    def _dimension_choice(self) -> Viewable:
        """Return the links between the two kinds of inversion."""
        query = {"dataset": self._dataset.id, "parent": self._parent and self._parent.id}
        links = [
            ("2-D: a section", link("invert", **query, dimensions=2 if self._parent else None)),
            ("3-D: a volume", link("invert", **query, dimensions=3)),
        ]
        return text("questions", links, links[1 if self._dimensions else 0][0], "Dimensions")

    def _submit(self) -> None:
        if self._visit.is_leaving:
            return
        with reporting(self._problem), self._form.explaining():
            self._require_applied()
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
            refuse_thousands(self._swept_values.value)
            values = sweeps.values_in(self._swept_values.value)
            self._queue(sweeps.over(self._method.name, settings, setting, values), setting)

    def _queue(self, variants: Sequence[sweeps.Variant], setting: str | None) -> None:
        """Queue a sweep, once each of its runs is seen to be possible."""
        if self._visit.is_leaving:
            return
        self._require_applied()
        models = self._models()
        checked = []
        for variant in variants:
            job = self._job(variant.method, variant.settings, models)
            modes = {} if setting == "modes" else {"modes": job.settings.data.modes}
            checked.append(replace(variant, settings=variant.settings | modes))
        given = self._start.value or None, self._reference.value or None
        catalogue = Sweeps(self._visit.catalogue.database)
        parent_id = self._parent.id if self._parent else None
        id = catalogue.submit(
            self._dataset.id, checked, setting, self._name.value, *given, parent_id=parent_id
        )
        self._visit.go("sweep", id=id)


def data_fact(data: DataTable, site: str = "site") -> tuple[str, str]:
    """Return the row of a table of facts that counts the data. `site` is the word for a site."""
    periods = bands(len(np.unique(data.period_s)), len(data.airborne) > 0)
    sites = count(len(data.sites), site)
    return "Data", f"{len(data.real_row):,} real numbers from {sites} and {periods}"
