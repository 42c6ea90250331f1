"""Linear Gaussian inference for survey design, with no matrix of cells by cells.

With the prior covariance C = σ² L Lᵀ, write the model as m = σ L x, so that x has unit variance.
Data whose error-weighted Jacobian is J then have the rows G = σ J L, and leave x the covariance
(I + GᵀG)⁻¹ = I − DᵀD. D has one row for each direction that the data see.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import DTypeLike
from scipy import linalg
from scipy.sparse.linalg import LinearOperator

from tellurix_engine.conventions import AnyArray, BoolArray, FloatArray
from tellurix_engine.core.problem import Geometry
from tellurix_engine.inversion.regularisation.regularizer import Matrix
from tellurix_engine.linalg.dense.streamed import most_rank, streamed_svd
from tellurix_engine.linalg.iterative.low_rank import leading_svd
from tellurix_engine.linalg.jacobians import Blocks
from tellurix_engine.linalg.operators import Operator

_CUT = 0.2
"""The basis holds every direction with a singular value above this, and most above a fifth of
it."""
_UNSEEN = 1e-4
"""A direction that loses less than this share of its variance is dropped."""
_ROWS_AT_ONCE, _ROUNDING = 256, 1e-8


class Prior:
    """One standard deviation for all cells, and the correlation exp(−Σ |Δ| / length) over the axes.

    On a tensor mesh that is a Kronecker product, so L is applied one axis at a time. x has an
    entry for every cell of the mesh, air included.
    """

    def __init__(self, geometry: Geometry, deviation: float, lengths_m: Sequence[float]) -> None:
        self.deviation = deviation
        self._factors, indices = [], []
        for centres, length in zip(geometry.centres_m.T[::-1], lengths_m[::-1], strict=True):
            places, index = np.unique(centres, return_inverse=True)
            # The Cholesky factor of a Markov chain, in closed form.
            fresh = np.sqrt(-np.expm1(-2 * np.diff(places, prepend=-np.inf) / length))
            self._factors.append(
                np.tril(np.exp(-np.abs(places[:, None] - places) / length)) * fresh
            )
            indices.append(index)
        self._shape = tuple(map(len, self._factors))
        self._cell = np.ravel_multi_index(indices, self._shape)
        self.size = math.prod(self._shape)

    def whitened(self, rows: AnyArray) -> FloatArray:
        """Return σ · rows · L, for rows over the parameters."""
        full = np.zeros((len(rows), self.size))
        full[:, self._cell] = self.deviation * rows
        return self._times(full, self._factors)

    def in_cells(self, rows: FloatArray) -> FloatArray:
        """Return rows · Lᵀ: directions of x as changes in the cells, in units of σ."""
        return self._times(rows, [factor.T for factor in self._factors])[:, self._cell]

    def _times(self, rows: FloatArray, factors: Sequence[FloatArray]) -> FloatArray:
        grids = rows.reshape(-1, *self._shape)
        for factor in factors:  # Each product moves its axis to the end.
            grids = np.tensordot(grids, factor, (1, 0))
        return grids.reshape(len(rows), self.size)


class Information:
    """The posterior covariance for any subset of a survey's rows, in one low-rank basis."""

    is_cut_short = False
    """Whether the basis was full before it reached the cut."""

    def __init__(
        self, basis: FloatArray, rows: FloatArray, prior: Prior, dtype: DTypeLike = np.float64
    ) -> None:
        """G ≈ `rows` · `basis`, whose rows are orthonormal. The maps are made in `dtype`."""
        self._basis, self._rows, self.rank = basis, rows, len(basis)
        self._in_cells = np.vstack([prior.in_cells(some).astype(dtype) for some in _few(basis)])

    @classmethod
    def of_products(
        cls, weighted: Operator, rotation: Matrix, prior: Prior, between_blocks: Callable[[], None]
    ) -> Self:
        """`weighted` is J, and the subsets are of the rows of `rotation` · J."""

        def forward(block: FloatArray) -> FloatArray:
            return weighted.matmat(prior.deviation * prior.in_cells(block.T).T)

        def back(block: FloatArray) -> FloatArray:
            return prior.whitened(weighted.rmatmat(block).T).T

        shape = weighted.shape[0], prior.size
        operator = LinearOperator(shape, forward, back, forward, np.float64, back)
        basis = leading_svd(operator, lambda _: _CUT, between_blocks).vt
        return cls(basis, rotation @ np.hstack([forward(some.T) for some in _few(basis)]), prior)

    @classmethod
    def of_blocks(
        cls, weighted: Blocks, rotation: Matrix, prior: Prior, progress: Callable[[float], None]
    ) -> Self:
        """Do the same for a J whose rows come in blocks, and are never all held.

        G itself is decomposed, since the prior can raise what is weak in J well above the cut.
        """
        whitened = ((rows, prior.whitened(block).astype(np.float32)) for rows, block in weighted)
        shape = rotation.shape[0], prior.size
        svd = streamed_svd(whitened, shape, _CUT / 5, progress)
        rows, basis = rotation @ (svd.u * svd.s), svd.vt.astype(np.float64)
        is_cut_short = len(svd.s) == most_rank(*shape) < min(shape) and bool(svd.s[-1] > _CUT)
        del svd
        # In single precision the weak vectors are not quite orthogonal.
        squares, turn = np.linalg.eigh(basis @ basis.T)
        lengths, turn = np.sqrt(squares[squares > _ROUNDING]), turn[:, squares > _ROUNDING]
        basis = (turn / lengths).T @ basis
        found = cls(basis, rows @ (turn * lengths), prior, np.float32)
        found.is_cut_short = is_cut_short
        return found

    def seen(self, subset: BoolArray) -> FloatArray:
        """Return D for some of the rows."""
        return self._seen(subset) @ self._basis

    def resolved(self, subset: BoolArray, cells: BoolArray | slice = slice(None)) -> FloatArray:
        """Return the share of each cell's prior variance that these rows remove."""
        seen, in_cells = self._seen(subset).astype(self._in_cells.dtype), self._in_cells[:, cells]
        parts = [np.square(some @ in_cells).sum(axis=0, dtype=np.float64) for some in _few(seen)]
        return np.asarray(np.sum(parts, axis=0))

    def _seen(self, subset: BoolArray) -> FloatArray:
        rows = compressed(self._rows[subset])
        return np.asarray(rows / np.sqrt(1 + np.square(rows).sum(axis=1, keepdims=True)))


