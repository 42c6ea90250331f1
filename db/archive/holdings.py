"""How much each project's archive would hold."""

from sqlalchemy import func, select

from db.archive.layout import Contents, is_listed
from db.database import Database
from db.tables import Dataset, Project, Run, Survey


def holdings(database: Database) -> dict[int, Contents]:
    """Return, by id and in order of name, the projects that the caller may see."""
    with database.read() as session:
        counts = {
            table.__tablename__: dict(
                session.execute(
                    select(table.project_id, func.count(table.id))
                    .where(is_listed(table.__table__))
                    .group_by(table.project_id)
                )
                .tuples()
                .all()
            )
            for table in (Survey, Dataset, Run)
        }
        return {
            project.id: Contents(
                project.name, {name: of.get(project.id, 0) for name, of in counts.items()}
            )
            for project in session.scalars(select(Project).order_by(func.lower(Project.name)))
        }
