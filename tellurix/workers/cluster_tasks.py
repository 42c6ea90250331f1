"""The tasks that Dask's workers execute. Each supervises a subprocess, which does the work.

Dask cannot stop a task that has started. It can only mark it cancelled, so each task here looks
for that mark and kills its process. Processes that end well are kept warm for the next task.
This module imports no numerics.
"""

import os
import pickle
import subprocess
import sys
import time
from collections import Counter, deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from multiprocessing import Pipe
from typing import Any
from uuid import uuid4

import psutil
from distributed import get_client, get_worker, secede
from distributed.system import MEMORY_LIMIT

from tellurix.workers.executor import exit_reason

WATCH_S = 0.05
FETCH_S = 10.0
POLL_S = 2.0
_MAIN = "from tellurix.workers.cluster_process import main; main()"

_idle: deque["_Process"] = deque()
_hosts: dict[str, "_Process"] = {}
"""The processes that hold a part of a problem, by the key of their task."""
_starter = ThreadPoolExecutor(1, "tellurix-starter")
"""The thread that starts subprocesses. They die with it, and Dask's own threads come and go."""


class Lost(Exception):
    """The process is gone, or its task was cancelled. The message is a whole sentence."""


class TooLarge(Lost):
    """The process held more memory than it may."""


class _Process:
    """A subprocess, since the daemons that Dask's nanny starts may not use `multiprocessing`."""

    def __init__(self) -> None:
        self.work_key = ""
        """The key of the map whose function it has unpickled."""
        self.limit_bytes = sys.maxsize
        self._pipe, theirs = Pipe()
        with theirs:
            self._process = psutil.Popen(
                [sys.executable, "-c", _MAIN, str(theirs.fileno())],
                stdin=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            )

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def ask(self, *message: Any) -> tuple[Any, ...]:
        """Send a message, and watch until the process sends one."""
        try:
            self._pipe.send(message)
            while not self._pipe.poll(WATCH_S):
                self.watch()
            reply: tuple[Any, ...] = self._pipe.recv()
        except (EOFError, OSError):
            raise Lost(exit_reason(self._process.wait())) from None
        if reply[0] == "failed":
            raise Lost(reply[1])
        return reply

    def watch(self) -> None:
        _check_wanted()
        with suppress(psutil.Error):
            if self._process.memory_info().rss > self.limit_bytes:
                raise TooLarge

    def kill(self) -> None:
        with suppress(psutil.Error):
            self._process.kill()
        self._process.wait()
        self._pipe.close()


def _check_wanted() -> None:
    worker = get_worker()
    task = worker.state.tasks.get(worker.get_current_task())
    if task is None or task.state == "cancelled" or worker.status.name.startswith("clos"):
        raise Lost("The cluster dropped the work.")


@contextmanager
def _process(limit_bytes: int = sys.maxsize) -> Iterator[_Process]:
    while True:
        try:
            process = _idle.pop()
        except IndexError:
            process = _starter.submit(_Process).result()
            break
        if process.alive:
            break
        process.kill()
    process.limit_bytes = limit_bytes
    try:
        yield process
    except BaseException:
        process.kill()
        raise
    if len(_idle) <= get_worker().state.nthreads:
        _idle.append(process)
    else:
        process.kill()


def warm(order: bytes) -> int:
    """Get a process ready, and return the memory that this worker was given."""
    with _process() as process:
        process.ask("call", order)
    return _memory_bytes()


def _memory_bytes() -> int:
    return int(get_worker().memory_manager.memory_limit or MEMORY_LIMIT)


def run(order: bytes, limit_bytes: int, name: str) -> None:
    """Supervise a run's subprocess, and distribute the pieces that it maps over the cluster."""
    secede()  # Or its own pieces might wait for this very thread.
    maps: list[_Map] = []
    with _process(limit_bytes) as process:
        process.work_key = ""
        try:
            message = process.ask("call", order)
            while message[0] != "done":
                answer: Any
                if message[0] == "threads":
                    answer = sum(get_client().nthreads().values())
                elif message[0] == "scheduler":
                    answer = get_worker().scheduler.address, pickle.dumps(get_worker().security)
                elif message[0] == "map":
                    answer = len(maps)
                    maps.append(_Map(name, limit_bytes, *message[1:]))
                else:
                    answer = maps[message[1]].next_answer(process.watch)
                message = process.ask(answer)
        finally:
            for mapped in maps:
                mapped.cancel()


