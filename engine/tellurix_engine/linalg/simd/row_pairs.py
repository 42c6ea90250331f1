"""A SIMD vector of two matrix rows packed in 16 bits: the value type of `dense.quantised`.

A number is kept as the upper 16 bits of its single-precision form (bfloat16), which have the same
range and 8 bits of precision. A cache line holds RUN columns of two rows, and widening it takes
one instruction for each row on any processor.
"""

from typing import Any

from llvmlite import ir
from numba import types

from tellurix_engine.linalg.simd.intrinsics import ARRAY, Emitter, Pair, operation

RUN = 16

_TWO = Pair("TwoRuns", RUN, is_single=True)
_WORDS = ir.VectorType(ir.IntType(32), RUN)


def _each(word: int) -> Any:
    return ir.Constant(_WORDS, [word] * RUN)


@operation(types.void, ARRAY, types.intp, _TWO)
def narrow(e: Emitter, packed: Any, line: Any, value: Any) -> None:
    """Round two runs into packed[line]."""
    upper, lower = (e.builder.add(e.builder.bitcast(run, _WORDS), _each(0x8000)) for run in value)
    words = e.builder.or_(e.builder.and_(upper, _each(-0x10000)), e.builder.lshr(lower, _each(16)))
    e.store(packed, words, line)


@operation(_TWO, ARRAY, types.intp)
def widen(e: Emitter, packed: Any, line: Any) -> Any:
    """Return the two runs of packed[line]."""
    words = e.load(packed, _WORDS, line)
    both = e.builder.and_(words, _each(-0x10000)), e.builder.shl(words, _each(16))
    return [e.builder.bitcast(part, _TWO.vector) for part in both]


@operation(_TWO, ARRAY, types.intp, types.intp)
def two_runs(e: Emitter, singles: Any, first: Any, second: Any) -> Any:
    """Return two runs of an array of singles."""
    return [e.load(singles, _TWO.vector, run) for run in (first, second)]


@operation(types.boolean, _TWO, _TWO)
def exceeds(e: Emitter, value: Any, limit: Any) -> Any:
    """Return whether any number is larger in magnitude than its limit, or is NaN."""
    upper, lower = (
        e.builder.fcmp_unordered(">", e.call("fabs", run.type, run), most)
        for run, most in zip(value, limit, strict=True)
    )
    bits = e.builder.bitcast(e.builder.or_(upper, lower), ir.IntType(RUN))
    return e.builder.icmp_unsigned("!=", bits, bits.type(0))


@operation(_TWO, types.float32, types.float32)
def constants(e: Emitter, first: Any, second: Any) -> Any:
    """Return one number along the first row, and another along the second."""
    return [e.spread(number, RUN) for number in (first, second)]


@operation(_TWO, _TWO, _TWO, _TWO)
def plus_product(e: Emitter, total: Any, a: Any, b: Any) -> Any:
    """Return total + a b."""
    return [e.fma(*parts) for parts in zip(a, b, total, strict=True)]


@operation(types.void, ARRAY, types.intp, _TWO)
def add_both(e: Emitter, singles: Any, run: Any, value: Any) -> None:
    """Add both rows to one run of an array of singles."""
    e.store(singles, e.builder.fadd(e.load(singles, _TWO.vector, run), e.builder.fadd(*value)), run)


@operation(types.UniTuple(types.float32, 2), _TWO)
def sums(e: Emitter, value: Any) -> Any:
    """Return the sum along each row."""
    none = ir.Constant(ir.FloatType(), -0.0)
    return e.numbers([e.call("vector.reduce.fadd", none.type, none, part) for part in value])
