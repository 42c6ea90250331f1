"""What an appraisal method adds to the Appraise page, beyond the form of its settings."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, Literal, TypeVar

from panel.viewable import Viewable

from tellurix_db.records import RunRecord
from tellurix_engine.conventions import Json
from tellurix_engine.core.method import Inputs, Method, Origin, Result
from tellurix_engine.core.settings import MethodSettings
from tellurix_engine.data.processing.fitted import FitSettings
from tellurix_engine.earth.meshing.volume_settings import BasisSettings
from tellurix_engine.earth.model import Model
from tellurix_engine.earth.regions import Region
from tellurix_engine.physics.setup import set_up
from tellurix_engine.plotting import plot_style
from tellurix_engine.runs.request import Request
from tellurix_engine.settings import Settings, group, setting
from tellurix_webapp.layout import button, row
from tellurix_webapp.markup import text
from tellurix_webapp.views.method_view import Links, after_an_appraisal
from tellurix_webapp.views.viewers.base import Picture, Viewer
from tellurix_webapp.visit import Visit

S = TypeVar("S", bound=MethodSettings)


class _AsFitted(MethodSettings):
    volume_solver: BasisSettings = group()


@dataclass(frozen=True, eq=False)
class Workbench:
    """The parts of the page that a question works with."""

    visit: Visit
    base: RunRecord
    result: Result
    """The result whose model is appraised."""
    viewer: Viewer
    picture: Picture
    values: Json
    """The settings that the page opened with. They come from its address, unchecked."""
    changed: Callable[[], None]
    """To be called when the user has changed one of the question's own values."""

    def inputs(self) -> Inputs:
        """Return the problem and the model of the run that is appraised."""
        settings = _AsFitted.parse(FitSettings.own(self.result.settings))
        return set_up(self.result.observed, settings, self.result.model).inputs


class _Drawn(Settings):
    region: Region | None = setting(None, "Region", "A box or a polygon.")


def region_in(values: Json) -> Region | None:
    return plot_style.drawn(_Drawn.parse({"region": values.get("region")}).region)


class Question(Generic[S]):
    """One entry of the Appraise page. `S` is the settings class of its method."""

    name: ClassVar[str]
    order: ClassVar[int] = 1000
    """Questions are listed by rising order."""
    method: ClassVar[Method[Any]]
    label: ClassVar[str]
    """Its entry in the list of questions."""
    action: ClassVar[str]
    """The words on the button."""
    region: Literal["needed", "optional", "none"] = "none"
    """Whether the user draws the setting `region`."""
    own: ClassVar[tuple[str, ...]] = ()
    """Other settings that the question supplies, and that the form therefore leaves out."""
    suits_layers: ClassVar[bool] = True
    """Whether it can be asked of a 1-D model."""
    needs_anisotropy: ClassVar[bool] = False
    preset: ClassVar[Json] = {}
    """The settings, among its own, that tell it from another question of the same method."""
    stages: ClassVar[Mapping[str, str]] = {}
    """In order of cost, the values of its setting `through`, and what each of them gives."""

    @classmethod
    def suits(cls, model: Model) -> bool:
        """Whether it can be asked of this model."""
        kinds = {"layers": cls.suits_layers, "section": True, "volume": cls.method.takes_volumes}
        return kinds[model.kind] and (model.is_anisotropic or not cls.needs_anisotropy)

    @classmethod
    def inherited(cls, result: Result) -> Json:
        """Return the settings that the form takes from the model's own run."""
        return Request(cls.method, {}, result.model, origin=Origin.of(result)).defaults()

    @classmethod
    def next_steps(cls, visit: Visit, run: RunRecord) -> Links:
        """Lead on from a run, whose edits the page keeps while another question is open."""
        aside = {cls.label: {"edits": edits}} if (edits := run.settings.get("edits")) else {}
        return after_an_appraisal(visit, run, aside)

    def __init__(self, bench: Workbench) -> None:
        self.bench, self.drawer = bench, None
        if self.region != "none":
            self.drawer = bench.picture.drawer(None, bench.changed)
            self.drawer.pick_among(bench.viewer.known_bodies, region_in(bench.values))

    def controls(self) -> list[Viewable]:
        """Return what goes above the form."""
        if (drawer := self.drawer) is None:
            return []

        def clear(_: object) -> None:
            drawer.clear()
            self.bench.changed()

        label = text("label", "Region" if self.region == "needed" else "Region (optional)")
        label.align = "center"
        forget = button("Clear the region", on_click=clear, height=26, css_classes=["quiet"])
        return [row(label, forget), drawer.view]

    def extras(self) -> list[Viewable]:
        """Return what goes under the picture."""
        return []

    def values(self) -> Json:
        """Return the settings that the question supplies."""
        drawn = {"region": self.drawer.region} if self.drawer and self.drawer.region else {}
        return drawn | self.preset

    def missing(self) -> str | None:
        """Say what the user has yet to do before there is anything to run.

        This raises `InputError` for a box that lacks a side.
        """
        if self.drawer is None:
            return None
        self.drawer.require_whole()
        return self.drawer.hint if self.region == "needed" and not self.drawer.region else None

    def drawn(self) -> Region | None:
        """Return the region that goes along to another question."""
        return self.drawer.region if self.drawer else region_in(self.bench.values)

    def require_applied(self) -> None:
        """Refuse to start while something in the question's fields is not among its values."""

    def describe(self, inputs: Inputs, settings: S) -> str:
        """Say what the run will do, and update any preview. This may raise `InputError`."""
        return self.method.purpose

    def run_name(self, settings: Json) -> str:
        if settings.get("region") is None:
            return self.method.title
        box_m = self.bench.viewer.box_of(settings["region"])
        box_m[-1, 0] = max(box_m[-1, 0], 0)
        return f"{self.method.title} at {self.bench.viewer.place_words(box_m)}"
