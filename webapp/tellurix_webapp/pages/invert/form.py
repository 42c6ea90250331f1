"""The Invert page's form: pick a method, see what it will do, and start a run or a sweep."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import panel as pn
from panel.viewable import Viewable

from tellurix_db.records import DatasetRecord, RunRecord, RunState
from tellurix_db.runs.sweeps import Sweeps
from tellurix_engine.conventions import Json
from tellurix_engine.core.method import Origin
from tellurix_engine.data.preparation.steps import TITLES, rows_of
from tellurix_engine.data.processing.fitted import USUAL_MODES
from tellurix_engine.data.processing.floors import FloorSettings
from tellurix_engine.earth.meshing.editing import EditSettings
from tellurix_engine.errors import InputError
from tellurix_engine.runs import sweeps
from tellurix_engine.runs.continuing import continues, same_objective
from tellurix_engine.runs.job import Job
from tellurix_engine.runs.registry import METHODS
from tellurix_engine.runs.request import Request
from tellurix_webapp.dataset_choices import SETTLED, settled_by
from tellurix_webapp.fitted_data import FittedData
from tellurix_webapp.forms.anisotropy import fit_the_whole_tensor
from tellurix_webapp.forms.settings_form import SettingsForm, choice, written
from tellurix_webapp.forms.terrain import terrain_upload
from tellurix_webapp.layout import (
    FIELD,
    at_once,
    beside_form,
    button,
    card,
    column,
    if_may_run,
    row,
    stack,
)
from tellurix_webapp.markup import html, text
from tellurix_webapp.pages.invert import brief
from tellurix_webapp.pages.invert.offers import BOX, LABELS, MESH, OFFERS, SECTION, is_an_array
from tellurix_webapp.pages.invert.pictures import Pictures
from tellurix_webapp.pages.invert.previews import Host
from tellurix_webapp.pages.invert.sweeping import SweepFields
from tellurix_webapp.visit import Visit, link, reporting
from tellurix_webapp.widgets.notices import Notice, Notices

_ONE_SITE = "One site is inverted in 1-D. For a few layers and their ranges, use"


class InvertForm:
    def __init__(
        self,
        visit: Visit,
        dataset: DatasetRecord,
        datasets: Sequence[DatasetRecord],
        parent: RunRecord | None,
        offered: str = SECTION,
    ) -> None:
        """`offered` names one of `OFFERS`."""
        self._offered, dimensions = offered, 2 if offered == SECTION else 3
        self._visit, self._dataset, self._parent = visit, dataset, parent
        self._fitted = FittedData(visit.catalogue, dataset)
        self._data, self._dimensions = self._fitted.frozen, dimensions
        is_alike = parent and visit.catalogue.runs.dimensions(parent.id) == dimensions
        self._source = parent if is_alike else None
        """The parent, if its settings apply here: a section's do not suit a volume."""
        wanted = visit.word("method") or (self._source.method if self._source else "")
        offer = self._offer = OFFERS[offered](dataset, self._fitted, wanted)
        self._method = offer.method
        self._make_fields()
        form = self._form
        of_cells = [form.unfolded(name) for name in offer.unfolded if name in form.fields]

        self._problem, self._headline, self._facts = text(), text(), text()
        self._headline.align, self._steps = "center", text()
        self._prepared = card(self._steps, visible=False)
        self._pictures = Pictures(self._host, offer.title)
        self._show_start()
        self._swept = SweepFields(visit, self._method, form, self._sweep, len(self._data.sites) > 1)
        fields = [self._dataset_choice(datasets), self._method_choice(), form.basic(offer.unfolded)]
        fields += [*of_cells, self._start, self._name]
        shown = card(self._pictures.view)
        if offer.advice:
            there = link("data", dataset=dataset.id)
            shown.append(text("layers.pointer", offer.advice, "the Data page", there))
        heading = row(text("heading", "Invert", offer.purpose))
        if len(self._data.sites) > 1 or dimensions > 2:
            heading.append(self._dimension_choice())
        go = button("Start the inversion", True, on_click=lambda _: self._submit())
        every = button("Run every method and compare", on_click=lambda _: self._run_every_method())
        said = [row(self._headline, *if_may_run(visit, dataset.project, go)), self._facts]
        if visit.catalogue.may("run", dataset.project):
            said.append(row(self._swept.view, every))
        notices = Notices(visit, [Notice(words, is_warning=True) for words in offer.warnings])
        self.view = stack(
            heading,
            beside_form(
                [*fields, form.advanced(self._reference), notices.recall],
                column(self._problem, notices.view, card(*said)),
                shown,
                self._prepared,
            ),
        )

    def _host(self) -> Host:
        is_continued = bool(self._parent and self._start.value == self._parent.id)
        return Host(self._form, is_continued, self._preview)

    def _show_start(self) -> None:
        """Say and draw what the run will do, or else why it cannot start."""
        headline = facts = ""  # If the settings are refused, the old facts would mislead.
        for name in self._form.fields.keys() & self._offer.of_cells:
            given = self._visit.catalogue.runs.dimensions(self._start.value or None)
            self._form.fields[name].disabled = given == self._dimensions
        with reporting(self._problem), self._form.explaining():
            job = self._job(self._request())
            skipped = self._dataset.settings.get("skip_steps", ())
            off = [TITLES[step] for step in skipped if "skip_steps" not in self._offer.omit]
            self._steps.object = html("data.prepared", rows_of(job.setup.steps), off)
            self._prepared.visible = bool(job.setup.steps or off)
            model = job.setup.inputs.problem.model(job.setup.inputs.parameters)
            headline = html("invert.headline", brief.headline(job))
            facts = brief.tiles(job, model) + html("run_notes", job.setup.notes)
            if not model.mesh.lateral_edges:
                there = link("sounding", dataset=self._dataset.id)
                facts += html("layers.pointer", _ONE_SITE, "the Sounding page", there)
            self._pictures.show(job, model)
        self._headline.object, self._facts.object = headline, facts

    def _values(self) -> Json:
        return self._form.values() | self._offer.implied

    def _method_choice(self) -> Viewable:
        titles = {name: each.title for name, each in self._offer.methods.items()}
        how = choice("Method", titles, self._method.name, description=self._method.purpose)
        how.param.watch(lambda to: self._change_method(to.new), "value")
        return how

    def _inherited(self, start_id: int) -> Json:
        """Return the first values of the settings, before those in the address are applied."""
        floors, source = self._dataset.floors, self._source
        settled = settled_by(self._dataset.settings)
        if source is None:
            return floors | self._offer.usual | self._continued(start_id) | settled
        settings = {k: v for k, v in source.settings.items() if k != "modes" or v}
        may_add = settings["prepare"] == "auto" and "tipper" not in settings.get("skip_steps", ())
        if "modes" in self._offer.usual and may_add:
            floors = floors | {"modes": self._offer.usual["modes"]}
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
        kept = {k: v for k, v in settings.items() if k not in dropped}
        return floors | self._offer.defaults | kept | settled

    def _continued(self, start_id: int) -> Json:
        """Return the settings that the start's run hands on, as it does by every way in."""
        if self._offered == MESH and start_id:
            with suppress(InputError):  # The preview says what is wrong with the start.
                origin = Origin.of(self._visit.catalogue.runs.result(start_id))
                if continues(self._method, origin):
                    return same_objective(self._method, origin)
        return {}

    def _change_start(self, old_id: int, new_id: int) -> None:
        """Draw another start. If it hands on other settings, open the form again with those."""
        if self._source or self._continued(old_id) == self._continued(new_id):
            self._preview()
        elif not self._visit.is_leaving:
            with reporting(self._problem), self._form.explaining():
                own = {"method": self._method.name, "settings": self._changed(old_id)}
                self._visit.go("invert", **self._choices(), **own)

    def _make_fields(self) -> None:
        visit, source, (no_start, no_reference) = self._visit, self._source, self._offer.blanks
        runs = visit.catalogue.runs
        given = {"start": 0, "reference": 0}
        if source and source.dataset_id == self._dataset.id:
            given = {"start": source.model_run_id or 0, "reference": source.reference_run_id or 0}
        given |= {name: visit.number(name) or 0 for name in given if visit.word(name)}
        values = self._inherited(given["start"]) | visit.mapping("settings")
        settled = settled_by(self._dataset.settings)
        self._form = SettingsForm(
            self._method.settings,
            values | settled,
            self._preview,
            self._offer.omit,
            defaults=self._offer.defaults,
        )
        fit_the_whole_tensor(self._form)
        if "terrain" in self._form.fields:
            self._form.stand_ins["terrain"] = terrain_upload(self._form, self._data.sites)
        self._form.fix(settled, SETTLED)
        earlier = runs.search(
            dataset_id=self._dataset.id, kind="inversion", state=RunState.FINISHED, limit=200
        ).runs
        offered = (*earlier, *map(runs.get, filter(None, given.values())))
        named = {run.id: f"Run {run.id}: {run.name}" for run in offered}
        self._start = choice("Start from", {0: no_start, **named}, given["start"])
        self._reference = choice("Reference model", {0: no_reference, **named}, given["reference"])
        self._start.param.watch(lambda to: self._change_start(to.old, to.new), "value")
        self._reference.param.watch(lambda _: self._preview(), "value")
        self._name = pn.widgets.TextInput(
            label="Name of the run", value=visit.word("name"), placeholder="automatic", **FIELD
        )
        self._name.param.watch(lambda _: self._remember(), "value")

    def _request(self) -> Request:
        runs = self._visit.catalogue.runs
        start, reference = [
            runs.result(f.value).model if f.value else None for f in (self._start, self._reference)
        ]
        for model in filter(None, (start, reference)):
            if refusal := self._offer.refusals.get(model.kind):
                raise InputError(refusal)
        return Request(self._method, self._values(), start, reference)

    def _job(self, request: Request) -> Job:
        """Prepare a job. Ticked modes that the preparation would choose anyway are left blank.

        The preparation then reports its reason. Modes that the parent was given stay explicit,
        so that the lineage shows no change.
        """
        values, data = request.settings, self._fitted.data_for(request)
        ticked, given = values.get("modes"), self._source and self._source.settings.get("modes")
        usual = {"full"} if self._offered == MESH else {*USUAL_MODES}
        is_usual = {*(ticked or ())} - {"tipper"} == usual
        if is_usual and ticked != given and "prepare" not in self._offer.omit:
            with suppress(InputError):
                job = replace(request, settings={**values, "modes": None}).job(data)
                if {*(job.resolved.data.modes or ())} == {*(ticked or ())}:
                    return job
        return request.job(data)

    def _changed(self, start_id: int | None = None) -> Json:
        """Return what was typed over the first values. None stands for one that was cleared."""
        defaults, typed = self._method.settings().to_json(), self._form.values()
        usual = defaults | self._inherited(self._start.value if start_id is None else start_id)
        blank = self._form.fields.keys() - typed.keys()
        if {*(typed.get("modes") or ())} == {*(usual["modes"] or ())}:  # The ticks have an order.
            typed.pop("modes", None)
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
            **self._in_address(self._offered),
            "parent": self._parent and self._parent.id,
            "start": self._start.value or none,
            "reference": self._reference.value or none,
            "name": self._name.value,
            "dismissed": self._visit.kept("dismissed"),
        }

    def _in_address(self, offered: str) -> Json:
        """Name an offer. A section is left out, unless a parent or an array would then decide."""
        if offered == SECTION:
            is_open = self._parent or is_an_array(self._dataset, self._data)
            return {"dimensions": 2 if is_open else None}
        is_plain = offered == MESH and not self._parent and not self._start.value
        return {"dimensions": 3, "solver": None if is_plain else offered}

    def _remember(self) -> None:
        self._visit.remember(
            "invert", **self._choices(), method=self._method.name, settings=self._changed()
        )

    def _change_method(self, name: str) -> None:
        """Open another method's form, with what has been chosen here and applies there too."""
        usual = self._method.settings().to_json() | self._dataset.floors | self._offer.usual
        typed = self._form.values()
        chosen = {k: v for k, v in typed.items() if k in self._offer.shared or v != usual[k]}
        settings = METHODS[name].settings.own(chosen | self._changed())
        self._visit.go("invert", **self._choices(), method=name, settings=settings)

    def _dataset_choice(self, datasets: Sequence[DatasetRecord]) -> Viewable:
        """Offer the datasets. Within one survey, the parent and what was typed go along."""
        by_id = {dataset.id: dataset for dataset in (*datasets, self._dataset)}

        def change(id: int) -> None:
            query: Json = {"dataset": id} | (self._in_address(BOX) if self._offered == BOX else {})
            if by_id[id].survey_id == self._dataset.survey_id:
                own = {"method": self._method.name, "settings": self._changed()}
                query = self._choices() | own | {"dataset": id, "start": None, "reference": None}
            self._visit.go("invert", **query)

        which = choice("Dataset", {id: d.name for id, d in by_id.items()}, self._dataset.id)
        which.param.watch(lambda to: change(to.new), "value")
        return which

    def _dimension_choice(self) -> Viewable:
        """Return the links between the kinds of inversion."""
        query = {"dataset": self._dataset.id, "parent": self._parent and self._parent.id}
        links = [
            (label, link("invert", **query, **self._in_address(offered)))
            for offered, label in LABELS.items()
            if offered != MESH or len(self._data.magnetotelluric)
        ]
        pills = text("questions", links, LABELS[self._offered], "Dimensions")
        pills.param.update(sizing_mode=None, css_classes=["text", "snug"])
        return pills

    def _submit(self) -> None:
        if self._visit.is_leaving:
            return
        with reporting(self._problem), self._form.explaining():
            self._pictures.require_applied()
            job = self._job(request := self._request())
            run = self._visit.catalogue.runs.submit(
                self._fitted.dataset_for(request).id,
                self._method.name,
                job.settings.to_json(),
                name=self._name.value.strip() or self._offer.name,
                parent_id=self._parent.id if self._parent else None,
                model_run_id=self._start.value or None,
                reference_run_id=self._reference.value or None,
            )
            self._visit.go("run", id=run.id)

    def _sweep(self) -> None:
        with reporting(self._problem), self._form.explaining():
            variants = self._swept.variants(self._dataset.floors | self._values())
            self._queue(variants, self._swept.setting)

    def _run_every_method(self) -> None:
        with reporting(self._problem), self._form.explaining():
            # The other methods keep their own defaults where this one's are unchanged.
            usual = self._method.settings().to_json() | self._offer.defaults
            settings = {
                k: v
                for k, v in (self._dataset.floors | self._form.values()).items()
                if k in self._dataset.floors or v != usual[k]
            } | self._offer.implied
            every = sweeps.family(settings, self._offered != SECTION)
            self._queue([replace(own, label=METHODS[own.method].title) for own in every], None)

    def _queue(self, variants: Sequence[sweeps.Variant], setting: str | None) -> None:
        """Queue a sweep, once each of its runs is seen to be possible."""
        if self._visit.is_leaving:
            return
        self._pictures.require_applied()
        request, checked = self._request(), []
        for variant in variants:
            own = replace(request, method=METHODS[variant.method], settings=variant.settings)
            modes = {"modes": variant.settings["modes"]} if setting == "modes" else {}
            checked.append(replace(variant, settings=self._job(own).settings.to_json() | modes))
        dataset = self._fitted.dataset_for(request)
        given = self._start.value or None, self._reference.value or None
        catalogue = Sweeps(self._visit.catalogue.database)
        parent_id = self._parent.id if self._parent else None
        id = catalogue.submit(
            dataset.id, checked, setting, self._name.value, *given, parent_id=parent_id
        )
        self._visit.go("sweep", id=id)
