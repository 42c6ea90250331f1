"""Convert an ensemble's members to and from database rows."""

from collections.abc import Iterable

from sqlalchemy import func, insert, literal, select
from sqlalchemy.orm import Session

from tellurix_db.storage.arrays import pack_model, unpack_model
from tellurix_db.tables import Run, RunMember
from tellurix_engine.appraisal.methods.ensemble.settings import differences
from tellurix_engine.core.method import Member


def member_row(run_id: int, member: Member) -> RunMember:
    return RunMember(
        run_id=run_id,
        position=member.index,
        accepted=member.accepted,
        rms=member.rms,
        kept=member.kept,
        stages=dict(member.stages),
        trial=pack_model(member.trial),
        model=pack_model(member.model),
    )


def read_members(session: Session, run_id: int, start: int = 0) -> tuple[Member, ...]:
    """Return the members from the index `start` on, in order."""
    query = select(RunMember).where(RunMember.run_id == run_id, RunMember.position >= start)
    return tuple(
        Member(
            row.position,
            unpack_model(row.trial),
            unpack_model(row.model),
            row.stages,
            row.accepted,
            row.kept,
        )
        for row in session.scalars(query.order_by(RunMember.position))
    )


def count_members(session: Session, run_id: int) -> tuple[int, int]:
    """Return how many members are finished, and how many of them accepted."""
    query = select(func.count(), func.count().filter(RunMember.accepted))
    finished, accepted = session.execute(query.where(RunMember.run_id == run_id)).one()
    return finished, accepted


def add_missing(session: Session, run_id: int, members: Iterable[Member]) -> None:
    """Store those members that were not stored as they were made."""
    stored = set(session.scalars(select(RunMember.position).filter_by(run_id=run_id)))
    session.add_all(member_row(run_id, member) for member in members if member.index not in stored)


def inherit_members(session: Session, run: Run, parent: Run) -> int:
    """Give a new run its parent's members if it would make the same ones, and count them."""
    shared = ("method", "dataset_id", "model_run_id")
    alike = all(getattr(run, name) == getattr(parent, name) for name in shared)
    if run.method != "ensemble" or not alike or differences(run.settings, parent.settings):
        return 0
    columns = [column for column in RunMember.__table__.columns if column.name != "run_id"]
    rows = select(literal(run.id), *columns).where(
        RunMember.run_id == parent.id, RunMember.position < run.settings["count"]
    )
    names = ["run_id", *(column.name for column in columns)]
    session.execute(insert(RunMember).from_select(names, rows))
    return count_members(session, run.id)[0]
