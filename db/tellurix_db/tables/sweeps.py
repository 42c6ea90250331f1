"""Sweeps. Their runs are ordinary runs, which carry the sweep's number."""

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from tellurix_db.tables.base import Word
from tellurix_db.tables.data import Work


class Sweep(Work):
    __tablename__ = "sweeps"

    dataset_id: Mapped[int] = mapped_column(ForeignKey("datasets.id"), index=True)
    setting: Mapped[Word | None]
    """The setting that differs from run to run; `None` where the method does."""
