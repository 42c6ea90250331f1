"""Vector values for the compiled kernels, and the means to define operations on them.

A value is a pair of LLVM vectors, which LLVM lowers for any processor: one that is wider than the
registers takes several. The functions made by `operation` exist only inside kernels.
"""

import inspect
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils, codegen
from numba.extending import intrinsic, models, register_model
from numpy.typing import DTypeLike

from tellurix_engine.conventions import AnyArray

LINE_BYTES = 64
_FEATURES = config.CPU_FEATURES
_FEATURES = codegen.get_host_cpu_features() if _FEATURES is None else _FEATURES
DOUBLES = 8 if "+avx512f" in _FEATURES.split(",") else 4
"""The doubles in the processor's widest vector. Numba caches kernels for each processor."""

ARRAY = types.Array(types.float64, 1, "C")
"""Stands for any C-ordered array in a signature."""


def aligned_empty(size: int, dtype: DTypeLike = np.float64) -> AnyArray:
    """Return an unfilled flat array that starts on a cache line."""
    raw = np.empty(size + LINE_BYTES, dtype)
    skip = -raw.ctypes.data % LINE_BYTES // raw.itemsize
    return raw[skip : skip + size]


class Pair(types.Type):  # type: ignore[misc]
    """Two vectors of doubles, or of singles."""

    def __init__(self, name: str, width: int, is_single: bool = False) -> None:
        self.vector = ir.VectorType(ir.FloatType() if is_single else ir.DoubleType(), width)
        super().__init__(name=name)


class _PairModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, pair: Pair) -> None:
        super().__init__(manager, pair, ir.LiteralStructType([pair.vector, pair.vector]))


register_model(Pair)(_PairModel)


class Emitter:
    """Writes LLVM instructions for vectors."""

    def __init__(self, builder: Any) -> None:
        self.builder = builder

    def call(self, name: str, returns: Any, *arguments: Any) -> Any:
        """Call one of LLVM's functions on vectors like the last argument."""
        kind, vector = ir.FunctionType(returns, [a.type for a in arguments]), arguments[-1].type
        name = f"llvm.{name}.v{vector.count}{vector.element.intrinsic_name}"
        function = cgutils.get_or_insert_function(self.builder.module, kind, name)
        flags = ("reassoc",) if "reduce" in name else ()
        return self.builder.call(function, arguments, fastmath=flags)

    def fma(self, a: Any, b: Any, c: Any) -> Any:
        return self.call("fmuladd", a.type, a, b, c)

    def times(self, a: Any, b: Any) -> Any:
        """Multiply two complex values, each (real, imag)."""
        real = self.fma(self.builder.fneg(a[1]), b[1], self.builder.fmul(a[0], b[0]))
        return real, self.fma(a[1], b[0], self.builder.fmul(a[0], b[1]))

    def minus_product(self, total: Any, a: Any, b: Any) -> Any:
        """Return total − a b. It negates b, since negating a broadcast `a` costs more."""
        less = [self.builder.fneg(part) for part in b]
        real = self.fma(a[1], b[1], self.fma(a[0], less[0], total[0]))
        return real, self.fma(a[1], less[0], self.fma(a[0], less[1], total[1]))

    def pick(self, first: Any, second: Any, places: Iterable[int]) -> Any:
        """Return the elements at `places` of the two vectors concatenated (a shuffle)."""
        chosen = list(places)
        mask = ir.Constant(ir.VectorType(ir.IntType(32), len(chosen)), chosen)
        return self.builder.shuffle_vector(first, second, mask)

    def joined(self, pair: Any) -> Any:
        return self.pick(pair[0], pair[1], range(2 * pair[0].type.count))

    def halves(self, vector: Any) -> Any:
        half = vector.type.count // 2
        return [self.pick(vector, vector, range(at, at + half)) for at in (0, half)]

    def spread(self, number: Any, width: int) -> Any:
        empty = ir.Constant(ir.VectorType(number.type, 1), None)
        first = self.builder.insert_element(empty, number, ir.IntType(32)(0))
        return self.pick(first, first, [0] * width)

    def numbers(self, values: list[Any]) -> Any:
        """Return a tuple of plain numbers."""
        return cgutils.pack_array(self.builder, values)

    def pointer(self, array: Any, kind: Any, index: Any, offset: int = 0) -> Any:
        """Return the address of item index + offset, in an array taken as items of this kind."""
        items = self.builder.bitcast(array, kind.as_pointer())
        place = self.builder.add(index, index.type(offset))
        return self.builder.gep(items, [place], inbounds=True)

    def load(self, array: Any, kind: Any, index: Any, offset: int = 0) -> Any:
        return self.builder.load(self.pointer(array, kind, index, offset), align=4)

    def store(self, array: Any, value: Any, index: Any, offset: int = 0) -> None:
        self.builder.store(value, self.pointer(array, value.type, index, offset), align=4)


def operation(returns: Any, *takes: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Return a decorator that makes a Numba intrinsic from a function that emits its LLVM code.

    The function takes and returns a `Pair` as two vectors, and takes an array as its data pointer.
    """

    def make(emit: Callable[..., Any]) -> Callable[..., Any]:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            def plain(kind: Any, value: Any) -> Any:
                if isinstance(kind, types.Array):
                    return context.make_array(kind)(context, builder, value).data
                return cgutils.unpack_tuple(builder, value, 2) if isinstance(kind, Pair) else value

            result = emit(Emitter(builder), *map(plain, signature.args, arguments))
            if isinstance(returns, Pair):
                return cgutils.make_anonymous_struct(builder, result)
            return context.get_dummy_value() if result is None else result

        def typed(context: Any, *given: Any) -> Any:
            kinds = [g if t is ARRAY else t for g, t in zip(given, takes, strict=True)]
            return returns(*kinds), generate

        # Numba reads the number of arguments from the function's own signature.
        typed.__signature__ = inspect.signature(emit)  # type: ignore[attr-defined]
        made: Callable[..., Any] = intrinsic(typed)
        made.__doc__ = emit.__doc__
        return made

    return make


@operation(types.void, ARRAY, types.intp)
def prefetch(e: Emitter, array: Any, line: Any) -> None:
    """Start to bring an array's cache line into the cache. Any line is safe, even past the end."""
    number, start = ir.IntType(32), e.builder.bitcast(array, cgutils.voidptr_t)
    address = e.builder.gep(start, [e.builder.mul(line, line.type(LINE_BYTES))])
    kind = ir.FunctionType(ir.VoidType(), [address.type, number, number, number])
    function = e.builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
    e.builder.call(function, [address, number(0), number(2), number(1)])


@operation(types.void)
def short_loop(e: Emitter) -> None:
    """Keep LLVM from unrolling the loop that holds this, which emits no instruction.

    An unrolled loop becomes two, and the processor mispredicts the end of each.
    """
    e.builder.asm(ir.FunctionType(ir.VoidType(), []), "", "", [], side_effect=True)
