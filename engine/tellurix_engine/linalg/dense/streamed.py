"""The leading singular triplets of a matrix whose rows come in blocks, and are never all held.

Each block is turned to its own singular vectors and loses the weak ones. What is left gathers in a
buffer, which is reduced in the same way whenever it is full. All of that is in single precision.
"""

from collections.abc import Callable

import numpy as np
from scipy import linalg

from tellurix_engine.conventions import AnyArray
from tellurix_engine.linalg.iterative.low_rank import Svd
from tellurix_engine.linalg.jacobians import Blocks

_MOST_RANK, _LEAST_RANK, _MOST_BYTES = 1500, 400, 600_000_000
_BUFFER = 2
"""The buffer's rows, as a multiple of the rank."""
_IN_A_BLOCK = 0.4
"""A block's share of the cut. What is weak in many blocks may still add up."""
_COLUMNS = 4096


def most_rank(rows: int, columns: int) -> int:
    return min(rows, columns, _MOST_RANK, max(_LEAST_RANK, _MOST_BYTES // (4 * columns)))


def streamed_bytes(rows: int, columns: int) -> int:
    """Return the memory that the decomposition needs at its peak."""
    return (1 + _BUFFER) * most_rank(rows, columns) * 4 * (columns + 2 * rows)


def streamed_svd(
    blocks: Blocks, shape: tuple[int, int], cut: float, progress: Callable[[float], None]
) -> Svd:
    """Return the triplets above `cut`, up to `most_rank`. `progress` is told the share done."""
    most, held, done = most_rank(*shape), 0, 0
    left, right = (np.zeros((_BUFFER * most, size), np.float32) for size in shape)
    squares, absolutes = np.zeros((2, shape[1]))
    for rows, block in blocks:
        squares += np.einsum("ij,ij->j", block, block)
        absolutes += np.abs(block).sum(axis=0)
        turn = _leading(block, _IN_A_BLOCK * cut, most)
        if held + len(turn) > len(right):
            held = _reduce(left[:held], right[:held], _IN_A_BLOCK * cut, most)
        own = slice(held, held := held + len(turn))
        left[own], right[own] = 0, turn @ block
        left[own, rows] = turn
        progress((done := done + len(rows)) / shape[0])
    held = _reduce(left[:held], right[:held], cut, most)
    s = np.sqrt(np.einsum("ij,ij->i", right[:held], right[:held], dtype=np.float64))
    order = np.argsort(-s, kind="stable")
    vt = right[order]
    vt /= s[order, None].astype(np.float32).clip(np.finfo(np.float32).tiny)
    return Svd(left[order].T.astype(np.float64), s[order], vt, squares, absolutes)


def _leading(rows: AnyArray, cut: float, most: int) -> AnyArray:
    """Return the left singular vectors above the cut, as rows. There is always one."""
    values, vectors = linalg.eigh((rows @ rows.T).astype(np.float64), driver="evd")
    count = int(np.clip(np.sum(values > cut**2), 1, most))
    return np.ascontiguousarray(vectors[:, ::-1][:, :count].T, np.float32)


def _reduce(left: AnyArray, right: AnyArray, cut: float, most: int) -> int:
    """Put the leading singular vectors first, in place, and return their number."""
    turn = _leading(right, cut, most)
    for matrix in (left, right):
        for first in range(0, matrix.shape[1], _COLUMNS):
            some = matrix[:, first : first + _COLUMNS]
            some[: len(turn)] = turn @ some
    return len(turn)
