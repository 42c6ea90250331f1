"""How much each project's archive would hold."""

from sqlalchemy import func, select

from tellurix_db.archive.layout import DATASETS, SURVEYS, Contents, holds_data_of, is_listed
from tellurix_db.storage.database import Database
from tellurix_db.tables import Project, Run


def holdings(database: Database) -> dict[int, Contents]:
    """Count the surveys, datasets and runs of each visible project, by id and in order of name."""
    with database.read() as session:
        of_project = select(Run.project_id, func.count(Run.id)).where(is_listed(Run.__table__))
        runs = dict(session.execute(of_project.group_by(Run.project_id)).all())
        found = {}
        for project in session.scalars(select(Project).order_by(func.lower(Project.name))).all():
            rows = {
                table.name: session.scalars(
                    select(func.count(table.c.id)).where(holds_data_of(table, project.id))
                ).one()
                for table in (SURVEYS, DATASETS)
            }
            found[project.id] = Contents(project.name, rows | {"runs": runs.get(project.id, 0)})
        return found
