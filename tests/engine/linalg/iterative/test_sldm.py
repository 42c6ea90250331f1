"""SLDM against dense solves."""

import numpy as np
import pytest

from tellurix_engine.linalg.iterative.sldm import sldm

SIZE = 150


@pytest.fixture(scope="module")
def matrix():
    """Eigenvalues that fall from 1e4 to nothing, as those of an inverse problem do."""
    vectors = np.linalg.qr(np.random.default_rng(0).standard_normal((SIZE, SIZE)))[0]
    return vectors * (1e4 * 0.6 ** np.arange(SIZE)) @ vectors.T


@pytest.mark.parametrize("width", [1, 7, SIZE])
def test_one_run_serves_every_alpha(matrix, width):
    start = np.random.default_rng(1).standard_normal((SIZE, width))
    pairs = sldm(matrix.dot, start, 0.01, tolerance=1e-9)
    for alpha in (0.01, 1.0, 1e3):
        dense = np.linalg.solve(matrix + alpha * np.eye(SIZE), start)
        # The error is at most the residual over α; the second half of the margin is for rounding.
        allowed = 2e-9 * np.linalg.norm(start, axis=0) / alpha
        assert np.all(np.linalg.norm(pairs.solve(alpha, start) - dense, axis=0) <= allowed)


def test_it_stops_long_before_the_space_is_full(matrix):
    # 27 eigenvalues exceed α, and each further step gains more than the one before.
    assert len(sldm(matrix.dot, np.ones((SIZE, 1)), 0.01).values) < 60


def test_zero_and_repeated_columns_and_an_exhausted_space():
    diagonal = np.diag([3.0, 2.0, 0.0, 0.0])
    start = np.array([[1.0, 1, 0], [1, 1, 0], [1, 1, 0], [0, 0, 0]])
    pairs = sldm(diagonal.dot, start, 0.5, tolerance=0.0)
    assert pairs.values == pytest.approx([3, 2, 0], abs=1e-14)  # Rounding alone.
    assert pairs.solve(0.5, start) == pytest.approx(start / [[3.5], [2.5], [0.5], [0.5]])
    assert not sldm(diagonal.dot, 0 * start, 0.5).solve(0.5, 0 * start).any()
