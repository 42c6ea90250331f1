"""Invert in 3-D: pick a method, see the sites and the volume on a map, start the run."""

from typing import Any

import numpy as np
import panel as pn
from panel.viewable import Viewable

from db.records import DatasetRecord, RunRecord, RunState
from engine.conventions import FloatArray, Json
from engine.data.prose import count, plain
from engine.data.table import COILS, DataTable
from engine.earth.anisotropy import AnisotropySettings
from engine.earth.design import MeshSettings
from engine.earth.editing import EditSettings
from engine.earth.relief import ReliefSettings
from engine.earth.volume import VolumeModel
from engine.errors import InputError
from engine.method import Method
from engine.output import volume_look
from engine.physics.cost import estimate
from engine.registry import METHODS, Job, prepare
from webapp.forms import SettingsForm, choice, written
from webapp.layout import FIELD, at_once, beside_form, button, card, column, row, stack
from webapp.markup import html, text
from webapp.plots.box_drawing import on_drag
from webapp.plots.site_map import PlanMap
from webapp.visit import Visit, link, reporting

VOLUME_FIELDS = ("volume_m", "volume_cells", "background_ohm_m")
OF_SECTIONS = {
    *MeshSettings.model_fields,
    *ReliefSettings.model_fields,
    *AnisotropySettings.model_fields,
    *(EditSettings.model_fields.keys() - {"paint"}),
    *("tears", "sea_resistivity", "solve_shifts", "shift_decades", "sensitivities"),
}
"""The settings that mean nothing for a volume."""
_PURPOSE = "Find a box of cells, in a layered background, that fits a dataset."
_DRAG = (
    "Drag on the map to set the sides of the volume. Clear its field to go back to the proposal."
)


def dimension_choice(dataset_id: int, is_volume: bool) -> Viewable:
    """Return the links between the two kinds of inversion."""
    links = [
        ("2-D: a section", link("invert", dataset=dataset_id)),
        ("3-D: a volume", link("invert", dataset=dataset_id, dimensions=3)),
    ]
    return text("questions", links, links[is_volume][0], "Dimensions")


def methods_for(data: DataTable) -> dict[str, Method[Any]]:
    """Return the inversions of a volume, with the usual one for these data first."""
    is_airborne = bool(data.has(*COILS).any())
    names = [
        name
        for name, method in METHODS.items()
        if method.kind == "inversion" and method.takes_volumes and not method.needs_model
    ]
    names = [name for name in names if is_airborne or name != "lql"]
    usual = "lql" if is_airborne else "focusing"
    return {name: METHODS[name] for name in sorted(names, key=lambda name: name != usual)}


