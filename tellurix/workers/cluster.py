"""The executor for `--scheduler`: runs go to the workers of a Dask cluster.

Each run is placed here, on a named worker. Left to itself Dask would start a lost run again under
its old ticket, and would know nothing of its memory.
"""

import logging
import pickle
import socket
import time
from dataclasses import dataclass, field
from typing import Any
from uuid import uuid4

from tellurix.workers import cluster_client, cluster_process, cluster_tasks
from tellurix.workers.cluster_client import ANSWER_S, CONNECT_S
from tellurix.workers.executor import Ending, failure_reason
from tellurix.workers.process import WarmUp
from tellurix.workers.worker import Execute
from tellurix_db.queue.limits import out_of_memory
from tellurix_db.queue.queue import Ticket
from tellurix_engine import __version__

POLL_S = 1.0
"""The interval at which the scheduler is polled for its workers."""
RETRY_S = 10.0
"""The wait before a worker that could not get ready is tried again."""
_BEFORE_PIECES = 10

logger = logging.getLogger(__name__)


@dataclass
class _Worker:
    address: str
    threads: int
    warming: Any = None
    """The future of its warm-up."""
    warm_after: float = 0.0
    last_error: str = ""
    memory_bytes: int = 0
    """Its memory limit; 0 until it is ready."""
    runs: dict[Ticket, tuple[Any, int]] = field(default_factory=dict)
    """The future and the estimated bytes of each run."""


