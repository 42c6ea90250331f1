"""Projects: the folders in which a team keeps its surveys, datasets and runs."""

from sqlalchemy import func, select

from db.database import Database
from db.lookup import DEFAULT_PROJECT, author_named, project_named
from db.records import ProjectRecord
from db.tables import Project


class Projects:
    def __init__(self, database: Database) -> None:
        self._database = database

    def get_or_create(
        self, name: str = DEFAULT_PROJECT, *, author: str | None = None
    ) -> ProjectRecord:
        with self._database.write() as session:
            return _record(project_named(session, name, author_named(session, author)))

    def list(self) -> tuple[ProjectRecord, ...]:
        """Return the projects by name."""
        with self._database.read() as session:
            rows = session.scalars(select(Project).order_by(func.lower(Project.name)))
            return tuple(_record(row) for row in rows)


def _record(row: Project) -> ProjectRecord:
    return ProjectRecord(row.id, row.name, row.author.name, row.created_at)
