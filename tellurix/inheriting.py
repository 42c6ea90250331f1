"""What an appraisal takes from the run that made its model."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from engine.conventions import Json
from engine.data.formats.json_file import read_json
from engine.data.profile import ProfileSettings
from engine.data.table import DataTable
from engine.method import Method, Result
from engine.output.folder import read_settings
from engine.output.likeness import fingerprint
from engine.output.read_back import read_folder
from tellurix.loading import Data, paths_of
from tellurix.models import ModelLike


@dataclass(frozen=True)
class Inheritance:
    settings: Json = field(default_factory=dict)
    reference: ModelLike | None = None
    source: Json = field(default_factory=dict)
    """How the run's data were made from those that it was given."""

    def choices_for(self, table: DataTable) -> Json:
        """Return the run's strike, masks and corrections, if it was given these very data."""
        is_same = "data_sha256" in self.source and self.source["data_sha256"] == fingerprint(table)
        return ProfileSettings.own(self.source.get("profile", {})) if is_same else {}


def inheritance(method: Method[Any], data: Data, model: ModelLike | None) -> Inheritance:
    """Return the defaults from the data's run if they are a result, or else from the model's.

    If the data are the very files of that run, its strike, masks and corrections come too.
    """
    origin = data if isinstance(data, Result) else model
    if isinstance(origin, str | os.PathLike | list | tuple):
        if (folder := _result_folder(paths_of(origin))) is None:
            return Inheritance()
        if not method.like_start:  # Then the folder need not be whole.
            summary, head = (read_json(folder / name) for name in ("summary.json", "settings.json"))
            usual = method.inherited_from(read_settings(folder).settings, summary)
            source = head.get("source", {})
            return Inheritance(_choices(source, data) | usual, None, source)
        origin = read_folder(folder)
    if not isinstance(origin, Result):
        return Inheritance()
    reference = origin.models.get("reference") if method.like_start else None
    settings = _choices(origin.source, data) | method.defaults_from(origin)
    return Inheritance(settings, reference, {} if origin is data else origin.source)


def _result_folder(paths: list[str]) -> Path | None:
    """Return the result folder that these name, itself or by one of its models."""
    if len(paths) != 1:
        return None
    path = Path(paths[0])
    folder = path.parent if path.suffix == ".json" else path
    is_result = all((folder / name).is_file() for name in ("settings.json", "summary.json"))
    return folder if is_result else None


def _choices(source: Json, data: Data) -> Json:
    given, theirs = (
        sorted(map(os.path.realpath, paths)) for paths in (paths_of(data), source.get("data", ()))
    )
    return dict(source.get("profile", {})) if given and given == theirs else {}
