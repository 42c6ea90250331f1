"""The leading singular values and vectors of a matrix known by its products."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import LinearOperator

from engine.conventions import FloatArray

_DENSE_SIDE = 600
"""A matrix with a side this short is decomposed whole."""
_BLOCK = 192
_MARGIN = 0.2
"""The basis grows until it holds singular values this far below the cut."""


@dataclass(frozen=True, eq=False)
class Svd:
    """A ≈ u diag(s) vt, with `s` falling."""

    u: FloatArray
    s: FloatArray
    vt: FloatArray

    def leading(self, rank: int) -> "Svd":
        return Svd(self.u[:, :rank], self.s[:rank], self.vt[:rank])


def leading_svd(
    operator: "LinearOperator[np.float64]",
    cut: Callable[[float], float],
    between_blocks: Callable[[], None] = lambda: None,
) -> Svd:
    """Return at least the singular triplets above `cut(largest singular value)`.

    A large matrix gets a randomised range finder (Halko, Martinsson & Tropp, 2011), with a fixed
    seed. Each block of the basis is taken from what the earlier ones left, and sharpened by one
    power iteration.
    """
    rows, columns = operator.shape
    if min(rows, columns) <= _DENSE_SIDE:
        small = np.eye(min(rows, columns))
        whole = operator.rmatmat(small).T if rows <= columns else operator.matmat(small)
        return Svd(*linalg.svd(whole, full_matrices=False))

    random = np.random.default_rng(0)
    basis, projected = np.empty((rows, 0)), np.empty((0, columns))
    level = None
    while (count := min(_BLOCK, min(rows, columns) - len(projected))) > 0:
        between_blocks()
        block = _new_directions(operator.matmat(random.standard_normal((columns, count))), basis)
        if block.size:
            block = _new_directions(operator.matmat(_orthonormal(operator.rmatmat(block))), basis)
        if not block.size:
            break
        rows_of_block = operator.rmatmat(block).T
        basis, projected = np.hstack([basis, block]), np.vstack([projected, rows_of_block])
        squares = np.linalg.eigvalsh(rows_of_block @ rows_of_block.T)
        level = level or cut(float(np.sqrt(squares[-1])))
        if len(squares) < count or squares[0] <= (_MARGIN * level) ** 2:
            break
    # The Gram matrix squares the range of the values, which double precision can afford: the
    # products themselves are good to about 1e-7 of the largest.
    squares, left = np.linalg.eigh(projected @ projected.T)
    keep = np.flatnonzero(squares > 1e-13 * squares[-1])[::-1]
    s, left = np.sqrt(squares[keep]), left[:, keep]
    return Svd(basis @ left, s, (left / s).T @ projected)


def _new_directions(block: FloatArray, basis: FloatArray) -> FloatArray:
    """Return orthonormal columns that span what the block adds to an orthonormal basis."""
    block = _orthonormal(block - basis @ (basis.T @ block))
    # Where the block had nothing to add, QR has made up columns, which may lie in the basis.
    block -= basis @ (basis.T @ block)
    squares, mix = np.linalg.eigh(block.T @ block)
    new = squares > 0.25
    return np.asarray(block @ (mix[:, new] / np.sqrt(squares[new])))


def _orthonormal(block: FloatArray) -> FloatArray:
    return np.asarray(linalg.qr(block, mode="economic", check_finite=False)[0])
