"""Conjugate residuals against a dense solve."""

import numpy as np
import pytest

from tellurix_engine.linalg.iterative.conjugate_residuals import NotConverged, solve_symmetric


def contraction(size=60):
    """Return I − G β, for a symmetric G of norm 1 and β of both signs, and β."""
    random = np.random.default_rng(0)
    green = random.standard_normal((size, size)) + 1j * random.standard_normal((size, size))
    beta = random.uniform(-0.95, 0.95, size)
    return np.eye(size) - (green + green.T) / np.linalg.norm(green + green.T, 2) * beta, beta


def test_each_column_matches_a_dense_solve_and_a_zero_one_stays_zero():
    matrix, beta = contraction()
    right = np.random.default_rng(1).standard_normal((60, 3)) * [1 + 0j, 1e-3, 0]
    answer, residual = solve_symmetric(matrix.__matmul__, beta, right, 1e-11, 500)
    assert answer == pytest.approx(np.linalg.solve(matrix, right), abs=1e-8)
    assert residual == pytest.approx(right - matrix @ answer)


def test_a_breakdown_is_taken_over_by_the_other_method():
    # The form of this right-hand side with its image is zero, so the recurrence cannot move.
    right, beta = np.ones((2, 1), complex), np.array([0.5, -0.5])
    answer, _ = solve_symmetric(lambda x: 2 * x, beta, right, 1e-10, 500)
    assert answer == pytest.approx(right / 2)


def test_too_few_products_raise():
    matrix, beta = contraction()
    with pytest.raises(NotConverged):
        solve_symmetric(matrix.__matmul__, beta, np.ones((60, 1), complex), 1e-11, 3)
