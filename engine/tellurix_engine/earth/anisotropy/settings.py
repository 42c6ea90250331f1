"""The settings that say which anisotropy a model may have, and where."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from tellurix_engine.earth.regions import Region
from tellurix_engine.settings import Settings, advanced_setting, setting

Name = Literal["rho1", "rho2", "rho3", "strike", "dip", "slant"]
Kind = Literal["auto", "none", "azimuthal", "general"]
ANISOTROPIC = ("azimuthal", "general")
Angle = Annotated[float, Field(ge=-360, le=360)]
_Weight = Annotated[float, Field(ge=0, le=1e6)]


class LevelSettings(Settings):
    """For an inversion that has one resistivity in each cell."""

    anisotropy: Kind = advanced_setting(
        "auto",
        "Anisotropy",
        "This method does not solve for it. auto keeps the ratios and axes of an anisotropic "
        "start, and none drops them.",
    )

    @model_validator(mode="after")
    def _check_kind(self) -> Self:
        if self.anisotropy in ANISOTROPIC:
            raise ValueError(f"Only occam and nlcg invert for {self.anisotropy} anisotropy")
        return self


class AnisotropySettings(Settings):
    """For a method that can change all six numbers of a cell."""

    anisotropy: Kind = setting(
        "auto",
        "Anisotropy",
        "azimuthal frees three principal resistivities and their strike, and general also dip and "
        "slant. Both need modes to include full. auto follows the model given, or else is none.",
    )
    anisotropy_weight: float = advanced_setting(
        0.1,
        "Anisotropy weight",
        "λa / λs: the penalty on differences between a cell's principal resistivities, against 1 "
        "on roughness.",
        ge=0,
        le=1e6,
    )
    pair_weights: tuple[_Weight, _Weight, _Weight] = advanced_setting(
        (1.0, 1.0, 1.0),
        "Weights within that penalty",
        "On ρ₁ against ρ₂, ρ₂ against ρ₃, and ρ₃ against ρ₁. [100, 1, 1] is softly uniaxial.",
    )
    uniaxial: bool = advanced_setting(
        False,
        "Uniaxial",
        "Keep ρ₁ = ρ₂, as in fine layering. The planes start upright, and have no slant.",
    )
    free_parameters: list[Name] = advanced_setting(
        [],
        "Free parameters",
        "Those that may change, in place of the set that anisotropy names.",
    )
    held_parameters: list[tuple[Region, list[Name]]] = advanced_setting(
        [],
        "Parameters held by region",
        '[region, names] pairs, as in [[[0, 5000], ["dip"]]]. They keep their starting values.',
        unit="m",
        max_length=100,
    )
    isotropic: list[Region] = advanced_setting(
        [],
        "Isotropic regions",
        "Boxes [y0, y1, z0, z1] or polygons whose cells have one resistivity.",
        unit="m",
        max_length=100,
    )
    anisotropic_within: list[Region] = advanced_setting(
        [],
        "Anisotropic regions",
        "Boxes [y0, y1, z0, z1] or polygons. If any are given, all other cells are isotropic.",
        unit="m",
        max_length=100,
    )
    start_angles_deg: tuple[Angle, Angle, Angle] | None = advanced_setting(
        None,
        "Starting angles",
        "[strike, dip, slant] for the cells that start isotropic. By default a free strike comes "
        "from the diagonal impedances.",
        unit="°",
    )
