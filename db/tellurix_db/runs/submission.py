"""What a run is asked to do: its checks, its fingerprint and its row."""

import hashlib
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy.orm import Session

from tellurix_db.bin.hiding import find
from tellurix_db.data.datasets import floors_of
from tellurix_db.queue.queue import WAITING, Task
from tellurix_db.records import RunState
from tellurix_db.runs.duplicates import finished_duplicate
from tellurix_db.runs.results import read_main_model
from tellurix_db.runs.search import search_text
from tellurix_db.storage.arrays import pack_model, unpack_table
from tellurix_db.storage.lookup import author_named
from tellurix_db.tables import Dataset, Run, RunTag
from tellurix_db.text import MAX_NAME, checked_name, checked_notes, checked_tags
from tellurix_engine import __version__
from tellurix_engine.conventions import Json
from tellurix_engine.core.method import Result
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.runs.registry import METHODS, method_named


@dataclass(frozen=True, eq=False)
class Submission:
    """All that decides a run's result, besides the version of Tellurix."""

    dataset_id: int
    method: str
    settings: Mapping[str, Any]
    model_run_id: int | None
    reference_run_id: int | None
    imported: tuple[Model, Sequence[str]] | None

    def checked(self, session: Session) -> tuple[Json, str]:
        """Return the full settings, and a fingerprint that equal requests share.

        Data and models enter it by their content, so it is the same for a copy of either.
        """
        dataset, full, models = self._inputs(session)
        given = [each and hashlib.sha256(pack_model(each)).hexdigest() for each in models]
        whole = json.dumps([dataset.data_sha256, self.method, full, given], sort_keys=True)
        return full, hashlib.sha256(whole.encode()).hexdigest()

    def task(self, session: Session) -> Task:
        """Return what a worker would be given."""
        dataset, full, (model, reference) = self._inputs(session)
        return Task(self.method, unpack_table(dataset.data), full, model, reference)

    def _inputs(self, session: Session) -> tuple[Dataset, Json, list[Model | None]]:
        """Return the dataset, the full settings, and the given model and reference."""
        method = method_named(self.method)
        if self.model_run_id is None and self.imported is None and method.needs_model:
            raise InputError(f"The method {self.method} appraises a model. Choose a finished run.")
        dataset = find(session, Dataset, self.dataset_id)
        full = method.settings.parse({**floors_of(dataset), **self.settings}).to_json()
        model, reference = (
            None if id is None else read_main_model(session, finished_run(session, id).id)
            for id in (self.model_run_id, self.reference_run_id)
        )
        return dataset, full, [self.imported[0] if self.imported else model, reference]


def new_run(
    session: Session,
    request: Submission,
    name: str | None,
    parent_id: int | None,
    author: str | None,
    tags: Iterable[str] = (),
    notes: str = "",
) -> Run:
    """Return the row of a queued run, not yet added. A blank name gets a default."""
    settings, fingerprint = request.checked(session)
    method, dataset = METHODS[request.method], find(session, Dataset, request.dataset_id)
    default_name = f"{method.title} of {dataset.name}"[:MAX_NAME]
    parent = None if parent_id is None else find(session, Run, parent_id)
    if parent and parent.held:  # It stands for its duplicate.
        parent_id = finished_duplicate(session, parent.fingerprint, parent.dataset_id)
    run = Run(
        name=checked_name(name, "run's name") if name and name.strip() else default_name,
        author=author_named(session, author),
        project=dataset.project,
        dataset_id=dataset.id,
        method=method.name,
        kind=method.kind,
        settings=settings,
        seed=settings.get("seed"),
        code_version=__version__,
        fingerprint=fingerprint,
        parent_id=request.model_run_id if parent_id is None else parent_id,
        model_run_id=request.model_run_id,
        reference_run_id=request.reference_run_id,
        state=RunState.QUEUED,
        message=WAITING,
        notes=checked_notes(notes),
        tags=[RunTag(tag=tag) for tag in checked_tags(tags)],
    )
    run.search_text = search_text(run, dataset.name)
    return run


def require_final(result: Result) -> None:
    if result.summary.get("interim"):
        raise InputError(
            "This result is not final: its run was stopped early. Run it again to its end."
        )


def finished_run(session: Session, id: int) -> Run:
    run = find(session, Run, id)
    if run.state != RunState.FINISHED:
        remedy = "Choose a finished run." if RunState(run.state).is_over else "Let it finish first."
        raise InputError(f"Run {id} has no result: its state is {run.state}. {remedy}")
    return run
