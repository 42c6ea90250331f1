"""The SVD of rows that come in blocks, against LAPACK's of the whole matrix."""

import numpy as np
import pytest

from tellurix_engine.linalg.dense import streamed


def decomposed(values, cut):
    rng = np.random.default_rng(0)
    u, v = (np.linalg.qr(rng.standard_normal((size, len(values))))[0] for size in (300, 500))
    matrix, done = u * values @ v.T, []
    parts = np.split(rng.permutation(300), 10)
    blocks = ((rows, matrix[rows].astype(np.float32)) for rows in parts)
    svd = streamed.streamed_svd(blocks, matrix.shape, cut, done.append)
    assert done == pytest.approx(np.arange(1, 11) / 10)
    return matrix, svd


def test_the_triplets_above_the_cut_are_the_matrix_s_own():
    values = np.geomspace(100, 1e-6, 200)
    matrix, svd = decomposed(values, 0.1)
    assert len(svd.s) == np.sum(values > 0.1)
    # Each block has lost what lay below 0.04, which lowers a value by at most 0.04² / 2s.
    assert svd.s == pytest.approx(values[: len(svd.s)], rel=1e-5, abs=0.008)
    assert svd.vt @ svd.vt.T == pytest.approx(np.eye(len(svd.s)), abs=0.01)
    assert np.linalg.norm(svd.matmat(np.eye(500)) - matrix, 2) < 0.11
    assert svd.rmatvec(np.ones(300)) == pytest.approx(svd.matmat(np.eye(500)).sum(0), abs=1e-4)
    assert svd.squares == pytest.approx(np.sum(matrix**2, axis=0), rel=1e-5)
    assert svd.absolutes == pytest.approx(np.abs(matrix).sum(axis=0), rel=1e-5)


def test_with_too_little_room_the_leading_triplets_survive(monkeypatch):
    monkeypatch.setattr(streamed, "most_rank", lambda *_: 40)
    values = np.geomspace(100, 0.01, 100)
    matrix, svd = decomposed(values, 1e-3)
    assert len(svd.s) == 40
    assert svd.s[:20] == pytest.approx(values[:20], rel=0.01)
    assert np.linalg.norm(svd.matmat(np.eye(500)) - matrix, 2) < 1.5 * values[40]
