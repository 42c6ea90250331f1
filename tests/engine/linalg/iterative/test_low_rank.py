"""The leading singular triplets against NumPy's full decomposition."""

import numpy as np
import pytest
from scipy.sparse.linalg import aslinearoperator

from tellurix_engine.errors import Cancelled
from tellurix_engine.linalg.iterative.low_rank import leading_svd


def matrix_with(values, rows, columns):
    random = np.random.default_rng(5)
    u, v = (np.linalg.qr(random.normal(size=(n, len(values))))[0] for n in (rows, columns))
    return u * values @ v.T


def check(matrix, share, tolerance):
    """Compare the values above the cut, and the projector on their right vectors."""
    _, s, vt = np.linalg.svd(matrix, full_matrices=False)
    rank = np.sum(s > share * s[0])
    found = leading_svd(aslinearoperator(matrix), lambda largest: share * largest)
    assert np.sum(found.s > share * s[0]) == rank
    top = found.leading(rank)
    np.testing.assert_allclose(top.s, s[:rank], rtol=tolerance)
    np.testing.assert_allclose(top.u.T @ top.u, np.eye(rank), atol=1e-8)
    np.testing.assert_allclose(top.vt @ top.vt.T, np.eye(rank), atol=1e-8)
    np.testing.assert_allclose(top.u.T @ matrix @ top.vt.T, np.diag(top.s), atol=1e-9 * s[0])
    np.testing.assert_allclose(top.vt.T @ top.vt, vt[:rank].T @ vt[:rank], atol=tolerance)
    return found


@pytest.mark.parametrize("shape", [(30, 800), (800, 30), (1, 5)])
def test_short_side_is_decomposed_whole(shape):
    # The same algorithm on both sides, so rounding alone separates them.
    check(matrix_with(np.geomspace(7, 1e-5, min(shape)), *shape), 1e-3, 1e-10)


@pytest.mark.parametrize("shape", [(620, 700), (700, 620)])
def test_randomised_path_on_a_decaying_spectrum(shape):
    # The basis reaches ten times below the cut, so the last vector is off by under 10⁻², spread
    # over hundreds of entries, and its value by the square of that.
    found = check(matrix_with(np.geomspace(7, 1e-8, 620), *shape), 1e-3, 1e-3)
    assert len(found.s) < 620


@pytest.mark.parametrize("rank", [1, 10, 192, 200, 610])
def test_randomised_path_on_an_exact_rank(rank):
    # The basis holds the whole range, so only rounding is left, squared by the Gram matrix.
    found = check(matrix_with(np.geomspace(7, 0.1, rank), 610, 650), 1e-3, 1e-9)
    assert len(found.s) == rank


@pytest.mark.parametrize("rank", [10, 192, 200])
def test_randomised_path_when_most_rows_are_exactly_zero(rank):
    matrix = np.zeros((610, 650))
    matrix[:rank] = matrix_with(np.geomspace(7, 0.1, rank), rank, 650)
    assert len(check(matrix, 1e-3, 1e-9).s) == rank


def test_a_value_that_repeats_more_often_than_a_block_is_long():
    values = np.r_[np.full(150, 3.0), np.geomspace(1, 1e-8, 460)]
    check(matrix_with(values, 610, 650), 1e-3, 1e-3)  # As for the decaying spectrum.


def test_zero_matrix_has_no_values():
    found = leading_svd(aslinearoperator(np.zeros((610, 650))), lambda largest: 1e-3 * largest)
    assert (found.u.shape, found.s.shape, found.vt.shape) == ((610, 0), (0,), (0, 650))


def test_work_can_be_cancelled_between_blocks():
    def cancel():
        raise Cancelled

    with pytest.raises(Cancelled):
        leading_svd(aslinearoperator(np.eye(610)), lambda largest: 0.1, cancel)


def test_a_basis_that_outgrows_its_first_room(monkeypatch):
    monkeypatch.setattr("tellurix_engine.linalg.iterative.low_rank.BLOCK_SIZE", 8)
    # The rank is exact, so the basis holds all of it and only rounding is left.
    assert len(check(matrix_with(np.geomspace(7, 1, 150), 620, 700), 1e-3, 1e-8).s) == 150
