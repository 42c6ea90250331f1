"""Lent arrays come back, and never while they are in use."""

import pickle
import weakref

import numpy as np
import pytest

from tellurix_engine.linalg.buffer_pool import BufferPool


def test_memory_serves_again_only_after_its_last_view_has_gone():
    buffers = BufferPool()
    first = buffers.empty(5, 8)
    address, view = first.ctypes.data, first[2:].T[1]
    assert address % 64 == 0
    del first
    second = buffers.empty(5, 8)
    assert not np.shares_memory(second, view)
    del view
    assert buffers.empty(41).ctypes.data != address
    assert buffers.empty(8, 5).ctypes.data == address


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("shape", [(0, 3), (1, 1), (301, 77)])
def test_a_matrix_has_the_shape_and_type_asked_for(shape, dtype):
    matrix = BufferPool().matrix(shape, dtype)
    assert (matrix.shape, matrix.dtype, matrix.flags.c_contiguous) == (shape, dtype, True)


def test_only_a_small_matrix_lies_idle(monkeypatch):
    monkeypatch.setattr("tellurix_engine.linalg.buffer_pool.MATRIX_BYTES", 800)
    buffers = BufferPool()
    small = weakref.ref(buffers.matrix((10, 10), np.float64).base.base.obj)
    assert small() is not None
    assert buffers.matrix((10, 11), np.float64).flags.owndata


def test_idle_memory_is_not_sent_and_goes_with_its_owner():
    buffers = BufferPool()
    memory = weakref.ref(buffers.empty(10_000).base.base.obj)
    assert memory() is not None
    assert len(pickle.dumps(buffers)) < 100
    del buffers
    assert memory() is None
