"""The settings of `feature`, and the trial model that they describe."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from pydantic import model_validator

from engine.appraisal.edits import surroundings_ohm_m
from engine.appraisal.isotropy import Isotropic
from engine.appraisal.nullspace import CutSettings
from engine.appraisal.refit import RefitSettings
from engine.conventions import BoolArray, FloatArray
from engine.earth.anisotropy import AnisotropySettings
from engine.earth.model import RESISTIVITY_RANGE_OHM_M
from engine.earth.regions import EVERYWHERE, Region
from engine.earth.volume_design import BasisSettings
from engine.errors import InputError
from engine.inversion.settings import cells_in
from engine.method import Inputs
from engine.settings import setting


class FeatureSettings(BasisSettings, AnisotropySettings, CutSettings, RefitSettings):
    """Settings of `feature`."""

    region: Region = setting(
        ...,
        "Region",
        "A box [y0, y1, z0, z1] or a polygon [[y, z], ...] round the feature, in metres.",
        unit="m",
    )
    trial: Literal["uniform", "isotropic"] = setting(
        "uniform",
        "Trial",
        "uniform gives the region one resistivity. isotropic takes away only its anisotropy, and "
        "with no region that of the whole model.",
    )
    resistivity: float | None = setting(
        None,
        "Replace it with",
        "The resistivity that the region is given. By default, the median along its outline.",
        unit="Ωm",
        ge=RESISTIVITY_RANGE_OHM_M[0],
        le=RESISTIVITY_RANGE_OHM_M[1],
    )
    small_change: float = setting(
        0.3,
        "Small change",
        "A feature is not required if a model without it fits with no other cell changed by more "
        "than this.",
        unit="decades",
        advanced=True,
        gt=0,
        le=5,
    )

    @model_validator(mode="before")
    @classmethod
    def _check_trial(cls, values: Any) -> Any:
        if not isinstance(values, Mapping) or values.get("trial") != "isotropic":
            return values
        if values.get("resistivity") is not None:
            raise ValueError(
                "The trial isotropic finds its own resistivities. Leave resistivity out"
            )
        return {**values, "region": values.get("region") or EVERYWHERE}


@dataclass(frozen=True, eq=False)
class Trial:
    """The model without the feature, and what a refit may not touch."""

    parameters: FloatArray
    inside: BoolArray
    held: BoolArray
    resistivity_ohm_m: float | None
    isotropic: Isotropic | None = None


def make_trial(inputs: Inputs, settings: FeatureSettings) -> Trial:
    """Replace the region, or raise an `InputError` if that would test nothing."""
    geometry, base = inputs.problem.geometry, inputs.parameters
    inside = cells_in(settings.region, geometry)
    locked = settings.locked_cells(geometry)
    if settings.trial == "isotropic":
        return _isotropic_trial(inputs, inside, locked)
    if geometry.tensors and (geometry.tensors.number[:3, geometry.cell[inside]] < 0).any():
        raise InputError(
            "Some principal resistivities of the region are held, so it cannot be made uniform. "
            "Leave free_parameters and held_parameters empty for this test."
        )
    held = inside | locked
    if held.all():
        raise InputError(
            "The region and the locked regions cover the whole model, so nothing could make up "
            "for the feature. Draw a smaller region."
        )
    resistivity = settings.resistivity or surroundings_ohm_m(inside, base, geometry)
    parameters = np.where(inside & ~geometry.is_angle, math.log(resistivity), base)
    if np.abs(parameters - base).max() < 1e-6:
        raise InputError(
            f"The region already has {resistivity:.4g} Ωm throughout, so there is nothing to "
            "test. Draw it round a feature, or set another resistivity."
        )
    return Trial(parameters, inside, held, resistivity)


def _isotropic_trial(inputs: Inputs, inside: BoolArray, locked: BoolArray) -> Trial:
    problem = Isotropic(inputs.problem, inside)
    parameters = problem.expand(problem.reduce(inputs.parameters))
    if np.abs(parameters - inputs.parameters).max() < 1e-6:
        raise InputError("The region is isotropic already, so there is nothing to test.")
    if (held := locked | (inside & ~problem.tied)).all():
        raise InputError("Setting locked covers every cell. Leave some free to change.")
    return Trial(parameters, inside, held, None, problem)
