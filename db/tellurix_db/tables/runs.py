"""Runs, what they find, and sweeps of them."""

from datetime import datetime

from sqlalchemy import (
    BigInteger,
    CheckConstraint,
    ForeignKey,
    Index,
    String,
    false,
)
from sqlalchemy.orm import Mapped, mapped_column, relationship

from tellurix_db.storage.columns import SettingsText
from tellurix_db.tables.base import (
    NEVER_REUSE_IDS,
    Base,
    Created,
    Entry,
    Lines,
    Name,
    OtherRun,
    RunKey,
    Word,
)
from tellurix_db.tables.data import Binnable, Work
from tellurix_db.text import MAX_TAG
from tellurix_engine import stored_settings
from tellurix_engine.conventions import Json

_LISTED = (
    *("project_id", "created_at", "binned_at", "held", "sweep_id", "state", "kind", "method"),
    *("dataset_id", "author_id", "rms", "starred", "name", "search_text"),
)
"""All that a search reads. SQLite scans an index of these in place of the far wider table.
PostgreSQL limits the size of an index's entries, so there it is left empty."""


class Run(Binnable, Work):
    __tablename__ = "runs"
    __table_args__ = (
        CheckConstraint(
            "state IN ('queued', 'running', 'finished', 'failed', 'cancelled')", name="state"
        ),
        Index(None, "state", "id"),
        Index("ix_runs_listed", *_LISTED, postgresql_where=false()),
        NEVER_REUSE_IDS,
    )

    dataset_id: Mapped[int] = mapped_column(ForeignKey("datasets.id"), index=True)
    method: Mapped[Word] = mapped_column(index=True)
    kind: Mapped[Word]
    seed: Mapped[int | None] = mapped_column(BigInteger)
    code_version: Mapped[Word]
    parent_id: Mapped[OtherRun]
    model_run_id: Mapped[OtherRun]
    reference_run_id: Mapped[OtherRun]
    sweep_id: Mapped[int | None] = mapped_column(index=True)
    fingerprint: Mapped[str | None] = mapped_column(String(64), index=True)
    """A hash of the data, method, settings and given models: see `tellurix_db.runs.submission`."""
    starred: Mapped[bool] = mapped_column(default=False, server_default=false())
    """Whether this is the preferred model of its dataset."""
    held: Mapped[bool] = mapped_column(default=False, server_default=false())
    """Whether it was cancelled on submission, because an identical run had finished."""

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
    settings: Mapped[Json] = mapped_column(SettingsText(stored_settings.of_run))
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
    settings: Mapped[Json] = mapped_column(SettingsText(stored_settings.of_run))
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


class Sweep(Work):
    """Its runs are ordinary runs, which carry its number."""

    __tablename__ = "sweeps"

    dataset_id: Mapped[int] = mapped_column(ForeignKey("datasets.id"), index=True)
    setting: Mapped[Word | None]
    """The setting that differs from run to run; `None` where the method does."""
