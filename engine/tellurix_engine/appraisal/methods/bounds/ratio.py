"""A region's anisotropy as one number, for bounds on it."""

import numpy as np
import scipy

from tellurix_engine.conventions import BoolArray, FloatArray
from tellurix_engine.core.problem import Geometry
from tellurix_engine.errors import InputError

_SOFT = 0.05
"""Principal values this near in ln ρ share the derivative, which would jump where they cross."""


class Ratio:
    """The mean of ln(ρmax / ρmin) over some cells, each weighted by its size."""

    unit = ""

    def __init__(self, inside: BoolArray, geometry: Geometry) -> None:
        if (tensors := geometry.tensors) is None:
            raise InputError(
                "An isotropic model has no ratio to bound. Set anisotropy to azimuthal or general."
            )
        self._geometry = geometry
        self._number = tensors.number[:3, np.unique(tensors.cell[inside])]
        if (self._number < 0).any() or not np.ptp(self._number, axis=0).all():
            raise InputError(
                "Part of the region is kept isotropic, or has a principal resistivity held. Draw "
                "it where all three are free."
            )
        volumes = geometry.sizes_m[self._number[0]].prod(axis=1)
        self._shares = volumes / volumes.sum()

    def __call__(self, parameters: FloatArray) -> float:
        return float(np.ptp(parameters[self._number], axis=0) @ self._shares)

    def gradient(self, parameters: FloatArray) -> FloatArray:
        three = parameters[self._number] / _SOFT
        slopes = (
            scipy.special.softmax(three, axis=0) - scipy.special.softmax(-three, axis=0)
        ) * self._shares
        return np.bincount(self._number.ravel(), slopes.ravel(), len(parameters)).astype(np.float64)

    def end(self, side: int) -> float:
        span = (self._geometry.upper - self._geometry.lower)[self._number[0]]
        return float(span @ self._shares) * (side > 0)

    def reach(self, parameters: FloatArray, side: int) -> float:
        return abs(self.end(side) - self(parameters))

    def shifted(self, parameters: FloatArray, by: float) -> FloatArray:
        """Stretch each cell's three values about their mean. Isotropic cells part on axis 3."""
        three, moved, now = parameters[self._number], parameters.copy(), self(parameters)
        if now > 1e-9:
            moved[self._number] += (three - three.mean(axis=0)) * by / now
        else:
            moved[self._number] += np.where(self._number == self._number[2], 2, -1) * by / 3
        return self._geometry.clip(moved)