class VolumePage:
    def __init__(
        self,
        visit: Visit,
        dataset: DatasetRecord,
        datasets: tuple[DatasetRecord, ...],
        parent: RunRecord | None,
    ) -> None:
        self._visit, self._dataset, self._parent = visit, dataset, parent
        self._data = visit.catalogue.datasets.data(dataset.id)
        methods = methods_for(self._data)
        name = visit.word("method") or (parent.method if parent else "")
        self._method = method = methods.get(name) or next(iter(methods.values()))

        which = choice("Dataset", {d.id: d.name for d in datasets}, dataset.id)
        which.param.watch(lambda to: visit.go("invert", dataset=to.new, dimensions=3), "value")
        titles = {name: each.title for name, each in methods.items()}
        how = choice("Method", titles, method.name, description=method.purpose)
        how.param.watch(lambda to: self._change_method(to.new), "value")
        self._initial: Json = dataset.floors | (parent.settings if parent else {"modes": ["full"]})
        values = self._initial | visit.mapping("settings")
        omit = {"volume", *OF_SECTIONS, *["modes"] * bool(self._data.has(*COILS).all())}
        self._form = form = SettingsForm(method.settings, values, self._preview, omit)
        shown = [form.unfolded(name) for name in VOLUME_FIELDS if name in form.fields]

        earlier = visit.catalogue.runs.search(
            dataset_id=dataset.id, kind="inversion", state=RunState.FINISHED, limit=200
        ).runs
        named = {run.id: f"Run {run.id}: {run.name}" for run in earlier}
        start_id = visit.number("start") or (parent and parent.model_run_id) or 0
        self._start = choice("Start from", {0: "The background", **named}, start_id)
        reference_id = (parent and parent.reference_run_id) or 0
        self._reference = choice("Reference model", {0: "The background", **named}, reference_id)
        for field in (self._start, self._reference):
            field.param.watch(lambda _: self._preview(), "value")
        self._name = pn.widgets.TextInput(label="Name of the run", placeholder="automatic", **FIELD)
        start = button(
            "Start the inversion", True, sizing_mode="stretch_width", margin=(8, 0, 0, 0)
        )
        start.on_click(lambda _: self._submit())

        self._problem, self._facts, self._picture = text(), text(), column()
        self._map: PlanMap | None = None
        self._depths_m = [0.0, 0.0]
        self._show_volume()
        fields = [which, how, form.basic(VOLUME_FIELDS), *shown, self._start, self._name, start]
        self.view = stack(
            text("heading", "Invert", _PURPOSE),
            dimension_choice(dataset.id, is_volume=True),
            beside_form(
                [*fields, form.advanced(self._reference)],
                column(self._problem, card(self._picture, self._facts)),
            ),
        )

    def _change_method(self, name: str) -> None:
        """The volume goes along to the other method."""
        kept = {k: v for k, v in self._form.values().items() if k in VOLUME_FIELDS}
        dataset, start = self._dataset.id, self._start.value
        self._visit.go(
            "invert", dataset=dataset, dimensions=3, method=name, start=start, settings=kept
        )

    def _prepare(self) -> Job:
        runs, known = self._visit.catalogue.runs, self._method.settings.model_fields
        models = [
            runs.result(f.value).model if f.value else None for f in (self._start, self._reference)
        ]
        if any(m and not (m.is_layered or isinstance(m, VolumeModel)) for m in models):
            raise InputError("That run's model is a 2-D section. Choose a 3-D run, or layers.")
        values = self._form.values() | ({"volume": True} if "volume" in known else {})
        return prepare(self._method.name, self._data, values, *models)

    def _preview(self) -> None:
        usual = self._method.settings().to_json() | self._initial
        with at_once():
            self._show_volume()
            self._visit.remember(
                "invert",
                dataset=self._dataset.id,
                dimensions=3,
                parent=self._parent and self._parent.id,
                method=self._method.name,
                start=self._start.value,
                settings={k: v for k, v in self._form.values().items() if v != usual[k]},
            )

    def _show_volume(self) -> None:
        with reporting(self._problem), self._form.explaining():
            job = self._prepare()
            inputs = job.setup.inputs
            model = volume_look.volume_of(inputs.problem.model(inputs.parameters))
            drawn = self._map
            if drawn is None or drawn.metres != volume_look.Unit.of(model).metres:
                drawn = PlanMap(model, job.setup.observed, 440)
                on_drag(drawn.plot, drawn.metres, self._dragged)
            drawn.show(model)
            if drawn is not self._map:  # Last: new data reach the browser sooner.
                self._map, self._picture.objects = drawn, [row(*drawn.panes), text("hint", _DRAG)]
            self._depths_m = model.mesh.z_edges_m[[0, -1]].tolist()
            facts, notes = html("facts", _facts(job, model)), html("notices", job.setup.notes)
            self._facts.object = facts + notes

    def _dragged(self, sides_m: FloatArray) -> None:
        y_m, x_m = sides_m.tolist()
        self._form.fields["volume_m"].value = written([*x_m, *y_m, *self._depths_m])

    def _submit(self) -> None:
        if self._visit.is_leaving:
            return
        with reporting(self._problem), self._form.explaining():
            run = self._visit.catalogue.runs.submit(
                self._dataset.id,
                self._method.name,
                self._prepare().settings.to_json(),
                name=self._name.value.strip() or run_name(self._method, self._dataset),
                parent_id=self._parent.id if self._parent else None,
                model_run_id=self._start.value or None,
                reference_run_id=self._reference.value or None,
            )
            self._visit.go("run", id=run.id)


def run_name(method: Method[Any], dataset: DatasetRecord) -> str:
    return f"{method.title} of {dataset.name:.120}, in 3-D"


def _facts(job: Job, model: VolumeModel) -> list[tuple[str, str]]:
    data, cost = job.setup.observed, estimate(job.method.name, job.settings, job.setup)
    sizes = (np.diff(edges) for edges in model.edges_m)
    cell = " × ".join(" to ".join(dict.fromkeys(plain(f(s)) for f in (min, max))) for s in sizes)
    minutes = cost.seconds / 60
    time = "under a minute" if minutes < 1 else f"about {count(round(minutes), 'minute')}"
    return [
        (
            "Data",
            f"{len(data.real_row):,} real numbers from {count(len(data.sites), 'site')} and "
            f"{count(len(np.unique(data.period_s)), 'period')}",
        ),
        ("Volume", f"{volume_look.size_in_words(model)}. A cell is {cell} m."),
        ("Background", volume_look.background_in_words(model)),
        ("Cost", f"Roughly {cost.peak_bytes / 1e9:.1f} GB, and {time} on one core"),
    ]
