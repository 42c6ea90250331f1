"""The base of every method's settings, with the groups that a physics reads."""

from collections.abc import Mapping
from typing import Any, Literal

from pydantic import Field

from tellurix_engine.conventions import Json
from tellurix_engine.core.constraints import ConstraintSettings
from tellurix_engine.data.planned import PlanSettings
from tellurix_engine.data.preparation.steps import StepName
from tellurix_engine.data.processing.fitted import FitSettings
from tellurix_engine.earth.anisotropy.settings import ANISOTROPIC, AnisotropySettings, LevelSettings
from tellurix_engine.earth.anisotropy.settings import Kind as Anisotropy
from tellurix_engine.earth.meshing.design import MeshSettings
from tellurix_engine.earth.meshing.editing import EditSettings
from tellurix_engine.earth.meshing.relief import ReliefSettings
from tellurix_engine.earth.meshing.volume_settings import BasisSettings, VolumeSettings
from tellurix_engine.settings import Settings, advanced_setting, group

Sensitivities = Literal["exact", "fields_1d", "fields_2d"]


class PhysicsSettings(Settings):
    """Which solver computes the response."""

    solver: str | None = advanced_setting(
        None,
        "Forward solver",
        "layered, section, flight_line, finite_volume or integral_equation. By default, the one "
        "that suits the model and the data.",
        max_length=100,
    )


class AccuracySettings(Settings):
    """How closely an inversion's derivatives and its mesh follow the true earth."""

    sensitivities: Sensitivities = advanced_setting(
        "exact",
        "Sensitivities",
        "exact, or the 1-D kernel under each site: from the fields of a layered earth like its "
        "column, or from the 2-D fields there. The response is always the true one.",
    )
    check_mesh: bool = advanced_setting(
        True,
        "Check on a finer mesh",
        "Solve the final model again with its cells halved, and warn if that matters.",
    )


class MethodSettings(Settings):
    """A method offers one of these groups by declaring it again with `group()`.

    One that it does not offer is `None`, or has the values that change nothing.
    """

    data: FitSettings = group()
    physics: PhysicsSettings = group()
    constraints: ConstraintSettings = Field(default_factory=ConstraintSettings)
    mesh: MeshSettings | None = None
    relief: ReliefSettings | None = None
    painting: EditSettings = Field(default_factory=EditSettings)
    plan: PlanSettings | None = None
    accuracy: AccuracySettings | None = None
    tensors: AnisotropySettings | None = None
    """For a method that can change each cell's tensor."""
    mean_resistivity: LevelSettings | None = None
    """For a method that can change only the mean resistivity of an anisotropic cell."""
    volume_solver: BasisSettings | None = None
    """For a method that works in 3-D."""
    volume_mesh: VolumeSettings | None = None

    @classmethod
    def implied(cls, values: Mapping[str, Any]) -> Json:
        """Fit the whole impedance tensor by default when inverting for anisotropy."""
        return {"modes": ["full"]} if values.get("anisotropy") in ANISOTROPIC else {}

    @classmethod
    def asks_for_a_volume(cls, values: Mapping[str, Any]) -> bool:
        """Whether these values, which need not be valid, describe the cells of a volume."""
        return "volume_mesh" in cls.groups() and any(VolumeSettings.own(values).values())

    @property
    def anisotropy(self) -> Anisotropy:
        chosen = self.tensors or self.mean_resistivity
        return chosen.anisotropy if chosen else "auto"

    @property
    def paints_tensors(self) -> bool:
        """Whether the method itself puts anisotropy into the model."""
        return False

    @property
    def steps_left_out(self) -> set[StepName]:
        """The steps of the preparation that do not suit the method."""
        return set()

    @property
    def is_robust_throughout(self) -> bool:
        """Whether the method is given the problem with Huber's misfit, and reports that misfit."""
        return False

    @property
    def chooses_target(self) -> bool:
        """Whether the method has a target misfit, and the user has left it open."""
        return False


class ConstrainedSettings(MethodSettings):
    """For a method that searches among models on cells."""

    constraints: ConstraintSettings = group()
