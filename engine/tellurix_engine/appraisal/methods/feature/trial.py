"""The settings of `feature`, and the trial model that they describe."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from pydantic import model_validator

from tellurix_engine.appraisal.evidence.body import Kind, follow_body, kind_setting
from tellurix_engine.appraisal.evidence.optimum import EvidenceSettings
from tellurix_engine.appraisal.isotropy import without_anisotropy
from tellurix_engine.appraisal.nullspace import CutSettings
from tellurix_engine.conventions import BoolArray, FloatArray
from tellurix_engine.core.constraints import cells_in
from tellurix_engine.core.method import Inputs
from tellurix_engine.earth.anisotropy.settings import AnisotropySettings
from tellurix_engine.earth.meshing.volume_settings import BasisSettings
from tellurix_engine.earth.model import RESISTIVITY_RANGE_OHM_M
from tellurix_engine.earth.regions import EVERYWHERE, REGION_HELP, Region
from tellurix_engine.errors import InputError
from tellurix_engine.settings import advanced_setting, group, setting


class FeatureSettings(EvidenceSettings):
    """Settings of `feature`."""

    nullspace: CutSettings = group()
    tensors: AnisotropySettings = group()
    volume_solver: BasisSettings = group()
    region: Region = setting(
        ...,
        "Region",
        f"Where the feature lies. {REGION_HELP}",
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
        "The resistivity that the region is given. By default that of its host: the rock "
        "beside the body, at the same depths.",
        unit="Ωm",
        ge=RESISTIVITY_RANGE_OHM_M[0],
        le=RESISTIVITY_RANGE_OHM_M[1],
    )
    kind: Kind | None = kind_setting()
    through: Literal["forward", "projection", "verdict"] = advanced_setting(
        "verdict",
        "Go as far as",
        "The answers come in order of cost. forward only replaces the region and solves once. "
        "projection adds Muñoz & Rath's test. verdict refits the rest of the model.",
    )
    small_change: float = advanced_setting(
        0.3,
        "Small change",
        "Cells that change by less than this are no new body.",
        unit="decades",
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
    """The base model without the feature."""

    parameters: FloatArray
    inside: BoolArray
    resistivity_ohm_m: float | None
    """None, if the region is made isotropic."""


def make_trial(inputs: Inputs, settings: FeatureSettings) -> Trial:
    """Replace the region, or raise an `InputError` if that would test nothing."""
    geometry, base = inputs.problem.geometry, inputs.parameters
    inside = cells_in(settings.region, geometry)
    locked = settings.constraints.locked_cells(geometry)
    if settings.trial == "isotropic":
        return _isotropic_trial(inputs, inside, locked)
    if geometry.tensors and (geometry.tensors.number[:3, geometry.cell[inside]] < 0).any():
        raise InputError(
            "Some principal resistivities of the region are held, so it cannot be made uniform. "
            "Leave free_parameters and held_parameters empty for this test."
        )
    if (inside | locked).all():
        raise InputError(
            "The region and the locked regions cover the whole model, so nothing could make up "
            "for the feature. Draw a smaller region."
        )
    resistivity = settings.resistivity or math.exp(
        follow_body(inside, base, geometry, settings.kind).host
    )
    parameters = np.where(inside & ~geometry.is_angle, math.log(resistivity), base)
    if np.abs(parameters - base).max() < 1e-6:
        raise InputError(
            f"The region already has {resistivity:.4g} Ωm throughout, so there is nothing to "
            "test. Draw it round a feature, or set another resistivity."
        )
    return Trial(parameters, inside, resistivity)


def _isotropic_trial(inputs: Inputs, inside: BoolArray, locked: BoolArray) -> Trial:
    parameters = without_anisotropy(inputs.parameters, inside, inputs.problem.geometry)
    if np.abs(parameters - inputs.parameters).max() < 1e-6:
        raise InputError("The region is isotropic already, so there is nothing to test.")
    if locked.all():
        raise InputError("Setting locked covers every cell. Leave some free to change.")
    return Trial(parameters, inside, None)
