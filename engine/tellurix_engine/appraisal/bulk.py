"""A region's bulk resistivity, 1 / mean conductivity, and a problem that pulls it to a value.

Magnetotellurics senses a conductor's total conductance. A geometric mean could be pushed almost
anywhere, by making a few cells more conductive and the rest more resistive.
"""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import scipy
from numpy.typing import DTypeLike

from tellurix_engine.conventions import AnyArray, BoolArray, FloatArray
from tellurix_engine.core.problem import Geometry, Jacobian, Linearization, Observations, Problem

_SOFTNESS = 0.5
"""Missing the wanted ln(bulk resistivity) by this much adds 1 to the square of the RMS."""
AT_LIMIT = 0.02
_BORNE = 0.25
"""An end is open if cells on a limit carry this share of it. Of a conductance, a limit ten times
lower could then make three times as much."""


class Measure(Protocol):
    """The logarithm of something about a region, which can be bounded."""

    unit: str

    def __call__(self, parameters: FloatArray) -> float: ...

    def gradient(self, parameters: FloatArray) -> FloatArray: ...

    def end(self, side: int) -> float:
        """Return the least (−1) or the greatest (1) value that the limits allow."""

    def shifted(self, parameters: FloatArray, by: float) -> FloatArray:
        """Return the model with the region alone changed, so that the value moves this much."""

    def reach(self, parameters: FloatArray, side: int) -> float:
        """Return the shift beyond which nothing moves."""


class Bulk:
    """ln(1 / mean conductivity) of some cells, each weighted by its size.

    An anisotropic cell has the mean of its principal conductivities. With a `sign` of 1 it is
    ln(mean resistivity), which suits a resistor: a few conductive cells would hide that.
    """

    unit = " Ωm"

    def __init__(self, inside: BoolArray, geometry: Geometry, sign: int = -1) -> None:
        self.inside = inside = inside & ~geometry.is_angle
        self.sign = sign
        self._geometry, sizes = geometry, geometry.sizes_m[inside]
        volumes = sizes.prod(axis=1) * (
            geometry.tensors.slots[inside] / 3 if geometry.tensors else 1
        )
        self._log_shares = np.log(volumes / volumes.sum())
        # Each column of cells counts once towards the area that the region covers on the map.
        _, columns = np.unique(geometry.centres_m[inside, :-1], axis=0, return_index=True)
        self.mean_thickness_m = float(volumes.sum() / sizes[columns, :-1].prod(axis=1).sum())

    def __call__(self, parameters: FloatArray) -> float:
        return self.sign * float(scipy.special.logsumexp(self._terms(parameters)))

    def gradient(self, parameters: FloatArray) -> FloatArray:
        slopes = np.zeros(len(parameters))
        slopes[self.inside] = scipy.special.softmax(self._terms(parameters))
        return slopes

    def end(self, side: int) -> float:
        return self(self._ends(side))

    def shifted(self, parameters: FloatArray, by: float) -> FloatArray:
        return np.where(self.inside, self._geometry.clip(parameters + by), parameters)

    def reach(self, parameters: FloatArray, side: int) -> float:
        return float(np.abs(self._ends(side) - parameters)[self.inside].max())

    def _terms(self, parameters: FloatArray) -> FloatArray:
        return np.asarray(self._log_shares + self.sign * parameters[self.inside])

    def _ends(self, side: int) -> FloatArray:
        return self._geometry.upper if side > 0 else self._geometry.lower


def rests_on_limits(measure: Measure, parameters: FloatArray, side: int, cells: Geometry) -> bool:
    """Whether the resistivity limits, and not the data, have stopped the measure here."""
    push = side * measure.gradient(parameters)
    room = np.abs(np.where(push > 0, cells.upper, cells.lower) - parameters)
    is_borne = np.abs(push[room < AT_LIMIT]).sum() > _BORNE * np.abs(push).sum()
    return bool(is_borne or side * (measure.end(side) - measure(parameters)) < AT_LIMIT)


class Pulled:
    """A problem with one more datum, the last: that a region's bulk should be `wanted`."""

    def __init__(self, problem: Problem, bulk: Measure, wanted: float) -> None:
        self._problem, self._bulk = problem, bulk
        self.geometry, self.model, self.lay_out = problem.geometry, problem.model, problem.lay_out
        real = problem.observations
        error = _SOFTNESS / math.sqrt(len(real.values))
        self.observations = Observations(
            np.append(real.values, wanted), np.append(real.errors, error), {}
        )

    def predict(self, parameters: FloatArray) -> FloatArray:
        return self.linearize(parameters).predicted

    def linearize(self, parameters: FloatArray) -> Linearization:
        real = self._problem.linearize(parameters)
        predicted = np.append(real.predicted, self._bulk(parameters))
        return Linearization(predicted, _OneMoreRow(real.jacobian, self._bulk.gradient(parameters)))


@dataclass(frozen=True, eq=False)
class _OneMoreRow:
    above: Jacobian
    row: FloatArray

    @property
    def shape(self) -> tuple[int, int]:
        return self.above.shape[0] + 1, len(self.row)

    @property
    def has_rows(self) -> bool:
        return self.above.has_rows

    def matvec(self, step: FloatArray) -> FloatArray:
        return np.append(self.above.matvec(step), self.row @ step)

    def rmatvec(self, weights: FloatArray) -> FloatArray:
        return np.asarray(self.above.rmatvec(weights[:-1]) + weights[-1] * self.row)

    def dense(self, dtype: DTypeLike = np.float64) -> AnyArray:
        return np.vstack([self.above.dense(dtype), self.row.astype(dtype)])

    def squares(self, weights: FloatArray) -> FloatArray:
        return np.asarray(self.above.squares(weights[:-1]) + (weights[-1] * self.row) ** 2)
