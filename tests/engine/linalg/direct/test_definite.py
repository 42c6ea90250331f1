"""Solves with a definite matrix against LAPACK's dense ones."""

import numpy as np
import pytest
from scipy import sparse

from tellurix_engine.linalg.direct.definite import SparseLDL


@pytest.mark.parametrize("size", [1, 2, 150])
@pytest.mark.parametrize("columns", [(), (1,), (5,)])
def test_it_solves_and_leaves_the_right_hand_sides_alone(size, columns):
    random = np.random.default_rng(0)
    # Rows of very different sizes would tempt a solver to pivot, which breaks the symmetry.
    links = random.normal(size=(size, size)) * (random.random((size, size)) < 0.03)
    scale = 10 ** random.uniform(-3, 3, size)
    matrix = (links.T @ links + 0.1 * np.eye(size)) * np.outer(scale, scale)
    right = random.normal(size=(size, *columns))
    given = right.copy()
    found = SparseLDL(sparse.csc_array(matrix)).solve(given)
    np.testing.assert_array_equal(given, right)
    assert found.shape == right.shape
    # Without the scale, which costs neither solver any digits, the condition number is under 1e3.
    expected = np.linalg.solve(matrix / np.outer(scale, scale), (right.T / scale).T)
    np.testing.assert_allclose((found.T * scale).T, expected, atol=1e-12 * np.abs(expected).max())
