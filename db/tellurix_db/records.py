"""What the catalogue returns: frozen values that hold no connection. Times are in UTC."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from datetime import datetime
from enum import StrEnum
from typing import Any, Self

from tellurix_engine.conventions import Json
from tellurix_engine.io.sources import FileReport


class RunState(StrEnum):
    QUEUED = "queued"
    RUNNING = "running"
    FINISHED = "finished"
    FAILED = "failed"
    CANCELLED = "cancelled"

    @property
    def is_over(self) -> bool:
        """Whether a run in this state stays in it for good."""
        return self not in (RunState.QUEUED, RunState.RUNNING)


@dataclass(frozen=True)
class ProjectRecord:
    id: int
    name: str
    author: str
    created_at: datetime


@dataclass(frozen=True)
class _WorkRecord:
    id: int
    name: str
    project: str
    author: str
    created_at: datetime

    @classmethod
    def of(cls, row: Any, **given: Any) -> Self:
        """Return the record of a row. Each field that is not `given` is the column of its name."""
        given |= {"project": row.project.name, "author": row.author.name}
        return cls(
            **{f.name: getattr(row, f.name) for f in fields(cls) if f.name not in given}, **given
        )


@dataclass(frozen=True)
class SurveyRecord(_WorkRecord):
    site_count: int
    row_count: int
    files: tuple[FileReport, ...]


@dataclass(frozen=True)
class DatasetRecord(_WorkRecord):
    survey_id: int
    survey_name: str
    settings: Json
    """The `ProfileSettings` that were asked for; the line and strike below are what came of it."""
    error_floor: float
    tipper_floor: float
    floors: Json
    """Those two and any other `FloorSettings` that were chosen: the defaults of its runs."""
    line_azimuth_deg: float | None
    strike_deg: float | None
    strike_source: str
    length_m: float
    projected_length_m: float
    site_count: int
    row_count: int
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class RunRecord(_WorkRecord):
    dataset_id: int
    dataset_name: str
    method: str
    kind: str
    settings: Json
    seed: int | None
    code_version: str
    parent_id: int | None
    model_run_id: int | None
    reference_run_id: int | None
    sweep_id: int | None
    starred: bool
    """Whether this is the preferred model of its dataset."""
    held: bool
    """Whether it was left uncomputed, because an identical run had finished."""
    state: RunState
    message: str
    """One line for the present state: the latest progress, or the outcome."""
    fraction: float | None
    queue_position: int | None
    """1 for the run that starts next; `None` unless the run is queued."""
    error: str | None
    attempt: int
    """How many times a worker has taken the run. Each attempt has its own steps."""
    crashes: int
    summary: Json | None
    rms: float | None
    """The main model's misfit once the run has finished; until then, the latest step's."""
    tags: tuple[str, ...]
    notes: str
    started_at: datetime | None
    heartbeat_at: datetime | None
    finished_at: datetime | None


@dataclass(frozen=True)
class SweepLine:
    """The runs of a sweep that pass a search's filters."""

    name: str
    runs: int
    finished: int
    unfinished: int
    """Queued or running."""
    least_rms: float | None
    most_rms: float | None


@dataclass(frozen=True)
class RunPage:
    runs: tuple[RunRecord, ...]
    total: int
    """How many runs match, on all pages."""
    sweeps: Mapping[int, SweepLine] = field(default_factory=dict)
    """If sweeps were folded: by its id, each that stands on this page as its latest run."""


@dataclass(frozen=True)
class StepRecord:
    iteration: int
    rms: float
    measures: Mapping[str, float]
    created_at: datetime


@dataclass(frozen=True)
class LogLine:
    created_at: datetime
    text: str
