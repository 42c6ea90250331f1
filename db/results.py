"""A `Result` as rows, and back."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from db.arrays import pack_array, pack_model, pack_table, unpack_array, unpack_model, unpack_table
from db.members import read_members
from db.tables import ResultPart, Run, RunResult
from engine.earth.model import Model
from engine.method import Result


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


def read_result(session: Session, run: Run) -> Result:
    """Return the result of a finished run."""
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
