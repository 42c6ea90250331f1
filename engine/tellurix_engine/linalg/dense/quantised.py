"""A large matrix in bfloat16, for methods that take hundreds of products with it.

Products are limited by memory bandwidth. So entries are rounded to 16 bits, each by at most 0.4%,
and negligible ones are dropped: a short period senses little of a section. Rows are stored in bands
of four, and each band as the runs of columns that it needs.
"""

from typing import NamedTuple

import numpy as np

from tellurix_engine.conventions import AnyArray, FloatArray, IntArray
from tellurix_engine.linalg.compiled import inlined, kernel, vectorised_sums
from tellurix_engine.linalg.dense.single_precision import row_parts
from tellurix_engine.linalg.operators import Operator
from tellurix_engine.linalg.simd.intrinsics import LINE_BYTES, aligned_empty, prefetch
from tellurix_engine.linalg.simd.row_pairs import (
    RUN,
    add_both,
    constants,
    exceeds,
    narrow,
    plus_product,
    sums,
    two_runs,
    widen,
)
from tellurix_engine.linalg.threads import thread_map

MIN_COLUMNS = 4 * RUN
"""A narrower matrix is too small to be packed in place."""
_BAND = 4
_DROPPED = 1e-2
"""The drop threshold, relative to a row's mean magnitude. Dropping errs less than rounding."""


class _Part(NamedTuple):
    """A block of rows. Band b has the runs run[start[b] : start[b + 1]], of two cache lines."""

    first_row: int
    end_row: int
    packed: AnyArray
    start: IntArray
    run: AnyArray


class QuantisedMatrix(Operator):
    """diag(scale) × matrix, packed in place, which destroys the matrix."""

    def __init__(self, matrix: AnyArray, scale: FloatArray) -> None:
        """`matrix` is C-ordered and in single precision, and has FEWEST_COLUMNS or more."""
        self.shape, self._scale = (len(matrix), matrix.shape[1]), scale
        self._runs = runs = -(-matrix.shape[1] // RUN)

        def pack(rows: slice) -> _Part:
            own = matrix[rows]
            bands = -(-len(own) // _BAND)
            start, run = np.zeros(bands + 1, np.int64), np.empty(bands * runs, np.uint32)
            packed = own.reshape(-1)[-own.ctypes.data % LINE_BYTES // own.itemsize :]
            if len(packed) < 2 * RUN * len(run):  # A row or two at the end.
                packed = aligned_empty(2 * RUN * len(run), np.float32)
            _pack(own, packed, start, run)
            return _Part(rows.start, rows.start + len(own), packed, start, run)

        self._parts = thread_map(pack, row_parts(len(matrix), matrix.nbytes // 2))

    def matvec(self, step: FloatArray, /) -> FloatArray:
        return self._products(step, np.zeros(self.shape[0]), False)[0]

    def rmatvec(self, weights: FloatArray, /) -> FloatArray:
        return self._products(np.empty(0), weights.astype(np.float64), True)[1]

    def fused_products(self, step: FloatArray, shift: FloatArray) -> tuple[FloatArray, FloatArray]:
        return self._products(step, -shift, True)

    def _products(
        self, step: FloatArray, there: FloatArray, adjoint: bool
    ) -> tuple[FloatArray, FloatArray]:
        size, parts = self._runs * RUN, len(self._parts)
        single = aligned_empty(size if len(step) else 0, np.float32)
        single[: len(step)], single[len(step) :] = step, 0
        back = aligned_empty(parts * size if adjoint else 0, np.float32).reshape(parts, -1)
        thread_map(
            lambda at: _products(self._parts[at], self._scale, single, there, back[at]),
            range(parts),
        )
        return there, back[:, : self.shape[1]].sum(axis=0).astype(np.float64)


@vectorised_sums
def _copied(row: AnyArray, out: AnyArray) -> float:
    """Copy a row, and return the mean of its magnitudes."""
    total = np.float32(0)
    for j in range(len(row)):
        out[j] = row[j]
        total += abs(row[j])
    return float(total) / len(row)


@kernel
def _pack(matrix: AnyArray, packed: AnyArray, start: IntArray, run: AnyArray) -> None:
    """Fill `packed`, `start` and `run`. `packed` may overlap `matrix`, as it grows half as fast."""
    runs, count = -(-matrix.shape[1] // RUN), 0
    rows, least = np.zeros((_BAND, runs * RUN), np.float32), np.empty(_BAND)
    for band in range(len(start) - 1):
        for k in range(_BAND):
            least[k] = _DROPPED * _copied(matrix[min(_BAND * band + k, len(matrix) - 1)], rows[k])
        upper_least, lower_least = constants(least[0], least[1]), constants(least[2], least[3])
        for at in range(runs):
            for line in range(_BAND):
                prefetch(matrix, (band + 1) * matrix.shape[1] * _BAND // RUN + _BAND * at + line)
            upper = two_runs(rows, at, runs + at)
            lower = two_runs(rows, 2 * runs + at, 3 * runs + at)
            if exceeds(upper, upper_least) or exceeds(lower, lower_least):
                narrow(packed, 2 * count, upper)
                narrow(packed, 2 * count + 1, lower)
                run[count] = at
                count += 1
        start[band + 1] = count


@inlined
def _band_times(part: _Part, band: int, step: AnyArray, ahead: int) -> tuple[float, ...]:
    first, end = part.start[band], part.start[band + 1]
    upper = lower = constants(0.0, 0.0)
    for at in range(first, end):
        prefetch(part.packed, ahead + at - first)
        run = part.run[np.uintp(at)]
        along = two_runs(step, run, run)
        upper = plus_product(upper, widen(part.packed, 2 * at), along)
        lower = plus_product(lower, widen(part.packed, 2 * at + 1), along)
    return (*sums(upper), *sums(lower))


@inlined
def _add_band(part: _Part, band: int, weights: AnyArray, back: AnyArray, ahead: int) -> None:
    first, end = part.start[band], part.start[band + 1]
    upper, lower = constants(weights[0], weights[1]), constants(weights[2], weights[3])
    for at in range(first, end):
        prefetch(part.packed, ahead + at - first)
        total = plus_product(constants(0.0, 0.0), widen(part.packed, 2 * at), upper)
        total = plus_product(total, widen(part.packed, 2 * at + 1), lower)
        add_both(back, part.run[np.uintp(at)], total)


@kernel
def _products(
    part: _Part, scale: FloatArray, step: AnyArray, there: FloatArray, back: AnyArray
) -> None:
    """Add scale × (rows · step) to `there`, and set back = rowsᵀ · (scale × there).

    Either is left out if its vector is empty. Each band serves both while it is in the cache, and
    half of the next band is fetched during each.
    """
    back[:] = 0
    weights = np.zeros(_BAND, np.float32)
    for band in range(len(part.start) - 1):
        top, end = part.first_row + _BAND * band, part.start[band + 1]
        height = min(_BAND, part.end_row - top)
        if len(step):
            dots = _band_times(part, band, step, 2 * end)
            for k in range(height):
                there[top + k] += scale[top + k] * dots[k]
        if len(back):
            for k in range(_BAND):
                weights[k] = scale[top + k] * there[top + k] if k < height else 0.0
            _add_band(part, band, weights, back, 3 * end - part.start[band])
