"""Which project a row belongs to, worked out from the foreign keys so that no table is missed."""

from functools import cache
from typing import Any

from sqlalchemy import ColumnElement, Table, exists

from tellurix_db.tables import Base, Project


@cache
def links() -> dict[type[Base], tuple[str, type[Base]]]:
    """Return each table inside the projects, parents first, with the column and table above it.

    A table is inside if it has a required foreign key to `projects`, or to a table that is inside.
    """
    classes = {mapper.local_table: mapper.class_ for mapper in Base.registry.mappers}
    found: dict[type[Base], tuple[str, type[Base]]] = {}
    for table in Base.metadata.sorted_tables:
        required = [key for key in table.foreign_keys if not key.parent.nullable]
        above = [(key.parent.name, classes[key.column.table]) for key in required]
        if ways := [way for way in above if way[1] is Project or way[1] in found]:
            found[classes[table]] = min(ways, key=lambda way: (way[1] is not Project, way[0]))
    return found


def inside(table: type[Base], columns: Any, projects: Any) -> ColumnElement[bool]:
    """Return the condition that a row is in one of some projects, given as ids or a query.

    `columns` is the mapped class, or the `c` of its table.
    """
    name, parent = ("id", Project) if table is Project else links()[table]
    column: ColumnElement[int] = getattr(columns, name)
    if parent is Project:
        return column.in_(projects)
    above = table_of(parent).alias()
    [key] = above.primary_key
    return exists().where(key == column, inside(parent, above.c, projects))


def table_of(table: type[Base]) -> Table:
    """Return the bare table, to which no loader criteria apply."""
    return Base.metadata.tables[table.__tablename__]
