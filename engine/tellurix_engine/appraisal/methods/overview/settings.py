"""The settings of `overview`, and those that it hands to the appraisals it is made of."""

from typing import Any, TypeVar

from tellurix_engine.appraisal.base import AppraisalSettings, MisfitSettings
from tellurix_engine.appraisal.methods.bounds.settings import BoundsSettings
from tellurix_engine.appraisal.methods.resolution.settings import ResolutionSettings
from tellurix_engine.earth.anisotropy.settings import AnisotropySettings
from tellurix_engine.earth.meshing.volume_settings import BasisSettings
from tellurix_engine.earth.regions import REGION_HELP, Region
from tellurix_engine.settings import Settings, advanced_setting, group, setting

MAX_BODIES = 12
S = TypeVar("S", bound=Settings)


def _as_in(settings: type[Settings], name: str) -> Any:
    return settings.fields()[name]


class BodySettings(MisfitSettings):
    """Which bodies of a model are its main ones."""

    tensors: AnisotropySettings = group()
    bodies: int = setting(
        3, "Bodies", "How many of the most prominent bodies to test.", ge=0, le=MAX_BODIES
    )
    contrast: float = setting(
        2.0,
        "Least contrast",
        "A body is at least this many times as conductive, or as resistive, as its surroundings.",
        unit="×",
        ge=1.1,
        le=1000,
    )
    within: Region | None = advanced_setting(
        None,
        "Where to look",
        f"By default, under the sites and as deep as the section is drawn. {REGION_HELP}",
        unit="m",
    )


# These are no `AppraisalSettings`, whose model is refused unless it fits: the summary says so.
class OverviewSettings(BodySettings):
    """Settings of `overview`."""

    volume_solver: BasisSettings = group()
    bounds: bool = setting(
        True,
        "Bound each body",
        "The ranges take about half of the time. Leave them out to save it.",
    )
    count: int = setting(
        20, "Members", "How many models the ensemble has. 0 leaves it out.", ge=0, le=99
    )
    seed: int = advanced_setting(0, "Seed", "The same seed gives the same members.", ge=0, le=2**53)
    tolerance: float = _as_in(AppraisalSettings, "tolerance")
    max_base_rms: float = advanced_setting(
        3.0,
        "Worst base RMS",
        "Of a model that fits worse than this, and than the attainable RMS, the fit and the bodies "
        "are described, but nothing is tested: nearly anything would be equivalent to it.",
        ge=1,
    )
    threshold: float | None = _as_in(BoundsSettings, "threshold")
    extreme: bool = _as_in(BoundsSettings, "extreme")
    max_roughness: float = _as_in(BoundsSettings, "max_roughness")
    lateral_smoothing: float = _as_in(ResolutionSettings, "lateral_smoothing")

    def of_part(self, kind: type[S], /, **own: Any) -> S:
        """Return another appraisal's settings: its own, and all that it shares with these."""
        return kind.parse(kind.own(self.to_json()) | own)
