"""Four complex numbers that move as one: the value type of the compiled kernels.

Each lane belongs to another period, and all lanes do the same work, so even the smallest dense
block runs at the processor's full vector width. LLVM lowers `<4 x double>` for any processor.

In memory a value is four real parts and then four imaginary parts, which is one cache line. A
*lane array* is a C-ordered float64 array whose last two axes are [2][LANES]; kernels address it
by the flat index of the value. The functions made by `_operation` exist only inside kernels.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils, codegen
from numba.extending import intrinsic, models, register_model

from engine.conventions import ComplexArray, FloatArray

LANES = 4
Lanes = Any
"""Annotates a value of four complex lanes inside a kernel."""

_FEATURES = config.CPU_FEATURES
_FEATURES = codegen.get_host_cpu_features() if _FEATURES is None else _FEATURES
SUM_WIDTH = 2 * LANES if "+avx512f" in _FEATURES.split(",") else LANES
"""Doubles in a vector of a running sum. Numba keeps each processor's kernels apart."""

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_PAIR = ir.LiteralStructType([_VECTOR, _VECTOR])
_LINE_BYTES = 2 * LANES * 8


def empty_lanes(*shape: int) -> FloatArray:
    """Return an unfilled lane array whose values start on cache lines."""
    size = math.prod(shape) * 2 * LANES
    raw = np.empty(size + 2 * LANES)
    skip = -raw.ctypes.data % _LINE_BYTES // 8
    return raw[skip : skip + size].reshape(*shape, 2, LANES)


def to_lanes(values: ComplexArray) -> FloatArray:
    """Turn complex [lane][...] into a lane array [...]."""
    lanes = empty_lanes(*values.shape[1:])
    last = np.moveaxis(values, 0, -1)
    lanes[..., 0, :], lanes[..., 1, :] = last.real, last.imag
    return lanes


def from_lanes(lanes: FloatArray) -> ComplexArray:
    """Turn a lane array [...] into complex [lane][...]."""
    return np.moveaxis(lanes[..., 0, :] + 1j * lanes[..., 1, :], -1, 0)


class _PairType(types.Type):  # type: ignore[misc]
    """Two vectors of doubles."""

    def __init__(self, name: str, width: int) -> None:
        self.width = width
        super().__init__(name=name)


class _PairModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, pair: _PairType) -> None:
        vector = ir.VectorType(ir.DoubleType(), pair.width)
        super().__init__(manager, pair, ir.LiteralStructType([vector, vector]))


register_model(_PairType)(_PairModel)
_LANES = _PairType("ComplexLanes", LANES)
_SUM = _PairType("LaneSum", SUM_WIDTH)
_ARRAY = types.Array(types.float64, 1, "C")
"""Stands for any lane array in a signature."""


class _Emitter:
    """Writes LLVM instructions for vectors."""

    def __init__(self, context: Any, builder: Any, signature: Any) -> None:
        self.context, self.builder, self.signature = context, builder, signature

    def fma(self, a: Any, b: Any, c: Any) -> Any:
        kind = ir.FunctionType(a.type, [a.type] * 3)
        name = f"llvm.fmuladd.v{a.type.count}f64"
        function = cgutils.get_or_insert_function(self.builder.module, kind, name)
        return self.builder.call(function, [a, b, c])

    def minus_product(self, total: Any, a: Any, b: Any) -> Any:
        negative = self.builder.fneg(a[0])
        real = self.fma(a[1], b[1], self.fma(negative, b[0], total[0]))
        return real, self.fma(self.builder.fneg(a[1]), b[0], self.fma(negative, b[1], total[1]))

    def pick(self, first: Any, second: Any, places: range) -> Any:
        """Return some elements of two vectors that are laid end to end."""
        mask = ir.Constant(ir.VectorType(ir.IntType(32), len(places)), list(places))
        return self.builder.shuffle_vector(first, second, mask)

    def spread(self, real: Any) -> Any:
        index = ir.IntType(32)
        first = self.builder.insert_element(ir.Constant(_VECTOR, None), real, index(0))
        return self.builder.shuffle_vector(
            first, first, ir.Constant(ir.VectorType(index, LANES), None)
        )

    def pointers(self, array: Any, index: Any) -> list[Any]:
        data = self.context.make_array(self.signature.args[0])(self.context, self.builder, array)
        pairs = self.builder.bitcast(data.data, _PAIR.as_pointer())
        return [cgutils.gep_inbounds(self.builder, pairs, index, part) for part in range(2)]


