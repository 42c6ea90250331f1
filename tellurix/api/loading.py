"""Turning whatever names the data (paths, a table, a profile, a result) into a table."""

import logging
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePath
from typing import Any, Protocol

from tellurix_engine.conventions import Json
from tellurix_engine.core.method import Result
from tellurix_engine.data.preparation.steps import FITTED
from tellurix_engine.data.processing.profile import Profile
from tellurix_engine.data.table import DataTable
from tellurix_engine.errors import InputError
from tellurix_engine.io.airborne.settings import LineFileSettings
from tellurix_engine.io.checks.common import is_warning
from tellurix_engine.io.objects.reading import read_objects
from tellurix_engine.io.objects.stations import holds_stations
from tellurix_engine.io.result_files import is_result_folder
from tellurix_engine.io.sources import FileReport
from tellurix_engine.io.survey import read_paths
from tellurix_engine.io.syntax.json_file import read_json
from tellurix_engine.prose import count, listing


class _Station(Protocol):
    """MTpy's MT, or mt_metadata's TF or EDI."""

    @property
    def station(self) -> Any: ...


class _MTData(Protocol):
    def get_station(self, key: str, /) -> Any: ...


class _MTCollection(Protocol):
    def get_tf(self, tf_id: str, /) -> Any: ...


PathLike = str | os.PathLike[str]
Readable = PathLike | _Station | _MTData | _MTCollection
"""A file, a folder or a zip, or an object of MTpy or mt_metadata."""
Data = Readable | Sequence[Readable] | DataTable | Profile | Result
"""What can be read, or data that have been."""

log = logging.getLogger("tellurix")
_CAUSES_SHOWN = 5


@dataclass
class Remarks:
    """Notes and warnings for the user, held back until the whole input has been accepted."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def add(self, notes: Iterable[str] = (), warnings: Iterable[str] = ()) -> None:
        self.notes += notes
        self.warnings += warnings

    def tell(self) -> None:
        for note in self.notes:
            log.info("%s", note)
        for warning in self.warnings:
            log.warning("%s", warning)


def paths_of(data: Data) -> list[str]:
    """Return the paths that `data` names; none if it is in memory."""
    if isinstance(data, DataTable | Profile | Result):
        return []
    return [os.fspath(item) for item in _items(data) if isinstance(item, str | os.PathLike)]


def _items(data: object) -> list[object]:
    """Return the paths and the objects, out of any lists and mappings that hold them."""
    if isinstance(data, str | os.PathLike) or holds_stations(data):
        return [data]
    parts = data.values() if isinstance(data, Mapping) else data
    is_labelled = hasattr(data, "columns") or hasattr(data, "dims")  # Of pandas or xarray.
    if isinstance(parts, Iterable) and not is_labelled:
        return [item for part in parts for item in _items(part)]
    raise InputError(
        f"Data cannot be read from an object of the class {type(data).__name__}. Give files or "
        "folders, MTpy's MT, MTData or MTCollection, or mt_metadata's TF or EDI."
    )


def split_reading_settings(settings: Mapping[str, Any]) -> tuple[Json, Json]:
    """Return the settings that say how to read airborne line files, and then the others."""
    reading = LineFileSettings.own(settings)
    return reading, {k: v for k, v in settings.items() if k not in reading}


def load(
    data: Data | Sequence[Data],
    remarks: Remarks,
    reading: Mapping[str, Any] | None = None,
    rotation_deg: float | None = None,
) -> DataTable:
    """Return the table. Files that cannot be read are named in `remarks`, unless all are.

    `rotation_deg` is the azimuth of x in any objects of MTpy or mt_metadata.
    """
    answers = LineFileSettings.parse(reading or {})
    if reading and isinstance(data, DataTable | Profile | Result):
        raise InputError(
            f"Setting {next(iter(reading))} says how to read a file, and these data have been "
            "read. Give it to tellurix.read."
        )
    if isinstance(data, DataTable):
        return data
    if isinstance(data, Profile):
        return data.data
    if isinstance(data, Result):
        return data.observed
    items = _items(data)
    paths = [os.fspath(item) for item in items if isinstance(item, str | os.PathLike)]
    if rotation_deg is not None and len(paths) == len(items):
        raise InputError(
            "rotation_deg is for objects of MTpy and mt_metadata: files state their own axes. To "
            "turn the data, use tellurix.rotate."
        )
    stations, doubts = read_objects(filter(holds_stations, items), rotation_deg)
    remarks.add(warnings=doubts)
    survey = read_paths(paths, answers, stations)
    survey.require_answers()
    if survey.data is None:
        raise InputError(_nothing_read(survey.files, paths))
    alike: dict[tuple[str, str], list[str]] = {}
    for report in survey.files:
        for note in report.notes:
            alike.setdefault((report.status, note), []).append(report.name)
    for (status, note), names in alike.items():
        if status == "failed":
            remarks.add(warnings=[f"Could not read {listing(names, len(names))}: {note}"])
        elif is_warning(note):
            remarks.add(warnings=[f"{listing(names, 3)}: {note}"])
        else:
            skipped = "Skipped " if status == "skipped" else ""
            remarks.add([f"{skipped}{listing(names, 3)}: {note}"])
    return (
        replace(survey.data, record=FITTED) if _are_prepared(paths, survey.files) else survey.data
    )


def _are_prepared(paths: list[str], files: Sequence[FileReport]) -> bool:
    """Whether all that was read is the data of a result whose run prepared them."""
    read = [PurePath(report.name).name for report in files if report.status == "read"]
    if read != ["observed.csv"] or not paths:
        return False
    folder = Path(paths[0]) if Path(paths[0]).is_dir() else Path(paths[0]).parent
    return is_result_folder(folder) and read_json(folder / "settings.json").get("prepare") == "auto"


def _nothing_read(files: Sequence[FileReport], paths: list[str]) -> str:
    failed = [report for report in files if report.status == "failed"] or list(files)
    if not failed:
        return (
            f"There are no files in {listing(paths) or 'the list'}. Name EDI files or a data table."
        )
    causes = [f"{report.name}: {' '.join(report.notes)}" for report in failed[:_CAUSES_SHOWN]]
    if rest := len(failed) - len(causes):
        causes.append(f"({count(rest, 'more file')} could not be read either.)")
    return " ".join(causes)
