"""The catalogue's tables. Every change here needs a migration in `migrations/versions`."""

from datetime import datetime
from typing import Annotated, Any

from sqlalchemy import (
    BigInteger,
    CheckConstraint,
    Double,
    ForeignKey,
    Index,
    LargeBinary,
    MetaData,
    String,
)
from sqlalchemy.orm import DeclarativeBase, Mapped, declared_attr, mapped_column, relationship

from db.columns import AnyText, JsonText, Now, UtcTime
from db.text import MAX_NAME, MAX_TAG
from engine.conventions import Json

Id = Annotated[int, mapped_column(primary_key=True, sort_order=-2)]
Name = Annotated[str, mapped_column(String(MAX_NAME))]
Word = Annotated[str, mapped_column(String(50))]
Lines = Annotated[list[str], mapped_column(JsonText)]
Created = Annotated[datetime, mapped_column(default=Now())]
SurveyKey = Annotated[int, mapped_column(ForeignKey("surveys.id"), primary_key=True)]
RunKey = Annotated[int, mapped_column(ForeignKey("runs.id"), primary_key=True)]
OtherRun = Annotated[int | None, mapped_column(ForeignKey("runs.id"), index=True)]

_NEVER_REUSE_IDS = {"sqlite_autoincrement": True}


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
    """A row with a number of its own, which links may hold for ever."""

    __abstract__ = True
    __table_args__: Any = _NEVER_REUSE_IDS

    id: Mapped[Id]
    created_at: Mapped[Created] = mapped_column(sort_order=-2)


class User(Entry):
    __tablename__ = "users"

    name: Mapped[Name] = mapped_column(unique=True)


class Project(Entry):
    __tablename__ = "projects"

    name: Mapped[Name] = mapped_column(unique=True)
    author_id: Mapped[int] = mapped_column(ForeignKey("users.id"))

    author: Mapped[User] = relationship(lazy="joined", innerjoin=True)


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


class Survey(Work):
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


class Dataset(Work):
    __tablename__ = "datasets"

    survey_id: Mapped[int] = mapped_column(ForeignKey("surveys.id"), index=True)
    settings: Mapped[Json]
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


class Run(Work):
    __tablename__ = "runs"
    __table_args__ = (
        CheckConstraint(
            "state IN ('queued', 'running', 'finished', 'failed', 'cancelled')", name="state"
        ),
        Index(None, "state", "id"),
        _NEVER_REUSE_IDS,
    )

    dataset_id: Mapped[int] = mapped_column(ForeignKey("datasets.id"), index=True)
    method: Mapped[Word] = mapped_column(index=True)
    kind: Mapped[Word]
    seed: Mapped[int | None] = mapped_column(BigInteger)
    code_version: Mapped[Word]
    parent_id: Mapped[OtherRun]
    model_run_id: Mapped[OtherRun]
    reference_run_id: Mapped[OtherRun]

    state: Mapped[Word]
    attempt: Mapped[int] = mapped_column(default=0)
    """Rises with every claim and never falls: a worker may write only under the present one."""
    crashes: Mapped[int] = mapped_column(default=0)
    fraction: Mapped[float | None]
    rms: Mapped[float | None] = mapped_column(index=True)
    started_at: Mapped[datetime | None]
    heartbeat_at: Mapped[datetime | None]
    finished_at: Mapped[datetime | None]
    message: Mapped[str]
    error: Mapped[str | None]

    search_text: Mapped[str] = mapped_column(deferred=True)
    """All that a text search looks through, case-folded."""
    notes: Mapped[str] = mapped_column(default="")
    settings: Mapped[Json]
    summary: Mapped[Json | None]

    tags: Mapped[list["RunTag"]] = relationship(lazy="selectin", cascade="all, delete-orphan")


class RunTag(Base):
    __tablename__ = "run_tags"

    run_id: Mapped[RunKey]
    tag: Mapped[str] = mapped_column(String(MAX_TAG), primary_key=True, index=True)


class RunLogLine(Entry):
    __tablename__ = "run_log"

    run_id: Mapped[int] = mapped_column(ForeignKey("runs.id"), index=True)
    text: Mapped[str]


class RunStep(Base):
    __tablename__ = "run_steps"

    run_id: Mapped[RunKey]
    iteration: Mapped[int] = mapped_column(primary_key=True)
    created_at: Mapped[Created]
    rms: Mapped[float | None]
    measures: Mapped[Json]
    model: Mapped[bytes] = mapped_column(deferred=True)


class RunMember(Base):
    """One member of an ensemble. It is stored when it is made, and outlives its attempt."""

    __tablename__ = "members"

    run_id: Mapped[RunKey]
    position: Mapped[int] = mapped_column(primary_key=True)
    accepted: Mapped[bool]
    rms: Mapped[float]
    kept: Mapped[float]
    stages: Mapped[Json]
    trial: Mapped[bytes]
    model: Mapped[bytes]


class ImportedModel(Base):
    """The model that a run was given from outside, in the frame of the run's dataset."""

    __tablename__ = "imported_models"

    run_id: Mapped[RunKey]
    notes: Mapped[Lines]
    """How it was read and placed."""
    model: Mapped[bytes] = mapped_column(deferred=True)


class RunResult(Base):
    __tablename__ = "results"

    run_id: Mapped[RunKey]
    settings: Mapped[Json]
    """As the engine reports them, which may fill in what the run left to be chosen."""
    notes: Mapped[Lines]
    observed: Mapped[bytes]


class ResultPart(Base):
    """One named model, prediction or array of a result, which can be read without the others."""

    __tablename__ = "result_parts"
    __table_args__ = (CheckConstraint("kind IN ('model', 'prediction', 'array')", name="kind"),)

    run_id: Mapped[RunKey]
    kind: Mapped[Word] = mapped_column(primary_key=True)
    name: Mapped[Name] = mapped_column(primary_key=True)
    position: Mapped[int]
    content: Mapped[bytes]