def _operation(returns: Any, *takes: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Make an intrinsic from a function that emits it; lanes come and go as (real, imag)."""

    def make(emit: Callable[..., Any]) -> Callable[..., Any]:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            values = [
                cgutils.unpack_tuple(builder, value, 2) if isinstance(kind, _PairType) else value
                for kind, value in zip(takes, arguments, strict=True)
            ]
            result = emit(_Emitter(context, builder, signature), *values)
            if not isinstance(returns, _PairType):
                return context.get_dummy_value()
            return cgutils.make_anonymous_struct(builder, result)

        def typed(*given: Any) -> Any:
            kinds = [g if t is _ARRAY else t for g, t in zip(given, takes, strict=True)]
            return returns(*kinds), generate

        # Numba reads the number of arguments from the function's own signature.
        by_count = {
            0: lambda context: typed(),
            1: lambda context, a: typed(a),
            2: lambda context, a, b: typed(a, b),
            3: lambda context, a, b, c: typed(a, b, c),
        }
        made: Callable[..., Any] = intrinsic(by_count[len(takes)])
        made.__doc__ = emit.__doc__
        return made

    return make


@_operation(_LANES, _ARRAY, types.intp)
def load(e: _Emitter, array: Any, index: Any) -> Any:
    """Return array[index]."""
    return [e.builder.load(pointer, align=8) for pointer in e.pointers(array, index)]


@_operation(types.void, _ARRAY, types.intp, _LANES)
def store(e: _Emitter, array: Any, index: Any, value: Any) -> None:
    """Set array[index] = value."""
    for part, pointer in zip(value, e.pointers(array, index), strict=True):
        e.builder.store(part, pointer, align=8)


@_operation(types.void, _ARRAY, types.intp)
def prefetch(e: _Emitter, array: Any, index: Any) -> None:
    """Start to bring array[index] into the second cache. It changes no value."""
    number = ir.IntType(32)
    address = e.builder.bitcast(e.pointers(array, index)[0], cgutils.voidptr_t)
    kind = ir.FunctionType(ir.VoidType(), [address.type, number, number, number])
    function = e.builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
    e.builder.call(function, [address, number(0), number(2), number(1)])


@_operation(_LANES)
def zero(e: _Emitter) -> Any:
    """Return 0."""
    return [ir.Constant(_VECTOR, None)] * 2


@_operation(_LANES, _LANES, _LANES)
def add(e: _Emitter, a: Any, b: Any) -> Any:
    """Return a + b."""
    return [e.builder.fadd(x, y) for x, y in zip(a, b, strict=True)]


@_operation(_LANES, _LANES, _LANES)
def subtract(e: _Emitter, a: Any, b: Any) -> Any:
    """Return a − b."""
    return [e.builder.fsub(x, y) for x, y in zip(a, b, strict=True)]


@_operation(_LANES, _LANES, _LANES)
def times(e: _Emitter, a: Any, b: Any) -> Any:
    """Return a b."""
    real = e.fma(e.builder.fneg(a[1]), b[1], e.builder.fmul(a[0], b[0]))
    return real, e.fma(a[1], b[0], e.builder.fmul(a[0], b[1]))


@_operation(_LANES, _LANES, _LANES, _LANES)
def minus_product(e: _Emitter, total: Any, a: Any, b: Any) -> Any:
    """Return total − a b."""
    return e.minus_product(total, a, b)


@_operation(_SUM)
def no_products(e: _Emitter) -> Any:
    """Return an empty running sum, for a long loop."""
    return [ir.Constant(ir.VectorType(ir.DoubleType(), SUM_WIDTH), None)] * 2


@_operation(_SUM, _SUM, _LANES, _LANES)
def gather(e: _Emitter, products: Any, a: Any, b: Any) -> Any:
    """Add a b to a running sum.

    A wide sum holds a × Re b and a × Im b, each one vector, which takes half the instructions.
    """
    if SUM_WIDTH == LANES:
        return e.minus_product(products, a, b)
    whole = range(SUM_WIDTH)
    twice = [e.pick(part, part, whole) for part in b]
    return [
        e.fma(e.pick(a[0], a[1], whole), part, so_far)
        for part, so_far in zip(twice, products, strict=True)
    ]


@_operation(_LANES, _SUM)
def negated(e: _Emitter, products: Any) -> Any:
    """Return minus a running sum."""
    if SUM_WIDTH == LANES:
        return products
    halves = range(LANES), range(LANES, SUM_WIDTH)
    (rr, ir_), (ri, ii) = ([e.pick(part, part, half) for half in halves] for part in products)
    return e.builder.fsub(ii, rr), e.builder.fneg(e.builder.fadd(ir_, ri))


@_operation(_LANES, _LANES, types.float64, _LANES)
def plus_scaled(e: _Emitter, total: Any, real: Any, a: Any) -> Any:
    """Return total + real a, for one real number."""
    spread = e.spread(real)
    return [e.fma(spread, x, t) for x, t in zip(a, total, strict=True)]


@_operation(_LANES, _LANES)
def reciprocal(e: _Emitter, a: Any) -> Any:
    """Return 1 / a."""
    square = e.fma(a[0], a[0], e.builder.fmul(a[1], a[1]))
    scale = e.builder.fdiv(ir.Constant(_VECTOR, [1.0] * LANES), square)
    return e.builder.fmul(a[0], scale), e.builder.fneg(e.builder.fmul(a[1], scale))
