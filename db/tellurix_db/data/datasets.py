"""Datasets: a survey's sites placed on a profile and rotated, frozen for runs to share."""

import hashlib
from collections.abc import Mapping, Sequence
from typing import Any

from sqlalchemy import select

from tellurix_db.bin.hiding import find
from tellurix_db.records import DatasetRecord
from tellurix_db.storage.arrays import pack_table, unpack_table
from tellurix_db.storage.database import Store
from tellurix_db.storage.lookup import author_named
from tellurix_db.tables import Dataset, Survey
from tellurix_db.text import checked_name
from tellurix_engine.conventions import Json
from tellurix_engine.data.processing.floors import FloorSettings
from tellurix_engine.data.processing.profile import ProfileSettings
from tellurix_engine.data.table import DataTable
from tellurix_engine.io.models.found import Found
from tellurix_engine.io.models.framing import profile_for

_IN_COLUMNS = {"error_floor", "tipper_floor"}
_MORE_FLOORS = "floors"
"""The key in a row's settings under which the floors that have no column are kept."""


class Datasets(Store):
    def freeze(
        self,
        survey_id: int,
        name: str,
        settings: ProfileSettings,
        error_floor: float | None = None,
        tipper_floor: float | None = None,
        *,
        floors: Mapping[str, Any] | None = None,
        author: str | None = None,
        models: Sequence[Found] = (),
    ) -> DatasetRecord:
        """Build a survey's profile and keep it, in the survey's project.

        The errors are stored as measured. The floors are the defaults of this dataset's runs;
        `floors` may hold any `FloorSettings`. The data take the frame of the `models`.
        """
        name = checked_name(name, "dataset's name")
        given = {"error_floor": error_floor, "tipper_floor": tipper_floor}
        least = FloorSettings.parse(
            {**(floors or {}), **{k: v for k, v in given.items() if v is not None}}
        )
        more = least.model_dump(mode="json", exclude=_IN_COLUMNS, exclude_defaults=True)
        with self._database.read() as session:
            measured = find(session, Survey, survey_id).data
        profile = profile_for(unpack_table(measured), settings, *models)
        content = pack_table(profile.data)
        with self._database.write() as session:
            survey = find(session, Survey, survey_id)
            row = Dataset(
                name=name,
                author=author_named(session, author),
                project=survey.project,
                survey_id=survey.id,
                settings=settings.to_json() | {_MORE_FLOORS: more},
                error_floor=least.error_floor,
                tipper_floor=least.tipper_floor,
                line_azimuth_deg=profile.line_azimuth_deg,
                strike_deg=profile.strike_deg,
                strike_source=profile.strike_source,
                length_m=profile.length_m,
                projected_length_m=profile.projected_length_m,
                site_count=len(profile.data.sites),
                row_count=len(profile.data),
                notes=profile.notes,
                warnings=profile.warnings,
                data_sha256=hashlib.sha256(content).hexdigest(),
                data=content,
            )
            session.add(row)
            session.flush()
            return _record(row, survey.name)

    def get(self, id: int) -> DatasetRecord:
        with self._database.read() as session:
            row = find(session, Dataset, id)
            return _record(row, find(session, Survey, row.survey_id).name)

    def data(self, id: int) -> DataTable:
        """Return the profile's table, in the strike frame, with errors not floored."""
        with self._database.read() as session:
            content = find(session, Dataset, id).data
        return unpack_table(content)

    def list(self, survey_id: int | None = None) -> tuple[DatasetRecord, ...]:
        """Return the datasets, of one survey or of all, newest first."""
        query = select(Dataset, Survey.name).join(Survey).order_by(Dataset.id.desc())
        with self._database.read() as session:
            if survey_id is not None:
                query = query.where(Survey.id == find(session, Survey, survey_id).id)
            return tuple(_record(row, survey_name) for row, survey_name in session.execute(query))


def floors_of(row: Dataset) -> Json:
    """Return the floors that a dataset's runs take unless they set their own."""
    columns = {"error_floor": row.error_floor, "tipper_floor": row.tipper_floor}
    return columns | dict(row.settings.get(_MORE_FLOORS, {}))


def _record(row: Dataset, survey_name: str) -> DatasetRecord:
    return DatasetRecord.of(
        row,
        survey_name=survey_name,
        settings={name: value for name, value in row.settings.items() if name != _MORE_FLOORS},
        floors=floors_of(row),
        notes=tuple(row.notes),
        warnings=tuple(row.warnings),
    )
