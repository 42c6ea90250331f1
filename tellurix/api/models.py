"""Turning whatever names a model (files in any format, a model, a result) into one for the data."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from tellurix.api.loading import Data, PathLike, Remarks, load
from tellurix_engine.conventions import Json
from tellurix_engine.core.method import Result
from tellurix_engine.data.processing.profile import ProfileSettings
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.model import Model
from tellurix_engine.io.models.found import OURS, Doubt, Found, SliceSettings
from tellurix_engine.io.models.framing import profile_for
from tellurix_engine.io.models.placing import place_model
from tellurix_engine.io.models.reading import find_in_paths

ModelLike = Model | Result | PathLike | Sequence[PathLike]
"""A model, a result's main model, a result folder, or the files, folder or zip of a model."""


def find(model: ModelLike | Found, slice: bool = False) -> Found:
    """Read a model. With `slice`, a 3-D one is to be cut along the line of its sites."""
    if isinstance(model, Found):
        found = model
    elif isinstance(model, Result):
        found = Found.of(model.model, model.observed)
    elif isinstance(model, Model):
        found = Found.of(model)
    else:
        found = find_in_paths([model] if isinstance(model, str | os.PathLike) else model)
    return found.sliced(slice)


def split_slice(settings: Mapping[str, Any]) -> tuple[bool, Json]:
    """Return the setting `slice`, and then the others."""
    own = SliceSettings.own(settings)
    return SliceSettings.parse(own).slice, {k: v for k, v in settings.items() if k not in own}


def placed(
    found: Found,
    profile: DataTable | None,
    as_read: DataTable | None,
    remarks: Remarks,
    shift_m: float = 0.0,
) -> Model:
    """Return the model in the profile's frame. Our own models are in it already, unless shifted."""
    if found.program == OURS and not (shift_m or found.is_sliced):
        return found.earth
    model, notes = place_model(found, profile, as_read.sites if as_read else (), shift_m)
    for note in notes:
        said = remarks.warnings if isinstance(note, Doubt) else remarks.notes
        said.append(note if found.name in note else f"{found.name}: {note}")
    return model


def with_profile(
    found: Found, data: Data | None, remarks: Remarks
) -> tuple[Model, DataTable | None]:
    """Return the model under these data, or under those that came with it, and their profile."""
    table = found.data if data is None else load(data, remarks)
    if table is None:
        return placed(found, None, None, remarks), None
    line = profile_for(table, ProfileSettings(), found)
    remarks.add(warnings=(note for note in line.warnings if isinstance(note, Doubt)))
    return placed(found, line.data, table, remarks), line.data
