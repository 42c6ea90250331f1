"""The regularised inverse from products with the Jacobian alone.

With K = A R⁻¹ Aᵀ ≈ U diag(λ) Uᵀ, the inverse is H = R⁻¹ Aᵀ U diag(1 / (λ + α)) Uᵀ. Block Lanczos
from a random start finds the eigenvectors whose λ is not far below the least α.
"""

from collections.abc import Callable, Sequence

import numpy as np

from tellurix_engine.appraisal.methods.resolution.inverse import (
    RegularizedInverse,
    Sums,
    solve_rows,
    spread_rank,
)
from tellurix_engine.conventions import FloatArray
from tellurix_engine.core.method import Context
from tellurix_engine.linalg.iterative.sldm import Eigenpairs, sldm
from tellurix_engine.linalg.operators import Operator, Product

_BLOCK, _TOLERANCE = 128, 1e-3


class LowRankInverse(RegularizedInverse):
    """H for any α of `least_alpha` or more: the exact inverse for the combinations Uᵀ of data."""

    def __init__(
        self, weighted: Operator, solve: Product, least_alpha: float, context: Context
    ) -> None:
        def product(columns: FloatArray) -> FloatArray:
            return weighted.matmat(solve_rows(solve, weighted.rmatmat(columns).T, context).T)

        count = weighted.shape[0]
        start = np.random.default_rng(0).standard_normal((count, min(count, _BLOCK)))
        basis = sldm(product, start, least_alpha, _TOLERANCE, context.check_cancelled).vectors
        # The products may be in single precision, so the small problem is formed again in double.
        super().__init__(weighted.rmatmat(basis).T, solve, "exact", context)
        assert self._whole
        self._values, turn = self._whole.values, self._whole.vectors
        # On its eigenvectors K is diagonal, which makes the sums cheap.
        self._vectors, self._whole = basis @ turn, Eigenpairs(self._values, np.eye(len(turn)))
        self._weighted = turn.T @ self._weighted
        self._smoothed = solve_rows(solve, self._weighted, context)

    def absolute_sums(self) -> FloatArray:
        """Return Σᵢ |Aᵢⱼ| for each parameter j."""
        blocks = np.array_split(self._vectors, 1 + len(self._vectors) // _BLOCK)
        return np.asarray(sum(np.abs(block @ self._weighted).sum(axis=0) for block in blocks))

    def sums(
        self, alphas: Sequence[float], errors: FloatArray, progress: Callable[[float], None]
    ) -> Sums:
        inverses = 1 / (self._values + np.array(alphas)[:, None])
        scaled = self._vectors / errors[:, None]
        overlap, plain = scaled.T @ scaled, []
        for done, inverse in enumerate(inverses):
            progress(done / len(alphas))
            mixed = (overlap * np.outer(inverse, inverse)) @ self._smoothed
            plain.append(np.einsum("ij,ij->j", mixed, self._smoothed).clip(0))
        resolution = inverses @ (self._smoothed * self._weighted)
        noise, explained = np.stack([inverses**2, inverses]) @ self._smoothed**2
        importance = (inverses * self._values) @ self._vectors.T**2
        return Sums(resolution, np.sqrt(noise), np.sqrt(plain), explained, importance)

    def spread_factors(self, alpha: float) -> tuple[FloatArray, FloatArray]:
        """Return `left` and `right`, both [rank][parameter], such that H A ≈ leftᵀ right."""
        rank = spread_rank(self._values, alpha, self._weighted.shape[1])
        return self._smoothed[:rank] / (self._values[:rank, None] + alpha), self._weighted[:rank]
