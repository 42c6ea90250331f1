"""The settings of `resolution`."""

from typing import Literal

from pydantic import Field

from tellurix_engine.appraisal.base import AppraisalSettings
from tellurix_engine.appraisal.methods.resolution.inverse import (
    Solver,
)
from tellurix_engine.appraisal.nullspace import CutSettings
from tellurix_engine.core.settings import PhysicsSettings
from tellurix_engine.earth.anisotropy.settings import AnisotropySettings
from tellurix_engine.earth.meshing.volume_settings import BasisSettings
from tellurix_engine.settings import advanced_setting, group, setting

ALPHA_RANGE = (1e-6, 1e12)


class ResolutionSettings(AppraisalSettings):
    """Settings of `resolution`."""

    nullspace: CutSettings = group()
    physics: PhysicsSettings = Field(default_factory=PhysicsSettings)
    """Not offered, since `solver` here names that of the inverse."""
    tensors: AnisotropySettings = group()
    volume_solver: BasisSettings = group()
    alpha: float | None = setting(
        None,
        "Regularisation weight α",
        "The weight of roughness against the squared misfit, as in the model's inversion. By "
        "default, the weight at which a smooth inversion fits as well as the model does.",
        ge=ALPHA_RANGE[0],
        le=ALPHA_RANGE[1],
    )
    doi: bool = setting(
        True,
        "Depth-of-investigation index",
        "Invert twice more, with references below and above the model. Leave it out to save time. "
        "In 3-D it is left out by default.",
    )
    regularizer: Literal["roughness", "weighted_norm"] = advanced_setting(
        "roughness",
        "Regulariser",
        "roughness is that of occam. weighted_norm is Zhdanov & Tolstaya's norm with sensitivity "
        "weights, as in their quick 3-D image, and is the default in 3-D.",
    )
    lateral_smoothing: float = advanced_setting(
        1.0,
        "Lateral smoothing",
        "The weight of horizontal against vertical roughness, as in the model's inversion.",
        ge=0.01,
        le=100,
    )
    reference_weight: float = advanced_setting(
        1e-4,
        "Reference weight",
        "The pull towards the reference against roughness, as in the model's inversion.",
        ge=1e-6,
        le=100,
    )
    solver: Solver = advanced_setting(
        "exact",
        "Solver",
        "exact decomposes the whole problem. sldm is the spectral Lanczos method: it gives the "
        "same answers in less memory and more time. low_rank needs only products with the "
        "Jacobian, and is good to about 1%.",
    )
    data_norm: Literal["weighted", "plain"] = advanced_setting(
        "weighted",
        "Norm of the data",
        "For the resolution density and the upper bound. weighted divides each datum by its error. "
        "plain is Zhdanov & Tolstaya's own, which the largest impedances rule.",
    )
    relative_noise: float | None = advanced_setting(
        None,
        "Relative noise",
        "ε of the upper bound: the norm of the noise over that of the data. By default, what the "
        "errors give.",
        gt=0,
        le=1,
    )
    doi_offset: float = advanced_setting(
        1.0,
        "Offset of the references",
        "The index's two half-spaces lie this far below and above the model's median.",
        unit="decades",
        ge=0.1,
        le=3,
    )
    doi_weight: float = advanced_setting(
        0.005,
        "Pull of the references",
        "Their weight against 1 on roughness. A weak pull hardly affects the index; a strong one "
        "competes with the data, and makes the depth of investigation too shallow.",
        ge=1e-4,
        le=100,
    )
