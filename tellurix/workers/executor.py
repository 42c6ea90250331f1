"""What the dispatcher asks of whatever runs its work."""

from typing import Protocol

from db.queue import Ticket


class Executor(Protocol):
    """Somewhere to call `worker.work`. Only `compiling` is read from more than one thread."""

    @property
    def compiling(self) -> bool:
        """Whether runs are waiting for the kernels to be compiled."""

    @property
    def idle(self) -> int:
        """How many runs could start at once."""

    def poll(self) -> dict[Ticket, str]:
        """Start or replace workers, and return the tickets whose work ended since the last call.

        Each comes with a sentence that explains the loss, should its run still be running.
        """

    def submit(self, ticket: Ticket) -> None:
        """Give a run to an idle worker."""

    def kill(self, ticket: Ticket) -> None:
        """End the work on a run, whatever it is doing. `poll` will not return its ticket."""

    def close(self) -> None:
        """End all work and all workers."""
