"""The context of a run in this process, with its progress as a bar on standard error."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field, replace

from tqdm import tqdm

from tellurix.api.checkpoints import CheckpointFile
from tellurix_db.queue.limits import LONG_RUN_S, cost_text
from tellurix_engine.core.checkpoint import Checkpoint
from tellurix_engine.core.cost import Cost
from tellurix_engine.core.hosts import Hosts
from tellurix_engine.core.method import Context, Findings, Member, Result, Step
from tellurix_engine.linalg.compiled import on_first_compile
from tellurix_engine.runs.job import Job

_COMPILING = "Compiling a part of the solver, in up to 20 s. Each part is compiled only once."
_FORMAT = "{percentage:3.0f}%|{bar:24}| {elapsed} {desc}"


@dataclass
class Batch(Context):
    """The context of a run in this process. It is silent."""

    members: Sequence[Member] = ()
    """Those of any ensemble that is being extended."""
    cluster: Hosts = field(default_factory=Hosts)
    file: CheckpointFile | None = None
    interim: Result | None = None

    def run(self, job: Job) -> Result:
        """Run a job. After Ctrl-C, return its answers so far, if it has any."""
        try:
            return job.run(self)
        except KeyboardInterrupt:
            if (found := self.interim) is None:
                raise
        sentence = f"Interrupted, so this is not final. {found.sentence}"
        return replace(found, summary=found.summary | {"interrupted": True, "sentence": sentence})

    def keep_interim(self, found: Findings) -> None:
        assert isinstance(found, Result)
        self.interim = found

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
    def __init__(self, bar: tqdm, batch: Batch, is_long: bool) -> None:
        super().__init__(batch.members, batch.cluster, batch.file)
        self._bar, self._is_long, self._has_announced = bar, is_long, False

    def report(self, message: str, fraction: float | None = None, step: Step | None = None) -> None:
        if fraction is not None:
            self._bar.n = max(self._bar.n, fraction)
        self._bar.set_description_str(message)

    def keep_interim(self, found: Findings) -> None:
        super().keep_interim(found)
        if self._is_long and not self._has_announced:
            self._bar.write(f"So far: {found.summary['sentence']}", file=sys.stderr)

    def announce(self, answer: str) -> None:
        self._has_announced = True
        self._bar.write(answer, file=sys.stderr)


def compilation_notice() -> AbstractContextManager[None]:
    """Return a context that prints a notice if the solver must be compiled within it."""
    return on_first_compile(lambda: tqdm.write(_COMPILING, file=sys.stderr))


@contextmanager
def progress_bar(shown: bool, batch: Batch, cost: Cost | None = None) -> Iterator[Batch]:
    """Give the context, with a bar if that is shown. A long run first says what it will cost."""
    if not shown:
        yield batch
        return
    is_long = cost is not None and cost.seconds >= LONG_RUN_S
    if cost and is_long:
        tqdm.write(f"Estimated cost: {cost_text(cost)}", file=sys.stderr)
    with tqdm(total=1.0, bar_format=_FORMAT, file=sys.stderr) as bar:
        yield _Bar(bar, batch, is_long)
