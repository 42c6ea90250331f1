"""Bring a model from another program into the catalogue, as a run that computes its misfit."""

from collections.abc import Mapping, Sequence
from pathlib import PurePosixPath
from typing import Any

from tellurix_db.catalogue import Catalogue
from tellurix_db.queue.estimates import Estimates
from tellurix_db.queue.queue import Task
from tellurix_db.records import RunRecord
from tellurix_db.storage.lookup import DEFAULT_PROJECT
from tellurix_db.text import MAX_NAME, checked_name
from tellurix_engine.data.processing.profile import ProfileSettings
from tellurix_engine.errors import InputError
from tellurix_engine.inversion.methods.imported import METHOD, settings_for
from tellurix_engine.io.models.found import MODEM_3D, SliceSettings
from tellurix_engine.io.models.framing import profile_for, with_its_strike
from tellurix_engine.io.models.placing import place_model
from tellurix_engine.io.models.reading import find_in_uploads
from tellurix_engine.runs.request import prepare

_IN_ANY_AXES = {"strike_deg": None, "decompose": None}
"""The choices of a dataset that hold only in the axes of its strike, undone."""


def import_model(
    catalogue: Catalogue,
    files: Sequence[tuple[str, bytes]],
    dataset_id: int | None = None,
    settings: Mapping[str, Any] | None = None,
    name: str = "",
    project: str = DEFAULT_PROJECT,
    shift_m: float = 0.0,
) -> RunRecord:
    """Queue the run. Without a dataset, the data among the files become a survey and a dataset.

    A ModEM 3-D model needs its own axes, so a chosen dataset is made again in those.
    Everything is checked first, so that a refusal leaves nothing behind.
    """
    given = dict(settings or {})
    cut = SliceSettings.parse({key: given.pop(key) for key in SliceSettings.own(given)})
    found = find_in_uploads(files).sliced(cut.slice)
    is_fixed = found.kind == "volume" and (dataset_id is None or found.program == MODEM_3D)
    axes_of = [found] if is_fixed else []
    title = f"{found.program} model {PurePosixPath(found.name).name}"
    name = checked_name(name or "".join(filter(str.isprintable, title))[:MAX_NAME], "model's name")
    dataset = None if dataset_id is None else catalogue.datasets.get(dataset_id)
    if dataset:
        as_read = catalogue.surveys.data(dataset.survey_id)
        if axes_of:
            choices = ProfileSettings.parse(dataset.settings | _IN_ANY_AXES)
            data = profile_for(as_read, choices, found).data
        else:
            data = catalogue.datasets.data(dataset.id)
        usual = dataset.floors | settings_for(found, data, is_own=False)
    elif found.data is None:
        raise InputError(
            " ".join([*found.notes, f"No data came with {found.name}."])
            + " Add the data file of its inversion, or choose a dataset."
        )
    else:
        own = {"static_shift": found.static_shift, "skip_steps": ["polarity", "strike"]}
        as_read, corrected = found.data, ProfileSettings.parse(own)
        choices = corrected if axes_of else with_its_strike(corrected, found, as_read)
        data = profile_for(as_read, choices, *axes_of).data
        usual = settings_for(found, data, is_own=found.has_own_data)
    model, notes = place_model(found, data, as_read.sites, shift_m)
    if found.kind == "layers" and model.fabric is not None:  # Only a section can hold it.
        inputs = prepare("occam", data, {"skip_steps": ["gain"]}, model).setup.inputs
        model = inputs.problem.model(inputs.parameters)
        notes += ("The anisotropic layers were laid under the whole profile, on a new mesh.",)
    full = prepare(METHOD.name, data, {**usual, **given}, model).settings

    if dataset is None or axes_of:
        task = Task(METHOD.name, data, full.to_json(), model, None)
        if too_large := Estimates(catalogue.database).refusal(task):
            raise InputError(too_large)
        data_name = f"Data of {name}"[:MAX_NAME]
        if dataset:
            survey_id, more = dataset.survey_id, dataset.floors
        else:
            survey_id, more = catalogue.surveys.add(data_name, found.data_files, project).id, {}
        floors = full.data.error_floor, full.data.tipper_floor
        dataset = catalogue.datasets.freeze(
            survey_id, data_name, choices, *floors, floors=more, models=axes_of
        )
    return catalogue.runs.submit(
        dataset.id, METHOD.name, full.to_json(), name, imported=(model, notes)
    )
