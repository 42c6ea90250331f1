"""Run a page's short computations in a thread, off the event loop."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

import panel as pn
from panel.io.state import set_curdoc

from tellurix_engine.core.method import Context
from tellurix_engine.errors import Cancelled
from tellurix_webapp.visit import reporting

Answer = TypeVar("Answer")

_POOL = ThreadPoolExecutor(2, "tellurix-page")


class _Cancellable(Context):
    def __init__(self) -> None:
        self.cancelled = threading.Event()

    def check_cancelled(self) -> None:
        if self.cancelled.is_set():
            raise Cancelled


class Latest:
    """Runs one task at a time. Starting a task cancels the previous one, and drops its result."""

    def __init__(self, problem: pn.pane.HTML, on_error: Callable[[], None] = lambda: None) -> None:
        """`problem` is the pane that shows a task's error."""
        self._problem, self._on_error, self._context = problem, on_error, _Cancellable()
        self._document = pn.state.curdoc

    def stop(self) -> None:
        self._context.cancelled.set()

    def start(self, work: Callable[[Context], Answer], show: Callable[[Answer], None]) -> None:
        """Call `work` in a thread, then `show` with its result under the document's lock."""
        self.stop()
        context = self._context = _Cancellable()

        def checked() -> Answer:
            context.check_cancelled()
            return work(context)

        def finish(future: Future[Answer]) -> None:
            if context.cancelled.is_set():
                return
            with set_curdoc(self._document):
                if future.exception():
                    self._on_error()
                with reporting(self._problem):
                    show(future.result())

        def schedule_finish(future: Future[Answer]) -> None:
            if self._document.session_context:  # The tab may have been closed.
                self._document.add_next_tick_callback(lambda: finish(future))

        _POOL.submit(checked).add_done_callback(schedule_finish)
