"""The thread in the server that moves runs from the queue to workers, and recovers lost ones."""

import logging
import threading
import time
from contextlib import closing
from dataclasses import dataclass

from tellurix.workers.estimator import Estimator
from tellurix.workers.executor import Ending, Executor
from tellurix.workers.pool import LocalPool
from tellurix.workers.process import WarmUp
from tellurix.workers.worker import Execute
from tellurix_db.catalogue import Catalogue
from tellurix_db.errors import NotFound, Unavailable
from tellurix_db.queue.estimates import Estimates
from tellurix_db.queue.limits import Limits, Room, out_of_time, size_text
from tellurix_db.queue.queue import Ticket
from tellurix_db.queue.scheduling import SHORT_S, QueuedRun
from tellurix_engine.errors import InputError
from tellurix_engine.runs.request import execute
from tellurix_engine.runs.warm_up import warm_up as load_kernels

TICK_S = 0.1
CANCEL_GRACE_S = 0.4
"""How long a cancelled run has to stop by itself, which keeps its process warm."""
SILENCE_CHECK_S = 1.5
"""The interval between checks for silent runs: longer than that between heartbeats."""
SILENCE_S = 8.0
"""A run that has been silent for this long has lost its server."""
HUNG_S = 600.0
"""The same for our own workers: longer, as we see them die and a kernel may delay a heartbeat."""
STANDBY_DELAY_S = 15.0
"""A short run gets the standby worker only if no other short run is younger than this."""
OVERDUE_S = 3 * SHORT_S
"""A run on the standby worker counts as long after this."""

logger = logging.getLogger(__name__)


@dataclass
class _Attempt:
    started: float
    is_short: bool
    is_standby: bool
    """Whether it runs on the standby worker, beyond the regular slots."""

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.started


