"""A run's progress as a bar on standard error."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager

from tqdm import tqdm

from tellurix_engine.core.method import Context, Member, Step
from tellurix_engine.linalg.compiled import on_first_compile

_COMPILING = "Compiling a part of the solver, in up to 20 s. Each part is compiled only once."
_FORMAT = "{percentage:3.0f}%|{bar:24}| {elapsed} {desc}"


class _Silent(Context):
    def __init__(self, members: Sequence[Member]) -> None:
        self._members = members

    def kept(self) -> Sequence[Member]:
        return self._members


class _Bar(_Silent):
    def __init__(self, bar: tqdm, members: Sequence[Member]) -> None:
        super().__init__(members)
        self._bar = bar

    def report(self, message: str, fraction: float | None = None, step: Step | None = None) -> None:
        if fraction is not None:
            self._bar.n = max(self._bar.n, fraction)
        self._bar.set_description_str(message)

    def announce(self, answer: str) -> None:
        self._bar.write(answer, file=sys.stderr)


def compilation_notice() -> AbstractContextManager[None]:
    """Return a context that prints a notice if the solver must be compiled within it."""
    return on_first_compile(lambda: tqdm.write(_COMPILING, file=sys.stderr))


@contextmanager
def progress_bar(shown: bool, members: Sequence[Member] = ()) -> Iterator[Context]:
    """Give a context that draws a bar, and has the members of any ensemble being extended."""
    if not shown:
        yield _Silent(members)
        return
    with tqdm(total=1.0, bar_format=_FORMAT, file=sys.stderr) as bar:
        yield _Bar(bar, members)
