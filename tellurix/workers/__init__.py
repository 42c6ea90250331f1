"""Background work: the dispatcher in the server, and the processes that do the runs."""

from tellurix.workers.dispatcher import Dispatcher

__all__ = ["Dispatcher"]
