"""Surveys: files as they were uploaded, and what was read from them."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

from sqlalchemy import select

from tellurix_db.bin.hiding import find
from tellurix_db.records import SurveyRecord
from tellurix_db.storage.arrays import pack_table, unpack_table
from tellurix_db.storage.database import Store
from tellurix_db.storage.lookup import DEFAULT_PROJECT, author_named, project_named
from tellurix_db.tables import Project, Survey, SurveyFile, SurveySite
from tellurix_db.text import checked_name, storable
from tellurix_engine.data.table import DataTable
from tellurix_engine.errors import InputError
from tellurix_engine.io.airborne.settings import LineFileSettings
from tellurix_engine.io.sources import MAX_FILE_BYTES, FileReport
from tellurix_engine.io.survey import read_files
from tellurix_engine.prose import count, listing

_CAUSES_SHOWN = 10


class Surveys(Store):
    def add(
        self,
        name: str,
        files: Sequence[tuple[str, bytes]],
        project: str = DEFAULT_PROJECT,
        *,
        author: str | None = None,
        reading: Mapping[str, Any] | None = None,
    ) -> SurveyRecord:
        """Read files, given as name and content, and keep them all if any of them holds data.

        A file over the size limit is reported and not kept.
        `reading` has the `LineFileSettings`. A line file that needs more raises `Unanswered`.
        """
        name = checked_name(name, "survey's name")
        if not files:
            raise InputError("There are no files. Choose EDI files, a data table or a zip of them.")
        parsed = read_files(files, LineFileSettings.parse(reading or {}))
        parsed.require_answers()
        if parsed.data is None:
            refusal = "None of the files holds data that Tellurix can read."
            raise InputError("\n".join([refusal, *_causes(parsed.files)]))
        content = pack_table(parsed.data)
        with self._database.write() as session:
            user = author_named(session, author)
            row = Survey(
                name=name,
                author=user,
                project=project_named(session, project, user),
                site_count=len(parsed.data.sites),
                row_count=len(parsed.data),
                reports=[asdict(report) for report in parsed.files],
                data=content,
            )
            session.add(row)
            session.flush()
            session.add_all(
                SurveyFile(survey_id=row.id, position=position, name=file_name, content=upload)
                for position, (file_name, upload) in enumerate(files)
                if len(upload) <= MAX_FILE_BYTES
            )
            session.add_all(
                SurveySite(survey_id=row.id, position=position, **asdict(site))
                for position, site in enumerate(parsed.data.sites)
            )
            return _record(row)

    def get(self, id: int) -> SurveyRecord:
        with self._database.read() as session:
            return _record(find(session, Survey, id))

    def data(self, id: int) -> DataTable:
        """Return the data as they were read: each site in its own rotation, with no floors."""
        with self._database.read() as session:
            content = find(session, Survey, id).data
        return unpack_table(content)

    def files(self, id: int) -> tuple[tuple[str, bytes], ...]:
        """Return the name and content of each file as it was uploaded."""
        with self._database.read() as session:
            query = select(SurveyFile).filter_by(survey_id=find(session, Survey, id).id)
            rows = session.scalars(query.order_by(SurveyFile.position))
            return tuple((row.name, row.content) for row in rows)

    def list(self, project: str | None = None) -> tuple[SurveyRecord, ...]:
        """Return the surveys, of one project or of all, newest first."""
        query = select(Survey).order_by(Survey.id.desc())
        if project is not None:
            query = query.join(Project).where(Project.name == storable(project))
        with self._database.read() as session:
            return tuple(_record(row) for row in session.scalars(query))

    def rename(self, id: int, name: str) -> SurveyRecord:
        name = checked_name(name, "survey's name")
        with self._database.write() as session:
            row = find(session, Survey, id)
            row.name = name
            return _record(row)


def _causes(reports: Sequence[FileReport]) -> list[str]:
    """Give each cause once, with the files that share it; failures first."""
    alike: dict[str, list[str]] = {}
    for report in sorted(reports, key=lambda report: report.status != "failed"):
        alike.setdefault(" ".join(report.notes), []).append(report.name)
    causes = [f"{listing(names, 3)}: {cause}" for cause, names in alike.items()]
    if len(causes) > _CAUSES_SHOWN:
        causes[_CAUSES_SHOWN:] = [f"And {count(len(causes) - _CAUSES_SHOWN, 'other cause')}."]
    return causes


def _record(row: Survey) -> SurveyRecord:
    files = tuple(
        FileReport(
            r["name"], r["status"], tuple(r["notes"]), tuple(r["sites"]), r.get("format", "")
        )
        for r in row.reports
    )
    return SurveyRecord.of(row, files=files)
