"""The settings of `bounds`, and the quantity that they name."""

import math
from typing import Literal

import numpy as np

from tellurix_engine.appraisal.bulk import Bulk, Measure
from tellurix_engine.appraisal.evidence.body import Kind, kind_setting
from tellurix_engine.appraisal.evidence.optimum import EvidenceSettings
from tellurix_engine.appraisal.methods.bounds.ratio import Ratio
from tellurix_engine.core.constraints import cells_in
from tellurix_engine.core.method import Inputs
from tellurix_engine.core.problem import Limited, Locked
from tellurix_engine.earth.anisotropy.settings import AnisotropySettings
from tellurix_engine.earth.meshing.volume_settings import BasisSettings
from tellurix_engine.earth.regions import REGION_HELP, Region
from tellurix_engine.errors import InputError
from tellurix_engine.prose import plain
from tellurix_engine.settings import advanced_setting, group, setting


class BoundsSettings(EvidenceSettings):
    """Settings of `bounds`."""

    tensors: AnisotropySettings = group()
    volume_solver: BasisSettings = group()
    region: Region = setting(..., "Region", REGION_HELP, unit="m")
    quantity: Literal["resistivity", "ratio"] = setting(
        "resistivity",
        "Quantity",
        "resistivity is 1 / mean conductivity or, of a resistor, the mean resistivity. ratio is "
        "the geometric mean of ρmax / ρmin, in an anisotropic model.",
    )
    extreme: bool = advanced_setting(
        False,
        "Furthest models",
        "Give the furthest models that fit at all, in place of the calibrated range. That is far "
        "wider, and has no top or base.",
    )
    kind: Kind | None = kind_setting()
    max_roughness: float = advanced_setting(
        3.0,
        "Roughness allowed",
        "For the furthest models: only those at most this many times as rough as the base count.",
        unit="× base",
        ge=1.1,
        le=1000,
    )
    quick: bool = advanced_setting(
        False,
        "Quick search",
        "For the furthest models: take longer strides and close in less. It is faster, and the "
        "range that it finds is somewhat narrower.",
    )


def region_bulk(inputs: Inputs, settings: BoundsSettings) -> tuple[Inputs, Measure]:
    """Return the problem with its locks and limits, and the bulk of the region in it."""
    geometry = inputs.problem.geometry
    inside = cells_in(settings.region, geometry)
    locked = settings.constraints.locked_cells(geometry)
    if (inside & locked).any():
        raise InputError("The region overlaps a locked region. Move it, or unlock those cells.")
    unlocked = Locked(inputs.problem, locked, inputs.parameters)
    start = inputs.parameters[unlocked.free]
    low, high = settings.constraints.limits_ohm_m(start, unlocked.geometry)
    problem = Limited(unlocked, math.log(low), math.log(high))
    if np.abs(problem.geometry.clip(start) - start).max() > 1e-9:
        held = np.exp(start[~problem.geometry.is_angle])
        raise InputError(
            f"The model runs from {plain(held.min())} to {plain(held.max())} Ωm, "
            f"beyond the limits of {plain(low)} to {plain(high)} Ωm. Widen the setting limits."
        )
    if not (inside & ~geometry.is_angle).any():
        raise InputError("The region's resistivities are held. Free them, or move the region.")
    kind = Ratio if settings.quantity == "ratio" else Bulk
    return Inputs(problem, start), kind(inside[unlocked.free], problem.geometry)
