"""Invert: pick a method, see the mesh, start the run."""

import numpy as np
from bokeh.models import ColumnDataSource
from panel.viewable import Viewable

from tellurix_db.records import DatasetRecord, RunRecord
from tellurix_engine.conventions import Json
from tellurix_engine.data.preparation.draft import Draft
from tellurix_engine.data.preparation.steps import TITLES, rows_of
from tellurix_engine.data.preparation.tipper import tipper_to_fit
from tellurix_engine.data.processing.fitted import USUAL_MODES
from tellurix_engine.data.processing.floors import FloorSettings
from tellurix_engine.data.table import DC
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.meshing.volume_settings import VolumeSettings
from tellurix_engine.earth.model import Model
from tellurix_engine.earth.regions import Region
from tellurix_engine.errors import InputError
from tellurix_engine.prose import bands, count, length
from tellurix_engine.runs import sweeps
from tellurix_engine.runs.job import Job
from tellurix_engine.runs.registry import METHODS
from tellurix_engine.runs.request import Request
from tellurix_webapp.dataset_choices import Choices
from tellurix_webapp.forms.anisotropy import fit_the_whole_tensor, propose_a_surface
from tellurix_webapp.forms.settings_form import choice
from tellurix_webapp.layout import Fold, beside_form, button, card, column, stack
from tellurix_webapp.markup import html, text
from tellurix_webapp.pages.invert.drawing import Drawing
from tellurix_webapp.pages.invert.form import InvertForm
from tellurix_webapp.pages.invert.survey import survey_page
from tellurix_webapp.pages.invert.volume import VolumePage
from tellurix_webapp.pages.plan.surveys import is_planned
from tellurix_webapp.plots.sections.section import Section, model_section
from tellurix_webapp.visit import Visit, link, reporting

_PURPOSE = "Find a model that fits a dataset. The defaults suit most profiles."
_OF_VOLUMES = tuple(VolumeSettings.fields())


def page(visit: Visit) -> Viewable:
    catalogue = visit.catalogue
    parent_id, dataset_id = visit.number("parent"), visit.number("dataset")
    parent = None if parent_id is None else catalogue.runs.get(parent_id)
    parent = parent if parent and parent.kind == "inversion" else None
    dataset_id = dataset_id or (parent.dataset_id if parent else None)
    if dataset_id is None and (survey_id := visit.number("survey")) is not None:
        choices = Choices.addressed(catalogue, survey_id, visit.word)
        if (frozen := choices.dataset(catalogue, survey_id, visit.word("dataset_name"))) is None:
            return survey_page(visit, catalogue.surveys.get(survey_id), choices)
        dataset_id = frozen.id
    datasets = tuple(d for d in catalogue.datasets.list() if not is_planned(d.name))
    if not datasets and dataset_id is None:
        nothing = "There is no dataset yet. Upload a profile and check its curves first."
        return stack(
            text("heading", "Invert", _PURPOSE), card(text("empty", nothing, "Go to Data", "data"))
        )
    dataset = datasets[0] if dataset_id is None else catalogue.datasets.get(dataset_id)
    if is_planned(dataset.name):
        raise InputError("That dataset is a plan. Its values were not measured: choose another.")
    visit.assume(dataset=dataset.id)
    given_id = visit.number("start") or (parent.id if parent else None)
    is_volume = catalogue.runs.is_volume(given_id)
    if dimensions := visit.word("dimensions"):
        is_volume = dimensions == "3"
    if method := METHODS.get(visit.word("method")):
        is_volume |= Request(method, visit.mapping("settings")).is_3d
    return (VolumePage if is_volume else _InvertPage)(visit, dataset, datasets, parent).view


