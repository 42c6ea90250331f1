"""The order in which queued runs will start."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from db.records import RunState
from db.tables import Run


def positions(session: Session) -> dict[int, int]:
    """Return the place of every queued run in the whole queue, from 1, by its id."""
    queued = select(Run.id).where(Run.state == RunState.QUEUED).order_by(Run.id)
    rows = session.connection().execute(queued)
    return {run_id: place for place, (run_id,) in enumerate(rows, 1)}
