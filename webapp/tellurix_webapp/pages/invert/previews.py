"""The cells and the starting model of an inversion that is set up, for each kind of model."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from bokeh.models import ColumnDataSource

from tellurix_engine.conventions import FloatArray, Json
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.model import Kind, Model
from tellurix_engine.earth.regions import Region
from tellurix_engine.plotting.content import volumes as volume_content
from tellurix_engine.prose import length, plain
from tellurix_engine.results.likeness import same_model
from tellurix_engine.runs.job import Job
from tellurix_webapp.forms.settings_form import SettingsForm, written
from tellurix_webapp.layout import at_once, column, row
from tellurix_webapp.markup import html, text
from tellurix_webapp.pages.invert.drawing import Drawing
from tellurix_webapp.plots.data.site_map import PlanMap
from tellurix_webapp.plots.sections.section import model_section
from tellurix_webapp.plots.volumes.mesh_plan import MeshPlan
from tellurix_webapp.widgets.region_drawer import on_drag

_GIVEN = "The run that you start from gives the cells and the background."
_DRAG = "Drag on the map to set the sides of the volume. A blank field takes the value in grey."


@dataclass(frozen=True)
class Host:
    """The parts of the page that a preview works with."""

    form: SettingsForm
    is_continued: bool
    """Whether the run starts from its parent's model."""
    refresh: Callable[[], None]


class Preview(ABC):
    """It is made for the first model of its kind, and then shows each later one."""

    def __init__(self, host: Host, model: Model, data: DataTable) -> None:
        self._host, self._picture, self._facts = host, column(), text()
        self.view = column(self._picture, self._facts)

    @abstractmethod
    def show(self, job: Job, model: Model) -> None:
        """Draw a job's starting model, and say what its cells are."""

    def require_applied(self) -> None:  # noqa: B027
        """Refuse to start while something that is drawn is not among the settings."""


class _Layers(Preview):
    def show(self, job: Job, model: Model) -> None:
        first, last = map(length, model.mesh.z_edges_m[[1, -2]])
        words = f"The first is {first} thick, and the last begins at {last}."
        self._facts.object = html("facts", [("Layers", words)])


class _Section(Preview):
    """The model under the lines of its mesh, with the tools that draw on it."""

    def __init__(self, host: Host, model: Model, data: DataTable) -> None:
        super().__init__(host, model, data)
        section = self._section = model_section(model, data, 380)
        self._lines = ColumnDataSource({"at": []}), ColumnDataSource({"at": []})
        faint = {"line_color": "black", "line_alpha": 0.2, "line_width": 0.6}
        section.plot.vspan("at", source=self._lines[0], **faint)
        section.plot.hspan("at", source=self._lines[1], **faint)
        first = "rectangles" if host.is_continued else "paint"
        self._drawing = Drawing(section, host.form, first, host.refresh)
        self._picture.objects = [self._drawing.view]

    def require_applied(self) -> None:
        self._drawing.require_applied()

    def show(self, job: Job, model: Model) -> None:
        mesh = model.mesh
        self._section.show_model(merge_equal_cells(model))
        self._section.fit_colours(model)
        for lines, edges_m in zip(self._lines, mesh.edges_m, strict=True):
            lines.data = {"at": edges_m / 1e3}
        self._section.outline(*regions_drawn(job), *self._drawing.pending)
        cells = (
            f"The narrowest column is {length(np.diff(mesh.y_edges_m).min())} wide, and the first "
            f"layer {length(np.diff(mesh.z_edges_m)[0])} thick. "
            f"With any padding, out of view, the mesh is {length(np.ptp(mesh.y_edges_m))} wide "
            f"and {length(mesh.z_edges_m[-1])} deep."
        )
        self._facts.object = html("hint", cells)


