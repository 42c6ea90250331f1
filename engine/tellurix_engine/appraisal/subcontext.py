"""A context for one part of a longer piece of work."""

from tellurix_engine.core.hosts import Hosts
from tellurix_engine.core.method import Context, Step


class Subcontext(Context):
    """Names the part in each message, and maps its progress onto a span of the whole."""

    def __init__(
        self, whole: Context, name: str, start: float, end: float, with_steps: bool = False
    ) -> None:
        """Cover `start` to `end` of the progress. `with_steps` passes iterations on too."""
        self._whole, self._name, self._start, self._end = whole, name, start, end
        self._with_steps = with_steps

    def report(self, message: str, fraction: float | None = None, step: Step | None = None) -> None:
        done = self._start + (self._end - self._start) * (fraction or 0.0)
        named = f"{self._name}: {message[:1].lower()}{message[1:]}"
        self._whole.report(named, done, step if self._with_steps else None)

    def check_cancelled(self) -> None:
        self._whole.check_cancelled()

    def hosts(self) -> Hosts:
        return self._whole.hosts()
