"""Estimate the cost of queued runs in a background thread."""

import logging
from concurrent.futures import Future, ThreadPoolExecutor

from tellurix_db.errors import Unavailable
from tellurix_db.queue.estimates import Estimates, cost_of
from tellurix_engine.core.cost import PROCESS_BYTES, Cost
from tellurix_engine.errors import InputError

BATCH = 8
"""How many runs are estimated before the queue is read again, as its order may have changed."""
_WILL_FAIL = Cost(0, 0, 0, 0, PROCESS_BYTES, 0.0)

logger = logging.getLogger(__name__)


class Estimator:
    def __init__(self, estimates: Estimates) -> None:
        self._estimates = estimates
        self._pool = ThreadPoolExecutor(1, "estimator")
        self._batch: list[Future[None]] = []

    def start_batch(self, run_ids: list[int], threads: int) -> None:
        """Start on the next batch unless still busy. This raises any error of the last batch."""
        if all(future.done() for future in self._batch):
            done, self._batch = self._batch, []
            for future in done:
                future.result()
            self._batch = [self._pool.submit(self._estimate, id, threads) for id in run_ids[:BATCH]]

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)

    def _estimate(self, run_id: int, threads: int) -> None:
        if self._estimates.is_known(run_id):
            return
        try:
            cost = cost_of(self._estimates.task(run_id), threads)
        except Unavailable:
            raise
        except Exception as error:
            # Its worker meets the same error at once, and records it where people look.
            if not isinstance(error, InputError):
                logger.warning("Run %d could not be sized.", run_id, exc_info=True)
            cost = _WILL_FAIL
        self._estimates.store(run_id, cost)
