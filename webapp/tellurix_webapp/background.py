"""A second or two of work for one tab, done off the event loop."""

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


class _UntilReplaced(Context):
    def __init__(self) -> None:
        self.replaced = threading.Event()

    def check_cancelled(self) -> None:
        if self.replaced.is_set():
            raise Cancelled


class Latest:
    """Does the work that was asked for last. Earlier work is stopped, and never shown."""

    def __init__(self, problem: pn.pane.HTML, on_error: Callable[[], None] = lambda: None) -> None:
        """`problem` shows whatever stops the work."""
        self._problem, self._on_error, self._context = problem, on_error, _UntilReplaced()
        self._document = pn.state.curdoc

    def stop(self) -> None:
        self._context.replaced.set()

    def start(self, work: Callable[[Context], Answer], show: Callable[[Answer], None]) -> None:
        """Call `work` in a thread, and then `show` in the page's turn."""
        self.stop()
        context = self._context = _UntilReplaced()

        def checked() -> Answer:
            context.check_cancelled()
            return work(context)

        def finish(future: Future[Answer]) -> None:
            if context.replaced.is_set():
                return
            with set_curdoc(self._document):
                if future.exception():
                    self._on_error()
                with reporting(self._problem):
                    show(future.result())

        def hand_over(future: Future[Answer]) -> None:
            if self._document.session_context:  # The tab may have been closed.
                self._document.add_next_tick_callback(lambda: finish(future))

        _POOL.submit(checked).add_done_callback(hand_over)
