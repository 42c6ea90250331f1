"""Invert in 2-D: pick a method, see the mesh, start the run."""

import numpy as np
from bokeh.models import ColumnDataSource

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
from tellurix_engine.prose import length
from tellurix_engine.runs import sweeps
from tellurix_engine.runs.job import Job
from tellurix_engine.runs.registry import METHODS
from tellurix_engine.runs.request import Request
from tellurix_webapp.forms.anisotropy import fit_the_whole_tensor, propose_a_surface
from tellurix_webapp.layout import Fold, beside_form, button, card, column, stack
from tellurix_webapp.markup import html, text
from tellurix_webapp.pages.invert.drawing import Drawing
from tellurix_webapp.pages.invert.form import InvertForm, data_fact
from tellurix_webapp.plots.sections.section import Section, model_section
from tellurix_webapp.visit import Visit, link, reporting

PURPOSE = "Find a model that fits a dataset. The defaults suit most profiles."
_OF_VOLUMES = tuple(VolumeSettings.fields())


class SectionPage(InvertForm):
    def __init__(
        self,
        visit: Visit,
        dataset: DatasetRecord,
        datasets: tuple[DatasetRecord, ...],
        parent: RunRecord | None,
    ) -> None:
        super().__init__(visit, dataset, parent)
        inversions = {
            name: m
            for name, m in ({name: METHODS[name] for name in sweeps.FAMILY} | METHODS).items()
            if m.kind == "inversion" and m.earth != "layers" and not m.needs_model
            if not Request(m).is_3d
        }
        is_flown, is_line = len(self._data.airborne) == len(self._data), len(self._data.sites) > 1
        if is_flown and is_line:  # Stitching comes first, and so is the default.
            inversions = {n: m for n, m in inversions.items() if m.earth == "columns"} | inversions
        which, how = self._dataset_choice(datasets), self._method_choice(inversions)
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
            every,
            self._form.advanced(self._reference),
        ]
        warnings = text("notices", dataset.warnings, "warning")
        preview = card(self._picture, self._facts, title="The mesh and the starting model")
        self.view = stack(
            text("heading", "Invert", PURPOSE),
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
        return [*USUAL_MODES, "tipper"] if may_add and tipper_to_fit(draft) else [*USUAL_MODES]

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
            self._section.show_model(merge_equal_cells(model))
            self._section.fit_colours(model)
            for lines, edges_m in zip(self._lines, model.mesh.edges_m, strict=True):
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


def merge_equal_cells(model: Model) -> Model:
    """Merge neighbouring columns and layers that are equal, so that fewer cells are drawn."""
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
    mesh = model.mesh
    layers, columns = mesh.shape
    values = model.resistivity_ohm_m[model.is_earth]
    low, high = f"{values.min():.3g}", f"{values.max():.3g}"
    return [
        data_fact(job.setup.observed),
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