class _InvertPage(InvertForm):
    def __init__(
        self,
        visit: Visit,
        dataset: DatasetRecord,
        datasets: tuple[DatasetRecord, ...],
        parent: RunRecord | None,
    ) -> None:
        super().__init__(visit, dataset, parent)
        inversions = {
            name: m.title
            for name, m in ({name: METHODS[name] for name in sweeps.FAMILY} | METHODS).items()
            if m.kind == "inversion" and m.earth != "layers" and not m.needs_model
            if not Request(m).is_3d
        }
        is_flown, is_line = len(self._data.airborne) == len(self._data), len(self._data.sites) > 1
        if is_flown and is_line:  # The first is the default.
            inversions = {"stitched": inversions["stitched"]} | inversions
        name = self._method_name()
        self._method = METHODS[name if name in inversions else next(iter(inversions))]

        which = self._dataset_choice(datasets)
        how = choice("Method", inversions, self._method.name, description=self._method.purpose)
        how.param.watch(lambda event: self._change_method(event.new), "value")
        usual: Json = {} if is_flown else {"modes": self._automatic_modes()}
        if not self._data.has("Zxy", "Zyx", "rho_xy", "rho_yx", DC).any():
            usual["modes"] = ["tipper" if self._data.has("Tx", "Ty").all() else "det"]
        omit = (*_OF_VOLUMES, *(("modes", "anisotropy") if is_flown else ()))
        self._make_fields(usual, omit, "A half-space on a new mesh", "A half-space")
        fit_the_whole_tensor(self._form)

        every = button(
            "Run every method and compare", sizing_mode="stretch_width", margin=(8, 0, 0, 0)
        )
        every.on_click(lambda _: self._run_every_method())
        infos = self._method.settings.describe()
        titles = {info.name: info.title for info in infos if info.name not in _OF_VOLUMES}
        if "anisotropy_weight" in titles:
            titles = {sweeps.L_SURFACE: "L-surface: λs by λa"} | titles
        sweeping = self._sweep_card(titles)
        propose_a_surface(self._swept, self._swept_values, self._form)

        self._facts, self._steps, self._picture = text(), text(), column()
        self._palette, self._prepared = column(), card(self._steps, visible=False)
        self._fold = Fold("Draw what you know on the starting model", self._palette)
        self._drawing = card(self._fold.view, visible=False)
        self._section: Section | None = None
        self._lines = ColumnDataSource({"at": []}), ColumnDataSource({"at": []})
        self._show_start()
        form = [
            which,
            how,
            self._form.basic(),
            self._start,
            self._name,
            self._go,
            *[every] * (len(inversions) > 1),
            self._form.advanced(self._reference),
        ]
        warnings = text("notices", dataset.warnings, "warning")
        preview = card(self._picture, self._facts, title="The mesh and the starting model")
        self.view = stack(
            text("heading", "Invert", _PURPOSE),
            *([self._dimension_choice()] if is_line else []),
            beside_form(
                form,
                column(self._problem, warnings, preview),
                self._drawing,
                self._prepared,
                sweeping,
            ),
        )

    def _automatic_modes(self) -> list[str]:
        """Return the modes that the preparation chooses for this dataset."""
        data = self._data.magnetotelluric
        is_2d = len(data.sites) > 1 and self._method.earth == "cells"
        may_add = is_2d and "tipper" not in data.record.skipped
        draft = Draft(data, FloorSettings.parse(self._dataset.floors))
        return [*USUAL_MODES, *["tipper"] * bool(may_add and tipper_to_fit(draft))]

    def _require_applied(self) -> None:
        if self._section:
            self._tools.require_applied()

    def _check_model(self, model: Model) -> None:
        if model.is_volume:
            raise InputError("That run's model is 3-D. To use it, choose “3-D: a volume” above.")

    def _show_start(self) -> None:
        with reporting(self._problem), self._form.explaining():
            job = self._prepare()
            off = [TITLES[step] for step in self._dataset.settings.get("skip_steps", ())]
            self._steps.object = html("data.prepared", rows_of(job.setup.steps), off)
            self._prepared.visible = bool(job.setup.steps or off)
            inputs = job.setup.inputs
            model = inputs.problem.model(inputs.parameters)
            self._picture.visible = self._drawing.visible = not model.is_layered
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
                faint = {"line_color": "black", "line_alpha": 0.2, "line_width": 0.6}
                self._section.plot.vspan("at", source=self._lines[0], **faint)
                self._section.plot.hspan("at", source=self._lines[1], **faint)
                is_continued = self._parent and self._start.value == self._parent.id
                self._tools = Drawing(
                    self._section,
                    self._form,
                    "rectangles" if is_continued else "paint",
                    self._fold.open,
                    self._preview,
                )
                if is_continued:
                    self._fold.open()
            self._section.show_model(_merged(model))
            self._section.fit_colours(model)
            for lines, edges_m in zip(self._lines, vars(model.mesh).values(), strict=True):
                lines.data = {"at": edges_m / 1e3}
            self._section.outline(*_drawn(job), *self._tools.pending)
            if not self._picture.objects:  # Last: new data reach the browser sooner.
                self._picture.objects = [self._section.view]
                self._palette.append(self._tools.view)
            self._facts.object = html("facts", _facts(job, model)) + html(
                "notices", map(self._form.titled, job.setup.notes)
            )

    def _run_every_method(self) -> None:
        with reporting(self._problem), self._form.explaining():
            # The other methods keep their own defaults where this one's are unchanged.
            usual = self._method.settings().to_json()
            settings = {
                k: v
                for k, v in (self._dataset.floors | self._form.values()).items()
                if k in self._dataset.floors or v != usual[k]
            }
            self._queue(sweeps.family(settings), None)


def _merged(model: Model) -> Model:
    """Join the columns and layers that are alike: a half-space is then painted as one cell."""
    plain = np.nan_to_num(model.six, nan=-1e9)
    z = np.flatnonzero(np.diff(plain, axis=1, prepend=np.inf).any(axis=(0, 2)))
    y = np.flatnonzero(np.diff(plain, axis=2, prepend=np.inf).any(axis=(0, 1)))
    return model.sampled_on(Mesh(model.mesh.y_edges_m[[*y, -1]], model.mesh.z_edges_m[[*z, -1]]))


def _drawn(job: Job) -> list[Region]:
    """Return what to outline. A tear is drawn there and back, so that it does not close."""
    settings = job.settings.to_json()
    regions = [
        region for name in ("locked", "refine", "rectangles") for region in settings.get(name, ())
    ]
    regions += [region for region, _ in settings.get("paint_reference", ())]
    return regions + [[*line, *line[::-1]] for line in settings.get("tears", ())]


def _facts(job: Job, model: Model) -> list[tuple[str, str]]:
    data, mesh = job.setup.observed, model.mesh
    layers, columns = mesh.shape
    values = model.resistivity_ohm_m[model.is_earth]
    low, high = f"{values.min():.3g}", f"{values.max():.3g}"
    return [
        (
            "Data",
            f"{len(data.real_row):,} real numbers from {count(len(data.sites), 'site')} and "
            f"{bands(len(np.unique(data.period_s)), len(data.airborne) > 0)}",
        ),
        (
            "Mesh",
            f"{columns} columns × {layers} layers. The narrowest column is "
            f"{np.diff(mesh.y_edges_m).min():,.0f} m and the first layer "
            f"{np.diff(mesh.z_edges_m)[0]:,.1f} m. "
            f"With any padding, out of view, it is {length(np.ptp(mesh.y_edges_m))} wide "
            f"and {length(mesh.z_edges_m[-1])} deep.",
        ),
        ("Start", f"A half-space of {low} Ωm" if low == high else f"From {low} to {high} Ωm"),
    ]
