"""The rounded matrix's products against NumPy in double precision."""

import tracemalloc

import numpy as np
import pytest

from tellurix_engine.linalg import threads
from tellurix_engine.linalg.dense import single_precision as stored
from tellurix_engine.linalg.dense.quantised import MIN_COLUMNS, QuantisedMatrix

ROUNDING = 2.0**-8
"""Half the last place of a number with 8 bits."""
DROPPED = 1e-2


def entries(operator):
    return np.array([operator.rmatvec(unit) for unit in np.eye(operator.shape[0])])


def fading(rows, columns):
    """Return rows that fall by up to twenty decades from a peak, as sensitivities do."""
    random = np.random.default_rng(0)
    away = np.abs(np.arange(columns) - random.uniform(0, columns, (rows, 1))) / columns
    size = 10 ** (random.uniform(-8, 8, (rows, 1)) - away * random.uniform(0, 20, (rows, 1)))
    return (size * random.normal(size=(rows, columns))).astype(np.float32)


@pytest.mark.parametrize("rows", [1, 2, 3, 4, 5, 41])
@pytest.mark.parametrize("columns", [MIN_COLUMNS, MIN_COLUMNS + 1, 333])
def test_each_entry_is_rounded_or_hardly_counts(rows, columns, monkeypatch):
    monkeypatch.setattr(stored, "PART_BYTES", 3000)
    matrix = fading(rows, columns)
    found = entries(QuantisedMatrix(matrix.copy(), np.ones(rows)))
    kept = found != 0
    np.testing.assert_allclose(found[kept], matrix[kept], rtol=ROUNDING)
    assert (np.abs(matrix * ~kept).sum(axis=1) <= DROPPED * np.abs(matrix).sum(axis=1)).all()


def test_what_a_whole_band_hardly_senses_is_dropped():
    matrix = np.tile(np.geomspace(1, 1e-20, 640, dtype=np.float32), (4, 1))
    # The mean is 0.023, and the row falls to a hundredth of that at column 117, in the eighth run.
    assert np.count_nonzero(entries(QuantisedMatrix(matrix, np.ones(4)))[0]) == 128


@pytest.mark.parametrize("shape", [(1, 64), (7, 65), (70, 333)])
def test_all_products_are_of_one_matrix_on_any_number_of_threads(shape, monkeypatch):
    monkeypatch.setattr(stored, "PART_BYTES", 3000)
    random = np.random.default_rng(1)
    matrix, scale = random.normal(size=shape).astype(np.float32), random.uniform(1, 9, shape[0])
    step, shift = random.normal(size=shape[1]), random.normal(size=shape[0])
    answers = []
    for count in (1, 2):
        monkeypatch.setattr(threads, "chosen_count", count)
        operator = QuantisedMatrix(matrix.copy(), scale)
        answers.append((operator.matvec(step), *operator.fused_products(step, shift)))
    np.testing.assert_equal(*answers)
    held = entries(operator)
    np.testing.assert_allclose(held, scale[:, None] * matrix, rtol=ROUNDING + 1e-6)
    there = held @ step - shift
    for found, expected in zip(answers[0], (held @ step, there, there @ held), strict=True):
        # Sums of at most 333 terms, each rounded to 6e-8.
        np.testing.assert_allclose(found, expected, atol=3e-6 * np.abs(expected).max())


def test_zeros_stay_zeros_and_a_nan_is_not_lost():
    matrix = np.zeros((12, 100), np.float32)
    matrix[5], matrix[9, 70] = 1, np.nan
    expected = np.zeros(12)
    expected[5], expected[9] = 100, np.nan
    np.testing.assert_array_equal(
        QuantisedMatrix(matrix, np.ones(12)).matvec(np.ones(100)), expected
    )


def test_it_takes_next_to_no_memory_of_its_own():
    QuantisedMatrix(fading(1, MIN_COLUMNS), np.ones(1))  # Compiling takes memory too.
    matrix = fading(800, 1000)
    tracemalloc.start()
    try:
        QuantisedMatrix(matrix, np.ones(800))
        # The lists of runs take 1/64 of it.
        assert tracemalloc.get_traced_memory()[1] < matrix.nbytes / 20
    finally:
        tracemalloc.stop()
