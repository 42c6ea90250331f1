"""The leading singular values and vectors of a matrix known by its products."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import LinearOperator

from engine.conventions import FloatArray
from engine.linalg.operators import Operator

_DENSE_SIDE = 600
"""A matrix with a side this short is decomposed whole."""
_BLOCK = 64
_MARGIN = 0.7
"""The basis grows until a whole block is this far below the cut. It then holds values that are
ten times smaller still."""


@dataclass(frozen=True, eq=False)
class Svd:
    """A ≈ u diag(s) vt, with `s` falling."""

    u: FloatArray
    s: FloatArray
    vt: FloatArray

    def leading(self, rank: int) -> "Svd":
        return Svd(self.u[:, :rank], self.s[:rank], self.vt[:rank])


def leading_svd(
    operator: "Operator | LinearOperator[np.float64]",
    cut: Callable[[float], float],
    between_blocks: Callable[[], None] = lambda: None,
) -> Svd:
    """Return at least the singular triplets above `cut(largest singular value)`.

    A large matrix gets a block Krylov basis from a random start with a fixed seed: each block is
    what A Aᵀ makes of the last, less what the basis already holds.
    """
    rows, columns = operator.shape
    if min(rows, columns) <= _DENSE_SIDE:
        small = np.eye(min(rows, columns))
        whole = operator.rmatmat(small).T if rows <= columns else operator.matmat(small)
        return Svd(*linalg.svd(whole, full_matrices=False))

    random, most = np.random.default_rng(0), min(rows, columns)
    basis, projected = np.empty((0, rows)), [np.empty((0, columns))]
    largest, is_random = 0.0, True
    while (count := min(_BLOCK, most - len(basis))) > 0:
        between_blocks()
        start = random.standard_normal((count, columns)) if is_random else projected[-1][:count]
        block = _new_directions(operator.matmat(start.T).T, basis)
        if not block.size and is_random:
            break
        # A sequence that runs out may have missed values that repeat, so another is begun.
        if is_random := len(block) < count and not is_random:
            continue
        basis = np.vstack([basis, block])
        projected.append(operator.rmatmat(block.T).T)
        size = float(np.sqrt(np.linalg.eigvalsh(projected[-1] @ projected[-1].T)[-1]))
        largest = max(largest, size)
        if len(block) < count or size <= _MARGIN * cut(largest):
            break
    # The Gram matrix squares the range of the values, which double precision can afford: the
    # products themselves are good to about 1e-7 of the largest.
    whole = np.vstack(projected)
    squares, left = np.linalg.eigh(whole @ whole.T)
    keep = np.flatnonzero(squares > 1e-13 * squares.max(initial=0.0))[::-1]
    s, left = np.sqrt(squares[keep]), left[:, keep]
    return Svd(basis.T @ left, s, (left / s).T @ whole)


def _new_directions(block: FloatArray, basis: FloatArray) -> FloatArray:
    """Return orthonormal rows that span what the block's rows add to an orthonormal basis."""
    block = block - (block @ basis.T) @ basis
    block = np.asarray(linalg.qr(block.T, mode="economic", check_finite=False)[0].T, np.float64)
    # Where the block had nothing to add, QR has made up rows, which may lie in the basis.
    block -= (block @ basis.T) @ basis
    squares, mix = np.linalg.eigh(block @ block.T)
    new = squares > 0.25
    return np.asarray((mix[:, new] / np.sqrt(squares[new])).T @ block)
