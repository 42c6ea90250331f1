"""Measures of usage for quotas: the size of a model, and the number of unfinished runs."""

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from tellurix_db.access.actors import Actor
from tellurix_db.access.scope import table_of
from tellurix_db.records import RunState
from tellurix_db.runs.results import read_main_model
from tellurix_db.storage.arrays import unpack_model, unpack_table
from tellurix_db.tables import Base, Dataset, ImportedModel, Run
from tellurix_engine.earth.model import Model
from tellurix_engine.runs.registry import METHODS
from tellurix_engine.runs.request import prepare


def cells_of(session: Session, row: Base) -> int:
    """Return the size of the model that a queued run will work on, or of an imported one."""
    if isinstance(row, ImportedModel):
        return int(unpack_model(row.model).resistivity_ohm_m.size)
    if not isinstance(row, Run) or row.state != RunState.QUEUED:
        return 0
    model: Model | None = None
    if row.model_run_id is not None:
        model = read_main_model(session, row.model_run_id)
    elif METHODS[row.method].needs_model:  # It follows in a row of its own.
        return 0
    data = unpack_table(session.get_one(Dataset, row.dataset_id).data)
    free = prepare(row.method, data, row.settings, model).setup.inputs.parameters.size
    return int(max(free, model.resistivity_ohm_m.size if model else 0))


def unfinished_runs(session: Session, author: Actor) -> int:
    """Count someone's queued and running runs, those in the bin included."""
    runs = table_of(Run)
    waiting = runs.c.state.in_([RunState.QUEUED, RunState.RUNNING])
    return session.scalars(select(func.count()).where(runs.c.author_id == author.id, waiting)).one()
