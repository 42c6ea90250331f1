"""The part of the Jacobian that outweighs the structure, as a few hundred combinations of data."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator

from tellurix_engine.appraisal.evidence.objective import Objective, Structure
from tellurix_engine.conventions import AnyArray, FloatArray
from tellurix_engine.core.problem import Jacobian
from tellurix_engine.inversion.regularisation.regularizer import Matrix, weighted_squares
from tellurix_engine.inversion.weighted import weighted_operator
from tellurix_engine.linalg.direct.definite import SparseLDL
from tellurix_engine.linalg.iterative.low_rank import Svd, leading_svd
from tellurix_engine.linalg.iterative.multigrid import VCycle

DAMPING = 1e-3
"""Added to the diagonal of the structure's Hessian, which ignores the model's mean."""
_TYPICAL_STEP = 0.3
_CUT, _KEPT_CUT, _DRIFT = 0.5, 0.7, 0.2


def typical_hessian(structure: Structure, parameters: FloatArray) -> Matrix:
    """Return half the structure's Hessian, as a change of some size meets it."""
    lengths = np.hypot(structure.differences @ parameters, _TYPICAL_STEP)
    hessian = weighted_squares(structure.differences, structure.weights / lengths / 2)
    return Matrix(hessian + structure.anisotropy + DAMPING * sparse.eye_array(len(parameters)))


@dataclass(frozen=True, eq=False)
class Sensitivities:
    """Aᵀ A ≈ rows rowsᵀ, for the error-weighted Jacobian A. Both arrays are in single precision."""

    basis: AnyArray
    """[datum][k]: orthonormal combinations of the weighted data."""
    rows: AnyArray
    """[parameter][k]: Aᵀ basis."""
    is_kept: ClassVar[bool] = False

    @classmethod
    def of(
        cls, objective: Objective, parameters: FloatArray, jacobian: Jacobian
    ) -> tuple[Self, FloatArray]:
        """Decompose A R^−½, where R is the structure's Hessian. Also return its singular values."""
        weighted = weighted_operator(jacobian, objective.errors)
        factor = SparseLDL(sparse.csc_array(typical_hessian(objective.structure, parameters)))
        operator = LinearOperator(
            weighted.shape,
            matvec=lambda step: weighted.matmat(factor.colour(step.reshape(-1, 1))),
            matmat=lambda steps: weighted.matmat(factor.colour(steps)),
            rmatmat=lambda weights: factor.whiten(weighted.rmatmat(weights)),
            dtype=np.float64,
        )
        svd = leading_svd(operator, lambda _: 1.0)
        svd = svd.leading(max(1, int(np.sum(svd.s > _CUT))))
        return cls(svd.u.astype(np.float32), weighted.rmatmat(svd.u).astype(np.float32)), svd.s

    def at(self, objective: Objective, jacobian: Jacobian) -> "Sensitivities":
        """Return those of another model, in the same basis."""
        rows = weighted_operator(jacobian, objective.errors).rmatmat(self.basis)
        return Sensitivities(self.basis, rows.astype(np.float32))

    @cached_property
    def damping(self) -> FloatArray:
        """What a search adds to its Hessian's diagonal."""
        return np.full(len(self.rows), DAMPING)

    def tightened(self, factor: float) -> Self:
        """Return those for errors that are this many times as large."""
        return replace(self, rows=self.rows / np.float32(factor))

    def times(self, step: FloatArray) -> FloatArray:
        return np.asarray(self.rows @ (step.astype(np.float32) @ self.rows), dtype=np.float64)

    def solve(self, rest: Matrix, spread: Matrix, sides: FloatArray) -> FloatArray:
        """Solve (rows rowsᵀ + rest) x = sides for x in the span of `spread`, by Woodbury's rule."""
        factor = SparseLDL(sparse.csc_array(spread.T @ rest @ spread))
        gather = spread.T.tocsr().astype(np.float32)
        rows, right = factor.whiten(gather @ self.rows), factor.whiten(spread.T @ sides)
        inner = linalg.cho_factor(rows.T @ rows + np.eye(rows.shape[1]))
        right -= rows @ linalg.cho_solve(inner, rows.T @ right)
        return np.asarray(spread @ factor.colour(right))


@dataclass(frozen=True, eq=False)
class KeptSensitivities(Sensitivities):
    """Those of one decomposition, for a Jacobian that is too dear to renew in a search.

    The structure's Hessian is too large to factor, so a multigrid cycle stands for its inverse.
    """

    errors: FloatArray
    """Those that the data were weighted by."""
    is_kept = True

    @classmethod
    def from_svd(
        cls, objective: Objective, parameters: FloatArray, svd: Svd
    ) -> tuple[Self, FloatArray]:
        """Do as `of` does, from the triplets of the Jacobian weighted by the stated errors."""
        left = svd.u * (objective.problem.observations.errors / objective.errors)[:, None]
        basis, mix = linalg.qr(left * svd.s, mode="economic")
        inner = VCycle(typical_hessian(objective.structure, parameters)).gram(svd.vt.T)
        squares, turn = linalg.eigh(mix @ inner @ mix.T, driver="evd")
        kept = np.argsort(-squares)[: max(1, int(np.sum(squares > _KEPT_CUT**2)))]
        rows = svd.vt.T @ (mix.T @ turn[:, kept]).astype(np.float32)
        return cls((basis @ turn[:, kept]).astype(np.float32), rows, objective.errors), np.sqrt(
            squares[kept]
        )

    def at(self, objective: Objective, jacobian: Jacobian) -> Sensitivities:
        """Follow a change of the errors, and none of the model."""
        if np.array_equal(self.errors, objective.errors):
            return self
        factors = (self.errors / objective.errors).astype(np.float32)
        rows = self.rows @ (self.basis.T * factors @ self.basis)
        return KeptSensitivities(self.basis, rows, objective.errors)

    @cached_property
    def damping(self) -> FloatArray:
        """A share of the diagonal stands for how the Jacobian has changed since."""
        return np.asarray(DAMPING + _DRIFT * np.einsum("ij,ij->i", self.rows, self.rows))

    def tightened(self, factor: float) -> Self:
        return replace(super().tightened(factor), errors=factor * self.errors)

    def solve(self, rest: Matrix, spread: Matrix, sides: FloatArray) -> FloatArray:
        cycle, rows = VCycle(spread.T @ rest @ spread), spread.T.tocsr() @ self.rows
        inner = linalg.cho_factor(cycle.gram(rows) + np.eye(rows.shape[1]))
        right = spread.T @ sides
        right -= rows @ linalg.cho_solve(inner, rows.T @ cycle(right))
        return np.asarray(spread @ cycle(right))
