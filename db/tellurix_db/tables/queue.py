"""The queue's own tables: estimates and scheduling. Rows go when their run or user does."""

from sqlalchemy import BigInteger, ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from tellurix_db.tables.base import Base


class RunSize(Base):
    """A `tellurix_engine.core.cost.Cost`, estimated while the run waits."""

    __tablename__ = "run_sizes"

    run_id: Mapped[int] = mapped_column(ForeignKey("runs.id", ondelete="CASCADE"), primary_key=True)
    data: Mapped[int]
    cells: Mapped[int]
    nodes: Mapped[int]
    periods: Mapped[int]
    peak_bytes: Mapped[int] = mapped_column(BigInteger)
    seconds: Mapped[float]


class LastServed(Base):
    """When each user last had a run started, as a sequence number for round-robin scheduling."""

    __tablename__ = "turns"

    user_id: Mapped[int] = mapped_column(
        ForeignKey("users.id", ondelete="CASCADE"), primary_key=True
    )
    number: Mapped[int] = mapped_column(BigInteger)
    """Higher is later."""
