"""The resolution of each of the six numbers of anisotropic cells."""

from dataclasses import replace

import numpy as np

from tellurix_engine.appraisal.methods.resolution.measures import MEASURES
from tellurix_engine.conventions import DECADE, BoolArray, FloatArray
from tellurix_engine.earth.anisotropy.numbering import Numbering
from tellurix_engine.earth.anisotropy.tensors import NAMES, STRIKE, TITLES

KINDS = ("resolution", "standard_deviation", "sensitivity")
PARAMETER_MEASURES = {
    f"{kind}_{name}": replace(
        MEASURES[kind],
        title=f"{MEASURES[kind].title}: {TITLES[which]}",
        unit="°" if MEASURES[kind].unit and which >= STRIKE else MEASURES[kind].unit,
    )
    for kind in KINDS
    for which, name in enumerate(NAMES)
}
"""The further grids of an anisotropic result, for the parameters that were free."""


def by_parameter(
    tensors: Numbering,
    is_earth: BoolArray,
    resolution: FloatArray,
    deviation: FloatArray,
    sensitivity: FloatArray,
) -> tuple[dict[str, FloatArray], dict[str, float]]:
    """Return the grids of `PARAMETER_MEASURES`, and the resolution summed for each of the six."""
    deviation = np.where(tensors.quantity >= STRIKE, np.degrees(deviation), deviation / DECADE)
    free = np.flatnonzero((tensors.number >= 0).any(axis=1))
    grids: dict[str, FloatArray] = {}
    for kind, values in zip(KINDS, (resolution, deviation, sensitivity), strict=True):
        six = np.full((len(NAMES), *is_earth.shape), np.nan)
        six[:, is_earth] = tensors.per_cell(values)
        grids |= {f"{kind}_{NAMES[which]}": six[which] for which in free}
    sums = np.nansum(tensors.per_cell(resolution / tensors.slots), axis=1)
    return grids, {NAMES[which]: float(sums[which]) for which in free}
