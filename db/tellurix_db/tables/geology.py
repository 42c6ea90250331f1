"""Tables of borehole logs and horizons."""

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from tellurix_db.tables.base import Entry, Name


class GeologyTable(Entry):
    """A file, byte for byte as it was uploaded."""

    __tablename__ = "geology_tables"

    name: Mapped[Name]
    survey_id: Mapped[int] = mapped_column(ForeignKey("surveys.id", ondelete="CASCADE"), index=True)
    dataset_id: Mapped[int | None] = mapped_column(
        ForeignKey("datasets.id", ondelete="CASCADE"), index=True
    )
    """Set if the table gives distances, which hold on that dataset's line alone."""
    content: Mapped[bytes]
