"""Doing one run, from its ticket to its result, in whichever process an executor chooses."""

import traceback
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from tellurix.workers.reporter import Reporter, with_retries
from tellurix_db.errors import Unavailable
from tellurix_db.queue.queue import Queue, Ticket
from tellurix_engine.core.method import Context, Result
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import Cancelled, InputError

Execute = Callable[[str, DataTable, Mapping[str, Any], Model | None, Model | None, Context], Result]
"""The signature of `tellurix_engine.runs.request.execute`."""


def work(
    queue: Queue,
    ticket: Ticket,
    job: Execute,
    context: Callable[[Queue, Ticket], Reporter] = Reporter,
) -> None:
    """Do a run and record how it ended. This raises only if the catalogue stays unavailable."""
    try:
        with suppress(Cancelled), context(queue, ticket) as reporter:
            task = with_retries(lambda: queue.task(ticket))
            result = job(
                task.method, task.data, task.settings, task.model, task.reference, reporter
            )
            reporter.flush()

            def finish() -> None:
                try:
                    queue.finish(ticket, result)
                except Unavailable as error:
                    reporter.report(f"The result is ready, and waits to be stored. {error}")
                    raise

            with_retries(finish)
    except Unavailable:
        raise  # The run is not at fault, so the dispatcher queues it again.
    except InputError as error:
        refusal = str(error)
        with_retries(lambda: queue.fail(ticket, refusal))
    except Exception as error:
        reason, details = _explain(error), traceback.format_exc().rstrip()
        with_retries(lambda: queue.fail(ticket, reason, details))


def _explain(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "The run needs more memory than there is. Use a coarser mesh or fewer periods."
    cause = f"{type(error).__name__}: {error}".splitlines()[0].rstrip(":. ")
    return f"The run met an unexpected error ({cause:.200}). Its log has the details."