def host(order: bytes) -> None:
    """Keep a part of a problem in a new process, until this task is cancelled.

    The warm processes are left to the runs, and killing this one returns all of its memory.
    """
    secede()
    key, process = get_worker().get_current_task(), _starter.submit(_Process).result()
    try:
        process.ask("call", order)
        _hosts[key] = process
        while process.alive and key in _hosts:
            _check_wanted()
            time.sleep(WATCH_S)
        raise Lost("The process that held them has ended.")
    finally:
        _hosts.pop(key, None)
        process.kill()


def call_host(key: str, order: bytes) -> bytes:
    """Make a call on the part that the task `key` keeps."""
    if key not in _hosts:
        secede()  # Or that task might wait for this very thread.
    while (process := _hosts.get(key)) is None:
        _check_wanted()
        time.sleep(WATCH_S)
    process.limit_bytes = _memory_bytes()
    try:
        answer: bytes = process.ask("call", order)[1]
    except Lost as error:
        _hosts.pop(key, None)  # It may be halfway through the call, so its task ends it.
        if isinstance(error, TooLarge):
            raise Lost("They need more memory than it has.") from None
        raise
    return answer


def piece(work: bytes, work_key: str, packed: bytes, limit_bytes: int) -> bytes:
    with _process(limit_bytes) as process:
        is_known, process.work_key = process.work_key == work_key, work_key
        answer: bytes = process.ask("piece", None if is_known else work, packed)[1]
    return answer


class _Map:
    """A distributed map. Few pieces are in flight at a time, so that runs share the cluster."""

    def __init__(self, name: str, limit_bytes: int, work: bytes, pieces: list[bytes]) -> None:
        self._name, self._limit_bytes, self._key = name, limit_bytes, uuid4().hex
        self._work = get_client().scatter(work, hash=False)
        self._waiting = deque(pieces)
        self._out: deque[tuple[Any, str]] = deque()
        """The future of each, and the worker that it was meant for."""
        self._threads: dict[str, int] = {}
        self._poll_at = 0.0

    def next_answer(self, watch: Callable[[], None]) -> bytes | None:
        """Return the next piece's answer, or `None` if the cluster has failed to give it."""
        self._send()
        if not self._out:
            self._waiting.popleft()
            return None
        while not self._out[0][0].done():
            watch()
            time.sleep(WATCH_S / 5)
            self._send()
        future, _ = self._out.popleft()
        try:
            # An answer whose worker has just gone is made again, which is worth only a short wait.
            with suppress(Exception):
                answer: bytes = future.result(FETCH_S)
                return answer
            return None
        finally:
            future.release()

    def cancel(self) -> None:
        for future in [*(future for future, _ in self._out), self._work]:
            future.release()

    def _send(self) -> None:
        """Keep two pieces queued for each thread. Dask would send all to the function's host."""
        client = get_client()
        if time.monotonic() > self._poll_at:
            self._threads, self._poll_at = client.nthreads(), time.monotonic() + POLL_S
        busy = Counter(address for future, address in self._out if not future.done())
        while self._waiting and self._threads and not self._work.cancelled():
            address = min(self._threads, key=lambda one: busy[one] / self._threads[one])
            is_far_ahead = len(self._out) >= 8 * sum(self._threads.values())
            if is_far_ahead or busy[address] >= 2 * self._threads[address]:
                return
            future = client.submit(
                piece,
                *(self._work, self._key, self._waiting.popleft(), self._limit_bytes),
                key=f"tellurix-piece-of-{self._name}-{uuid4().hex}",
                workers=[address],
                allow_other_workers=True,
            )
            self._out.append((future, address))
            busy[address] += 1
