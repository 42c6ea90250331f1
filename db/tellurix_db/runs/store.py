"""The operations of users on runs: submit, follow, search, cancel and annotate."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from sqlalchemy import select, update
from sqlalchemy.orm import Session

from tellurix_db.bin.hiding import find
from tellurix_db.errors import NotFound, Outdated
from tellurix_db.queue import checkpoints
from tellurix_db.queue.estimates import Estimates
from tellurix_db.records import LogLine, RunPage, RunRecord, RunState, StepRecord
from tellurix_db.runs import duplicates, search
from tellurix_db.runs.members import count_members, inherit_members, read_members
from tellurix_db.runs.results import read_main_model, read_result, store_finished
from tellurix_db.runs.submission import Submission, finished_run, new_run, require_final
from tellurix_db.storage.arrays import pack_model, unpack_model
from tellurix_db.storage.columns import Now
from tellurix_db.storage.database import Store
from tellurix_db.storage.lookup import fits_column, not_found
from tellurix_db.tables import Dataset, ImportedModel, Run, RunLogLine, RunResult, RunStep, RunTag
from tellurix_db.text import MAX_WORD, checked_name, checked_notes, checked_tags
from tellurix_engine import __version__
from tellurix_engine.conventions import Json
from tellurix_engine.core.method import Member, Result, Step
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.physics.setup import is_3d
from tellurix_engine.prose import count
from tellurix_engine.runs.registry import METHODS


class Runs(Store):
    def submit(
        self,
        dataset_id: int,
        method: str,
        settings: Mapping[str, Any],
        name: str | None = None,
        parent_id: int | None = None,
        model_run_id: int | None = None,
        reference_run_id: int | None = None,
        *,
        imported: tuple[Model, Sequence[str]] | None = None,
        author: str | None = None,
        sweep_id: int | None = None,
        offer_duplicate: bool | None = None,
    ) -> RunRecord:
        """Check the settings and the size, and queue a run, in the dataset's project.

        `model_run_id` is the finished run whose main model is the start of an inversion, or is
        appraised; it is also the parent unless another is named. A blank name gets a default.
        An ensemble starts with its parent's members if the two differ only in `count`.
        `imported` is a model from outside the catalogue, with the notes on how it was read.

        With `offer_duplicate`, a run that has a finished duplicate is `held`: it is not queued or
        listed, and its page offers the duplicate. By default that is so for runs from pages.
        """
        request = Submission(dataset_id, method, settings, model_run_id, reference_run_id, imported)
        too_large = Estimates(self._database).refusal(request)
        with self._database.write() as session:
            run = new_run(session, request, name, parent_id, author)
            run.sweep_id = sweep_id
            is_offered = duplicates.is_offering() if offer_duplicate is None else offer_duplicate
            if sweep_id is None and is_offered:
                duplicates.hold_if_done(session, run)
            session.add(run)
            session.flush()
            if too_large and not run.held:  # After the flush, which checks the rights.
                raise InputError(too_large)
            if imported:
                model, notes = imported
                session.add(ImportedModel(run_id=run.id, notes=notes, model=pack_model(model)))
            parent = find(session, Run, parent_id) if parent_id and not run.held else None
            if parent and (taken := inherit_members(session, run, parent)):
                text = f"Took {count(taken, 'member')} from run {parent_id}."
                session.add(RunLogLine(run_id=run.id, text=text))
            return _record(session, run.id)

    def duplicate_of(
        self,
        dataset_id: int,
        method: str,
        settings: Mapping[str, Any],
        model_run_id: int | None = None,
        reference_run_id: int | None = None,
        *,
        imported: tuple[Model, Sequence[str]] | None = None,
    ) -> RunRecord | None:
        """Return a finished run that found what `submit` would find with these arguments.

        It has the same data, method, full settings, given models and version of Tellurix.
        """
        request = Submission(dataset_id, method, settings, model_run_id, reference_run_id, imported)
        with self._database.read() as session:
            id = duplicates.finished_duplicate(session, request.checked(session)[1], dataset_id)
            return None if id is None else _record(session, id)

    def duplicate(self, id: int) -> RunRecord | None:
        """Return the finished duplicate of a run that has been submitted, if it has another."""
        with self._database.read() as session:
            run = find(session, Run, id)
            duplicate = duplicates.finished_duplicate(session, run.fingerprint, run.dataset_id)
            return None if duplicate in (None, id) else _record(session, duplicate or id)

    def compute_again(self, id: int) -> RunRecord:
        """Queue what a run was asked to do as a new run, whether or not it has a duplicate."""
        run = self.get(id)
        with self._database.read() as session:
            row = session.get(ImportedModel, id)
            imported = None if row is None else (unpack_model(row.model), row.notes)
        given = run.name, run.parent_id, run.model_run_id, run.reference_run_id
        return self.submit(
            run.dataset_id,
            run.method,
            run.settings,
            *given,
            imported=imported,
            offer_duplicate=False,
        )

    def add_finished(
        self,
        dataset_id: int,
        result: Result,
        name: str | None = None,
        parent_id: int | None = None,
        model_run_id: int | None = None,
        reference_run_id: int | None = None,
        *,
        author: str | None = None,
        code_version: str = __version__,
        tags: Iterable[str] = (),
        notes: str = "",
        steps: Iterable[Step] = (),
        log: Iterable[str] = (),
    ) -> RunRecord:
        """Keep a result that was computed elsewhere, as a finished run of a dataset.

        Nothing shows that it came from exactly these inputs, so it is never offered as a duplicate.
        """
        require_final(result)
        given = None if model_run_id else (result.model, ())
        request = Submission(
            dataset_id, result.method, result.settings, model_run_id, reference_run_id, given
        )
        with self._database.write() as session:
            run = new_run(session, request, name, parent_id, author, tags, notes)
            run.code_version = checked_name(code_version, "version of Tellurix", MAX_WORD)
            store_finished(session, run, result, steps, log)
            return _record(session, run.id)

    def get(self, id: int) -> RunRecord:
        """Return a run without its arrays: cheap enough to poll."""
        with self._database.read() as session:
            return _record(session, id)

    def search(
        self,
        text: str | None = None,
        *,
        order: str = "newest",
        limit: int = 50,
        offset: int = 0,
        fold_sweeps: bool = False,
        **more: Any,
    ) -> RunPage:
        """Return a page of the runs that pass every filter, ordered as in `search.ORDERS`.

        `more` takes the other fields of `search.Filter`. `fold_sweeps` counts a sweep as one run.
        """
        with self._database.read() as session:
            return search.page(
                session, search.Filter(text, **more), order, limit, offset, fold_sweeps
            )

    def steps(self, id: int) -> tuple[StepRecord, ...]:
        """Return the iterations that the latest attempt made or kept, without their models."""
        with self._database.read() as session:
            query = select(RunStep).filter_by(run_id=_seen(session, id))
            return tuple(
                StepRecord(
                    step.iteration,
                    math.nan if step.rms is None else step.rms,
                    step.measures,
                    step.created_at,
                )
                for step in session.scalars(query.order_by(RunStep.iteration))
            )

    def step_model(self, id: int, iteration: int | None = None) -> Model:
        """Return the model of an iteration, by default the latest; `NotFound` if there is none."""
        if iteration is not None and not fits_column(iteration):
            raise NotFound("No run has an iteration with that number.")
        with self._database.read() as session:
            query = select(RunStep.model).where(RunStep.run_id == _seen(session, id))
            if iteration is not None:
                query = query.where(RunStep.iteration == iteration)
            content = session.scalar(query.order_by(RunStep.iteration.desc()).limit(1))
        if content is None:
            missing = "finished iteration" if iteration is None else f"iteration {iteration}"
            raise NotFound(f"Run {id} has no {missing}.")
        return unpack_model(content)

    def members(self, id: int, start: int = 0) -> tuple[Member, ...]:
        """Return the finished members of a run in any state, from the index `start` on."""
        with self._database.read() as session:
            return read_members(session, _seen(session, id), start)

    def member_counts(self, id: int) -> tuple[int, int]:
        """Return how many members are finished, and how many accepted: cheap enough to poll."""
        with self._database.read() as session:
            return count_members(session, _seen(session, id))

    def log(self, id: int) -> tuple[LogLine, ...]:
        """Return the log of all attempts, oldest line first."""
        with self._database.read() as session:
            query = select(RunLogLine).filter_by(run_id=_seen(session, id))
            rows = session.scalars(query.order_by(RunLogLine.id))
            return tuple(LogLine(row.created_at, row.text) for row in rows)

    def result(self, id: int) -> Result:
        """Return what a finished run found; `InputError` for a run in any other state."""
        with self._database.read() as session:
            return read_result(session, finished_run(session, id))

    def interim_summary(self, id: int) -> Json | None:
        """Return the summary of a run's interim result, if it has one: cheap enough to poll."""
        with self._database.read() as session:
            run = _with_interim(session, id)
            return run.summary if run else None

    def interim(self, id: int) -> Result | None:
        """Return the answers so far of a run that is going on, was cancelled, or has failed."""
        with self._database.read() as session:
            run = _with_interim(session, id)
            return read_result(session, run) if run else None

    def model(self, id: int) -> Model:
        """Return the main model of a finished run, without reading the rest of its result."""
        with self._database.read() as session:
            return read_main_model(session, finished_run(session, id).id)

    def dimensions(self, id: int | None) -> int:
        """Return how many axes a run's mesh has, or will have; 2 if the caller cannot see it."""
        if id is None:
            return 2
        with self._database.read() as session:
            try:
                run = find(session, Run, id)
            except NotFound:
                return 2
            if run.state == RunState.FINISHED:
                return len(read_main_model(session, id).mesh.shape)
            asked = 3 if is_3d(METHODS[run.method].settings, run.settings) else 2
            given_id = run.model_run_id
            if (imported := session.get(ImportedModel, id)) is not None:
                asked = len(unpack_model(imported.model).mesh.shape)
        return max(asked, self.dimensions(given_id))

    def cancel(self, id: int) -> RunRecord:
        """Cancel a queued or running run, which keeps what it has found. Others stay."""
        with self._database.write() as session:
            cancelled = session.scalar(
                update(Run)
                .where(Run.id == find(session, Run, id).id)
                .where(Run.state.in_([RunState.QUEUED, RunState.RUNNING]))
                .values(state=RunState.CANCELLED, message="Cancelled.", finished_at=Now())
                .returning(Run.id)
            )
            if cancelled is not None:
                checkpoints.drop(session, id)
                session.add(RunLogLine(run_id=id, text="Cancelled."))
            return _record(session, id)

    def annotate(
        self,
        id: int,
        name: str | None = None,
        tags: Iterable[str] | None = None,
        notes: str | None = None,
        *,
        seen: RunRecord | None = None,
    ) -> RunRecord:
        """Replace a run's name, tags or notes, in any state. `None` leaves one as it is.

        With `seen`, only what differs from that record is changed, so other people's changes
        since then stay. If both changed the name or the notes, it raises `Outdated`.
        """
        with self._database.write() as session:
            run = find(session, Run, id, lock=True)
            seen = seen or _record(session, id)
            if name is not None:
                run.name = _merged("name", seen.name, run.name, checked_name(name, "run's name"))
            if tags is not None:
                held, wanted = {row.tag: row for row in run.tags}, set(checked_tags(tags))
                added, removed = wanted - set(seen.tags), set(seen.tags) - wanted
                kept = checked_tags((held.keys() | added) - removed)
                run.tags = [held.get(tag) or RunTag(tag=tag) for tag in kept]
            if notes is not None:
                run.notes = _merged("notes", seen.notes, run.notes, checked_notes(notes))
            run.search_text = search.search_text(run, find(session, Dataset, run.dataset_id).name)
            return _record(session, id)

    def star(self, id: int, starred: bool = True) -> RunRecord:
        """Make a finished run the preferred model of its dataset, in place of any other."""
        with self._database.write() as session:
            run = find(session, Run, id, lock=True)
            if starred:
                finished_run(session, id)
                alike = update(Run).filter_by(dataset_id=run.dataset_id, project_id=run.project_id)
                session.execute(alike.where(Run.starred).values(starred=False))
            run.starred = starred
            return _record(session, id)


def _with_interim(session: Session, id: int) -> Run | None:
    run = find(session, Run, id)
    if run.state == RunState.FINISHED or not run.summary:
        return None
    return run if session.scalar(select(RunResult.run_id).filter_by(run_id=id)) else None


def _merged(what: str, seen: str, stored: str, wanted: str) -> str:
    if wanted == seen:
        return stored
    if stored not in (seen, wanted):
        raise Outdated(f"Somebody else has changed the {what} meanwhile, so nothing was saved.")
    return wanted


def _seen(session: Session, id: int) -> int:
    """Return the id of a run without loading its row. A write needs `find`, which checks roles."""
    found = session.scalar(select(Run.id).where(Run.id == id)) if fits_column(id) else None
    return find(session, Run, id).id if found is None else found


def _record(session: Session, id: int) -> RunRecord:
    found = search.records(session, [id]) if fits_column(id) else ()
    if not found:
        raise not_found(Run, find(session, Run, id).id)
    return found[0]
