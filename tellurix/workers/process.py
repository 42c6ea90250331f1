"""What runs inside a worker's process."""

import ctypes
import functools
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from tellurix.workers.worker import Execute, work
from tellurix_db.catalogue import Catalogue
from tellurix_db.queue.queue import Ticket
from tellurix_engine.core.method import Result
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.model import Model
from tellurix_engine.linalg.threads import available_cores, set_threads, thread_count
from tellurix_engine.runs.registry import method_named
from tellurix_engine.runs.request import Request

WarmUp = Callable[[Callable[[], None]], None]
"""The signature of `tellurix_engine.runs.warm_up.warm_up`."""

NICENESS = 10
_PR_SET_PDEATHSIG = 1

_compiling = ctypes.c_bool()


def initialise(threads: int, compiling: ctypes.c_bool, pid: ctypes.c_long) -> None:
    """Make this process a worker. `compiling` and `pid` are in memory that the server shares."""
    global _compiling
    _compiling, pid.value = compiling, os.getpid()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Pebble's handler is Python code, which would wait for a compiled kernel to return.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    _die_with_server()
    lower_priority()
    set_threads(threads)


def prepare(url: str, warm_up: WarmUp) -> None:
    """Load the kernels and open the catalogue, so that neither delays the first run."""
    warm_up(lambda: setattr(_compiling, "value", True))
    open_catalogue(url)


def run(url: str, ticket: Ticket, job: Execute) -> None:
    def on_its_threads(
        method: str, data: DataTable, settings: Mapping[str, Any], model: Model | None, *more: Any
    ) -> Result:
        """Give a 3-D run every core. It takes minutes, and the other workers are mostly idle."""
        if not Request(method_named(method), settings, model).is_3d:
            return job(method, data, settings, model, *more)
        share = thread_count()
        set_threads(available_cores())
        try:
            return job(method, data, settings, model, *more)
        finally:
            set_threads(share)

    work(open_catalogue(url).queue, ticket, on_its_threads)


@functools.cache
def open_catalogue(url: str) -> Catalogue:
    return Catalogue(url)


def _die_with_server() -> None:
    def watch() -> None:
        if (server := multiprocessing.parent_process()) is not None:
            server.join()
            os._exit(1)

    threading.Thread(target=watch, name="server watch", daemon=True).start()
    die_with_parent()


def die_with_parent() -> None:
    """On Linux, end with the thread that started this process, even from inside a kernel."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))


def lower_priority() -> None:
    if sys.platform == "win32":
        return
    niceness = os.nice(NICENESS)
    if sys.platform == "linux":
        # Here each thread has its own priority, and BLAS started its threads on import.
        with suppress(OSError):
            for thread in Path("/proc/self/task").iterdir():
                os.setpriority(os.PRIO_PROCESS, int(thread.name), niceness)
