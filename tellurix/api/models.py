"""Turning whatever names a model (files in any format, a model, a result) into one for the data."""

import os
from collections.abc import Sequence

from tellurix.api.loading import Data, PathLike, Remarks, load
from tellurix_engine.core.method import Result
from tellurix_engine.data.direct_current import profile_with_dc
from tellurix_engine.data.processing.profile import Profile, ProfileSettings
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.model import Model
from tellurix_engine.io.models.found import OURS, Doubt, Found
from tellurix_engine.io.models.placing import place_model, with_its_strike
from tellurix_engine.io.models.reading import find_in_paths

ModelLike = Model | Result | PathLike | Sequence[PathLike]
"""A model, a result's main model, a result folder, or the files, folder or zip of a model."""


def find(model: ModelLike | Found) -> Found:
    if isinstance(model, Found):
        return model
    if isinstance(model, Model | Result):
        return Found(model if isinstance(model, Model) else model.model, OURS, is_ours=True)
    return find_in_paths([model] if isinstance(model, str | os.PathLike) else model)


def profile_for(table: DataTable, choices: ProfileSettings, *models: Found) -> Profile:
    """Build the profile in the frame of the first model that has one, or else with its strike."""
    frame = next((found.frame for found in models if found.frame), None)
    for found in () if frame else models:
        choices = with_its_strike(choices, found, table)
    return profile_with_dc(table, choices, frame)


def placed(
    found: Found,
    profile: DataTable | None,
    as_read: DataTable | None,
    remarks: Remarks,
    shift_m: float = 0.0,
) -> Model:
    """Return the model in the profile's frame. Our own models are in it already, unless shifted."""
    if found.program == OURS and isinstance(found.earth, Model) and not shift_m:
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
    line = profile_for(table, ProfileSettings(), found).data if table else None
    return placed(found, line, table, remarks), line
