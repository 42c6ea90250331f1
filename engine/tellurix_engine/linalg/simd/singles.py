"""A SIMD vector of eight complex numbers in single precision: the value of the iterative solvers.

In memory a value is eight real parts and then eight imaginary parts, which is one cache line. A
*vector array* is a C-ordered float32 array whose last axis has those 16 numbers; kernels address
it by the flat index of the value. In a kernel, + − * and / act on the 16 numbers one by one, and
one of the two sides may be a float32.
"""

import math
import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

from tellurix_engine.conventions import AnyArray, ComplexArray
from tellurix_engine.linalg.buffer_pool import BufferPool
from tellurix_engine.linalg.simd.intrinsics import ARRAY, Emitter, aligned_empty, operation

LANES = 8
Vector = Any
"""Annotates a value inside a kernel."""

_LINE = ir.VectorType(ir.FloatType(), 2 * LANES)


class _VectorType(types.Type):  # type: ignore[misc]
    pass


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _LINE)


_VECTOR = _VectorType("SingleLanes")
_SIDES = (_VECTOR, _VECTOR), (types.float32, _VECTOR), (_VECTOR, types.float32)


def _define(symbol: Any, instruction: str) -> None:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        both = (a if a.type == _LINE else Emitter(builder).spread(a, 2 * LANES) for a in arguments)
        return getattr(builder, instruction)(*both, flags=("contract",))

    type_callable(symbol)(lambda context: lambda a, b: _VECTOR if (a, b) in _SIDES else None)
    for sides in _SIDES:
        lower_builtin(symbol, *sides)(generate)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _name), _instruction)
    _define(getattr(operator, f"i{_name}"), _instruction)


def zero_vectors(*shape: int, pool: BufferPool | None = None) -> AnyArray:
    """Return a vector array of zeros whose values start on cache lines."""
    doubles = (pool.empty if pool else aligned_empty)(math.prod(shape) * LANES)
    doubles.fill(0)
    return doubles.view(np.float32).reshape(*shape, 2 * LANES)


def to_vectors(values: AnyArray) -> AnyArray:
    """Turn complex [...][lane] into a vector array [...]."""
    return np.concatenate([values.real, values.imag], axis=-1, dtype=np.float32)


def from_vectors(vectors: AnyArray) -> ComplexArray:
    """Turn a vector array [...] into complex [...][lane]."""
    return np.asarray(vectors[..., :LANES] + 1j * vectors[..., LANES:], dtype=np.complex128)


def multiplier(factors: AnyArray) -> AnyArray:
    """Return the two vectors with which `times` multiplies each lane by a complex factor."""
    return to_vectors(np.array([factors.real * (1 + 1j), factors.imag * (-1 + 1j)]))


def times_i(vectors: AnyArray, weights: AnyArray, by_lane: AnyArray) -> AnyArray:
    """Return a vector array times i, and times a real number for each value and for each lane."""
    result = np.roll(vectors, LANES, axis=-1)
    result *= np.r_[-by_lane, by_lane].astype(np.float32)
    result *= weights[..., None].astype(np.float32)
    return result


def summed_products(sums: AnyArray) -> tuple[ComplexArray, ComplexArray]:
    """Return Σ a b and Σ conj(a) b by lane, from partial sums [...][a * b, a * swapped(b)]."""
    (rr, ii), (ri, ir_) = sums.reshape(-1, 2, 2, LANES).sum(axis=0, dtype=np.float64)
    return rr - ii + 1j * (ri + ir_), rr + ii + 1j * (ri - ir_)


@operation(_VECTOR, ARRAY, types.intp)
def load(e: Emitter, array: Any, index: Any) -> Any:
    """Return the value at a flat index."""
    return e.load(array, _LINE, index)


@operation(types.void, ARRAY, types.intp, _VECTOR)
def store(e: Emitter, array: Any, index: Any, value: Any) -> None:
    """Set the value at a flat index."""
    e.store(array, value, index)


@operation(types.float32, ARRAY, types.intp)
def number(e: Emitter, array: Any, index: Any) -> Any:
    """Return one number of a float32 array, by its flat index."""
    return e.load(array, ir.FloatType(), index)


@operation(_VECTOR, types.float32)
def filled(e: Emitter, value: Any) -> Any:
    """Return 16 copies of a number."""
    return e.spread(value, 2 * LANES)


@operation(_VECTOR, _VECTOR)
def swapped(e: Emitter, a: Any) -> Any:
    """Return a value with its real and imaginary parts exchanged."""
    return e.joined(e.halves(a)[::-1])


@operation(_VECTOR, _VECTOR)
def exchanged(e: Emitter, a: Any) -> Any:
    """Return a value with each even lane and the next exchanged."""
    order = ir.VectorType(ir.IntType(32), 2 * LANES)([at ^ 1 for at in range(2 * LANES)])
    return e.builder.shuffle_vector(a, a, order)


@operation(_VECTOR, _VECTOR, _VECTOR)
def as_product(e: Emitter, straight: Any, crossed: Any) -> Any:
    """Return the complex product a b, from a * b and a * swapped(b)."""
    return e.joined([e.builder.fsub(*e.halves(straight)), e.builder.fadd(*e.halves(crossed))])


@operation(_VECTOR, _VECTOR, _VECTOR, _VECTOR)
def times(e: Emitter, a: Any, straight: Any, crossed: Any) -> Any:
    """Return a (p + iq), where `straight` holds p, p and `crossed` holds −q, q."""
    return e.fma(e.joined(e.halves(a)[::-1]), crossed, e.builder.fmul(a, straight))


@operation(types.float32, _VECTOR)
def total(e: Emitter, a: Any) -> Any:
    """Return the sum of the 16 numbers."""
    return e.call("vector.reduce.fadd", ir.FloatType(), ir.FloatType()(0), a)
