"""Invert: pick a method, see the mesh, start the run."""

import numpy as np
import panel as pn
from panel.viewable import Viewable

from db.records import DatasetRecord, RunRecord, RunState
from engine.data.prose import count
from engine.data.table import DC
from engine.earth.model import Model
from engine.registry import METHODS, Job, prepare
from webapp.forms import SettingsForm, choice
from webapp.layout import FIELD, beside_form, button, card, column, stack
from webapp.markup import html, text
from webapp.plots.section import Section, model_section
from webapp.visit import Visit, link, reporting

_PURPOSE = "Find a model that fits a dataset. The defaults suit most profiles."


def page(visit: Visit) -> Viewable:
    catalogue = visit.catalogue
    parent_id, dataset_id = visit.number("parent"), visit.number("dataset")
    parent = None if parent_id is None else catalogue.runs.get(parent_id)
    datasets = catalogue.datasets.list()
    if not datasets and dataset_id is None:
        nothing = "There is no dataset yet. Upload a profile and check its curves first."
        return stack(
            text("heading", "Invert", _PURPOSE), card(text("empty", nothing, "Go to Data", "data"))
        )
    if parent and parent.kind == "inversion":
        return _InvertPage(visit, catalogue.datasets.get(parent.dataset_id), datasets, parent).view
    dataset = datasets[0] if dataset_id is None else catalogue.datasets.get(dataset_id)
    return _InvertPage(visit, dataset, datasets, None).view


class _InvertPage:
    def __init__(
        self,
        visit: Visit,
        dataset: DatasetRecord,
        datasets: tuple[DatasetRecord, ...],
        parent: RunRecord | None,
    ) -> None:
        self._visit, self._dataset, self._parent = visit, dataset, parent
        self._data = visit.catalogue.datasets.data(dataset.id)
        inversions = {
            name: m.title
            for name, m in METHODS.items()
            if m.kind == "inversion" and m.earth != "layers" and not m.needs_model
        }
        name = visit.word("method") or (parent.method if parent else "")
        self._method = METHODS[name if name in inversions else "occam"]

        which = choice("Dataset", {d.id: d.name for d in datasets}, dataset.id)
        which.param.watch(lambda event: visit.go("invert", dataset=event.new), "value")
        how = choice("Method", inversions, self._method.name, description=self._method.purpose)
        how.param.watch(
            lambda event: visit.go("invert", dataset=dataset.id, method=event.new), "value"
        )
        floors = dataset.floors
        self._initial = floors | (parent.settings if parent else {})
        if not self._data.has("Zxy", "Zyx", "rho_xy", "rho_yx", DC).any() and not parent:
            self._initial["modes"] = ["tipper" if self._data.has("Tx", "Ty").all() else "det"]
        values = self._initial | visit.mapping("settings")
        self._form = SettingsForm(self._method.settings, values, self._preview)

        earlier = visit.catalogue.runs.search(
            dataset_id=dataset.id, kind="inversion", state=RunState.FINISHED, limit=200
        ).runs
        named = {run.id: f"Run {run.id}: {run.name}" for run in earlier}
        self._start = choice(
            "Start from",
            {0: "A half-space on a new mesh", **named},
            visit.number("start") or (parent and parent.model_run_id) or 0,
        )
        self._reference = choice(
            "Reference model",
            {0: "A half-space", **named},
            (parent and parent.reference_run_id) or 0,
        )
        for field in (self._start, self._reference):
            field.param.watch(lambda _: self._preview(), "value")
        self._name = pn.widgets.TextInput(label="Name of the run", placeholder="automatic", **FIELD)
        start = button(
            "Start the inversion", True, sizing_mode="stretch_width", margin=(8, 0, 0, 0)
        )
        start.on_click(lambda _: self._submit())

        self._problem, self._facts, self._picture = text(), text(), column()
        self._section: Section | None = None
        self._show_mesh()
        form = [
            which,
            how,
            self._form.basic(),
            self._start,
            self._name,
            start,
            self._form.advanced(self._reference),
        ]
        warnings = text("notices", dataset.warnings, "warning")
        preview = card(self._picture, self._facts, title="The mesh and the starting model")
        self.view = stack(
            text("heading", "Invert", _PURPOSE),
            beside_form(form, column(self._problem, warnings, preview)),
        )

    def _prepare(self) -> Job:
        runs = self._visit.catalogue.runs
        start, reference = (
            runs.result(field.value).model if field.value else None
            for field in (self._start, self._reference)
        )
        return prepare(self._method.name, self._data, self._form.values(), start, reference)

    def _preview(self) -> None:
        self._show_mesh()
        defaults = self._method.settings().to_json() | self._initial
        changed = {k: v for k, v in self._form.values().items() if v != defaults[k]}
        parent = self._parent and self._parent.id
        self._visit.remember(
            "invert",
            dataset=self._dataset.id,
            parent=parent,
            method=self._method.name,
            start=self._start.value,
            settings=changed,
        )

    def _show_mesh(self) -> None:
        with reporting(self._problem):
            job = self._prepare()
            inputs = job.setup.inputs
            model = inputs.problem.model(inputs.parameters)
            self._picture.visible = not model.is_layered
            if model.is_layered:
                words = (
                    f"One site is inverted in 1-D, on {len(inputs.parameters)} thin layers. "
                    "For a few layers and their ranges, use"
                )
                there = link("sounding", dataset=self._dataset.id)
                self._facts.object = html("layers.pointer", words, "the Sounding page", there)
                return
            if self._section is None:
                self._section = model_section(model, job.setup.observed, 440)
                self._section.cells.glyph.update(line_color="black", line_alpha=0.2, line_width=0.6)
            self._section.show_model(model)
            self._section.fit_colours(model)
            self._section.outline(*getattr(job.settings, "locked", ()))
            if not self._picture.objects:  # Last: new data reach the browser sooner.
                self._picture.objects = [self._section.view]
            self._facts.object = html("facts", _facts(job, model)) + html(
                "notices", job.setup.notes
            )

    def _submit(self) -> None:
        if self._visit.is_leaving:
            return
        with reporting(self._problem):
            run = self._visit.catalogue.runs.submit(
                self._dataset.id,
                self._method.name,
                self._prepare().settings.to_json(),
                name=self._name.value,
                parent_id=self._parent.id if self._parent else None,
                model_run_id=self._start.value or None,
                reference_run_id=self._reference.value or None,
            )
            self._visit.go("run", id=run.id)


def _facts(job: Job, model: Model) -> list[tuple[str, str]]:
    data, mesh = job.setup.observed, model.mesh
    layers, columns = mesh.shape
    values = model.resistivity_ohm_m[model.is_earth]
    low, high = f"{values.min():.3g}", f"{values.max():.3g}"
    return [
        (
            "Data",
            f"{len(data.real_row):,} real numbers from {count(len(data.sites), 'site')} and "
            f"{count(len(np.unique(data.period_s)), 'period')}",
        ),
        (
            "Mesh",
            f"{columns} columns × {layers} layers. The narrowest column is "
            f"{np.diff(mesh.y_edges_m).min():,.0f} m and the first layer "
            f"{np.diff(mesh.z_edges_m)[0]:,.1f} m. "
            f"With its padding, out of view, it is {np.ptp(mesh.y_edges_m) / 1e3:,.0f} km wide and "
            f"{mesh.z_edges_m[-1] / 1e3:,.0f} km deep.",
        ),
        ("Start", f"A half-space of {low} Ωm" if low == high else f"From {low} to {high} Ωm"),
    ]