class _Box(Preview):
    """The sites over the columns of cells, on a map where a drag sets the volume's sides."""

    _map: PlanMap | None = None

    def show(self, job: Job, model: Model) -> None:
        drawn, data, fields = self._map, job.setup.observed, self._host.form.fields
        if drawn is None or drawn.metres != volume_content.unit_of(model).metres:
            drawn = PlanMap(model, data, 380)
            on_drag(drawn.plot, drawn.metres, self._dragged)
        drawn.show(model)
        if drawn is not self._map:  # Last: new data reach the browser sooner.
            self._map, self._hint = drawn, text()
            self._picture.objects = [row(*drawn.panes), self._hint]
        self._hint.object = html("hint", _DRAG if self._is_free else _GIVEN)
        self._layers_m = model.mesh.z_edges_m
        for name, value in _as_settings(model).items():
            if name in fields:
                fields[name].placeholder = written(value) if model.background else ""
        x, y, z = (
            " to ".join(dict.fromkeys(plain(end(np.diff(edges))) for end in (min, max)))
            for edges in model.mesh.edges_m
        )
        size, *background = volume_content.facts(model)
        rows = [size, ("A cell", f"{x} × {y} m, and {z} m thick"), *background]
        self._facts.object = html("facts", rows)

    @property
    def _is_free(self) -> bool:
        """Whether the form sets the box, and not the start."""
        fields = self._host.form.fields
        return "volume_m" in fields and not fields["volume_m"].disabled

    def _dragged(self, sides_m: FloatArray) -> None:
        """Set the volume's sides from a dragged box, and keep its layers."""
        if not (self._map and self._is_free):
            return
        (y_m, x_m), fields = self._map.map.box_under(sides_m).tolist(), self._host.form.fields
        depths_m, growth = self._layers_m[[0, -1]].round(1).tolist(), _growth(self._layers_m)
        with at_once():
            if not fields["volume_growth"].value and growth != 1:
                fields["volume_growth"].value = written(growth)
            fields["volume_m"].value = written([*x_m, *y_m, *depths_m])


class _Mesh(Preview):
    """A volume that fills its mesh: the plan of its columns, and a section of its layers."""

    _shown: Model | None = None

    def show(self, job: Job, model: Model) -> None:
        data, (x, y, z) = job.setup.observed, map(np.diff, model.mesh.edges_m)
        if not (self._shown and same_model(model, self._shown)):
            self._shown, plan = model, MeshPlan(model, data, 360)
            self._picture.objects = [row(*plan.panes)]
        across = " × ".join(length(sizes.sum()) for sizes in (x, y))
        cells = (
            f"{len(x)} × {len(y)} × {len(z)} = {model.resistivity_ohm_m.size:,} cells. The "
            f"narrowest is {length(min(x.min(), y.min()))} wide, and the thinnest layer "
            f"{length(z.min())}. With its padding it is {across}, and {length(z.sum())} deep."
        )
        self._facts.object = html("facts", [("Mesh", cells), *volume_content.facts(model)[1:]])


_PREVIEWS: dict[Kind, type[Preview]] = {"layers": _Layers, "section": _Section, "volume": _Mesh}


def preview_class(model: Model) -> type[Preview]:
    return _Box if model.background else _PREVIEWS[model.kind]


def merge_equal_cells(model: Model) -> Model:
    """Merge neighbouring columns and layers that are equal, so that fewer cells are drawn."""
    plain = np.nan_to_num(model.six, nan=-1e9)
    z = np.flatnonzero(np.diff(plain, axis=1, prepend=np.inf).any(axis=(0, 2)))
    y = np.flatnonzero(np.diff(plain, axis=2, prepend=np.inf).any(axis=(0, 1)))
    return model.sampled_on(Mesh(model.mesh.y_edges_m[[*y, -1]], model.mesh.z_edges_m[[*z, -1]]))


def regions_drawn(job: Job) -> list[Region]:
    """Return what to outline. A tear is drawn there and back, so that it does not close."""
    settings = job.settings.to_json()
    regions = [
        region for name in ("locked", "refine", "rectangles") for region in settings.get(name, ())
    ]
    regions += [region for region, _ in settings.get("paint_reference", ())]
    return regions + [[*line, *line[::-1]] for line in settings.get("tears", ())]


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
