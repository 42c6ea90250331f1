"""A context for one part of a longer piece of work."""

from engine.method import Context, Step


class Part(Context):
    """Names the part in each message, maps its progress onto a span, and drops its steps."""

    def __init__(self, whole: Context, name: str, start: float, end: float) -> None:
        self._whole, self._name, self._start, self._end = whole, name, start, end

    def report(self, message: str, fraction: float | None = None, step: Step | None = None) -> None:
        done = self._start + (self._end - self._start) * (fraction or 0.0)
        self._whole.report(f"{self._name}: {message[:1].lower()}{message[1:]}", done)

    def check_cancelled(self) -> None:
        self._whole.check_cancelled()