class Cluster:
    """An `Executor`. Each thread of a Dask worker is a slot. Workers may come and go."""

    compiling = False
    threads = 1

    def __init__(
        self, address: str, url: str, job: Execute, warm_up: WarmUp, run_bytes: int | None
    ) -> None:
        cluster_client.check_address(address)
        self._address, self._url, self._job, self._run_bytes = address, url, job, run_bytes
        self._warm_up = _pickled_call(
            cluster_process.prepare, url, warm_up, __version__, socket.gethostname()
        )
        self._client: Any = None
        self._workers: dict[str, _Worker] = {}
        self._poll_at = 0.0
        self._last_error = ""

    @property
    def slots(self) -> int:
        return sum(worker.threads for worker in self._ready)

    @property
    def run_bytes(self) -> int | None:
        return self._run_bytes or max((worker.memory_bytes for worker in self._ready), default=None)

    @property
    def _ready(self) -> list[_Worker]:
        return [worker for worker in self._workers.values() if worker.memory_bytes]

    def poll(self) -> dict[Ticket, Ending]:
        runs = (run for worker in self._workers.values() for run in worker.runs.items())
        done = {ticket: future.status for ticket, (future, _) in runs if future.done()}
        # Or a run that was lost with the scheduler would be sent there again, and lost again.
        is_in_doubt = any(status != "finished" for status in done.values()) or (
            self._client is not None and self._client.status != "running"
        )
        ended = self._poll_workers() if is_in_doubt or time.monotonic() >= self._poll_at else {}
        for worker in self._workers.values():
            if not worker.memory_bytes:
                self._warm(worker)
            for ticket, (future, _) in list(worker.runs.items()):
                if ticket in done:
                    ended[ticket] = self._ending(future, worker)
                    del worker.runs[ticket]
        return ended

    def prepare_standby(self) -> None:
        """Nothing to do: a run holds none of Dask's threads, so any worker can take one more."""

    def can_start(self, peak_bytes: int) -> bool:
        return self._place(peak_bytes) is not None

    def submit(self, ticket: Ticket, peak_bytes: int) -> None:
        worker = self._place(peak_bytes)
        assert worker is not None
        order = _pickled_call(cluster_process.run, self._url, ticket, self._job)
        name = f"run-{ticket.run_id}"
        future = self._send(worker, name, cluster_tasks.run, order, self._limit(worker), name)
        worker.runs[ticket] = future, peak_bytes
        logger.info("Run %d goes to the Dask worker %s.", ticket.run_id, worker.address)

    def kill(self, ticket: Ticket) -> None:
        for worker in self._workers.values():
            if ticket in worker.runs:
                worker.runs.pop(ticket)[0].release()

    def close(self) -> None:
        """Leave the cluster running. Dask cancels the tasks of a client that has gone."""
        self._workers = {}
        self._disconnect()

    def _place(self, peak_bytes: int) -> _Worker | None:
        """Return the least busy worker that has the memory."""
        largest = max((worker.memory_bytes for worker in self._ready), default=0)
        has_free_slot = sum(len(worker.runs) for worker in self._ready) < self.slots

        def has_room(worker: _Worker) -> bool:
            taken = sum(size for _, size in worker.runs.values())
            # An explicit limit may allow more than any worker has declared.
            fits = taken + min(peak_bytes, largest) <= worker.memory_bytes
            return fits and len(worker.runs) < worker.threads + (not has_free_slot)

        roomy = filter(has_room, self._ready)
        return min(roomy, key=lambda worker: len(worker.runs) / worker.threads, default=None)

    def _limit(self, worker: _Worker) -> int:
        return self._run_bytes or worker.memory_bytes

    def _send(self, worker: _Worker, name: str, *call: Any) -> Any:
        key = f"tellurix-{name}-{uuid4().hex}"
        return self._client.submit(
            *call, key=key, workers=[worker.address], priority=_BEFORE_PIECES
        )

    def _poll_workers(self) -> dict[Ticket, Ending]:
        """Refresh the list of workers, and return the runs of those that have gone."""
        present, ended = self._threads_by_address(), {}
        self._poll_at = time.monotonic() + POLL_S
        lost = "scheduler" if self._client is None else "worker"
        for address in self._workers.keys() - present.keys():
            logger.warning("The Dask worker %s has gone.", address)
            for ticket, (future, _) in self._workers.pop(address).runs.items():
                future.release()
                ended[ticket] = Ending(f"The cluster lost its {lost}.")
        for address in present.keys() - self._workers.keys():
            self._workers[address] = _Worker(address, present[address])
        return ended

    def _threads_by_address(self) -> dict[str, int]:
        try:
            if self._client is None:
                self._client = cluster_client.connect(self._address)
                logger.info("Connected to the Dask scheduler %s.", self._address)
            if self._client.status != "running":
                raise OSError("the connection was lost")
            found: dict[str, int] = self._client.nthreads(callback_timeout=ANSWER_S)
        except Exception as error:  # Dask raises many kinds, for sockets, TLS and time-outs.
            self._disconnect()
            if (last_error := cluster_client.cause(error)) != self._last_error:
                logger.error(
                    "The Dask scheduler %s is out of reach: %s. Runs wait for it.",
                    self._address,
                    last_error,
                )
            self._last_error = last_error
            return {}
        self._last_error = ""
        return found

    def _disconnect(self) -> None:
        client, self._client = self._client, None
        if client is not None:
            try:
                client.close()
            except OSError as error:
                logger.warning("The Dask scheduler did not hear us leave: %s", error)

    def _warm(self, worker: _Worker) -> None:
        if worker.warming is None:
            if time.monotonic() >= worker.warm_after and self._client.status == "running":
                worker.warming = self._send(worker, "warm-up", cluster_tasks.warm, self._warm_up)
        elif worker.warming.done():
            future, worker.warming = worker.warming, None
            try:
                worker.memory_bytes = future.result(CONNECT_S)
                logger.info("The Dask worker %s is ready.", worker.address)
            except Exception as error:
                if str(error) != worker.last_error:
                    logger.error("The Dask worker %s cannot take runs. %s", worker.address, error)
                worker.last_error, worker.warm_after = str(error), time.monotonic() + RETRY_S

    def _ending(self, future: Any, worker: _Worker) -> Ending:
        if future.status == "finished":
            return Ending(failure_reason(None))
        try:
            error = future.exception(CONNECT_S) if future.status == "error" else None
        except Exception as unreadable:
            error = unreadable
        if isinstance(error, cluster_tasks.TooLarge):
            return Ending(out_of_memory(self._limit(worker)), is_final=True)
        if isinstance(error, cluster_tasks.Lost):
            return Ending(str(error))
        return Ending(failure_reason(error) if error else "The cluster lost its worker.")


def _pickled_call(*call: Any) -> bytes:
    """Pickle a call, so that only the run's own process need import what it names."""
    return pickle.dumps(call)
