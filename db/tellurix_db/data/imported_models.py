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
from tellurix_engine.data.processing.profile import ProfileSettings, build_profile
from tellurix_engine.errors import InputError
from tellurix_engine.inversion.methods.imported import METHOD, settings_for
from tellurix_engine.io.models.placing import place_model, with_its_strike
from tellurix_engine.io.models.reading import find_in_uploads
from tellurix_engine.runs.request import prepare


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

    Everything is checked first, so that a refusal leaves nothing behind.
    """
    found = find_in_uploads(files)
    title = f"{found.program} model {PurePosixPath(found.name).name}"
    name = checked_name(name or "".join(filter(str.isprintable, title))[:MAX_NAME], "model's name")
    if dataset_id is not None:
        dataset = catalogue.datasets.get(dataset_id)
        data = catalogue.datasets.data(dataset.id)
        as_read = catalogue.surveys.data(dataset.survey_id)
        usual = dataset.floors | settings_for(found, data, is_own=False)
    elif found.data is None:
        raise InputError(
            " ".join([*found.notes, f"No data came with {found.name}."])
            + " Add the data file of its inversion, or choose a dataset."
        )
    else:
        own = {"static_shift": found.static_shift, "skip_steps": ["polarity", "strike"]}
        as_read, corrected = found.data, ProfileSettings.parse(own)
        choices = with_its_strike(corrected, found, as_read)
        data = build_profile(as_read, choices).data
        usual = settings_for(found, data, is_own=found.has_own_data)
    model, notes = place_model(found, data, as_read.sites, shift_m)
    if model.is_layered and model.is_anisotropic:  # Only a section can hold it: design its mesh.
        inputs = prepare("occam", data, {"skip_steps": ["gain"]}, model).setup.inputs
        model = inputs.problem.model(inputs.parameters)
        notes += ("The anisotropic layers were laid under the whole profile, on a new mesh.",)
    full = prepare(METHOD.name, data, {**usual, **(settings or {})}, model).settings

    if dataset_id is None:
        task = Task(METHOD.name, data, full.to_json(), model, None)
        if too_large := Estimates(catalogue.database).refusal(task):
            raise InputError(too_large)
        data_name = f"Data of {name}"[:MAX_NAME]
        survey = catalogue.surveys.add(data_name, found.data_files, project)
        floors = full.data.error_floor, full.data.tipper_floor
        dataset = catalogue.datasets.freeze(survey.id, data_name, choices, *floors)
    return catalogue.runs.submit(
        dataset.id, METHOD.name, full.to_json(), name, imported=(model, notes)
    )
