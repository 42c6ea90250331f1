"""Reuse large work arrays, since the operating system zeroes every page of a new one."""

import math
import weakref
from collections import defaultdict, deque

import numpy as np
from numpy.typing import DTypeLike

from tellurix_engine.conventions import AnyArray, FloatArray
from tellurix_engine.linalg.simd.intrinsics import aligned_empty
from tellurix_engine.linalg.threads import shared_zeros

MATRIX_BYTES = 100_000_000
"""A larger matrix is not pooled: while idle, it would raise a later step's peak memory."""


class BufferPool:
    """A thread-safe pool of arrays. An array returns to it when nothing refers to it any more."""

    def __init__(self) -> None:
        self._idle: defaultdict[int, deque[FloatArray]] = defaultdict(deque)

    def __reduce__(self) -> tuple[type["BufferPool"], tuple[()]]:
        return BufferPool, ()

    def empty(self, *shape: int) -> FloatArray:
        """Return an unfilled array that starts on a cache line."""
        idle = self._idle[size := math.prod(shape)]
        try:
            memory = idle.pop()
        except IndexError:
            memory = aligned_empty(size)
        # Views of an array that is made from a buffer keep that array alive, not just its memory.
        array = np.frombuffer(memory.data)
        weakref.finalize(array, idle.append, memory)
        return array.reshape(shape)

    def matrix(self, shape: tuple[int, int], dtype: DTypeLike) -> AnyArray:
        """Return an unfilled matrix for several threads to fill."""
        size = math.prod(shape) * np.dtype(dtype).itemsize
        if not 0 < size <= MATRIX_BYTES:
            return shared_zeros(shape, dtype)
        return self.empty(-(-size // 8)).view(np.uint8)[:size].view(dtype).reshape(shape)
