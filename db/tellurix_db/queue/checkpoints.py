"""A run's checkpoint. It is stored as the only part of the result until the run ends."""

import numpy as np
from sqlalchemy import delete
from sqlalchemy.orm import Session

from tellurix_db.storage.arrays import pack_array, unpack_array
from tellurix_db.tables import ResultPart
from tellurix_engine.core.checkpoint import Checkpoint

_KEY = {"kind": "array", "name": "checkpoint"}


def row(run_id: int, checkpoint: Checkpoint) -> ResultPart:
    content = pack_array(np.frombuffer(checkpoint.to_bytes(), np.uint8))
    return ResultPart(run_id=run_id, position=0, content=content, **_KEY)


def read(session: Session, run_id: int) -> Checkpoint | None:
    part = session.get(ResultPart, {"run_id": run_id, **_KEY})
    return None if part is None else Checkpoint.from_bytes(unpack_array(part.content).tobytes())


def drop(session: Session, run_id: int) -> None:
    session.execute(delete(ResultPart).filter_by(run_id=run_id, **_KEY))
