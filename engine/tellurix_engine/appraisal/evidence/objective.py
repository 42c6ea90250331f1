"""The objective Φ = χ² + structure, whose minima are compared.

    χ² = Σ ((observed − predicted) / error)²        with the errors rescaled from the residuals
    structure = Σ weight × (√(d² + e²) − e)         d = the step in ln ρ between two cells

A body with sharp edges costs no more than a blurred one of the same contrast.
"""

from dataclasses import dataclass, field
from typing import Self

import numpy as np
from scipy import sparse

from tellurix_engine.appraisal.evidence.tilt import Tilt
from tellurix_engine.conventions import FloatArray, IntArray
from tellurix_engine.core.problem import Geometry, Linearization, Problem, SolverControl
from tellurix_engine.earth.anisotropy.numbering import Numbering
from tellurix_engine.inversion.regularisation.regularizer import (
    Matrix,
    anisotropy,
    by_direction,
    differences,
    weighted_squares,
)

WEIGHT, SOFTNESS = 1.5, 0.05
_STEEP = 4.0
"""Beyond this step in ln ρ, the excess costs its square as well. Otherwise one cell of extreme
conductivity would be the simplest stand-in for any conductor."""
_IN_A_VOLUME = WEIGHT / 3, 0.1, 3.0
"""The three there. A body has far more faces for each datum, and shrinks more readily to a cell."""
_TALLEST, _DEVIATION = 6.0, 0.6
_NEWTON = 0.95
"""The share of the true curvature's correction that is used. All of it leaves edges undamped."""


@dataclass(frozen=True, eq=False)
class Structure:
    """The total variation of ln ρ about a reference, plus the cost of any anisotropy."""

    differences: Matrix
    weights: FloatArray
    axis: IntArray
    """[pair], like the weights."""
    anisotropy: Matrix
    softness: float = SOFTNESS
    """e. Smaller steps cost their square, so a large e favours smooth models."""
    steep: float = _STEEP
    reference: FloatArray | float = 0.0
    tilt: Tilt | None = None

    @classmethod
    def of(cls, geometry: Geometry) -> Self:
        """Return the measure for these cells, with more weight on the sides of tall ones.

        With equal weights, a column from a body to the mantle would cost less than its base.
        """
        sizes, axis = geometry.sizes_m[geometry.neighbours].mean(axis=1), geometry.neighbour_axis
        aspect = np.clip(sizes[:, -1] / sizes[:, :-1].min(axis=1), 1.0, _TALLEST)
        shape = np.where(axis < len(geometry.axes) - 1, aspect, 1 / aspect)
        usual = WEIGHT, SOFTNESS, _STEEP
        weight, softness, steep = _IN_A_VOLUME if geometry.dimensions == 3 else usual
        weights = weight * np.sqrt(shape * by_direction(geometry, 1.0))
        steps = differences(geometry)
        if geometry.tensors:
            steps, shares = _by_mean_and_deviation(steps, geometry, geometry.tensors)
            weights, axis = np.tile(weights, 2) * shares, np.tile(axis, 2)
        return cls(steps, weights, axis, anisotropy(geometry), softness, steep)

    def __call__(self, parameters: FloatArray) -> float:
        lengths = self._steps(parameters)[1]
        each = lengths - self.softness + np.maximum(lengths - self.steep, 0) ** 2
        spread = parameters @ (self.anisotropy @ parameters)
        return float(self.weights @ each + spread + (self.tilt(parameters) if self.tilt else 0))

    def half_gradient(self, parameters: FloatArray) -> FloatArray:
        steps, lengths = self._steps(parameters)
        slopes = steps / lengths * (1 + 2 * np.maximum(lengths - self.steep, 0))
        own = self.differences.T @ (self.weights * slopes) / 2
        own += self.tilt.half_gradient(parameters) if self.tilt else 0
        return np.asarray(own + self.anisotropy @ parameters)

    def half_hessian(self, parameters: FloatArray, duals: FloatArray) -> Matrix:
        """Return the primal-dual Hessian of Chan, Golub & Mulet (1999).

        With duals of zero it is that of reweighted least squares.
        """
        steps, lengths = self._steps(parameters)
        bend = self.weights * (1 - _NEWTON * duals * steps / lengths) / lengths / 2
        bend += self.weights * (lengths > self.steep)
        return sparse.csr_array(weighted_squares(self.differences, bend) + self.anisotropy)

    def next_duals(self, parameters: FloatArray, duals: FloatArray, step: FloatArray) -> FloatArray:
        """Return each pair's estimate of d / √(d² + e²) after a step."""
        steps, lengths = self._steps(parameters)
        moved = (1 - duals * steps / lengths) * (self.differences @ step)
        return np.asarray(np.clip((steps + moved) / lengths, -1, 1))

    def _steps(self, parameters: FloatArray) -> tuple[FloatArray, FloatArray]:
        steps = self.differences @ (parameters - self.reference)
        return steps, np.sqrt(steps**2 + self.softness**2)


def _by_mean_and_deviation(
    steps: Matrix, geometry: Geometry, tensors: Numbering
) -> tuple[Matrix, FloatArray]:
    """Return the steps in each cell's mean ln ρ and in the rest, with the factors on their weights.

    Counted one by one, the three resistivities would make an isotropic body the most costly.
    """
    principal = tensors.number[:3, tensors.cell]
    slot, own = np.nonzero((principal >= 0) & ~geometry.is_angle)
    entries = 1 / np.bincount(own)[own], (own, principal[slot, own])
    of_means = steps @ Matrix(entries, shape=(len(geometry),) * 2)
    is_level = ~geometry.is_angle[geometry.neighbours[:, 0]]
    face = np.unique(tensors.cell[geometry.neighbours], axis=0, return_inverse=True)[1].ravel()
    shares = is_level / np.maximum(np.bincount(face, is_level)[face], 1)
    stacked = sparse.vstack([of_means, steps - of_means], format="csr")
    return Matrix(stacked), np.append(shares, np.full(len(shares), _DEVIATION))


@dataclass(frozen=True, eq=False)
class Point:
    """A model that the true forward solver has checked, and the two parts of its Φ."""

    parameters: FloatArray
    predicted: FloatArray
    misfit: float
    structure: float

    @property
    def value(self) -> float:
        return self.misfit + self.structure


@dataclass(frozen=True, eq=False)
class Objective:
    problem: Problem
    values: FloatArray
    """The data to fit."""
    errors: FloatArray
    structure: Structure
    control: SolverControl = field(default_factory=SolverControl)

    def residuals(self, predicted: FloatArray) -> FloatArray:
        return (self.values - predicted) / self.errors

    def point(self, parameters: FloatArray, predicted: FloatArray) -> Point:
        """Measure a solved model. One whose response is not finite has an infinite misfit."""
        misfit = np.nan_to_num(np.sum(self.residuals(predicted) ** 2), nan=np.inf, posinf=np.inf)
        return Point(parameters, predicted, float(misfit), self.structure(parameters))

    def misfit_gradient(self, linear: Linearization) -> FloatArray:
        """Return half the gradient of χ²."""
        return -linear.jacobian.rmatvec(self.residuals(linear.predicted) / self.errors)

    def solve(self, parameters: FloatArray) -> tuple[Point, Linearization]:
        linear = self.problem.linearize(parameters)
        return self.point(parameters, linear.predicted), linear
