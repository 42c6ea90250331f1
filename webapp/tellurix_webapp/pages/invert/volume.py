"""Invert in 3-D: pick a method, see the sites and the volume on a map, start the run."""

from typing import Any

import numpy as np
from panel.viewable import Viewable

from tellurix_db.records import DatasetRecord, RunRecord
from tellurix_engine.conventions import FloatArray, Json
from tellurix_engine.core.method import Method
from tellurix_engine.data.processing.floors import FloorSettings
from tellurix_engine.data.table import COILS, DataTable
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.plotting.content import volumes as volume_content
from tellurix_engine.prose import count, plain
from tellurix_engine.runs.job import Job
from tellurix_engine.runs.registry import METHODS
from tellurix_webapp.forms.settings_form import written
from tellurix_webapp.layout import at_once, beside_form, card, column, row, stack
from tellurix_webapp.markup import html, text
from tellurix_webapp.methods.lookup import view_of
from tellurix_webapp.pages.invert.form import InvertForm, data_fact
from tellurix_webapp.plots.data.site_map import PlanMap
from tellurix_webapp.views.viewers.volume import VolumeViewer
from tellurix_webapp.visit import Visit, link, reporting
from tellurix_webapp.widgets.region_drawer import on_drag

_USUAL = "focusing"
_FIELDS = ("volume_m", "volume_cells", "volume_growth", "background_ohm_m")
_OF_PLANE_WAVES = {"modes", "parts", "tipper_floor", "rho_floor", "phase_floor_deg"}
_OF_DATA = ("modes", *FloorSettings.fields())
_PURPOSE = "Find a box of cells, in a layered background, that fits a dataset."
_GIVEN = "The run that you start from gives the cells and the background."
_DRAG = "Drag on the map to set the sides of the volume. A blank field takes the value in grey."


def methods_for(data: DataTable) -> dict[str, Method[Any]]:
    """Return the inversions of a volume, with the usual one for these data first."""
    methods = {
        name: method
        for name, method in ({_USUAL: METHODS[_USUAL]} | METHODS).items()
        if method.kind == "inversion" and method.takes_volumes and not method.needs_model
    }
    airborne = {name: each for name, each in methods.items() if view_of(name).is_for_airborne}
    if data.has(*COILS).any():
        return airborne | methods
    return {name: each for name, each in methods.items() if name not in airborne}


