"""The regularised inverse from products with the Jacobian alone.

With K = A R⁻¹ Aᵀ ≈ U diag(λ) Uᵀ, the inverse is H = R⁻¹ Aᵀ U diag(1 / (λ + α)) Uᵀ. Block Lanczos
from a random start finds the eigenvectors whose λ is not far below the least α. A
Jacobian that comes as its leading singular triplets needs no more products.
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
from tellurix_engine.linalg.iterative.low_rank import Svd
from tellurix_engine.linalg.iterative.sldm import Eigenpairs, sldm
from tellurix_engine.linalg.operators import Operator, Product

_BLOCK, _TOLERANCE = 128, 1e-3


class LowRankInverse(RegularizedInverse):
    """H for any α of `least_alpha` or more: the exact inverse for the combinations Uᵀ of data."""

    def __init__(
        self, weighted: Operator, solve: Product, least_alpha: float, context: Context
    ) -> None:
        if isinstance(weighted, Svd):  # Its vectors are the basis, and stay in single precision.
            basis, self._absolutes = weighted.u, weighted.absolutes
            rows = weighted.vt * weighted.s[:, None].astype(weighted.vt.dtype)
        else:
            basis, self._absolutes = _basis(weighted, solve, least_alpha, context), None
            # The products may be in single precision, so the small problem is formed in double.
            rows = weighted.rmatmat(basis).T
        super().__init__(rows, solve, "exact", context)
        assert self._whole
        self._values, turn = self._whole.values, self._whole.vectors
        # On its eigenvectors K is diagonal, which makes the sums cheap.
        self._vectors, self._whole = basis @ turn, Eigenpairs(self._values, np.eye(len(turn)))
        turn = turn.T.astype(rows.dtype)
        self._weighted = rows = turn @ rows
        self._smoothed = turn @ self._smoothed

    def absolute_sums(self) -> FloatArray:
        """Return Σᵢ |Aᵢⱼ| for each parameter j."""
        if self._absolutes is not None:
            return self._absolutes
        blocks = np.array_split(self._vectors, 1 + len(self._vectors) // _BLOCK)
        return np.asarray(sum(np.abs(block @ self._weighted).sum(axis=0) for block in blocks))

    def sums(
        self, alphas: Sequence[float], errors: FloatArray, progress: Callable[[float], None]
    ) -> Sums:
        inverses = 1 / (self._values + np.array(alphas)[:, None])
        importance = (inverses * self._values) @ self._vectors.T**2
        scaled = self._vectors / errors[:, None]
        overlap, plain, inverses = scaled.T @ scaled, [], inverses.astype(self._smoothed.dtype)
        unit = float(overlap.max())  # Single precision could not hold the errors' own size.
        overlap = (overlap / unit).astype(inverses.dtype)
        for done, inverse in enumerate(inverses):
            progress(done / len(alphas))
            mixed = (overlap * np.outer(inverse, inverse)) @ self._smoothed
            plain.append(unit * np.einsum("ij,ij->j", mixed, self._smoothed).clip(0).astype(float))
        del mixed
        resolution = (inverses @ (self._smoothed * self._weighted)).astype(float)
        noise, explained = (np.stack([inverses**2, inverses]) @ self._smoothed**2).astype(float)
        return Sums(resolution, np.sqrt(noise), np.sqrt(plain), explained, importance)

    def spread_factors(self, alpha: float) -> tuple[FloatArray, FloatArray]:
        """Return `left` and `right`, both [rank][parameter], such that H A ≈ leftᵀ right."""
        rank = spread_rank(self._values, alpha, self._weighted.shape[1])
        return self._smoothed[:rank] / (self._values[:rank, None] + alpha), self._weighted[:rank]

    def spread_root(self, alpha: float) -> FloatArray:
        """Return B, as [rank][parameter], such that H A ≈ R⁻¹ Bᵀ B."""
        rank = spread_rank(self._values, alpha, self._weighted.shape[1] // 8)
        scale = (self._values[:rank, None] + alpha) ** -0.5
        return np.asarray(self._weighted[:rank] * scale.astype(self._weighted.dtype))


def _basis(weighted: Operator, solve: Product, least_alpha: float, context: Context) -> FloatArray:
    def product(columns: FloatArray) -> FloatArray:
        return weighted.matmat(solve_rows(solve, weighted.rmatmat(columns).T, context).T)

    count = weighted.shape[0]
    start = np.random.default_rng(0).standard_normal((count, min(count, _BLOCK)))
    return sldm(product, start, least_alpha, _TOLERANCE, context.check_cancelled).vectors
