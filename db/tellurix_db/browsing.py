"""Queries for browsing the catalogue: filter choices, paged lists and lineage."""

from dataclasses import dataclass
from typing import Any

from sqlalchemy import Select, func, or_, select
from sqlalchemy.orm import Session

from tellurix_db.bin.hiding import KINDS, find
from tellurix_db.records import RunRecord, RunState
from tellurix_db.runs import search
from tellurix_db.storage.database import Store
from tellurix_db.tables import Base, Dataset, Project, Run, RunTag, User
from tellurix_db.text import MAX_NAME, storable

MAX_CHOICES = 300
MAX_RELATIVES = 60


@dataclass(frozen=True)
class Choices:
    """What runs can be filtered by: no more than `MAX_CHOICES` of each."""

    datasets: dict[int, str]
    authors: list[str]
    tags: list[str]


@dataclass(frozen=True)
class Lineage:
    tree: tuple[tuple[int, RunRecord], ...]
    """Each run after its parent, with its depth below the first ancestor."""
    is_whole: bool


class Browser(Store):
    def choices(self) -> Choices:
        every = select(Base.metadata.tables["run_tags"].c.tag).distinct().subquery()
        tagged = select(Run.id).join(RunTag).where(RunTag.tag == every.c.tag)
        tags = select(every.c.tag).where(tagged.exists()).order_by(every.c.tag)
        authors = select(User.name).where(select(Run.id).where(Run.author_id == User.id).exists())
        datasets = select(Dataset.id, Dataset.name).order_by(Dataset.id.desc())
        with self._database.read() as session:
            return Choices(
                dict(session.execute(datasets.limit(MAX_CHOICES)).all()),
                list(session.scalars(authors.order_by(func.lower(User.name)).limit(MAX_CHOICES))),
                list(session.scalars(tags.limit(MAX_CHOICES))),
            )

    def ids(
        self, kind: str, text: str, project: str | None, limit: int, offset: int
    ) -> tuple[list[int], int]:
        """Return a page of the surveys or datasets with these words in their names; and a total."""
        table = KINDS[kind]
        words = storable(text[:MAX_NAME]).split()
        query: Select[Any] = select(table.id)
        query = query.where(*(table.name.icontains(word, autoescape=True) for word in words))
        if project is not None:
            query = query.join(table.project).where(Project.name == storable(project))
        with self._database.read() as session:
            ids = session.scalars(query.order_by(table.id.desc()).limit(limit).offset(offset))
            total = query.with_only_columns(func.count(table.id))
            return list(ids), session.scalars(total).one()

    def latest_by_project(self) -> dict[str, RunRecord]:
        """Return the latest finished run of each project that has one, by the project's name."""
        where = search.Filter(state=RunState.FINISHED).conditions()
        query = select(func.max(Run.id)).where(*where).group_by(Run.project_id)
        with self._database.read() as session:
            return {run.project: run for run in search.records(session, [*session.scalars(query)])}

    def runs_of_sweep(self, sweep_id: int) -> list[int]:
        with self._database.read() as session:
            where = search.Filter(sweep_id=sweep_id).conditions()
            return list(session.scalars(select(Run.id).where(*where)))

    def lineage(self, id: int) -> Lineage:
        """Return a run's ancestors, and what was made from it and from them, the nearest first."""
        with self._database.read() as session:
            line = _ancestors(session, find(session, Run, id))
            ids, is_whole = list(line), True
            for start in ([id], line):
                while start and is_whole:
                    made = or_(Run.parent_id.in_(start), Run.model_run_id.in_(start))
                    query = select(Run.id).where(made, Run.id.not_in(ids), ~Run.held)
                    room = MAX_RELATIVES - len(ids)
                    start = list(session.scalars(query.order_by(Run.id).limit(room + 1)))
                    ids, is_whole = ids + start[:room], len(start) <= room
            runs = search.records(session, sorted(ids))
        below: dict[int | None, list[RunRecord]] = {}
        for run in runs:
            above = next((each for each in (run.parent_id, run.model_run_id) if each in ids), None)
            below.setdefault(above, []).append(run)

        def walk(above: int | None, depth: int) -> list[tuple[int, RunRecord]]:
            children = below.get(above, [])
            return [pair for run in children for pair in [(depth, run), *walk(run.id, depth + 1)]]

        return Lineage(tuple(walk(None, 0)), is_whole)


def _ancestors(session: Session, run: Run) -> list[int]:
    line = [run.id]
    while len(line) < MAX_RELATIVES // 2:
        above = run.parent_id or run.model_run_id
        if above is None or (parent := session.get(Run, above)) is None:
            break
        run = parent
        line.append(run.id)
    return line
