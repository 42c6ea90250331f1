"""The interface through which pages show a model, whatever its number of dimensions."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from panel.viewable import Viewable

from tellurix_db.records import RunRecord
from tellurix_engine.appraisal.methods.resolution.measures import MEASURES
from tellurix_engine.conventions import FloatArray, Json
from tellurix_engine.core.method import Result
from tellurix_engine.data.flights import along_the_line
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.model import Model
from tellurix_engine.earth.regions import Region
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.content.fields import Field, FieldMaker
from tellurix_engine.plotting.content.resolution import usual_threshold
from tellurix_engine.prose import Unit, length
from tellurix_webapp.plots.sections.section import Section, Zoom
from tellurix_webapp.plots.sections.veil import Veil
from tellurix_webapp.views import Tabs
from tellurix_webapp.widgets.bodies import Bodies, point_of
from tellurix_webapp.widgets.region_drawer import RegionDrawer

Fields = Mapping[str, Field]
Index = tuple[int, ...]
"""A cell's index in an array: [z][y], or [z][y][x]. A column's lacks z."""
ROOM = 0.6
"""Panels that open on a region show this share of its size on each side of it."""


def at_index(array: FloatArray, index: Index) -> FloatArray:
    """Return the values at a cell or a column, which indexes the array's last axes."""
    key: Any = (..., *index)
    return np.asarray(array[key])


def centre_of(mesh: Mesh, index: Index) -> FloatArray:
    """Return [axis][1] in metres of the centre of a cell or a column, in the order x, y, z."""
    pairs = zip(mesh.edges_m, index[::-1], strict=False)
    return np.array([[edges[at : at + 2].mean()] for edges, at in pairs])


def scale_of(shown: Field) -> object:
    """Return what is equal for two fields that one colour bar can serve."""
    return shown.label, shown.low, shown.high, shown.palette


@dataclass(frozen=True)
class Layout:
    """How to lay out panels: sections in a grid, or a volume as rows that each have a list."""

    columns: int = 2
    height: int = 270
    has_controls: bool = True
    """Whether sections get fields for the depth and the colour limits."""
    captions: Mapping[str, Viewable] = field(default_factory=dict)
    """By a field's name, what goes above its section in place of a title."""
    sites: Mapping[str, DataTable] = field(default_factory=dict)
    veils: Mapping[str, Veil | None] = field(default_factory=dict)
    """By a field's name, the sites and the veil of its section, if they are its own."""
    rows: Sequence[str] = ()
    """The field that each row of a volume starts with. By default, the first three."""
    more: Fields = field(default_factory=dict)
    """Further fields for the lists of a volume."""
    around: Region | None = None
    """The region on which the panels open, with `ROOM` round it."""
    is_large: bool = False
    """Whether a volume's fields stand side by side, each `height` tall, and not in low rows."""

    @classmethod
    def large(cls, around: Region | None = None, height: int = 500, **options: Any) -> Self:
        """Return the layout of a page's one or two main panels."""
        return cls(height=height, around=plot_style.drawn(around), is_large=True, **options)


class Panels(ABC):
    """Several fields that share a zoom, or a cursor."""

    view: Viewable
    zoom: Zoom
    """Its depth range suits a plot against depth beside the panels."""
    sections: Mapping[str, Section] = {}
    """By the fields' names, for marks that only a section can carry. A volume has none."""

    @abstractmethod
    def update(self, fields: Fields) -> None:
        """Show new values under some of the names."""

    @abstractmethod
    def outline(self, *regions: Region, labels: Sequence[str] = ()) -> None:
        """Outline these regions, and no others. `labels` name the first of them."""

    @abstractmethod
    def add(self, part: Viewable) -> None:
        """Put something else after the last panel."""

    @abstractmethod
    def draw_surface(self, depths_m: FloatArray) -> None:
        """Draw a line at a depth for each column of cells, given as [y] or [y][x]."""

    @abstractmethod
    def pick_cell(self, show: Callable[[Index], None]) -> list[Viewable]:
        """Call `show` with a cell now, and with each that is picked. Return any fields for it."""

    def pick_column(self, show: Callable[[Index], None], first: Index) -> list[Viewable]:
        """Do as `pick_cell` for a column of cells. `first` is one to start with, if needed."""
        return self.pick_cell(lambda cell: show(cell[1:]))

    def zoom_to(self, region: Region | None) -> None:  # noqa: B027
        """Zoom in on a region, where the panels would otherwise be too small to show it."""


class Picture(ABC):
    """One large model with its controls, on which a region can be drawn."""

    view: Viewable
    axes: tuple[str, ...]
    """Those of x, y and z along which a place has a meaning."""
    depth_unit: Unit

    @abstractmethod
    def show_model(
        self, model: Model, like: Model | None = None, holding: FloatArray | None = None
    ) -> None:
        """Show a model in the colours of `like`, or else in its own.

        `holding` are the resistivities of edited cells, which the colours widen to include.
        """

    @abstractmethod
    def outline(self, *regions: Region, labels: Sequence[str] = ()) -> None:
        """Outline these regions, and no others. `labels` name the first of them."""

    @abstractmethod
    def drawer(self, region: Region | None, on_change: Callable[[], None]) -> RegionDrawer:
        """Let the user draw a region, starting from this one."""