class Dispatcher:
    """Keeps `workers` processes, or the Dask cluster of `scheduler`, busy with queued runs.

    While every worker has a long run, a standby worker takes short ones. `job` and `warm_up` are
    sent to the workers by name, so they are module-level functions.
    """

    def __init__(
        self,
        catalogue: Catalogue,
        workers: int,
        scheduler: str | None = None,
        limits: Limits | None = None,
        *,
        job: Execute = execute,
        warm_up: WarmUp = load_kernels,
        silence_s: float = SILENCE_S,
        hung_s: float = HUNG_S,
    ) -> None:
        self.limits = limits or Limits()
        self._executor: Executor
        if scheduler is not None:
            from tellurix.workers.cluster import Cluster

            self._executor = Cluster(scheduler, catalogue.url, job, warm_up, self.limits.run_bytes)
        elif workers < 1:
            raise InputError(f"The number of workers cannot be {workers}. Give 1 or more.")
        else:
            self._executor = LocalPool(catalogue.url, workers, job, warm_up, self.limits.run_bytes)
        self.room = self._room()
        """The capacity for one run, if that is known yet. Any thread may read it."""
        self._queue, self._runs = catalogue.queue, catalogue.runs
        self._estimates = Estimates(catalogue.database)
        self._silence_s, self._hung_s = silence_s, hung_s
        self._working: dict[Ticket, _Attempt] = {}
        self._ended: dict[Ticket, Ending] = {}
        self._kill_at: dict[Ticket, float] = {}
        self._suspects: set[Ticket] = set()
        self._silence_check_at = self._poll_at = 0.0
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

    def _room(self) -> Room | None:
        run_bytes = self._executor.run_bytes
        return None if run_bytes is None else Room(run_bytes, self._executor.threads)

    def _serve(self) -> None:
        last_error = ""
        with closing(Estimator(self._estimates)) as estimator:
            while not self._stopping.wait(5 * TICK_S if last_error else TICK_S):
                try:
                    self._collect()
                    self._kill_unwanted()
                    self._recover_silent()
                    self._poll_queue(estimator)
                    if last_error:
                        logger.info("The queue is moving again.")
                    last_error = ""
                except Exception as error:
                    if repr(error) != last_error:
                        unexpected = not isinstance(error, Unavailable)
                        logger.error("The queue is held up. %s", error, exc_info=unexpected)
                    last_error, self._suspects = repr(error), set()
            self._shut_down()

    def _collect(self) -> None:
        """Note the work that has ended. A run that its worker left running has crashed."""
        self._ended |= self._executor.poll()
        self.room = self._room()
        limit_s = self.limits.run_seconds
        for ticket, attempt in list(self._working.items()):
            if ticket in self._ended:
                del self._working[ticket]
            elif limit_s is not None and attempt.seconds > limit_s:
                self._kill(ticket, Ending(out_of_time(limit_s), is_final=True))
        for ticket, ending in list(self._ended.items()):
            if ending.is_final:
                self._queue.fail(ticket, ending.reason)
            if not self._record_crash(ticket, ending.reason):
                self._log_outcome(ticket)
            del self._ended[ticket]

    def _kill_unwanted(self) -> None:
        unwanted = self._working and self._working.keys() - self._queue.valid(self._working)
        now = time.monotonic()
        self._kill_at = {t: self._kill_at.get(t, now + CANCEL_GRACE_S) for t in unwanted}
        for ticket, deadline in self._kill_at.items():
            if now >= deadline:
                self._kill(ticket, Ending("The run was no longer wanted."))

    def _kill(self, ticket: Ticket, ending: Ending) -> None:
        self._executor.kill(ticket)
        del self._working[ticket]
        self._ended[ticket] = ending

    def _recover_silent(self) -> None:
        """Recover the runs found silent twice in a row: once may be a laptop waking up."""
        if time.monotonic() < self._silence_check_at:
            return
        earlier, self._suspects = self._suspects, set()
        silent = {
            ticket
            for ticket, seconds in self._queue.heartbeat_ages().items()
            if seconds > (self._hung_s if ticket in self._working else self._silence_s)
        }
        for ticket in silent & earlier:
            self._record_crash(ticket, "The worker or its server stopped answering.")
        self._suspects = silent
        self._silence_check_at = time.monotonic() + SILENCE_CHECK_S

    def _poll_queue(self, estimator: Estimator) -> None:
        """Start queued runs. A long queue is read less often, to take about 5% of a core."""
        if time.monotonic() >= self._poll_at:
            before = time.thread_time()
            queued = self._estimated_queue(estimator)
            self._poll_at = time.monotonic() + min(20 * (time.thread_time() - before), 2.0)
            self._start_runs(queued)

    def _estimated_queue(self, estimator: Estimator) -> list[QueuedRun]:
        """Return the queued runs that are known to fit. Estimate new ones, and refuse the large."""
        queued, limit, fitting = self._queue.schedule(), self._executor.run_bytes, []
        new = [run.run_id for run in queued if run.peak_bytes is None]
        estimator.start_batch(new, self._executor.threads)
        for run in queued:
            if run.peak_bytes is None:
                continue
            if limit is None or run.peak_bytes <= limit:
                fitting.append(run)
            elif reason := self._estimates.refuse(run.run_id, limit):
                logger.warning("Run %d was refused. %s", run.run_id, reason)
        return fitting

    def _start_runs(self, queued: list[QueuedRun]) -> None:
        """Start runs in order. Only short ones overtake one that waits for a worker or memory."""
        executor, is_held_up = self._executor, False
        self._free_standby(is_wanted=any(run.is_short for run in queued))
        for run in queued:
            if is_held_up and not run.is_short:
                continue
            regular = [attempt for attempt in self._working.values() if not attempt.is_standby]
            is_standby = len(regular) >= executor.slots
            ends_soon = any(each.is_short and each.seconds < STANDBY_DELAY_S for each in regular)
            if is_standby and (ends_soon or len(self._working) > len(regular)):
                return
            if is_standby:
                executor.prepare_standby()
            if (is_standby and not run.is_short) or not executor.can_start(run.peak_bytes or 0):
                if run.is_short:
                    return
                is_held_up = True
            elif (ticket := self._queue.take(run)) is not None:
                self._working[ticket] = _Attempt(time.monotonic(), run.is_short, is_standby)
                executor.submit(ticket, run.peak_bytes or 0)
                memory = size_text(run.peak_bytes or 0)
                logger.info("Run %d has started: %s, in about %s.", run.run_id, run.method, memory)

    def _free_standby(self, *, is_wanted: bool) -> None:
        """Move an overdue run off the standby worker: to a free slot, or back to the queue."""
        for ticket, attempt in list(self._working.items()):
            if not attempt.is_standby or attempt.seconds < OVERDUE_S:
                continue
            if len(self._working) <= self._executor.slots:
                attempt.is_standby = False
            elif is_wanted:
                self._estimates.update_seconds(ticket.run_id, SHORT_S + attempt.seconds)
                reason = "It was started early as a short run, and has proved long."
                self._queue.release(ticket, reason)
                self._kill(ticket, Ending(reason))

    def _record_crash(self, ticket: Ticket, reason: str) -> bool:
        if crashed := self._queue.crashed(ticket, reason):
            logger.warning("Run %d was interrupted. %s", ticket.run_id, reason)
        return crashed

    def _log_outcome(self, ticket: Ticket) -> None:
        try:
            run = self._runs.get(ticket.run_id)
        except NotFound:
            logger.info("Run %d was deleted.", ticket.run_id)
            return
        level = logging.WARNING if run.error else logging.INFO
        logger.log(level, "Run %d (%r) is %s. %s", run.id, run.name, run.state, run.message)

    def _shut_down(self) -> None:
        self._executor.close()
        tickets = self._working.keys() | self._ended.keys()
        self._working, self._ended = {}, {}
        try:
            for ticket in tickets:
                if self._queue.release(ticket):
                    logger.info("Run %d is queued again for the next start.", ticket.run_id)
        except Unavailable as error:
            logger.error("%s The next start will recover the runs that were in progress.", error)
