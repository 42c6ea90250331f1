"""Sweeps: runs that are queued together, and are one entry in the catalogue."""

from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import select

from tellurix_db.bin import hiding
from tellurix_db.queue.estimates import Estimates
from tellurix_db.records import RunRecord
from tellurix_db.runs import search
from tellurix_db.runs.submission import Submission, new_run
from tellurix_db.storage.database import Store
from tellurix_db.storage.lookup import author_named, find
from tellurix_db.tables import Dataset, Run
from tellurix_db.tables.runs import Sweep
from tellurix_db.text import MAX_NAME, checked_name
from tellurix_engine.errors import InputError
from tellurix_engine.runs.registry import METHODS
from tellurix_engine.runs.sweeps import L_SURFACE, Variant


@dataclass(frozen=True)
class SweepRecord:
    id: int
    name: str
    dataset_id: int
    setting: str | None
    runs: tuple[RunRecord, ...]
    """In the order of their values."""


class Sweeps(Store):
    def submit(
        self,
        dataset_id: int,
        variants: Sequence[Variant],
        setting: str | None,
        name: str | None = None,
        model_run_id: int | None = None,
        reference_run_id: int | None = None,
        *,
        parent_id: int | None = None,
        author: str | None = None,
    ) -> int:
        """Queue all the runs or none, and return the sweep's number."""
        given = model_run_id, reference_run_id, None
        requests = [Submission(dataset_id, each.method, each.settings, *given) for each in variants]
        refusals = [*map(Estimates(self._database).refusal, requests)]
        with self._database.write() as session:
            dataset = hiding.find(session, Dataset, dataset_id)
            usual = f"{_subject(variants[0].method, setting)} on {dataset.name}"
            name = checked_name((name or "").strip() or usual[:MAX_NAME], "sweep's name")
            sweep = Sweep(
                name=name,
                project=dataset.project,
                author=author_named(session, author),
                dataset_id=dataset.id,
                setting=setting,
            )
            session.add(sweep)
            session.flush()
            for variant, request, too_large in zip(variants, requests, refusals, strict=True):
                if too_large:
                    raise InputError(f"Nothing was queued, because of {variant.label}. {too_large}")
                run = new_run(session, request, f"{name:.120}: {variant.label}", parent_id, author)
                run.sweep_id = sweep.id
                session.add(run)
                session.flush()
            return sweep.id

    def get(self, id: int) -> SweepRecord:
        with self._database.read() as session:
            sweep = find(session, Sweep, id)
            own = select(Run.id).where(Run.sweep_id == id).order_by(Run.id)
            runs = search.records(session, list(session.scalars(own)))
            return SweepRecord(id, sweep.name, sweep.dataset_id, sweep.setting, runs)


def _subject(method: str, setting: str | None) -> str:
    """Name a sweep by the label that its setting has in the form."""
    if setting in (None, L_SURFACE):
        return "L-surface" if setting else "Every method"
    titles = {info.name: info.title for info in METHODS[method].settings.describe()}
    return f"Sweep of “{titles.get(setting, setting)}”"
