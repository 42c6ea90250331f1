"""The spectral Lanczos decomposition method (SLDM): (B + α I)⁻¹ v for every α from one run.

This is the appendix of Zhdanov & Tolstaya (2006), with a symmetric B, a normalised start, the
diagonal term in the recurrence and full reorthogonalisation. Several start vectors can share one
run as a block, which takes far fewer products than a run for each.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from tellurix_engine.conventions import FloatArray

_EXHAUSTED = 1e-13
"""A new direction this much shorter than the largest entry of the projected matrix is rounding."""


@dataclass(frozen=True, eq=False)
class Eigenpairs:
    """B ≈ vectors diag(values) vectorsᵀ, with `values` falling and the vectors orthonormal."""

    values: FloatArray
    vectors: FloatArray

    @classmethod
    def of(cls, matrix: FloatArray) -> "Eigenpairs":
        """Decompose a symmetric positive semi-definite matrix whole."""
        values, vectors = linalg.eigh(matrix, driver="evd", check_finite=False)
        return cls(np.maximum(values[::-1], 0.0), vectors[:, ::-1])

    def leading(self, rank: int) -> "Eigenpairs":
        return Eigenpairs(self.values[:rank], np.ascontiguousarray(self.vectors[:, :rank]))

    def solve(self, alpha: float, rhs: FloatArray) -> FloatArray:
        """Return (B + α I)⁻¹ rhs, for columns that the vectors span."""
        return (self.vectors / (self.values + alpha)) @ (self.vectors.T @ rhs)


def sldm(
    product: Callable[[FloatArray], FloatArray],
    start: FloatArray,
    least_alpha: float,
    tolerance: float = 1e-9,
    between_steps: Callable[[], None] = lambda: None,
) -> Eigenpairs:
    """Return Ritz pairs whose `solve(α, start)` holds for every α of `least_alpha` or more.

    `product` multiplies columns by B, which is symmetric and positive semi-definite. The run ends
    when each column's residual at `least_alpha`, the slowest to converge, is within `tolerance`
    of that column's length. A fixed number of steps would not be safe.
    """
    lengths = np.linalg.norm(start, axis=0)
    basis, projected = np.empty((len(start), 0)), np.empty((0, 0))
    block = _directions(start / np.where(lengths, lengths, 1.0), basis, _EXHAUSTED)
    first = block.T @ start
    if not block.size:
        return Eigenpairs(np.empty(0), basis)
    while width := block.shape[1]:
        between_steps()
        basis, image = np.hstack([basis, block]), product(block)
        overlap = basis.T @ image
        projected = np.pad(projected, (0, width))
        projected[:, -width:], projected[-width:] = overlap, overlap.T
        image = image - basis @ overlap

        size = len(projected)
        rhs = np.pad(first, ((0, size - len(first)), (0, 0)))
        answer = np.linalg.solve(projected + least_alpha * np.eye(size), rhs)
        if np.all(np.linalg.norm(image @ answer[-width:], axis=0) <= tolerance * lengths):
            break
        block = _directions(image, basis, _EXHAUSTED * float(projected.max()))
    small = Eigenpairs.of(projected)
    return Eigenpairs(small.values, basis @ small.vectors)


def _directions(block: FloatArray, basis: FloatArray, shortest: float) -> FloatArray:
    """Return orthonormal columns for what a block adds to an orthonormal basis."""
    block = block - basis @ (basis.T @ block)
    q, r, _ = linalg.qr(block, mode="economic", pivoting=True, check_finite=False)
    new = q[:, np.abs(np.diag(r)) > shortest][:, : len(basis) - basis.shape[1]]
    # Normalising a short direction magnifies what rounding left in it of the basis.
    return np.asarray(np.linalg.qr(new - basis @ (basis.T @ new))[0])
