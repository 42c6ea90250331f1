"""A SIMD vector of four complex numbers: the value type of the sparse solver.

Each lane belongs to another period, and all lanes do the same work, so even the smallest dense
block runs at the processor's full vector width.

In memory a value is four real parts and then four imaginary parts, which is one cache line. A
*lane array* is a C-ordered float64 array whose last two axes are [2][LANES]; kernels address it
by the flat index of the value.
"""

import math
from typing import Any

from llvmlite import ir
from numba import types

from tellurix_engine.conventions import ComplexArray, FloatArray
from tellurix_engine.linalg.simd.intrinsics import (
    ARRAY,
    DOUBLES,
    Emitter,
    Pair,
    aligned_empty,
    operation,
)

LANES = 4
Lanes = Any
"""Annotates a value of four complex lanes inside a kernel."""
SUM_WIDTH = DOUBLES
"""Doubles in a vector of a running sum."""

_LANES, _SUM = Pair("ComplexLanes", LANES), Pair("LaneSum", SUM_WIDTH)
_LINE = ir.VectorType(ir.DoubleType(), 2 * LANES)


def empty_lanes(*shape: int) -> FloatArray:
    """Return an unfilled lane array whose values start on cache lines."""
    return aligned_empty(math.prod(shape) * 2 * LANES).reshape(*shape, 2, LANES)


def to_lanes(values: ComplexArray) -> FloatArray:
    """Turn complex [lane][...] into a lane array [...]."""
    lanes = empty_lanes(*values.shape[1:])
    last = values.transpose(*range(1, values.ndim), 0)
    lanes[..., 0, :], lanes[..., 1, :] = last.real, last.imag
    return lanes


def from_lanes(lanes: FloatArray) -> ComplexArray:
    """Turn a lane array [...] into complex [lane][...]."""
    return (lanes[..., 0, :] + 1j * lanes[..., 1, :]).transpose(-1, *range(lanes.ndim - 2))


@operation(_LANES, ARRAY, types.intp)
def load(e: Emitter, array: Any, index: Any) -> Any:
    """Return array[index]."""
    return e.halves(e.load(array, _LINE, index))


@operation(_LANES, ARRAY, types.intp, types.intp)
def load_parts(e: Emitter, array: Any, real: Any, imag: Any) -> Any:
    """Return the value whose parts are two items of an array [item][LANES]."""
    return [e.load(array, _LANES.vector, part) for part in (real, imag)]


@operation(types.void, ARRAY, types.intp, _LANES)
def store(e: Emitter, array: Any, index: Any, value: Any) -> None:
    """Set array[index] = value."""
    e.store(array, e.joined(value), index)


@operation(_LANES)
def zero(e: Emitter) -> Any:
    """Return 0."""
    return [ir.Constant(_LANES.vector, None)] * 2


@operation(types.boolean, _LANES)
def is_zero(e: Emitter, a: Any) -> Any:
    """Return whether every lane is 0."""
    flags = e.builder.fcmp_unordered("!=", e.joined(a), ir.Constant(_LINE, None))
    bits = e.builder.bitcast(flags, ir.IntType(2 * LANES))
    return e.builder.icmp_unsigned("==", bits, bits.type(0))


@operation(_LANES, _LANES, _LANES)
def add(e: Emitter, a: Any, b: Any) -> Any:
    """Return a + b."""
    return e.halves(e.builder.fadd(e.joined(a), e.joined(b)))


@operation(_LANES, _LANES, _LANES)
def subtract(e: Emitter, a: Any, b: Any) -> Any:
    """Return a − b."""
    return e.halves(e.builder.fsub(e.joined(a), e.joined(b)))


def _as_multiplier(e: Emitter, b: Any) -> Any:
    """Return the vectors p, q for which a b = [Re a, Im a] p + [Im a, Re a] q."""
    return e.joined([b[0], b[0]]), e.joined([e.builder.fneg(b[1]), b[1]])


@operation(_LANES, _LANES, _LANES)
def times(e: Emitter, a: Any, b: Any) -> Any:
    """Return a b. In a loop, b should be the one that stays the same."""
    if SUM_WIDTH == LANES:
        return e.times(a, b)
    straight, crossed = _as_multiplier(e, b)
    return e.halves(e.fma(e.joined(a[::-1]), crossed, e.builder.fmul(e.joined(a), straight)))


@operation(_LANES, _LANES, _LANES, _LANES)
def minus_product(e: Emitter, total: Any, a: Any, b: Any) -> Any:
    """Return total − a b. In a loop, b should be the one that stays the same."""
    if SUM_WIDTH == LANES:
        return e.minus_product(total, a, b)
    straight, crossed = map(e.builder.fneg, _as_multiplier(e, b))
    total = e.fma(e.joined(a), straight, e.joined(total))
    return e.halves(e.fma(e.joined(a[::-1]), crossed, total))


@operation(_SUM)
def no_products(e: Emitter) -> Any:
    """Return an empty running sum, for a long loop."""
    return [ir.Constant(_SUM.vector, None)] * 2


@operation(_SUM, _SUM, _LANES, _LANES)
def gather(e: Emitter, products: Any, a: Any, b: Any) -> Any:
    """Add a b to a running sum.

    A wide sum holds a × Re b and a × Im b, each one vector, which takes half the instructions.
    """
    if SUM_WIDTH == LANES:
        return e.minus_product(products, a, b)
    return [
        e.fma(e.joined(a), e.joined([part, part]), so_far)
        for part, so_far in zip(b, products, strict=True)
    ]


@operation(_LANES, _SUM)
def negated(e: Emitter, products: Any) -> Any:
    """Return minus a running sum."""
    if SUM_WIDTH == LANES:
        return products
    by_real, by_imag = products
    signs = ir.Constant(_LINE, [1.0] * LANES + [-1.0] * LANES)
    return e.halves(e.fma(e.joined(e.halves(by_imag)[::-1]), signs, e.builder.fneg(by_real)))


@operation(_LANES, _LANES, types.float64, _LANES)
def plus_scaled(e: Emitter, total: Any, real: Any, a: Any) -> Any:
    """Return total + real a, for one real number."""
    return e.halves(e.fma(e.spread(real, 2 * LANES), e.joined(a), e.joined(total)))


@operation(_LANES, _LANES)
def reciprocal(e: Emitter, a: Any) -> Any:
    """Return 1 / a."""
    square = e.fma(a[0], a[0], e.builder.fmul(a[1], a[1]))
    scale = e.builder.fdiv(ir.Constant(_LANES.vector, [1.0] * LANES), square)
    return e.builder.fmul(a[0], scale), e.builder.fneg(e.builder.fmul(a[1], scale))
