"""The measures of structure that an inversion keeps small."""

from collections.abc import Callable
from dataclasses import replace
from typing import Self

import numpy as np
from scipy import sparse

from tellurix_engine.conventions import BoolArray, FloatArray
from tellurix_engine.core.problem import Geometry
from tellurix_engine.linalg.iterative.multigrid import definite_solver

Matrix = sparse.csr_array


def differences(geometry: Geometry) -> Matrix:
    """Return the matrix that takes the difference across each pair of neighbours."""
    pairs = len(geometry.neighbours)
    return sparse.csr_array(
        (np.tile([-1.0, 1.0], pairs), geometry.neighbours.ravel(), 2 * np.arange(pairs + 1)),
        shape=(pairs, len(geometry)),
    )


def by_direction(geometry: Geometry, lateral: float, vertical: float = 1.0) -> FloatArray:
    """Return one of two weights for each pair of neighbours."""
    weights = np.where(np.array(geometry.axes)[geometry.neighbour_axis] == "z", vertical, lateral)
    return weights if geometry.stiffness is None else weights * geometry.stiffness


def weighted_squares(operator: Matrix, weights: FloatArray) -> Matrix:
    """Return the matrix of Σ weight × (operator · u)²."""
    return sparse.csr_array(operator.T @ sparse.diags_array(weights) @ operator)


def sensitivity_weights(squares: FloatArray, least: float) -> FloatArray:
    """Return Zhdanov's weights, √(diag JᵀJ / its mean) + `least`; `squares` is that diagonal."""
    return np.asarray(np.sqrt(squares / squares.mean()) + least)


def anisotropy(geometry: Geometry) -> Matrix:
    """Return the matrix of Pek, Santos and Li's eq. 14: the spread of each cell's three ln ρ."""
    if geometry.tensors is None:
        return Matrix((len(geometry), len(geometry)))
    pairs, weights = geometry.tensors.penalty_pairs()
    return weighted_squares(differences(replace(geometry, neighbours=pairs)), weights)


class Regularizer:
    """(m − reference)ᵀ R (m − reference): squared first differences, plus a pull to the reference.

    Differences are between neighbouring cells whatever their size. Cells grow with depth and
    into the padding as resolution falls, so this asks for the same smoothness in those terms.
    Where cells have tensors, their `anisotropy` is added.
    """

    def __init__(
        self,
        geometry: Geometry,
        reference: FloatArray,
        pull: float | FloatArray,
        lateral: float = 1.0,
    ) -> None:
        """`pull` weighs (m − reference)², and `lateral` the differences along x and y."""
        self.reference = reference
        roughness = weighted_squares(differences(geometry), by_direction(geometry, lateral))
        pulls = sparse.diags_array(pull * np.ones(len(geometry)))
        self.matrix = Matrix(roughness + pulls + anisotropy(geometry))

    @classmethod
    def of(cls, matrix: Matrix, reference: FloatArray) -> Self:
        """Return the regulariser with a given positive definite matrix R."""
        made = cls.__new__(cls)
        made.matrix, made.reference = matrix, reference
        return made

    @classmethod
    def of_curvature(
        cls, geometry: Geometry, reference: FloatArray, pull: float, lateral: float
    ) -> Self:
        """Return the squared Laplacian, with a pull that reaches as far as for roughness."""
        laplacian = weighted_squares(differences(geometry), by_direction(geometry, lateral))
        unit = sparse.eye_array(len(geometry))
        return cls.of(
            Matrix(laplacian @ laplacian + pull**2 * unit + anisotropy(geometry)), reference
        )

    @classmethod
    def of_norm(cls, geometry: Geometry, reference: FloatArray) -> Self:
        """Return the squared distance from the reference."""
        return cls.of(Matrix(sparse.eye_array(len(geometry)) + anisotropy(geometry)), reference)

    def __call__(self, parameters: FloatArray) -> float:
        return float((parameters - self.reference) @ self.half_gradient(parameters))

    def move_to(self, parameters: FloatArray) -> None:
        """Update R to the quadratic that is tangent here. A quadratic measure needs no update."""

    def half_gradient(self, parameters: FloatArray) -> FloatArray:
        """Return R (m − reference)."""
        return self.times(parameters - self.reference)

    def times(self, step: FloatArray) -> FloatArray:
        """Return R · step."""
        return np.asarray(self.matrix @ step)

    def solver(self, free: BoolArray, diagonal: FloatArray) -> Callable[[FloatArray], FloatArray]:
        """Return a function that solves with the free parameters' block of R + diag(diagonal)."""
        matrix = sparse.csc_array(self.matrix + sparse.diags_array(diagonal))
        return definite_solver(sparse.csc_array(matrix if free.all() else matrix[free][:, free]))
