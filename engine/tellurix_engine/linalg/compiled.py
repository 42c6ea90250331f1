"""Numba decorators. Kernels release the GIL, and are cached in the user's cache folder."""

import hashlib
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from tellurix_engine.user_dirs import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])


@cache
def _cache_path() -> str:
    # Numba notices a change only in a kernel's own file, so hash the files that kernels inline.
    folder = Path(__file__).parent
    files = [Path(__file__), folder / "direct/multiple_rhs.py", *sorted(folder.glob("simd/*.py"))]
    blocks = b"".join(file.read_bytes() for file in files)
    return str(cache_folder() / "kernels" / hashlib.sha256(blocks).hexdigest()[:12])


def kernel(function: Function) -> Function:
    """Compile a function on first use and keep the result for later processes."""
    return _cached(function)


def no_refcount_kernel(function: Function) -> Function:
    """Compile a kernel without reference counting. It may not allocate or return an array.

    Numba otherwise counts each view, by an atomic instruction that stalls an inner loop.
    """
    return _cached(function, _nrt=False)


def _cached(function: Function, **options: bool) -> Function:
    # The folder is read at decoration. Restoring it leaves the user's own numba code alone.
    before = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = before or _cache_path()
    try:
        made = numba.njit(function, cache=True, nogil=True, error_model="numpy", **options)
        return cast(Function, made)
    finally:
        numba.config.CACHE_DIR = before


def vectorised_sums(function: Function) -> Function:
    """Compile a kernel's helper whose sums may be reordered, so that they vectorise."""
    return cast(Function, numba.njit(function, fastmath={"reassoc", "contract"}))


def inlined(function: Function) -> Function:
    """Compile a kernel's helper for inlining, without reference counting.

    It must be in its callers' file or in one that `_cache_path` hashes, or their cache goes stale.
    """
    return cast(Function, numba.njit(function, forceinline=True, error_model="numpy", _nrt=False))


def inlined_fma(function: Function) -> Function:
    """Compile a kernel's helper for inlining, with fused multiply-adds allowed."""
    return cast(
        Function, numba.njit(function, forceinline=True, error_model="numpy", fastmath={"contract"})
    )


@contextmanager
def on_first_compile(notify: Callable[[], None]) -> Iterator[None]:
    """Call `notify` once if a kernel has to be compiled, and not just loaded, within the block."""

    class Listener(event.Listener):  # type: ignore[misc]
        notified = False

        def on_start(self, started: Any) -> None:
            module = sys.modules.get(started.data["dispatcher"].py_func.__module__)
            is_ours = any(
                getattr(module, f.__name__, None) is f for f in (kernel, no_refcount_kernel)
            )
            if is_ours and not self.notified:
                self.notified = True
                notify()

        def on_end(self, ended: Any) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
