"""Run again from the settings and the files that a result folder has saved."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from tellurix_engine.conventions import Json
from tellurix_engine.core.method import Method
from tellurix_engine.errors import InputError
from tellurix_engine.results.folder import SavedSettings
from tellurix_engine.results.read_back import read_folder


@dataclass(frozen=True)
class Repetition:
    """The inputs and the settings of a run, before the user's own changes."""

    data: Sequence[Path | str]
    model: Path | None
    reference: Path | None
    settings: Json
    floors: Json | None
    """The floors that the errors already have, if the data are the folder's own."""

    @classmethod
    def of(cls, method: Method[Any], saved: SavedSettings, data: Sequence[Path | str]) -> Self:
        """Load a saved run, by default with its data. Another method gets inherited settings."""
        files, settings = saved.files, saved.settings
        if method.like_start and "start" in files:
            settings = settings | method.like_start(read_folder(files["start"].parent))
        if saved.method not in (None, method.name):
            settings = method.inherited(settings)
        if not data and "data" not in files:
            raise InputError("Name the data: EDI files, a data table, or a folder or zip of them.")
        data = data or [files["data"]]
        # The folder's own observed.csv has had its corrections, and must not get them twice.
        is_own = [*map(os.path.realpath, data)] == [os.path.realpath(files.get("data", ""))]
        is_inversion = method.kind == "inversion"
        return cls(
            data,
            files.get("start" if is_inversion else "model"),
            files.get("reference") if is_inversion or method.like_start else None,
            settings if is_own else saved.profile | settings,
            saved.settings if is_own else None,
        )
