"""The subprocess that does the work for a Dask task: see `cluster_tasks`."""

import functools
import os
import pickle
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress
from multiprocessing.connection import Connection
from typing import Any

from tellurix.workers import process
from tellurix.workers.executor import failure_reason
from tellurix.workers.reporter import Reporter
from tellurix.workers.worker import Execute, work
from tellurix_db.errors import Unavailable
from tellurix_db.queue.queue import Queue, Ticket
from tellurix_engine import __version__
from tellurix_engine.core.hosts import Hosts, Part
from tellurix_engine.core.method import Answer, Piece
from tellurix_engine.errors import InputError
from tellurix_engine.linalg.threads import set_threads

MAX_WORK_BYTES = 1_000_000_000
"""A map whose pickled function and pieces are larger than this runs locally."""


@functools.cache
def _pipe() -> Connection:
    return Connection(int(sys.argv[1]))


def _ask(*message: Any) -> Any:
    _pipe().send(message)
    return _pipe().recv()[0]


def main() -> None:
    """Execute the calls that arrive on the pipe, until the Dask worker exits."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_die_without, args=[os.getppid()], daemon=True).start()
    process.die_with_parent()
    process.lower_priority()
    set_threads(1)
    mapped: Any = None
    while True:
        try:
            kind, packed, *rest = _pipe().recv()
        except EOFError:
            return
        try:
            if kind == "piece":
                mapped = mapped if packed is None else pickle.loads(packed)
                _pipe().send(("done", pickle.dumps(mapped(pickle.loads(*rest)))))
            else:
                mapped, (function, *arguments) = None, pickle.loads(packed)
                _pipe().send(("done", function(*arguments)))
        except (InputError, Unavailable) as error:
            _pipe().send(("failed", str(error)))
        except Exception as error:
            _pipe().send(("failed", failure_reason(error)))


def _die_without(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)


def prepare(url: str, warm_up: process.WarmUp, version: str, server: str) -> None:
    """Check that this machine can do the server's runs, and get ready for them."""
    if version != __version__:
        raise InputError(f"It has Tellurix {__version__}. Install {version}, as on the server.")
    if url.startswith("sqlite") and socket.gethostname() != server:
        raise InputError(
            "The catalogue is a SQLite file, which only the server's own machine can open "
            "safely. Start the server with --db postgresql://USER@HOST/DATABASE."
        )
    process.prepare(url, warm_up)


def run(url: str, ticket: Ticket, job: Execute) -> None:
    work(process.open_catalogue(url).queue, ticket, job, _ClusterReporter)


class _RunHosts(Hosts):
    """Connects on first use, so that a run which keeps no parts never loads Dask."""

    def __init__(self, reporter: Reporter) -> None:
        self._reporter, self.stack = reporter, ExitStack()

    def count(self) -> int:
        return self._cluster.count()

    def keep(self, parts: Sequence[Part]) -> Callable[[Sequence[Callable[[Part], Any]]], list[Any]]:
        return self._cluster.keep(parts)

    @functools.cached_property
    def _cluster(self) -> Hosts:
        from tellurix.workers.cluster_client import cause, connect
        from tellurix.workers.cluster_hosts import ClusterHosts

        address, security = _ask("scheduler")
        try:
            client = connect(address, pickle.loads(security))
        except OSError as error:
            self._reporter.report(f"The periods stay on one worker: {cause(error)}.")
            return Hosts()
        self.stack.enter_context(suppress(OSError))
        self.stack.callback(client.close)
        return ClusterHosts(client, self._reporter.report, self._reporter.check_cancelled)


class _ClusterReporter(Reporter):
    """A context whose `map` and `hosts` use the whole cluster."""

    def __init__(self, queue: Queue, ticket: Ticket) -> None:
        super().__init__(queue, ticket)
        self._hosts = _RunHosts(self)

    def __exit__(self, *exception: object) -> None:
        self._hosts.stack.close()
        super().__exit__(*exception)

    def hosts(self) -> Hosts:
        return self._hosts

    def map(self, work: Callable[[Piece], Answer], pieces: Iterable[Piece]) -> Iterator[Answer]:
        """Map over the cluster. A piece that fails there is redone here, which raises its error."""
        listed = list(pieces)
        number = _send(work, listed)
        for piece in listed:
            self.check_cancelled()
            answer = None if number is None else _ask("next", number)
            yield work(piece) if answer is None else pickle.loads(answer)


def _send(work: Callable[[Piece], Any], pieces: list[Piece]) -> int | None:
    """Send pieces to the cluster, and return the id of their map; `None` to do them locally."""
    import cloudpickle

    if len(pieces) < 2 or _ask("threads") < 2:
        return None
    try:
        packed, each = cloudpickle.dumps(work), [cloudpickle.dumps(piece) for piece in pieces]
    except (TypeError, pickle.PicklingError):  # It holds a lock or a file, and must stay here.
        return None
    if len(packed) + sum(map(len, each)) > MAX_WORK_BYTES:
        return None
    return int(_ask("map", packed, each))
