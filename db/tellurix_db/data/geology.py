"""Borehole logs and horizons, kept with a survey or with one of its datasets."""

from dataclasses import dataclass
from functools import lru_cache

from sqlalchemy import Select, or_, select

from tellurix_db.storage.database import Store
from tellurix_db.storage.lookup import find
from tellurix_db.tables import Dataset, Survey
from tellurix_db.tables.data import GeologyTable
from tellurix_db.text import MAX_NAME, checked_name
from tellurix_engine.data.geology import Geology
from tellurix_engine.errors import InputError
from tellurix_engine.io.tables.geology import read_geology

MAX_TABLES = 20
"""The most tables on the sections of one dataset."""
_read = lru_cache(maxsize=32)(read_geology)


@dataclass(frozen=True)
class GeologyRecord:
    id: int
    name: str
    geology: Geology
    notes: tuple[str, ...]


class GeologyTables(Store):
    """Geology tables. One with latitudes applies to a whole survey, else to one dataset."""

    def add(self, dataset_id: int, name: str, content: bytes) -> GeologyRecord:
        """Check a table and keep it. The same table again changes nothing."""
        name = checked_name(name[-MAX_NAME:], "table's name")
        geology, _ = _read(name, content)
        with self._database.write() as session:
            dataset = find(session, Dataset, dataset_id)
            find(session, Survey, dataset.survey_id, lock=True)
            held = session.scalars(_of(dataset)).all()
            if same := [row for row in held if row.content == content]:
                return _record(same[0])
            if len(held) >= MAX_TABLES:
                raise InputError(
                    f"A dataset can have {MAX_TABLES} tables. Remove one, or join two."
                )
            own = None if geology.is_on_the_globe else dataset.id
            row = GeologyTable(
                name=name, survey_id=dataset.survey_id, dataset_id=own, content=content
            )
            session.add(row)
            session.flush()
            return _record(row)

    def list(self, dataset_id: int) -> tuple[GeologyRecord, ...]:
        """Return the tables that a dataset's sections carry, oldest first."""
        with self._database.read() as session:
            return tuple(map(_record, session.scalars(_of(find(session, Dataset, dataset_id)))))

    def remove(self, id: int) -> None:
        with self._database.write() as session:
            session.delete(find(session, GeologyTable, id, lock=True))


def _of(dataset: Dataset) -> Select[GeologyTable]:
    holds = or_(GeologyTable.dataset_id.is_(None), GeologyTable.dataset_id == dataset.id)
    of_survey = select(GeologyTable).where(GeologyTable.survey_id == dataset.survey_id)
    return of_survey.where(holds).order_by(GeologyTable.id)


def _record(row: GeologyTable) -> GeologyRecord:
    return GeologyRecord(row.id, row.name, *_read(row.name, bytes(row.content)))
