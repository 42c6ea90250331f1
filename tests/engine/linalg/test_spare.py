"""Lent arrays come back, and never while they are in use."""

import pickle
import weakref

import numpy as np

from engine.linalg.spare import Spare


def test_memory_serves_again_only_after_its_last_view_has_gone():
    spare = Spare()
    first = spare.empty(5, 8)
    address, view = first.ctypes.data, first[2:].T[1]
    assert address % 64 == 0
    del first
    second = spare.empty(5, 8)
    assert not np.shares_memory(second, view)
    del view
    assert spare.empty(41).ctypes.data != address
    assert spare.empty(8, 5).ctypes.data == address


def test_idle_memory_is_not_sent_and_goes_with_its_owner():
    spare = Spare()
    memory = weakref.ref(spare.empty(10_000).base.base.obj)
    assert memory() is not None
    assert len(pickle.dumps(spare)) < 100
    del spare
    assert memory() is None
