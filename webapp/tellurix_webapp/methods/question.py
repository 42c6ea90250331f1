"""What an appraisal method adds to the Appraise page, beyond the form of its settings."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

from panel.viewable import Viewable

from tellurix_db.records import RunRecord
from tellurix_engine.conventions import Json
from tellurix_engine.core.method import Inputs, Method, Result
from tellurix_engine.core.settings import MethodSettings
from tellurix_engine.data.processing.fitted import FitSettings
from tellurix_engine.earth.regions import Region, corners
from tellurix_engine.physics.setup import set_up
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.content.volumes import box_of
from tellurix_engine.prose import length
from tellurix_engine.runs.job import Job
from tellurix_engine.runs.request import Origin, Request
from tellurix_engine.settings import Settings, setting
from tellurix_webapp.markup import text
from tellurix_webapp.plots.sections.drawing import RegionDrawer
from tellurix_webapp.plots.sections.quantity_choice import QuantityChoice
from tellurix_webapp.plots.sections.section import Section
from tellurix_webapp.plots.volumes.box_drawing import BoxDrawer
from tellurix_webapp.plots.volumes.explorer import Explorer
from tellurix_webapp.visit import Visit

DRAW = "Drag a box round a conductor or a resistor in the section, or type its sides."
DRAW_DEPTHS = "Drag down across a conductor or a resistor, or type its top and bottom."
DRAW_BOX = (
    "Drag a box round a conductor or a resistor on the depth slice, then on a section for its top "
    "and bottom. Or type its sides."
)


@dataclass(frozen=True, eq=False)
class Workbench:
    """The parts of the page that a question works with."""

    visit: Visit
    base: RunRecord
    result: Result
    """Of the run whose model is appraised."""
    picture: Section | Explorer
    values: Json
    """The settings that the page opened with. They come from its address, unchecked."""
    changed: Callable[[], None]
    """To be called when the user has changed one of the question's own values."""
    quantity: QuantityChoice
    """What the section shows of an anisotropic model. It may govern previews too."""

    @property
    def section(self) -> Section:
        """The picture, for a question that is asked of no volume."""
        assert isinstance(self.picture, Section)
        return self.picture

    def inputs(self) -> Inputs:
        """Return the problem and the model of the run that is appraised."""
        settings = MethodSettings.parse(FitSettings.own(self.result.settings))
        return set_up(self.result.observed, settings, self.result.model).inputs


class _Drawn(Settings):
    region: Region | None = setting(None, "Region", "A box or a polygon.")


def region_in(values: Json) -> Region | None:
    return plot_style.drawn(_Drawn.parse({"region": values.get("region")}).region)


class Question:
    name: ClassVar[str]
    order: ClassVar[int] = 1000
    """Its place on the page, from the least."""
    method: ClassVar[Method[Any]]
    label: ClassVar[str]
    """Its name among the other questions."""
    action: ClassVar[str]
    """The words on the button."""
    region: Literal["needed", "optional", "none"] = "none"
    """Whether the user draws the setting `region`."""
    own: ClassVar[tuple[str, ...]] = ()
    """Other settings that the question supplies, and that the form therefore leaves out."""
    suits_layers: ClassVar[bool] = True
    """Whether it makes sense of a 1-D model."""
    needs_anisotropy: ClassVar[bool] = False
    preset: ClassVar[Json] = {}
    """The settings, among its own, that tell it from another question of the same method."""

    @classmethod
    def inherited(cls, result: Result) -> Json:
        """Return the settings that the form takes from the model's own run."""
        return Request(cls.method, {}, result.model, origin=Origin.of(result)).defaults()

    @classmethod
    def edits_of(cls, run: RunRecord) -> Json:
        """Return a run's edits as the page keeps them while another question is open."""
        return {cls.label: {"edits": edits}} if (edits := run.settings.get("edits")) else {}

    def __init__(self, bench: Workbench) -> None:
        self.bench = bench
        self.is_layered = bench.result.model.is_layered
        self.is_volume = isinstance(bench.picture, Explorer)
        self.drawer: RegionDrawer | BoxDrawer | None = None
        if self.region != "none" and isinstance(bench.picture, Explorer):
            self.drawer = BoxDrawer(bench.picture, region_in(bench.values), bench.changed)
        elif self.region != "none":
            self.drawer = RegionDrawer(bench.section, region_in(bench.values), bench.changed)

    def controls(self) -> list[Viewable]:
        """Return what goes above the form."""
        return [text("label", "Region"), self.drawer.view] if self.drawer else []

    def extras(self) -> list[Viewable]:
        """Return what goes under the section."""
        return []

    def values(self) -> Json:
        """Return the settings that the question supplies."""
        drawn = {"region": self.drawer.region} if self.drawer and self.drawer.region else {}
        return drawn | self.preset

    def missing(self) -> str | None:
        """Say what the user has yet to do before there is anything to run.

        This raises `InputError` for a box that lacks a side.
        """
        if self.drawer:
            self.drawer.require_whole()
        if self.region != "needed" or "region" in self.values():
            return None
        return DRAW_DEPTHS if self.is_layered else DRAW_BOX if self.is_volume else DRAW

    def drawn(self) -> Region | None:
        """Return the region that goes along to another question."""
        return self.drawer.region if self.drawer else region_in(self.bench.values)

    def require_applied(self) -> None:
        """Refuse to start while something in the question's fields is not among its values."""

    def describe(self, job: Job) -> str:
        """Say what the run will do, and update any preview. This may raise `InputError`."""
        return self.method.purpose

    def run_name(self, settings: Json) -> str:
        if settings.get("region") is None:
            return self.method.title
        if isinstance(picture := self.bench.picture, Explorer):
            unit, box_m = picture.cursor.unit, box_of(settings["region"], picture.cursor.model)
            x, y, z = (f"{low:.4g} to {high:.4g}" for low, high in box_m / unit.metres)
            return f"{self.method.title} at x {x}, y {y}, {z} {unit.name} deep"
        outline = corners(settings["region"])
        (y0, z0), (y1, z1) = outline.min(axis=0), outline.max(axis=0)
        along = "" if self.is_layered else f"{y0 / 1e3:.4g} to {y1 / 1e3:.4g} km, "
        return f"{self.method.title} at {along}{length(max(z0, 0), z1)} deep"
