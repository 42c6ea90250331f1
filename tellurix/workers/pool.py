"""The default executor: warm processes on this machine, which can be killed."""

import ctypes
import logging
import multiprocessing
import signal
import sys
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future
from contextlib import suppress
from multiprocessing import resource_tracker
from typing import Any

import psutil
from pebble import ProcessExpired, ProcessPool

from tellurix.workers import process
from tellurix.workers.executor import Ending, exit_reason, failure_reason
from tellurix.workers.worker import Execute
from tellurix_db.queue.limits import default_run_bytes, out_of_memory
from tellurix_db.queue.queue import Ticket
from tellurix_engine.linalg.threads import available_cores

RESTART_PAUSE_S = 3.0
"""The wait after a worker could not start, so that a lasting fault does not take a core."""

logger = logging.getLogger(__name__)
_spawn = multiprocessing.get_context("spawn")


class _Worker:
    """One process, in a Pebble pool of its own.

    The processes of one pool share a pipe and its locks, so a kill at the wrong moment breaks
    the pool for all of them. Apart, each loses only its own run.
    """

    def __init__(self, threads: int, compiling: ctypes.c_bool) -> None:
        self.ticket: Ticket | None = None
        self.peak_bytes = 0
        """The estimate for its run."""
        self.future: Future[None] | None = None
        self._pid = _spawn.RawValue(ctypes.c_long, 0)
        self._pool = ProcessPool(
            max_workers=1,
            initializer=process.initialise,
            initargs=(threads, compiling, self._pid),
            context=_spawn,
        )

    @property
    def alive(self) -> bool:
        return self._pool.active

    @property
    def resident_bytes(self) -> int:
        with suppress(psutil.Error):
            return int(psutil.Process(self._pid.value).memory_info().rss)
        return 0

    def call(self, function: Callable[..., None], *args: Any) -> None:
        try:
            self.future = self._pool.schedule(function, args=args)
        except (RuntimeError, OSError) as error:  # The process has died, or cannot be made.
            self.future = Future()
            self.future.set_exception(BrokenExecutor(error))

    def end(self) -> None:
        self._pool.stop()  # type: ignore[no-untyped-call]
        self._pool.join()


class LocalPool:
    """An `Executor`. The first worker starts alone, so that only it compiles the kernels."""

    def __init__(
        self, url: str, size: int, job: Execute, warm_up: process.WarmUp, run_bytes: int | None
    ) -> None:
        self.slots = self._size = size
        self.threads = available_cores()
        self._machine_bytes = default_run_bytes()
        self.run_bytes = run_bytes or self._machine_bytes
        self._url = url
        self._job = job
        self._warm_up = warm_up
        self._workers: list[_Worker] = []
        self._kernels_ready = False
        self._compiling = _spawn.RawValue(ctypes.c_bool, False)
        self._announced = False
        self._start_after = 0.0

    @property
    def compiling(self) -> bool:
        return bool(self._compiling.value) and not self._kernels_ready

    def poll(self) -> dict[Ticket, Ending]:
        wanted = self._size if self._kernels_ready else 1
        while len(self._workers) < wanted and time.monotonic() >= self._start_after:
            self._start_worker()
        if self._compiling.value and not self._announced:
            self._announced = True
            logger.info("Compiling the solver (first start only). Runs will wait for it.")
        ended = {}
        for worker in list(self._workers):
            future, ticket = worker.future, worker.ticket
            if future is not None and future.done():
                error = future.exception()
            elif ticket is not None and worker.resident_bytes > self.run_bytes:
                ended[ticket] = Ending(out_of_memory(self.run_bytes), is_final=True)
                self._remove(worker)
                continue
            elif worker.alive:
                continue
            else:
                error = BrokenExecutor()
            worker.future = worker.ticket = None
            lost = isinstance(error, ProcessExpired | BrokenExecutor) or not worker.alive
            if ticket is not None:
                ended[ticket] = Ending(_explain(error))
            elif future is not None:
                self._started(error, lost)
            if lost:
                self._remove(worker)
        return ended

    def prepare_standby(self) -> None:
        self._size = self.slots + 1

    def can_start(self, peak_bytes: int) -> bool:
        taken = sum(worker.peak_bytes for worker in self._workers if worker.ticket)
        has_room = not taken or taken + peak_bytes <= self._machine_bytes
        return has_room and any(worker.future is None for worker in self._workers)

    def submit(self, ticket: Ticket, peak_bytes: int) -> None:
        worker = next(worker for worker in self._workers if worker.future is None)
        worker.ticket, worker.peak_bytes = ticket, peak_bytes
        worker.call(process.run, self._url, ticket, self._job)

    def kill(self, ticket: Ticket) -> None:
        for worker in [worker for worker in self._workers if worker.ticket == ticket]:
            self._remove(worker)

    def close(self) -> None:
        self._compiling.value = False
        for worker in list(self._workers):
            self._remove(worker)

    def _start_worker(self) -> None:
        _shield_children_from_interrupt()
        worker = _Worker(max(1, self.threads // self._size), self._compiling)
        self._workers.append(worker)
        worker.call(process.prepare, self._url, self._warm_up)

    def _started(self, error: BaseException | None, lost: bool) -> None:
        if lost:
            logger.error("A worker could not start, and will be tried again. %s", _explain(error))
            self._start_after = time.monotonic() + RESTART_PAUSE_S
            return
        if error is not None:
            # It takes runs all the same: they then fail with the cause, where people look for it.
            logger.error("A worker could not warm up.", exc_info=error)
        elif self.compiling:
            logger.info("The solver is compiled.")
        self._kernels_ready = True

    def _remove(self, worker: _Worker) -> None:
        self._workers.remove(worker)
        worker.end()


def _shield_children_from_interrupt() -> None:
    """Block Ctrl-C in this thread. Workers inherit that, which covers them while they import."""
    if sys.platform != "win32":
        resource_tracker.ensure_running()  # Its first start would lift the block.
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})


def _explain(error: BaseException | None) -> str:
    if isinstance(error, ProcessExpired):
        return exit_reason(error.exitcode)
    if isinstance(error, BrokenExecutor):
        return "The worker's process was lost."
    return failure_reason(error)
