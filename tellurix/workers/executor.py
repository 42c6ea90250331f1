"""The interface between the dispatcher and its workers, local or on a cluster."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

if TYPE_CHECKING:
    from tellurix_db.queue.queue import Ticket


@dataclass(frozen=True)
class Ending:
    """Why a worker stopped working on a run. It is recorded only if the run is still running."""

    reason: str
    is_final: bool = False
    """Whether another attempt would end the same way."""


class Executor(Protocol):
    """Somewhere to call `worker.work`. Only `compiling` is read from more than one thread."""

    @property
    def compiling(self) -> bool:
        """Whether runs are waiting for the kernels to be compiled."""

    @property
    def slots(self) -> int:
        """How many runs go at a time, not counting one on the standby worker."""

    @property
    def run_bytes(self) -> int | None:
        """The most memory that one run may hold, if that is known yet."""

    @property
    def threads(self) -> int:
        """The most threads that a run may have."""

    def poll(self) -> dict[Ticket, Ending]:
        """Start or replace workers, stop any that hold too much memory, and return the tickets
        whose work has ended since the last call."""

    def prepare_standby(self) -> None:
        """Have the standby worker ready from now on."""

    def can_start(self, peak_bytes: int) -> bool:
        """Whether a worker is idle, on a machine that has this much memory left."""

    def submit(self, ticket: Ticket, peak_bytes: int) -> None:
        """Give a run to such a worker."""

    def kill(self, ticket: Ticket) -> None:
        """End the work on a run, whatever it is doing. `poll` will not return its ticket."""

    def close(self) -> None:
        """End all work and all workers."""


def exit_reason(code: int) -> str:
    """Explain the exit code of a worker's process."""
    if code == -9:
        return "The worker was killed, perhaps for lack of memory."
    return (
        f"The worker died of signal {-code}."
        if code < 0
        else f"The worker exited with code {code}."
    )


def failure_reason(error: BaseException | None) -> str:
    """Explain a call to a worker that returned, or raised, and left its run running."""
    if error is None:
        return "The worker stopped without a result."
    return f"The worker failed ({type(error).__name__}: {str(error).rstrip('.'):.200})."
