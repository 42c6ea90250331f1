"""Background work: the dispatcher in the server, and the processes that do the runs."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tellurix.workers.dispatcher import Dispatcher

__all__ = ["Dispatcher"]


def __getattr__(name: str) -> Any:
    # Dask's scheduler and workers import parts of this package, and have no use for the numerics.
    if name == "Dispatcher":
        from tellurix.workers.dispatcher import Dispatcher

        return Dispatcher
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
