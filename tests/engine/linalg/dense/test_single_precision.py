"""The stored matrix's products against NumPy in double precision."""

import numpy as np
import pytest

from tellurix_engine.linalg import threads
from tellurix_engine.linalg.dense import single_precision as stored
from tellurix_engine.linalg.dense.single_precision import SinglePrecisionMatrix, keep_columns
from tellurix_engine.linalg.operators import ColumnSubset


def close(found, expected):
    """Sums of at most 70 terms, each rounded to 6e-8."""
    np.testing.assert_allclose(found, expected, atol=2e-6 * np.abs(expected).max())


@pytest.mark.parametrize("shape", [(1, 1), (3, 70), (41, 17), (70, 33)])
def test_products(shape, monkeypatch):
    monkeypatch.setattr(stored, "PART_BYTES", 1000)
    random = np.random.default_rng(0)
    matrix, scale = random.normal(size=shape).astype(np.float32), random.uniform(1, 9, shape[0])
    operator, truth = SinglePrecisionMatrix(matrix, scale), scale[:, None] * matrix
    x, y = random.normal(size=(shape[1], 3)), random.normal(size=(shape[0], 3))
    close(operator.matmat(x), truth @ x)
    close(operator.rmatmat(y), truth.T @ y)
    close(operator.matvec(x[:, 0]), truth @ x[:, 0])
    close(operator.rmatvec(y[:, 0]), y[:, 0] @ truth)

    keep = np.arange(shape[1]) % 3 != 1
    answers = []
    for count in (1, 2):
        monkeypatch.setattr(threads, "chosen_count", count)
        answers.append(ColumnSubset(operator, keep).fused_products(x[keep, 0], y[:, 0]))
    there = truth[:, keep] @ x[keep, 0] - y[:, 0]
    close(answers[0][0], there)
    close(answers[0][1], there @ truth[:, keep])
    np.testing.assert_equal(*answers)


@pytest.mark.parametrize("columns", [[], [4], [0, 2, 3], [0, 1, 2, 3, 4]])
def test_columns_are_kept_in_place(columns):
    matrix = np.arange(20.0).reshape(4, 5)
    kept = keep_columns(matrix.copy(), np.array(columns, dtype=np.int64))
    np.testing.assert_array_equal(kept, matrix[:, columns])
