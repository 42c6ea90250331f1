"""Convert a `Result` to and from database rows."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from tellurix_db.records import RunState
from tellurix_db.runs.members import add_missing, read_members
from tellurix_db.storage.arrays import (
    pack_array,
    pack_model,
    pack_table,
    unpack_array,
    unpack_model,
    unpack_table,
)
from tellurix_db.storage.columns import Now
from tellurix_db.tables import ResultPart, Run, RunLogLine, RunResult, RunStep
from tellurix_engine.core.method import Result, Step
from tellurix_engine.earth.model import RESISTIVITY_RANGE_OHM_M, Model

_EXACT_CELLS = 30_000


def result_rows(run_id: int, result: Result) -> list[RunResult | ResultPart]:
    """Return the rows for all but the members and the summary, which the run's own row holds."""
    parts = [("model", name, pack_model(model)) for name, model in result.models.items()]
    parts += [("prediction", name, pack_array(reals)) for name, reals in result.predictions.items()]
    parts += [("array", name, pack_array(array)) for name, array in result.arrays.items()]
    observed = pack_table(result.observed)
    return [
        RunResult(run_id=run_id, settings=result.settings, notes=result.notes, observed=observed),
        *(
            ResultPart(run_id=run_id, kind=kind, name=name, position=position, content=content)
            for position, (kind, name, content) in enumerate(parts)
        ),
    ]


def drop_result(session: Session, run_id: int) -> None:
    """Delete the interim result or the checkpoint of a run that has not finished."""
    for table in (RunResult, ResultPart):
        session.execute(delete(table).filter_by(run_id=run_id))


def step_row(run_id: int, step: Step) -> RunStep:
    return RunStep(
        run_id=run_id,
        iteration=int(step.iteration),
        rms=nan_to_null(step.rms),
        measures=dict(step.measures),
        model=pack_model(_shortened(step.model)),
    )


def _shortened(model: Model) -> Model:
    """Round a large model to 0.05%, which is enough to look at and packs into a quarter."""
    if model.resistivity_ohm_m.size <= _EXACT_CELLS:
        return model
    mantissa, exponent = np.frexp(model.resistivity_ohm_m)
    rounded = np.ldexp(np.round(mantissa * 2**11), exponent - 11)
    return replace(model, resistivity_ohm_m=np.clip(rounded, *RESISTIVITY_RANGE_OHM_M))


def nan_to_null(value: float) -> float | None:
    """Return `None` for NaN, so that PostgreSQL stores NULL as SQLite does."""
    return None if math.isnan(value) else float(value)


def store_finished(
    session: Session, run: Run, result: Result, steps: Iterable[Step], log: Iterable[str]
) -> None:
    """Add a new run that no worker will see, with its result."""
    run.state, run.message, run.fraction = RunState.FINISHED, result.sentence, 1.0
    run.summary, run.rms = result.summary, nan_to_null(result.rms)
    run.fingerprint, run.finished_at = None, session.scalar(select(Now()))
    session.add(run)
    session.flush()
    session.add_all(result_rows(run.id, result))
    add_missing(session, run.id, result.members)
    session.add_all(step_row(run.id, step) for step in steps)
    lines = [*log, f"Added as a finished run. {result.sentence}"]
    session.add_all(RunLogLine(run_id=run.id, text=line) for line in lines)


def read_result(session: Session, run: Run) -> Result:
    """Return the result of a finished run, or the interim result of another."""
    head = session.get_one(RunResult, run.id)
    query = select(ResultPart).filter_by(run_id=run.id).order_by(ResultPart.position)
    parts = session.scalars(query).all()
    return Result(
        method=run.method,
        settings=head.settings,
        observed=unpack_table(head.observed),
        summary=run.summary or {},
        models={p.name: unpack_model(p.content) for p in parts if p.kind == "model"},
        predictions={p.name: unpack_array(p.content) for p in parts if p.kind == "prediction"},
        arrays={p.name: unpack_array(p.content) for p in parts if p.kind == "array"},
        notes=tuple(head.notes),
        members=read_members(session, run.id),
    )


def read_main_model(session: Session, run_id: int) -> Model:
    """Return the main model of a finished run."""
    return unpack_model(session.get_one(ResultPart, (run_id, "model", "model")).content)
