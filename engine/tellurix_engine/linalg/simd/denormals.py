"""Take numbers too small for the normal range as zero. Some x86 processors crawl through them."""

import platform
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from tellurix_engine.linalg.compiled import kernel
from tellurix_engine.linalg.simd.intrinsics import Emitter, operation

_IS_X86 = platform.machine().lower() in ("x86_64", "amd64")
_AS_ZERO = 0x8040
"""The bits of the register MXCSR that flush results, and inputs, to zero."""


@operation(types.uint32, types.uint32, types.uint32)
def _control(e: Emitter, kept: Any, added: Any) -> Any:
    """Keep some bits of this thread's MXCSR, and set others. Return what it was."""
    builder, slot = e.builder, cgutils.alloca_once(e.builder, ir.IntType(32))
    address = builder.bitcast(slot, cgutils.voidptr_t)
    kind = ir.FunctionType(ir.VoidType(), [address.type])
    read, write = (
        cgutils.get_or_insert_function(builder.module, kind, f"llvm.x86.sse.{name}mxcsr")
        for name in ("st", "ld")
    )
    builder.call(read, [address])
    before = builder.load(slot)
    builder.store(builder.or_(builder.and_(before, kept), added), slot)
    builder.call(write, [address])
    return before


@kernel
def _set_control(kept: int, added: int) -> int:
    return int(_control(kept, added))


@contextmanager
def denormals_as_zero() -> Iterator[None]:
    """Flush them within a block, in this thread."""
    before = _set_control(0xFFFF, _AS_ZERO) if _IS_X86 else 0
    try:
        yield
    finally:
        if _IS_X86:
            _set_control(0, before)