def _few(rows: AnyArray) -> list[AnyArray]:
    """Split rows, so that what is made of them stays small."""
    return np.array_split(rows, 1 + len(rows) // _ROWS_AT_ONCE)


def compressed(rows: AnyArray) -> FloatArray:
    """Return the fewest orthogonal rows that tell as much as these."""
    rows = rows.astype(np.float64, copy=False)
    wide = len(rows) <= rows.shape[1]
    squares, vectors = np.linalg.eigh(rows @ rows.T if wide else rows.T @ rows)
    keep = squares > _UNSEEN
    return np.asarray(
        vectors[:, keep].T @ rows if wide else (vectors[:, keep] * np.sqrt(squares[keep])).T
    )


@dataclass(frozen=True, eq=False)
class Choice:
    """One step of the greedy search."""

    best: int
    gains: FloatArray
    """For each candidate, the share of the region's prior variance that it would remove."""
    resolved: FloatArray
    """For each cell, the share of its prior variance that the best candidate removes."""


def greedy(
    seen: FloatArray,
    candidates: Sequence[AnyArray],
    prior: Prior,
    weights: FloatArray,
    allowed: Callable[[Sequence[int]], BoolArray],
) -> Iterator[Choice]:
    """Yield the candidate that most lowers Σ weights × variance, then the best after it, and so on.

    `seen` is D of the data in hand, and each candidate is its rows of G. `allowed` marks those
    that may follow the ones chosen. With P the present covariance, rows A take away FᵀF, where
    F = chol(I + A P Aᵀ)⁻¹ A P. Of each candidate, only I + A P Aᵀ and the part of A P that lies in
    the region are kept up to date.
    """
    inside = weights > 0

    def in_region(rows: FloatArray) -> FloatArray:
        parts = [prior.in_cells(some)[:, inside] for some in _few(rows)]
        return np.asarray(np.vstack(parts) * np.sqrt(weights[inside]))

    def solved(index: int, rows: FloatArray) -> FloatArray:
        factor = np.linalg.cholesky(spreads[index])
        return np.asarray(linalg.solve_triangular(factor, rows, lower=True))

    spreads = [np.eye(len(rows)) + rows.astype(np.float64) @ rows.T for rows in candidates]
    reaches = [in_region(rows) for rows in candidates]
    chosen: list[int] = []
    taken = seen
    while (free := allowed(chosen)).any():
        taken_in_region = in_region(taken)
        for rows, spread, reach in zip(candidates, spreads, reaches, strict=True):
            overlap = rows @ taken.T
            spread -= overlap @ overlap.T
            reach -= overlap @ taken_in_region
        gains = np.array([np.square(solved(*each)).sum() for each in enumerate(reaches)])
        chosen.append(best := int(np.where(free, gains, -1.0).argmax()))
        taken = solved(best, candidates[best] - (candidates[best] @ seen.T) @ seen)
        seen = np.vstack([seen, taken])
        yield Choice(best, gains, np.square(prior.in_cells(taken)).sum(axis=0))
