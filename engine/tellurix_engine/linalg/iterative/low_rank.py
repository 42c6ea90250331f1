"""The leading singular values and vectors of a matrix known by its products."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import LinearOperator

from tellurix_engine.conventions import AnyArray, FloatArray
from tellurix_engine.linalg.operators import Operator

DENSE_SIDE = 600
"""A matrix with no more rows or columns than this gets a dense SVD."""
BLOCK_SIZE = 48
_MARGIN = 0.7
"""The basis grows until a whole block is this far below the cut. It then holds values that are
ten times smaller still."""
_ROUNDING = 1e-15
"""The rounding error of a Gram matrix's eigenvalues, relative to its trace."""


@dataclass(frozen=True, eq=False)
class Svd(Operator):
    """A ≈ u diag(s) vt, with `s` falling. A large `vt` is in single precision."""

    u: FloatArray
    s: FloatArray
    vt: AnyArray
    squares: FloatArray | None = None
    absolutes: FloatArray | None = None
    """[column]: the sums of the squares of A itself, and of its sizes, if they are known."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "shape", (len(self.u), self.vt.shape[1]))

    def leading(self, rank: int) -> "Svd":
        return replace(self, u=self.u[:, :rank], s=self.s[:rank], vt=self.vt[:rank])

    def along(self, steps: FloatArray) -> FloatArray:
        """Return vt · steps."""
        return np.asarray(self.vt @ steps.astype(self.vt.dtype, copy=False), np.float64)

    def combined(self, shares: FloatArray) -> FloatArray:
        """Return vtᵀ · shares."""
        return np.asarray(shares.T.astype(self.vt.dtype, copy=False) @ self.vt, np.float64).T

    def matvec(self, step: FloatArray, /) -> FloatArray:
        return self.matmat(step)

    def rmatvec(self, weights: FloatArray, /) -> FloatArray:
        return self.rmatmat(weights)

    def matmat(self, steps: FloatArray, /) -> FloatArray:
        return self.u @ (self.along(steps).T * self.s).T

    def rmatmat(self, weights: FloatArray, /) -> FloatArray:
        return self.combined((weights.T @ self.u * self.s).T)


def leading_svd(
    operator: "Operator | LinearOperator[np.float64]",
    cut: Callable[[float], float],
    between_blocks: Callable[[], None] = lambda: None,
) -> Svd:
    """Return at least the singular triplets above `cut(largest singular value)`.

    A large matrix gets a block Krylov basis from a random start with a fixed seed: each block is
    A Aᵀ times the last, orthogonalised against the basis.
    """
    rows, columns = operator.shape
    if min(rows, columns) <= DENSE_SIDE:
        small = np.eye(min(rows, columns))
        whole = operator.rmatmat(small).T if rows <= columns else operator.matmat(small)
        return Svd(*linalg.svd(whole, full_matrices=False))

    random, most = np.random.default_rng(0), min(rows, columns)
    basis, projected = _Rows(rows), _Rows(columns)
    largest, is_random = 0.0, True
    while (count := min(BLOCK_SIZE, most - len(basis.all))) > 0:
        between_blocks()
        start = random.standard_normal((count, columns)) if is_random else projected.last[:count]
        # But for rounding, the sequence's next block overlaps its last two and no others.
        near = basis.all if is_random else basis.all[-2 * BLOCK_SIZE :]
        block = _new_directions(operator.matmat(start.T).T, near, basis.all)
        if not block.size and is_random:
            break
        # An exhausted Krylov sequence may have missed repeated values, so restart at random.
        if is_random := len(block) < count and not is_random:
            continue
        basis.add(block)
        projected.add(operator.rmatmat(block.T).T)
        size = float(np.sqrt(np.linalg.eigvalsh(projected.last @ projected.last.T)[-1]))
        largest = max(largest, size)
        if len(block) < count or size <= _MARGIN * cut(largest):
            break
    # The Gram matrix squares the range of the values, which double precision can afford: the
    # products themselves are good to about 1e-7 of the largest.
    whole = projected.all
    squares, left = np.linalg.eigh(whole @ whole.T)
    keep = np.flatnonzero(squares > 1e-13 * squares.max(initial=0.0))[::-1]
    s, left = np.sqrt(squares[keep]), left[:, keep]
    return Svd(basis.all.T @ left, s, (left / s).T @ whole)


class _Rows:
    """A matrix that grows by blocks of rows, and is seldom copied."""

    def __init__(self, columns: int) -> None:
        self._buffer = np.empty((16 * BLOCK_SIZE, columns))
        self.all = self.last = self._buffer[:0]

    def add(self, block: FloatArray) -> None:
        before, count = len(self.all), len(self.all) + len(block)
        if count > len(self._buffer):
            self._buffer = np.empty((2 * count, block.shape[1]))
            self._buffer[:before] = self.all
        self.all, self.last = self._buffer[:count], self._buffer[before:count]
        self.last[:] = block


def _new_directions(block: FloatArray, near: FloatArray, basis: FloatArray) -> FloatArray:
    """Return orthonormal rows that span what the block's rows add to an orthonormal basis.

    `near` is the part of the basis that the block overlaps by more than rounding.
    """
    block = block - (block @ near.T) @ near
    block = _orthonormal(block, _ROUNDING * np.vdot(block, block))
    # Where the block had nothing to add, its rounding has made rows that may lie in the basis.
    return _orthonormal(block - (block @ basis.T) @ basis, 0.25)


def _orthonormal(block: FloatArray, least: float) -> FloatArray:
    """Return the block's directions whose squared length is over `least`, at unit length."""
    squares, mix = np.linalg.eigh(block @ block.T)
    new = squares > least
    return np.asarray((mix[:, new] / np.sqrt(squares[new])).T @ block)
