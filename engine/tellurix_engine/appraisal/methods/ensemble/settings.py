"""The settings of `ensemble`, and when one ensemble continues another."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from tellurix_engine.appraisal.base import AppraisalSettings
from tellurix_engine.appraisal.nullspace import CUT_HELP, Cut, CutSettings
from tellurix_engine.earth.anisotropy.settings import AnisotropySettings
from tellurix_engine.earth.meshing.volume_settings import BasisSettings
from tellurix_engine.earth.model import RESISTIVITY_RANGE_OHM_M
from tellurix_engine.earth.regions import REGION_HELP, Region
from tellurix_engine.settings import advanced_setting, group, setting

MAX_MEMBERS = 2000
MAX_LEVELS = 8
Generator = Literal["calibrated", "bodies", "fields"]


def _distinct(levels: list[float]) -> list[float]:
    low, high = RESISTIVITY_RANGE_OHM_M
    if not 2 <= len(set(levels)) == len(levels) <= MAX_LEVELS:
        raise ValueError(
            f"give 2 to {MAX_LEVELS} different resistivities, the background last, as in [10, 100]"
        )
    if not low <= min(levels) <= max(levels) <= high:
        raise ValueError(f"give them in Ωm, between {low:g} and {high:g}")
    return levels


def _some_move(moves: tuple[float, ...]) -> tuple[float, ...]:
    if not any(moves[:-1]):
        raise ValueError("give up, down, left or right a weight above 0, or nothing would move")
    return moves


_Weight = Annotated[float, Field(ge=0, le=1e6)]
_Moves = Annotated[tuple[_Weight, _Weight, _Weight, _Weight, _Weight], AfterValidator(_some_move)]
_Length = Annotated[float, Field(ge=1e-3, le=1e8)]


class _UnitCut(CutSettings):
    cut: Cut = advanced_setting("unit", "Nullspace cut", CUT_HELP)


class EnsembleSettings(AppraisalSettings):
    """Settings of `ensemble`."""

    nullspace: _UnitCut = group()
    tensors: AnisotropySettings = group()
    volume_solver: BasisSettings = group()
    region: Region | None = setting(
        None,
        "Region",
        "The trials of bodies and "
        "fields differ from the model only there, so leave room for a body to move. A calibrated "
        "ensemble varies every cell, and measures its bodies there. By default, the whole model. "
        + REGION_HELP,
        unit="m",
    )
    generator: Generator | None = setting(
        None,
        "Kind of ensemble",
        "calibrated, the default, varies the data, the reference and the kind of structure, and "
        "refits each member. bodies, the default if levels are given, is Muñoz & Rath's: it "
        "deforms the bodies at random. fields adds smooth random fields.",
    )
    levels: Annotated[list[float], AfterValidator(_distinct)] | None = setting(
        None,
        "Levels",
        "For bodies: resistivities from the innermost body outwards, the background last. Each "
        "cell takes the nearest. By default they are proposed from the region.",
        unit="Ωm",
    )
    count: int = setting(100, "Members", "How many models to make.", ge=1, le=MAX_MEMBERS)
    seed: int = advanced_setting(0, "Seed", "The same seed gives the same members.", ge=0, le=2**53)
    iterations: int = advanced_setting(
        5,
        "Deformation steps",
        "For bodies: how often they are deformed. An outline moves by about a cell each time.",
        ge=1,
        le=100,
    )
    moves: _Moves = advanced_setting(
        (1.0, 1.0, 1.0, 1.0, 1.0),
        "Move weights",
        "For bodies: the relative chances of [up, down, left, right, stay]. In 3-D, left and "
        "right serve both x and y.",
    )
    size_control: bool = advanced_setting(
        True, "Size control", "For bodies: without it they grow at every step."
    )
    size_ratio: float = advanced_setting(
        1.05,
        "Size ratio",
        "With size control, a step leaves the bodies at most this times as many cells. Below 1 "
        "they must shrink.",
        ge=0.1,
        le=10,
    )
    correlation: tuple[_Length, _Length] | None = advanced_setting(
        None,
        "Correlation lengths",
        "For fields: [along the profile, down]. By default, five typical cells of the region.",
        unit="m",
    )
    amplitude: float = advanced_setting(
        0.3,
        "Amplitude",
        "For fields: the standard deviation of the change in each cell. Angles change by as many "
        "radians.",
        unit="decades",
        ge=0.001,
        le=3,
    )
    corrections: int = advanced_setting(
        3,
        "Corrections",
        "The most corrections of a projected model that does not fit. Each is a forward solve.",
        ge=0,
        le=20,
    )
    halvings: int = advanced_setting(
        2,
        "Halvings",
        "How often a change that will not fit is halved and tried again before it is rejected.",
        ge=0,
        le=4,
    )

    @model_validator(mode="after")
    def _check_levels(self) -> Self:
        if self.levels and self.generator == "calibrated":
            raise ValueError("A calibrated ensemble has no levels. Leave levels or generator out")
        return self

    @property
    def kind(self) -> Generator:
        return kind_of(self.to_json())


def kind_of(settings: Mapping[str, Any]) -> Generator:
    """Return the generator that an ensemble's settings name or imply."""
    return settings.get("generator") or ("bodies" if settings.get("levels") else "calibrated")


def differences(settings: Mapping[str, Any], earlier: Mapping[str, Any]) -> list[str]:
    """Name the settings that keep one ensemble from continuing another: any but `count`.

    A setting that an earlier release did not store has its default.
    """
    usual = EnsembleSettings().to_json()
    settings, earlier = {**usual, **settings}, {**usual, **earlier}
    settings, earlier = (each | {"generator": kind_of(each)} for each in (settings, earlier))
    names = (settings.keys() | earlier.keys()) - {"count"}
    return sorted(name for name in names if settings.get(name) != earlier.get(name))