class VolumePage(InvertForm):
    _dimensions = 3

    def __init__(
        self,
        visit: Visit,
        dataset: DatasetRecord,
        datasets: tuple[DatasetRecord, ...],
        parent: RunRecord | None,
    ) -> None:
        super().__init__(visit, dataset, parent)
        which = self._dataset_choice(datasets)
        how = self._method_choice(methods_for(self._data), *_FIELDS, *_OF_DATA)
        method = self._method
        omit = {
            "volume",
            "average",
            *VolumeViewer.unused_settings,
            *view_of(method.name).unused_settings,
        }
        omit |= _OF_PLANE_WAVES if self._data.has(*COILS).all() else {"ppm_floor"}
        self._make_fields({"modes": ["full"]}, omit, "The background", "The background")
        form = self._form
        shown = [form.unfolded(name) for name in _FIELDS if name in form.fields]
        titles = {i.name: i.title for i in method.settings.describe() if i.name not in omit}

        self._facts, self._hint, self._picture = text(), text(), column()
        self._map: PlanMap | None = None
        self._layers_m = np.zeros(2)
        self._show_start()
        fields = [which, how, form.basic(_FIELDS), *shown, self._start, self._name, self._go]
        self.view = stack(
            text("heading", "Invert", _PURPOSE),
            self._dimension_choice(),
            beside_form(
                [*fields, form.advanced(self._reference)],
                column(self._problem, card(self._picture, self._facts, self._advice())),
                self._sweep_card(titles),
            ),
        )

    def _advice(self) -> Viewable:
        """Say what only the Data page can change, and lead there."""
        if self._data.has(*COILS).any():
            words = "Time and memory grow with the soundings and frequencies. Thin them on"
        else:
            words = (
                "Time and memory grow with the periods, and x points along the dataset's strike. "
                "Thin the periods, or set a strike of 0 to have x north, on"
            )
        there = link("data", dataset=self._dataset.id)
        return text("layers.pointer", words, "the Data page", there)

    def _check_model(self, model: Model) -> None:
        if model.kind == "section":
            raise InputError("That run's model is a 2-D section. Choose a 3-D run, or layers.")

    def _values(self) -> Json:
        is_known = "volume" in self._method.settings.fields()
        return self._form.values() | ({"volume": True} if is_known else {})

    def _usual_name(self) -> str:
        return f"{self._method.title} of {self._dataset.name:.120}, in 3-D"

    def _show_start(self) -> None:
        is_given = self._visit.catalogue.runs.is_volume(self._start.value or None)
        for name in self._form.fields.keys() & {*_FIELDS}:
            self._form.fields[name].disabled = is_given
        self._hint.object = html("hint", _GIVEN if is_given else _DRAG)
        self._facts.object = ""  # If the settings are refused, the old facts would mislead.
        with reporting(self._problem), self._form.explaining():
            job = self._prepare()
            inputs = job.setup.inputs
            model = inputs.problem.model(inputs.parameters)
            drawn = self._map
            if drawn is None or drawn.metres != volume_content.unit_of(model).metres:
                drawn = PlanMap(model, job.setup.observed, 440)
                on_drag(drawn.plot, drawn.metres, self._dragged)
            drawn.show(model)
            if drawn is not self._map:  # Last: new data reach the browser sooner.
                self._map, self._picture.objects = drawn, [row(*drawn.panes), self._hint]
            self._layers_m = model.mesh.z_edges_m
            for name, value in _as_settings(model).items():
                if name in self._form.fields:
                    self._form.fields[name].placeholder = written(value)
            facts, notes = html("facts", _facts(job, model)), html("notices", job.setup.notes)
            self._facts.object = facts + notes

    def _dragged(self, sides_m: FloatArray) -> None:
        """Set the volume's sides from a dragged box, and keep its layers."""
        (y_m, x_m), fields = sides_m.tolist(), self._form.fields
        if fields["volume_m"].disabled:
            return
        depths_m, growth = self._layers_m[[0, -1]].round(1).tolist(), _growth(self._layers_m)
        with at_once():
            if not fields["volume_growth"].value and growth != 1:
                fields["volume_growth"].value = written(growth)
            fields["volume_m"].value = written([*x_m, *y_m, *depths_m])


def _growth(z_edges_m: FloatArray) -> float:
    thickness = np.diff(z_edges_m)
    return round(float((thickness[-1] / thickness[0]) ** (1 / max(len(thickness) - 1, 1))), 2)


def _as_settings(model: Model) -> Json:
    """Return the settings that describe a model's cells, as placeholders for blank fields."""
    levels = model.host.resistivity_ohm_m.ravel().tolist()
    return {
        "volume_m": [round(end) for edges in model.mesh.edges_m for end in edges[[0, -1]].tolist()],
        "volume_cells": model.resistivity_ohm_m.shape[::-1],
        "volume_growth": _growth(model.mesh.z_edges_m),
        "background_ohm_m": levels[0] if len(levels) == 1 else "layers",
    }


def _facts(job: Job, model: Model) -> list[tuple[str, str]]:
    data, cost = job.setup.observed, job.cost()
    x, y, z = (
        " to ".join(dict.fromkeys(plain(end(np.diff(edges))) for end in (min, max)))
        for edges in model.mesh.edges_m
    )
    minutes = cost.seconds / 60
    time = "under a minute" if minutes < 1 else f"about {count(round(minutes), 'minute')}"
    return [
        data_fact(data, "sounding" if len(data.airborne) else "site"),
        ("Volume", volume_content.size_in_words(model)),
        ("A cell", f"{x} × {y} m, and {z} m thick"),
        ("Background", volume_content.background_in_words(model)),
        ("Cost", f"Roughly {cost.peak_bytes / 1e9:.1f} GB, and {time} on one core"),
    ]
