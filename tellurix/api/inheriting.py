"""Find the run that made a model, and the choices that made its data."""

import os
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from tellurix.api.loading import Data, paths_of
from tellurix.api.models import ModelLike, find
from tellurix_engine.conventions import Json
from tellurix_engine.core.method import Origin, Result
from tellurix_engine.data.processing.fitted import FitSettings, for_layers, for_section
from tellurix_engine.data.processing.profile import ProfileSettings
from tellurix_engine.data.table import DataTable
from tellurix_engine.errors import InputError
from tellurix_engine.io.models.framing import profile_for
from tellurix_engine.io.result_files import is_result_folder
from tellurix_engine.io.syntax.json_file import read_json
from tellurix_engine.results.folder import read_settings
from tellurix_engine.results.likeness import fingerprint, is_among
from tellurix_engine.results.read_back import read_folder


@dataclass(frozen=True)
class Inheritance:
    origin: Origin | None = None
    profile: Json = field(default_factory=dict)
    """The run's strike, masks and corrections, if the data are the very files that it read."""
    source: Json = field(default_factory=dict)
    """How the run's data were made from those that it was given."""

    def choices_for(self, table: DataTable) -> Json:
        """Return the run's strike, masks and corrections, if it was given these very data."""
        choices = ProfileSettings.own(self.source.get("profile", {}))
        if "data_sha256" in self.source:
            return choices if self.source["data_sha256"] == fingerprint(table) else {}
        is_same = choices and self.origin and _gives_its_data(table, choices, self.origin)
        return choices if is_same else {}


def _gives_its_data(table: DataTable, choices: Json, origin: Origin) -> bool:
    """Whether these choices reproduce the data fitted by a run of 0.1.0, which kept no hash."""
    with suppress(InputError):
        run = origin.result()
        settings = FitSettings.parse(FitSettings.own(run.settings))
        as_then = ProfileSettings.parse({"prepare": "none"} | choices)
        line = profile_for(table, as_then, find(run)).data
        if settings.average or not len(line.magnetotelluric) or len(run.observed.direct_current):
            return is_among(run.observed, for_layers(line, settings)[0])
        return is_among(run.observed, for_section(line, settings, with_tx=True)[0])
    return False


def inheritance(data: Data, model: ModelLike | None) -> Inheritance:
    """Return what an appraisal inherits: from `data` if that is a result, or else from `model`."""
    run = data if isinstance(data, Result) else model
    if isinstance(run, Result):
        source = {} if run is data else run.source
        return Inheritance(Origin.of(run), _choices(run.source, data), source)
    paths = paths_of(run) if isinstance(run, str | os.PathLike | list | tuple) else []
    if (folder := _result_folder(paths)) is None:
        return Inheritance()
    summary, head = (read_json(folder / name) for name in ("summary.json", "settings.json"))
    origin = Origin(read_settings(folder).settings, summary, cache(lambda: read_folder(folder)))
    source = head.get("source", {})
    return Inheritance(origin, _choices(source, data), source)


def _result_folder(paths: list[str]) -> Path | None:
    """Return the result folder that these name, itself or by one of its models."""
    if len(paths) != 1:
        return None
    path = Path(paths[0])
    folder = path.parent if path.suffix == ".json" else path
    return folder if is_result_folder(folder) and (folder / "summary.json").is_file() else None


def _choices(source: Json, data: Data) -> Json:
    given, theirs = (
        sorted(map(os.path.realpath, paths)) for paths in (paths_of(data), source.get("data", ()))
    )
    return dict(source.get("profile", {})) if given and given == theirs else {}