class Viewer(FieldMaker):
    """Makes the fields, plots and words that show a model and others on the same cells."""

    can_fade: ClassVar[bool] = False
    """Whether its plots can be faded by resolution."""
    has_overlays: ClassVar[bool] = False
    """Whether its plots carry boreholes and horizons."""
    unused_settings: ClassVar[Collection[str]]
    """The settings that mean nothing for this kind of model, which forms leave out."""
    body_definitions: ClassVar[str]
    """Explains the measures of `bodies`."""
    curve_heights: ClassVar[Mapping[str, int]] = {"rms": 300}
    """The measures that are plotted by iteration, and the height of each plot in pixels."""

    def __init__(self, model: Model, data: DataTable, regions: Iterable[Region | None]) -> None:
        """A region that is a point stands for the body there, if there is one."""
        self.model, self.data, self.known_bodies = model, data, Bodies(model, data)
        found = (self.known_bodies.region_at(*at) if (at := point_of(r)) else r for r in regions)
        self.regions = [region for region in found if region and plot_style.drawn(region)]
        self.region = self.regions[0] if self.regions else None
        self.labels: Sequence[str] = ()
        """The names of the first regions, which go on their outlines."""
        self.result: Result | None = None

    @staticmethod
    def placed(data: DataTable, settings: Json) -> DataTable:
        """Return a dataset's sites where a run with these settings has them on its model."""
        is_flown = len(data.airborne) and not len(data.magnetotelluric)
        return along_the_line(data.airborne, settings.get("sites", ()))[0] if is_flown else data

    @cached_property
    def window(self) -> plot_style.Window:
        """The distances along y and the depths that are in view."""
        return plot_style.window(self.model, self.data, self.region)

    @property
    def depth_unit(self) -> Unit:
        return self.window.depth_unit

    @property
    def around(self) -> Region | None:
        """The box round all its regions, if it has any."""
        if not self.regions:
            return None
        sides = np.hstack([self.box_of(region) for region in self.regions])
        return tuple(np.column_stack([sides.min(axis=1), sides.max(axis=1)]).ravel().tolist())

    def models(self, *names: str) -> dict[str, Field]:
        """Return the fields of those named models that the result has, with their usual titles."""
        assert self.result
        models, settings = self.result.models, self.result.settings
        return {
            name: self.resistivity(plot_style.model_title(name, settings), models[name])
            for name in names
            if name in models
        }

    def place_words(self, box_m: FloatArray) -> str:
        """Describe a box [axis][from, to], or a point [axis][1]: "2 to 4 km, 1 km deep"."""
        words = self.lateral_words(box_m[:-1]), f"{length(*np.ravel(box_m[-1]))} deep"
        return ", ".join(filter(None, words))

    def fade_level(self, name: str, in_view: FloatArray) -> float:
        """Return where a measure of resolution turns poor, given its values in view."""
        return usual_threshold(MEASURES[name], in_view)

    def solid_tab(self, fields: Fields, first: str) -> Tabs:
        """Return the tab that shows any of these fields in 3-D, if the model is a volume."""
        return {}

    def inversion_tabs(self, run: RunRecord, result: Result, model: Callable[[], Viewable]) -> Tabs:
        """Return the tabs of a finished inversion. `model` builds the view of its iterations."""
        return {"Model": model, **self.fit_tabs(run, result)}

    def facts(self) -> list[tuple[str, str]]:
        """Return what the plots leave unsaid about the model, as labels and words."""
        return []

    @abstractmethod
    def panels(self, fields: Fields, layout: Layout = Layout()) -> Panels:
        """Show several fields. Their titles must be our own words, unless they have captions."""

    @abstractmethod
    def picture(self, height: int, quantity: str | None = "mean") -> Picture:
        """Show the model. A section starts at this `quantity`; with `None` it has no controls."""

    @property
    @abstractmethod
    def region_in_view(self) -> Region:
        """The box that is in view."""

    @abstractmethod
    def box_of(self, region: Region) -> FloatArray:
        """Return [axis][from, to] of the box round a region."""

    @abstractmethod
    def lateral_words(self, box_m: FloatArray) -> str:
        """Describe the horizontal axes of a box or a point."""

    @abstractmethod
    def on_one_mesh(self, results: Sequence[Result]) -> list[Model]:
        """Return the results' models on common cells, an ensemble as its median."""

    def drawable(self, results: Sequence[Result]) -> list[Model]:
        """Return the results' models in a form that can be shown side by side."""
        return [result.model for result in results]

    @abstractmethod
    def body_threshold(self, levels: Sequence[float] | None) -> tuple[float, bool]:
        """Propose a resistivity that outlines a body, and say whether the body lies below it."""

    @abstractmethod
    def body_labels(self) -> list[str]:
        """Return the labels, with units, of the measures of a body."""

    @abstractmethod
    def bodies(
        self, models: Sequence[Model], region: Region, ohm_m: float, is_below: bool
    ) -> list[dict[str, float]]:
        """Measure each model's largest body beyond a resistivity, within a region.

        The keys are `body_labels`, and perhaps `clipped`. A model without a body gives none.
        """

    @abstractmethod
    def fit_tabs(self, run: RunRecord, result: Result) -> Tabs:
        """Return the tabs on how the main model fits, starting with "Fit"."""

    @abstractmethod
    def misfit_by_site(self, result: Result, labels: Mapping[str, str]) -> Viewable:
        """Show the misfit at each site of those labelled models that the result has."""

    @abstractmethod
    def importance(self, result: Result) -> Viewable:
        """Show the importance of the data, by site and by period."""
