"""What all the tables share."""

from datetime import datetime
from typing import Annotated, Any

from sqlalchemy import (
    Double,
    ForeignKey,
    LargeBinary,
    MetaData,
    String,
)
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column

from tellurix_db.storage.columns import AnyText, JsonText, Now, UtcTime
from tellurix_db.text import MAX_NAME
from tellurix_engine.conventions import Json

Id = Annotated[int, mapped_column(primary_key=True, sort_order=-2)]
Name = Annotated[str, mapped_column(String(MAX_NAME))]
Word = Annotated[str, mapped_column(String(50))]
Lines = Annotated[list[str], mapped_column(JsonText)]
Created = Annotated[datetime, mapped_column(default=Now())]
SurveyKey = Annotated[int, mapped_column(ForeignKey("surveys.id"), primary_key=True)]
RunKey = Annotated[int, mapped_column(ForeignKey("runs.id"), primary_key=True)]
OtherRun = Annotated[int | None, mapped_column(ForeignKey("runs.id"), index=True)]

NEVER_REUSE_IDS = {"sqlite_autoincrement": True}


class Base(DeclarativeBase):
    metadata = MetaData(
        naming_convention={
            "pk": "pk_%(table_name)s",
            "fk": "fk_%(table_name)s_%(column_0_name)s",
            "uq": "uq_%(table_name)s_%(column_0_N_name)s",
            "ix": "ix_%(table_name)s_%(column_0_N_name)s",
            "ck": "ck_%(table_name)s_%(constraint_name)s",
        }
    )
    type_annotation_map = {  # noqa: RUF012
        str: AnyText,
        float: Double,
        bytes: LargeBinary,
        datetime: UtcTime,
        Json: JsonText,
    }


class Entry(Base):
    """A row with an id that is never reused, so that links to it stay valid."""

    __abstract__ = True
    __table_args__: Any = NEVER_REUSE_IDS

    id: Mapped[Id]
    created_at: Mapped[Created] = mapped_column(sort_order=-2)
