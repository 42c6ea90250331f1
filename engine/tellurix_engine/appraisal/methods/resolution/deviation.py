"""Each parameter's standard deviation, √diag (AᵀA + α R)⁻¹, with α R as the prior's precision.

The variance is diag(R⁻¹ − H A R⁻¹) / α, and diag(R⁻¹) takes a solve for each parameter. A large
mesh gets an estimate from a fixed number of solves. For x drawn with covariance R⁻¹,

    variance = diag(H Hᵀ) + mean (x − H A x)² / α,

in which nothing cancels, so the relative error does not grow with the mesh or as α falls. The part
of each x that its neighbours leave open has a known variance, and is not sampled. This is
Rao-Blackwellised Monte Carlo.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from tellurix_engine.appraisal.methods.resolution.inverse import (
    RegularizedInverse,
    Sums,
    solve_rows,
)
from tellurix_engine.conventions import FloatArray
from tellurix_engine.core.method import Context
from tellurix_engine.inversion.regularisation.regularizer import Matrix
from tellurix_engine.linalg.operators import Product

MOST_EXACT = 20_000
"""The most parameters that get a solve each."""
_BATCHES, _BATCH_SIZE = 8, 32
"""256 draws give a standard deviation a relative error of at most 1 / √512, or 4.4%."""
SAMPLED = "On a mesh this large, standard_deviation is estimated from random draws, to about 3%."


def is_sampled(matrix: Matrix) -> bool:
    """Whether the deviations with this R are estimates."""
    return matrix.shape[0] > MOST_EXACT and not _is_diagonal(matrix)


def deviations(
    inverse: RegularizedInverse,
    sums: Sums,
    alphas: Sequence[float],
    matrix: Matrix,
    solve: Product,
    context: Context,
) -> FloatArray:
    """Return [α][parameter]. `matrix` is R, and `solve` applies its inverse."""
    noise, alpha = sums.noise**2, np.array(alphas)[:, None]
    if not is_sampled(matrix):
        variance = (_prior_variance(matrix, solve, context) - sums.explained) / alpha
        # Rounding in that difference must not take the whole below one of its parts.
        return np.asarray(np.sqrt(np.maximum(variance, noise)))
    random, root, diagonal = np.random.default_rng(0), _root(matrix), matrix.diagonal()
    missed = 1 - sums.resolution
    squares = missed**2 / diagonal
    for _ in range(_BATCHES):
        forces = np.array(
            [random.standard_normal(root.shape[0]) @ root for _ in range(_BATCH_SIZE)]
        )
        draws = solve_rows(solve, forces, context)
        for at, image in enumerate(inverse.images(draws, alphas)):
            rest = draws - image - missed[at] * forces / diagonal
            squares[at] += np.mean(rest**2, axis=0) / _BATCHES
    return np.asarray(np.sqrt(noise + squares / alpha))


def _is_diagonal(matrix: Matrix) -> bool:
    return not sparse.triu(matrix, 1).count_nonzero()


def _prior_variance(matrix: Matrix, solve: Product, context: Context) -> FloatArray:
    """Return diag(R⁻¹)."""
    if _is_diagonal(matrix):
        return np.asarray(1 / matrix.diagonal())
    variance = np.empty(matrix.shape[0])
    for at in range(len(variance)):
        if not at % 256:
            context.check_cancelled()
        variance[at] = solve(np.eye(1, len(variance), at)[0])[at]
    return variance


def _root(matrix: Matrix) -> Matrix:
    """Return B with BᵀB = R, for an R that is a sum of squared differences and a diagonal."""
    links = sparse.coo_array(sparse.triu(matrix, 1))
    unit = sparse.eye_array(matrix.shape[0], format="csr")
    differences = sparse.diags_array(np.sqrt(-links.data)) @ (unit[links.row] - unit[links.col])
    pull = sparse.diags_array(np.sqrt(matrix.sum(axis=1).clip(0)))
    return Matrix(sparse.vstack([differences, pull]))
