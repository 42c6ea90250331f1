"""Reports from a running method to the catalogue: heartbeats, progress, answers, cancellation."""

import math
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Self, TypeVar

from tellurix_db.errors import Unavailable
from tellurix_db.queue.queue import Progress, Queue, Ticket
from tellurix_engine.core.checkpoint import Checkpoint
from tellurix_engine.core.method import Context, Findings, Member, Result, Step
from tellurix_engine.errors import Cancelled

HEARTBEAT_S = 1.0
PROGRESS_S = 0.25
"""Progress is written at most this often, however often a method reports it."""
INTERIM_S = 2.0
"""An interim result is stored at most this often, so a quick run stores only its final one."""
CANCEL_CHECK_S = 0.05
RETRY_FOR_S = 540.0
"""How long to retry: enough for a restart or to free a disk, and less than `HUNG_S`."""
MAX_LOG_LINES = 2000

Answer = TypeVar("Answer")


def with_retries(call: Callable[[], Answer]) -> Answer:
    """Call the catalogue, and retry while it is `Unavailable`, so that an outage loses no work."""
    deadline = time.monotonic() + RETRY_FOR_S
    while True:
        try:
            return call()
        except Unavailable:
            if time.monotonic() > deadline:
                raise
            time.sleep(0.5)


class Reporter(Context):
    """The context of one attempt. Inside `with`, a thread writes heartbeats and progress."""

    def __init__(self, queue: Queue, ticket: Ticket) -> None:
        self._queue = queue
        self._ticket = ticket
        self._lock = threading.RLock()
        self._message = ""
        self._fraction: float | None = None
        self._unwritten = False
        self._lines: list[str] = []
        self._line_count = 0
        self._valid = True
        self._interim: Result | None = None
        """The latest, until it is stored."""
        self._written_at = self._checked_at = self._interim_at = time.monotonic()
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._beat, name="heartbeat", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._closed.set()
        self._thread.join()
        with suppress(Unavailable):
            if any(exception) and self._valid:  # No final result will replace it.
                with_retries(self._write_interim)
            self.flush()

    def report(self, message: str, fraction: float | None = None, step: Step | None = None) -> None:
        with self._lock:
            if message != self._message:
                self._log(message)
            self._message, self._unwritten = message, True
            if fraction is not None and math.isfinite(fraction):
                self._fraction = min(max(float(fraction), 0.0), 1.0)
        if step is not None:
            with_retries(lambda: self._write(step))

    def keep_interim(self, found: Findings) -> None:
        assert isinstance(found, Result)
        with self._lock, suppress(Unavailable):  # The heartbeat tries again.
            self._interim = found
            self._write_interim(at_most_every_s=INTERIM_S)

    def check_cancelled(self) -> None:
        if self._valid and time.monotonic() - self._checked_at > CANCEL_CHECK_S:
            with suppress(Unavailable):
                self._valid = bool(self._queue.valid([self._ticket]))
            self._checked_at = time.monotonic()
        if not self._valid:
            raise Cancelled

    def keep(self, member: Member) -> None:
        if not with_retries(lambda: self._queue.keep(self._ticket, member)):
            raise Cancelled

    def kept(self) -> Sequence[Member]:
        return with_retries(lambda: self._queue.kept(self._ticket))

    def keep_checkpoint(self, checkpoint: Checkpoint) -> None:
        if not with_retries(lambda: self._queue.keep_checkpoint(self._ticket, checkpoint)):
            raise Cancelled

    def checkpoint(self) -> Checkpoint | None:
        return with_retries(lambda: self._queue.checkpoint(self._ticket))

    def flush(self) -> None:
        """Write any progress that is still held back."""
        if self._unwritten:
            with_retries(self._write)

    def _log(self, message: str) -> None:
        self._line_count += 1
        if self._line_count <= MAX_LOG_LINES:
            self._lines.append(message)
        elif self._line_count == MAX_LOG_LINES + 1:
            self._lines.append("Further progress is left out of the log.")

    def _beat(self) -> None:
        while self._valid and not self._closed.wait(PROGRESS_S):
            with self._lock, suppress(Unavailable):
                if self._unwritten or time.monotonic() - self._written_at >= HEARTBEAT_S:
                    self._write()
                self._write_interim(at_most_every_s=INTERIM_S)

    def _write_interim(self, at_most_every_s: float = 0.0) -> None:
        if self._interim is None or time.monotonic() - self._interim_at < at_most_every_s:
            return
        try:
            self._valid &= self._queue.keep_interim(self._ticket, self._interim)
        except Unavailable:
            raise
        except Exception as error:  # The run and its heartbeat must go on.
            self.report(f"The answers so far cannot be stored ({error!s:.200}).")
        self._interim, self._interim_at = None, time.monotonic()

    def _write(self, step: Step | None = None) -> None:
        with self._lock:
            progress = Progress(self._message, self._fraction, self._lines)
            if not self._queue.report(self._ticket, progress if self._unwritten else None, step):
                self._valid = False
            self._lines, self._unwritten, self._written_at = [], False, time.monotonic()
