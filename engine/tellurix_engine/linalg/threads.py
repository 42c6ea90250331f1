"""The thread count of this process, and parallel maps for our kernels and for BLAS."""

import mmap
import os
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import AbstractContextManager
from functools import cache
from typing import TYPE_CHECKING, TypeVar

import numpy as np
from numpy.typing import DTypeLike

from tellurix_engine.conventions import AnyArray

if TYPE_CHECKING:
    from threadpoolctl import ThreadpoolController

Piece = TypeVar("Piece")
Answer = TypeVar("Answer")

chosen_count: int | None = None
"""What `set_threads` chose, which overrides the environment."""


def available_cores() -> int:
    """Return the number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def thread_count() -> int:
    """Return what `set_threads` chose, else what the usual variables say, else all cores."""
    if chosen_count:
        return chosen_count
    for name in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS"):
        if (text := os.environ.get(name, "")).isdecimal() and int(text):
            return int(text)
    return available_cores()


def set_threads(count: int) -> None:
    """Limit this process, BLAS included, to `count` threads."""
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be limited)
    from threadpoolctl import threadpool_limits

    global chosen_count
    chosen_count = max(1, count)
    threadpool_limits(chosen_count)


def thread_map(work: Callable[[Piece], Answer], pieces: Sequence[Piece]) -> list[Answer]:
    """Map a function that releases the GIL over the pieces in parallel, keeping their order.

    The caller works too, and never waits for a helper that has not begun, so maps may be nested.
    """
    count = min(thread_count(), len(pieces))
    if count <= 1:
        return [work(piece) for piece in pieces]
    waiting, answers = deque(enumerate(pieces)), {}

    def drain() -> None:
        while True:
            try:
                at, piece = waiting.popleft()
            except IndexError:
                return
            try:
                answers[at] = work(piece)
            except BaseException:
                waiting.clear()
                raise

    helpers = [_helpers(thread_count() - 1).submit(drain) for _ in range(count - 1)]
    try:
        drain()
    finally:
        begun = [helper for helper in helpers if not helper.cancel()]
        wait(begun)
    for helper in begun:
        helper.result()
    return [answers[at] for at in range(len(pieces))]


def shared_zeros(shape: tuple[int, int], dtype: DTypeLike) -> AnyArray:
    """Return zeros whose pages are mapped, each by one thread.

    Threads that write all over a new array would each clear the same pages, and stall one another.
    """
    zeros = np.zeros(shape, dtype)
    firsts = zeros.reshape(-1)[:: mmap.PAGESIZE // zeros.itemsize]
    thread_map(lambda part: np.copyto(part, 0), np.array_split(firsts, thread_count()))
    return zeros


@cache
def _helpers(count: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(count, "tellurix")


def blas_threads(count: int) -> AbstractContextManager[object]:
    """Limit BLAS within a block. Its idle threads spin, on the cores that ours would use."""
    limit: AbstractContextManager[object] = _blas().limit(limits=max(1, count))
    return limit


def blas_map(work: Callable[[Piece], Answer], pieces: Sequence[Piece]) -> list[Answer]:
    """Like `thread_map`, for work that calls BLAS: the threads are divided among the pieces."""
    with blas_threads(thread_count() // max(1, len(pieces))):
        return thread_map(work, pieces)


@cache
def _blas() -> "ThreadpoolController":
    import scipy.linalg  # noqa: F401
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
