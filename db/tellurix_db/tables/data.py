"""Surveys, the datasets that are frozen from them, and their tables of geology."""

from datetime import datetime

from sqlalchemy import (
    ForeignKey,
    String,
)
from sqlalchemy.orm import Mapped, declared_attr, mapped_column, relationship

from tellurix_db.storage.columns import JsonText, SettingsText
from tellurix_db.tables.base import Base, Entry, Lines, Name, SurveyKey
from tellurix_db.tables.people import Project, User
from tellurix_engine import stored_settings
from tellurix_engine.conventions import Json


class Work(Entry):
    """Something that a person made in a project."""

    __abstract__ = True

    name: Mapped[Name] = mapped_column(sort_order=-1)
    project_id: Mapped[int] = mapped_column(ForeignKey("projects.id"), index=True, sort_order=-1)
    author_id: Mapped[int] = mapped_column(ForeignKey("users.id"), index=True, sort_order=-1)

    @declared_attr
    def project(cls) -> Mapped[Project]:
        return relationship(Project, lazy="selectin")

    @declared_attr
    def author(cls) -> Mapped[User]:
        return relationship(User, lazy="selectin")


class Binnable:
    """Work that is deleted through the bin. While it lies there, only `bin.store` sees it."""

    binned_at: Mapped[datetime | None] = mapped_column(sort_order=1)
    binned_with: Mapped[str | None] = mapped_column(String(50), sort_order=1)
    """What was deleted and took this along, like "dataset 3"; `None` for that entry itself."""
    bin_note: Mapped[Json | None] = mapped_column(sort_order=1, deferred=True)
    """Who deleted it, and which runs were its children until then."""


class Survey(Binnable, Work):
    __tablename__ = "surveys"

    site_count: Mapped[int]
    row_count: Mapped[int]
    reports: Mapped[list[Json]] = mapped_column(JsonText)
    data: Mapped[bytes] = mapped_column(deferred=True)


class SurveyFile(Base):
    """A file, byte for byte as it was uploaded."""

    __tablename__ = "survey_files"

    survey_id: Mapped[SurveyKey]
    position: Mapped[int] = mapped_column(primary_key=True)
    name: Mapped[str]
    content: Mapped[bytes]


class SurveySite(Base):
    __tablename__ = "survey_sites"

    survey_id: Mapped[SurveyKey]
    position: Mapped[int] = mapped_column(primary_key=True)
    name: Mapped[str]
    x_m: Mapped[float | None]
    y_m: Mapped[float | None]
    z_m: Mapped[float]
    latitude: Mapped[float | None]
    longitude: Mapped[float | None]
    elevation_m: Mapped[float | None]


class Dataset(Binnable, Work):
    __tablename__ = "datasets"

    survey_id: Mapped[int] = mapped_column(ForeignKey("surveys.id"), index=True)
    settings: Mapped[Json] = mapped_column(SettingsText(stored_settings.of_dataset))
    error_floor: Mapped[float]
    tipper_floor: Mapped[float]
    line_azimuth_deg: Mapped[float | None]
    strike_deg: Mapped[float | None]
    strike_source: Mapped[str]
    length_m: Mapped[float]
    projected_length_m: Mapped[float]
    site_count: Mapped[int]
    row_count: Mapped[int]
    notes: Mapped[Lines]
    warnings: Mapped[Lines]
    data_sha256: Mapped[str] = mapped_column(String(64))
    data: Mapped[bytes] = mapped_column(deferred=True)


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
