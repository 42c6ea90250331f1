"""The context of a run in this process, with its progress as a bar on standard error."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field

from tqdm import tqdm

from tellurix.api.checkpoints import CheckpointFile
from tellurix_engine.core.checkpoint import Checkpoint
from tellurix_engine.core.hosts import Hosts
from tellurix_engine.core.method import Context, Member, Step
from tellurix_engine.linalg.compiled import on_first_compile

_COMPILING = "Compiling a part of the solver, in up to 20 s. Each part is compiled only once."
_FORMAT = "{percentage:3.0f}%|{bar:24}| {elapsed} {desc}"


@dataclass
class Batch(Context):
    """The context of a run in this process. It is silent."""

    members: Sequence[Member] = ()
    """Those of any ensemble that is being extended."""
    cluster: Hosts = field(default_factory=Hosts)
    file: CheckpointFile | None = None

    def kept(self) -> Sequence[Member]:
        return self.members

    def hosts(self) -> Hosts:
        return self.cluster

    def keep_checkpoint(self, checkpoint: Checkpoint) -> None:
        if self.file:
            self.file.write(checkpoint)

    def checkpoint(self) -> Checkpoint | None:
        return self.file.earlier if self.file else None


class _Bar(Batch):
    def __init__(self, bar: tqdm, batch: Batch) -> None:
        super().__init__(batch.members, batch.cluster, batch.file)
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
def progress_bar(shown: bool, batch: Batch) -> Iterator[Context]:
    """Give the context, with a bar if that is shown."""
    if not shown:
        yield batch
        return
    with tqdm(total=1.0, bar_format=_FORMAT, file=sys.stderr) as bar:
        yield _Bar(bar, batch)
