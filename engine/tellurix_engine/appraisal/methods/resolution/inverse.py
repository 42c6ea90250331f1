"""The regularised inverse of a linearised problem, and the measures that come from it.

With A the error-weighted Jacobian and R the regulariser's matrix, the inverse is

    H = (AᵀA + α R)⁻¹ Aᵀ = R⁻¹ Aᵀ (K + α I)⁻¹,    K = A R⁻¹ Aᵀ.

K is symmetric whatever the regulariser, and its eigenpairs serve every α. The nullspace
projection's SVD of A cannot stand in for them: R⁻¹ magnifies smooth directions up to 1 / pull
times, so directions below that SVD's cut still count here.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from tellurix_engine.conventions import FloatArray, IntArray
from tellurix_engine.core.method import Context
from tellurix_engine.linalg.iterative.krylov import TikhonovBasis
from tellurix_engine.linalg.iterative.sldm import Eigenpairs, sldm
from tellurix_engine.linalg.operators import Operator, Product

Solver = Literal["exact", "sldm", "low_rank"]

BLOCK_SIZE = 256
"""The columns worked on at once."""
_SPREAD_CUT = 1e-3
"""The stored factors of the resolution matrix leave out eigenvalues below this share of α."""
SPREAD_ENTRIES = 10_000_000
"""The most that either factor holds: 40 MB in single precision."""
_BASIS_LIMIT, _SHORTFALL = 600, 1e-4
_USUAL_RANK = 1500


@dataclass(frozen=True, eq=False)
class Sums:
    """Sums over the data, as [α][parameter] and in the units of the parameters."""

    resolution: FloatArray
    """diag(H A)."""
    noise: FloatArray
    """The length of each row of H: the standard deviation that noise gives the estimate."""
    plain_noise: FloatArray
    """The length of each row of H diag(1 / errors), Zhdanov & Tolstaya's R_α."""
    explained: FloatArray
    """diag(H A R⁻¹): how much the data take from the prior's variance, times α."""
    importance: FloatArray
    """diag(A H), as [α][datum]."""


class RegularizedInverse:
    """H for any α, in double precision. `solve` applies R⁻¹ to a vector."""

    def __init__(
        self, weighted: FloatArray, solve: Product, solver: Solver, context: Context
    ) -> None:
        self._weighted, self._context = weighted, context
        self._smoothed = solve_rows(solve, weighted, context)
        """A R⁻¹."""
        self._whole = None
        if solver == "exact":
            self._whole = Eigenpairs.of(np.asarray(weighted @ self._smoothed.T, np.float64))

    def absolute_sums(self) -> FloatArray:
        """Return Σᵢ |Aᵢⱼ| for each parameter j."""
        return np.asarray(sum(np.abs(row) for row in self._weighted))

    def sums(
        self, alphas: Sequence[float], errors: FloatArray, progress: Callable[[float], None]
    ) -> Sums:
        """Go through the columns of H for each α, and never hold them all."""
        count, size = self._weighted.shape
        resolution, noise, plain, explained = np.zeros((4, len(alphas), size))
        importance, least = np.zeros((len(alphas), count)), min(alphas)
        pairs = None
        for rows in np.array_split(np.arange(count), math.ceil(count / BLOCK_SIZE)):
            self._context.check_cancelled()
            progress(rows[0] / count)
            if pairs is None or self._whole is None:
                pairs = self._pairs(_unit_columns(count, rows), least)
            weighted, smoothed = self._weighted[rows], self._smoothed[rows]
            for at, alpha in enumerate(alphas):
                inverse = (pairs.vectors[rows] / (pairs.values + alpha)) @ pairs.vectors.T
                columns = inverse @ self._smoothed
                both, squares = columns * weighted, columns**2
                resolution[at] += both.sum(axis=0)
                importance[at, rows] = both.sum(axis=1)
                noise[at] += squares.sum(axis=0)
                plain[at] += errors[rows] ** -2.0 @ squares
                explained[at] += np.einsum("ij,ij->j", columns, smoothed)
        return Sums(resolution, np.sqrt(noise), np.sqrt(plain), explained, importance)

    def images(self, models: FloatArray, alphas: Sequence[float]) -> Iterator[FloatArray]:
        """Yield H A m for each α. Models and images are [model][parameter]."""
        data = self._weighted @ models.T
        pairs = self._pairs(data, min(alphas))
        return (pairs.solve(alpha, data).T @ self._smoothed for alpha in alphas)

    def spread_factors(self, alpha: float) -> tuple[FloatArray, FloatArray]:
        """Return `left` and `right`, both [rank][parameter], such that H A ≈ leftᵀ right."""
        count, size = self._weighted.shape
        start = np.random.default_rng(0).standard_normal((count, min(count, BLOCK_SIZE)))
        pairs = self._pairs(start, 10 * _SPREAD_CUT * alpha)
        pairs = pairs.leading(spread_rank(pairs.values, alpha, size))
        left = (pairs.vectors / (pairs.values + alpha)).T @ self._smoothed
        return left, pairs.vectors.T @ self._weighted

    def _pairs(self, start: FloatArray, least_alpha: float) -> Eigenpairs:
        """Return eigenpairs of K that are enough to apply (K + α I)⁻¹ to these columns."""

        def product(columns: FloatArray) -> FloatArray:
            return self._weighted @ (self._smoothed.T @ columns)

        check = self._context.check_cancelled
        return self._whole or sldm(product, start, least_alpha, between_steps=check)


def alpha_for(
    weighted: Operator, solve: Product, data: FloatArray, misfit: float, context: Context
) -> float:
    """Return the weight at which ‖data − A H data‖² is `misfit`: the discrepancy principle."""
    basis = TikhonovBasis(weighted, solve, data, _BASIS_LIMIT)
    while True:
        context.check_cancelled()
        basis.grow(8 + len(basis) // 4)
        if basis.shortfall(alpha := basis.alpha_for(misfit)) < _SHORTFALL:
            return alpha


def solve_rows(solve: Product, rows: FloatArray, context: Context) -> FloatArray:
    """Return rows R⁻¹."""
    solved = np.empty(rows.shape, rows.dtype)
    # One row at a time: for many, a sparse solve wakes BLAS threads for each tiny supernode.
    for at, row in enumerate(rows):
        if not at % BLOCK_SIZE:
            context.check_cancelled()
        solved[at] = solve(row)
    return solved


def spread_rank(values: FloatArray, alpha: float, size: int) -> int:
    """Count the eigenvalues of K that the stored point-spread functions keep."""
    return int(np.sum(values[: SPREAD_ENTRIES // size] > _SPREAD_CUT * alpha))


def bytes_needed(count: int, size: int, solver: Solver) -> int:
    """Estimate the memory for `count` data and `size` parameters."""
    if solver == "low_rank":
        return 8 * min(count, size, _USUAL_RANK) * 4 * (count + size)
    return 8 * count * (3 * size + 4 * count if solver == "exact" else 2 * size)


def resolution_density(row_lengths: FloatArray, data: FloatArray) -> FloatArray:
    """Return 1 / (‖d‖ × the length of each row of the inverse): Zhdanov & Tolstaya's equation 9.

    The rows and the data must be in the same norm. A parameter that no datum moves gets infinity.
    """
    with np.errstate(divide="ignore"):
        return np.asarray(1 / (np.linalg.norm(data) * row_lengths))


def _unit_columns(length: int, ones: IntArray) -> FloatArray:
    columns = np.zeros((length, len(ones)))
    columns[ones, np.arange(len(ones))] = 1.0
    return columns
