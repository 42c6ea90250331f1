"""The thread in the server that moves runs from the queue to workers, and recovers lost ones."""

import logging
import threading
import time

from db.catalogue import Catalogue
from db.errors import Unavailable
from db.limits import Limits
from db.queue import Ticket
from engine import registry
from engine.errors import InputError
from tellurix.workers.executor import Executor
from tellurix.workers.pool import LocalPool
from tellurix.workers.process import WarmUp
from tellurix.workers.worker import Job

TICK_S = 0.1
CANCEL_GRACE_S = 0.4
"""How long a cancelled run has to stop by itself, which keeps its process warm."""
SWEEP_S = 1.5
"""The time between looks for silent runs: longer than a worker's pause between heartbeats."""
SILENCE_S = 8.0
"""A run that has been silent for this long has lost its server."""
HUNG_S = 600.0
"""The same for our own workers. We see them die, and a long kernel may hold up a heartbeat."""

logger = logging.getLogger(__name__)


class Dispatcher:
    """Keeps `workers` processes busy with the catalogue's queued runs.

    `job` and `warm_up` are sent to the workers by name, so they are module-level functions.
    An `executor` takes the place of the local processes.
    """

    def __init__(
        self,
        catalogue: Catalogue,
        workers: int,
        scheduler: str | None = None,
        limits: Limits | None = None,
        *,
        job: Job = registry.execute,
        warm_up: WarmUp = registry.warm_up,
        executor: Executor | None = None,
        silence_s: float = SILENCE_S,
        hung_s: float = HUNG_S,
    ) -> None:
        if workers < 1:
            raise InputError(f"The number of workers cannot be {workers}. Give 1 or more.")
        self.limits = limits or Limits()
        self._scheduler = scheduler
        self._queue = catalogue.queue
        self._executor = executor or LocalPool(catalogue.url, workers, job, warm_up)
        self._silence_s = silence_s
        self._hung_s = hung_s
        self._working: set[Ticket] = set()
        self._ended: dict[Ticket, str] = {}
        self._kill_at: dict[Ticket, float] = {}
        self._suspects: set[Ticket] = set()
        self._sweep_at = 0.0
        self._stopping = threading.Event()
        self._thread: threading.Thread | None = None

    @property
    def compiling(self) -> bool:
        """Whether queued runs are waiting for the kernels to be compiled."""
        return self._executor.compiling

    def start(self) -> None:
        """Start in the background, and return at once."""
        if self._thread is None:
            self._stopping.clear()
            self._thread = threading.Thread(target=self._serve, name="dispatcher", daemon=True)
            self._thread.start()

    def stop(self) -> None:
        """End the workers, queue their runs again, and return when that is done."""
        if self._thread is not None:
            self._stopping.set()
            self._thread.join()
            self._thread = None

    def _serve(self) -> None:
        last_trouble = ""
        while not self._stopping.wait(5 * TICK_S if last_trouble else TICK_S):
            try:
                self._collect()
                self._kill_unwanted()
                self._recover_silent()
                self._hand_out()
                last_trouble = ""
            except Exception as error:
                if repr(error) != last_trouble:
                    unexpected = not isinstance(error, Unavailable)
                    logger.error("The queue is held up. %s", error, exc_info=unexpected)
                last_trouble = repr(error)
        self._shut_down()

    def _collect(self) -> None:
        """Note the work that has ended. A run that its worker left running has crashed."""
        self._ended |= self._executor.poll()
        self._working -= self._ended.keys()
        for ticket, reason in list(self._ended.items()):
            self._record_crash(ticket, reason)
            del self._ended[ticket]

    def _kill_unwanted(self) -> None:
        unwanted = self._working and self._working - self._queue.valid(self._working)
        now = time.monotonic()
        self._kill_at = {t: self._kill_at.get(t, now + CANCEL_GRACE_S) for t in unwanted}
        for ticket, deadline in self._kill_at.items():
            if now >= deadline:
                self._executor.kill(ticket)
                self._working.remove(ticket)

    def _recover_silent(self) -> None:
        """Recover the runs found silent twice in a row: once may be a laptop waking up."""
        if time.monotonic() < self._sweep_at:
            return
        earlier, self._suspects = self._suspects, set()
        silent = {
            ticket
            for ticket, seconds in self._queue.silences().items()
            if seconds > (self._hung_s if ticket in self._working else self._silence_s)
        }
        for ticket in silent & earlier:
            self._record_crash(ticket, "The worker or its server stopped answering.")
        self._suspects = silent
        self._sweep_at = time.monotonic() + SWEEP_S

    def _hand_out(self) -> None:
        while self._executor.idle and (ticket := self._queue.claim()) is not None:
            self._executor.submit(ticket)
            self._working.add(ticket)
            logger.info("Run %d has started.", ticket.run_id)

    def _record_crash(self, ticket: Ticket, reason: str) -> None:
        if self._queue.crashed(ticket, reason):
            logger.warning("Run %d was interrupted. %s", ticket.run_id, reason)

    def _shut_down(self) -> None:
        self._executor.close()
        tickets = self._working | self._ended.keys()
        self._working, self._ended = set(), {}
        try:
            for ticket in tickets:
                self._queue.release(ticket)
        except Unavailable as error:
            logger.error("%s The next start will recover the runs that were in progress.", error)
