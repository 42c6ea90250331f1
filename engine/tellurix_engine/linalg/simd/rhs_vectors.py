"""A SIMD vector of one unknown in many right-hand sides: the value type of the Jacobian.

Each number that is read from the factor serves all the right-hand sides, so a solve is bound by
arithmetic and not by memory. An *RHS array* is a C-ordered float64 array whose last two axes are
[2][SIDES], real parts first.
"""

import math
from typing import Any

from llvmlite import ir
from numba import types

from tellurix_engine.conventions import FloatArray
from tellurix_engine.linalg.simd.intrinsics import (
    ARRAY,
    DOUBLES,
    LINE_BYTES,
    Emitter,
    Pair,
    aligned_empty,
    operation,
)
from tellurix_engine.linalg.simd.lanes import LANES

RHS_COUNT = 4 * DOUBLES
"""Right-hand sides in a value. Its eight registers keep both multiply-add units busy."""
LINES = 2 * RHS_COUNT * 8 // LINE_BYTES
"""Cache lines in a value."""
RhsVector = Any
"""Annotates such a value inside a kernel."""

_RHS = Pair("ComplexSides", RHS_COUNT)
_WHOLE = ir.VectorType(ir.DoubleType(), 2 * RHS_COUNT)
_REGISTER = ir.VectorType(ir.DoubleType(), DOUBLES)


def empty_rhs(*shape: int) -> FloatArray:
    """Return an unfilled RHS array whose values start on cache lines."""
    return aligned_empty(math.prod(shape) * 2 * RHS_COUNT).reshape(*shape, 2, RHS_COUNT)


@operation(_RHS, ARRAY, types.intp)
def load(e: Emitter, array: Any, index: Any) -> Any:
    """Return array[index]."""
    return e.halves(e.load(array, _WHOLE, index))


@operation(types.void, ARRAY, types.intp, _RHS)
def store(e: Emitter, array: Any, index: Any, value: Any) -> None:
    """Set array[index] = value."""
    e.store(array, e.joined(value), index)


@operation(_RHS, ARRAY, types.intp, types.intp)
def one_lane(e: Emitter, lanes: Any, index: Any, lane: Any) -> Any:
    """Return one lane of lanes[index], broadcast to every right-hand side."""
    at = e.builder.add(e.builder.mul(index, index.type(2 * LANES)), lane)
    return [e.spread(e.load(lanes, ir.DoubleType(), at, part), RHS_COUNT) for part in (0, LANES)]


@operation(_RHS)
def zero(e: Emitter) -> Any:
    """Return 0."""
    return [ir.Constant(_RHS.vector, None)] * 2


@operation(_RHS, _RHS, _RHS)
def times(e: Emitter, a: Any, b: Any) -> Any:
    """Return a b."""
    return e.times(a, b)


@operation(_RHS, _RHS, _RHS, _RHS)
def minus_product(e: Emitter, total: Any, a: Any, b: Any) -> Any:
    """Return total − a b."""
    return e.minus_product(total, a, b)


@operation(types.void, ARRAY, ARRAY, types.intp, types.intp)
def turn(e: Emitter, values: Any, out: Any, first: Any, width: Any) -> None:
    """Transpose DOUBLES values of an RHS array into out[2][SIDES][width], from column `first`.

    Both `first` and `width` are multiples of DOUBLES.
    """
    across = 2 * RHS_COUNT // DOUBLES
    at, step = (e.builder.sdiv(number, number.type(DOUBLES)) for number in (first, width))
    for square in range(across):
        rows = [e.load(values, _REGISTER, at.type(k * across + square)) for k in range(DOUBLES)]
        # Each round swaps one bit of the row's number with the same bit of the column's.
        for bit in (1 << n for n in range(DOUBLES.bit_length() - 1)):
            rows = [
                e.pick(
                    rows[k & ~bit],
                    rows[k | bit],
                    ((j & ~bit | k & bit) + (DOUBLES if j & bit else 0) for j in range(DOUBLES)),
                )
                for k in range(DOUBLES)
            ]
        for row in rows:
            e.store(out, row, at)
            at = e.builder.add(at, step)
