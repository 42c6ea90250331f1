"""Moving work from one project to another, and deleting a project."""

from collections.abc import Sequence

from sqlalchemy import select, update
from sqlalchemy.orm import Session

from tellurix_db.access.scope import table_of
from tellurix_db.bin import hiding
from tellurix_db.bin.dependents import RUNS, TABLES, batches, dependents, destroy
from tellurix_db.errors import Outdated
from tellurix_db.projects.store import owned_project
from tellurix_db.storage.database import Store
from tellurix_db.storage.lookup import find
from tellurix_db.tables import Project, Survey
from tellurix_db.tables.runs import Sweep
from tellurix_engine.errors import InputError

Holdings = dict[str, set[int]]
"""The ids of a project's surveys, datasets and runs, those in the bin included."""


class Transfers(Store):
    def move(self, source_id: int, survey_ids: Sequence[int], target_id: int) -> None:
        """Move surveys with their datasets, runs and sweeps, binned or not. Ids stay the same.

        It takes an owner of the source, since its members lose the work, and an editor of the
        target.
        """
        if not survey_ids:
            raise InputError("Choose the surveys to move.")
        with self._database.write() as session:
            source = owned_project(session, source_id)
            target = find(session, Project, target_id, lock=True)
            for id in survey_ids:
                if (row := hiding.find(session, Survey, id, lock=True)).project_id != source.id:
                    raise Outdated(f"{row.name} is not in {source.name}, so nothing was moved.")
            moving = _made_from(session, source.id, set(survey_ids))
            _refuse_to_separate(session, source.id, moving["run"])
            sweeps = table_of(Sweep)
            keys = [(table.c.id, moving[kind]) for kind, table in TABLES.items()]
            for key, ids in [*keys, (sweeps.c.dataset_id, moving["dataset"])]:
                for some in batches(ids):
                    rows = update(key.table).where(key.in_(some)).filter_by(project_id=source.id)
                    session.execute(rows.values(project_id=target.id))

    def holdings(self, id: int) -> Holdings:
        """Return all that deleting a project would destroy."""
        with self._database.read() as session:
            return _holdings(session, find(session, Project, id).id)

    def delete(self, id: int, shown: Holdings) -> None:
        """Destroy a project for good, unless it now holds more than was `shown`."""
        with self._database.write() as session:
            project = owned_project(session, id)
            held = _holdings(session, id)
            if any(ids - shown.get(kind, set()) for kind, ids in held.items()):
                raise Outdated(f"{project.name} has gained work meanwhile, so it was not deleted.")
            for kind, ids in held.items():
                if any(
                    found - held[name] for name, found in dependents(session, kind, ids).items()
                ):
                    raise InputError(
                        f"Work in another project rests on {project.name}, so it cannot be "
                        "deleted. Delete that work, and empty its bin, first."
                    )
            destroy(session, table_of(Project).c.id, [id])


def _holdings(session: Session, project_id: int) -> Holdings:
    return {
        kind: set(session.scalars(select(table.c.id).filter_by(project_id=project_id)))
        for kind, table in TABLES.items()
    }


def _made_from(session: Session, project_id: int, surveys: set[int]) -> Holdings:
    """Return these surveys, and the project's datasets and runs of them."""
    found = {"survey": surveys}
    for kind, above in (("dataset", "survey"), ("run", "dataset")):
        table = TABLES[kind]
        rows = select(table.c.id, table.c[f"{above}_id"]).filter_by(project_id=project_id)
        found[kind] = {id for id, parent in session.execute(rows) if parent in found[above]}
    return found


def _refuse_to_separate(session: Session, project_id: int, moving: set[int]) -> None:
    """Raise an `InputError` if a move would separate a run from the run that gave it a model."""
    query = select(RUNS.c.id, RUNS.c.model_run_id, RUNS.c.reference_run_id)
    rows = session.execute(query.filter_by(project_id=project_id)).all()
    own = {row.id for row in rows}
    for id, *given in rows:
        for other in own.intersection(given):
            if (id in moving) != (other in moving):
                raise InputError(
                    f"Run {id} uses the model of run {other}, which is of another survey. Move "
                    f"both surveys together, or first delete run {id} and remove it from the bin."
                )
