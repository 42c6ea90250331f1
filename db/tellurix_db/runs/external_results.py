"""Results that were computed outside the catalogue, kept in it with their data and lineage."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from tellurix_db.catalogue import Catalogue
from tellurix_db.records import RunRecord, RunState
from tellurix_db.runs.results import read_main_model
from tellurix_db.runs.submission import require_final
from tellurix_db.text import MAX_NAME, checked_name, checked_notes, checked_tags
from tellurix_engine import __version__
from tellurix_engine.core.method import Result
from tellurix_engine.data.preparation.steps import DATA_STEPS
from tellurix_engine.data.processing.floors import FloorSettings
from tellurix_engine.data.processing.profile import ProfileSettings
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.model import Model
from tellurix_engine.inversion.methods import imported
from tellurix_engine.io.models.found import Found
from tellurix_engine.io.tables.long import write_table
from tellurix_engine.prose import listing
from tellurix_engine.results.likeness import same_measurements, same_model, same_numbers
from tellurix_engine.runs.registry import METHODS
from tellurix_engine.runs.request import execute

_RUNS_SEARCHED = 200


def add_result(
    catalogue: Catalogue,
    result: Result,
    name: str,
    project: str,
    *,
    tags: Iterable[str] = (),
    notes: str = "",
    code_version: str = __version__,
) -> tuple[RunRecord, bool]:
    """Return the result's run, and whether it is new: the same result is not kept twice.

    Its dataset is its data as fitted. A model that it appraised, started from or stayed near is
    looked for among the project's inversions, and otherwise kept as an imported model.
    """
    require_final(result)
    name, tags, notes = checked_name(name, "run's name"), checked_tags(tags), checked_notes(notes)
    method = METHODS[result.method]
    settings = method.settings.parse(result.settings).to_json()
    project = catalogue.projects.get_or_create(project).name
    for run in _with_model(catalogue, project, result.model, method=result.method):
        if (run.settings, run.summary) == (settings, result.summary):
            return run, False

    def run_of(model: Model | None, role: str) -> int | None:
        if model is None:
            return None
        if found := list(_with_model(catalogue, project, model, kind="inversion")):
            # Several may hold one model, each with its own data to fit.
            return min(found, key=lambda run: abs((run.rms or 0.0) - result.rms)).id
        if model.is_layered or (role == "Model" and not method.needs_model):
            return None  # The result holds it, and the pages need no run for it.
        fitted = imported.METHOD.settings.own(result.settings)
        alone = execute(imported.METHOD.name, result.observed, fitted, model)
        return catalogue.runs.add_finished(dataset_id, alone, f"{role} of {name}"[:MAX_NAME]).id

    dataset_id = _dataset_of(catalogue, result, name, project)
    if method.kind == "appraisal":
        model_run_id = run_of(result.model, "Model")
    else:
        model_run_id = run_of(
            None if method is imported.METHOD else result.models.get("start"), "Start"
        )
    files = result.source.get("data") if isinstance(result.source, dict) else None
    run = catalogue.runs.add_finished(
        dataset_id,
        result,
        name,
        model_run_id=model_run_id,
        reference_run_id=run_of(result.models.get("reference"), "Reference"),
        code_version=code_version,
        tags=tags,
        notes=notes,
        log=[f"Computed from {listing(files, 50)}."] if files and isinstance(files, list) else [],
    )
    return run, True


def _with_model(
    catalogue: Catalogue, project: str, model: Model, **filters: Any
) -> Iterator[RunRecord]:
    """Yield those of the project's latest finished runs whose main model this is."""
    page = catalogue.runs.search(
        project=project, state=RunState.FINISHED, limit=_RUNS_SEARCHED, **filters
    )
    for run in page.runs:
        with catalogue.database.read() as session:
            theirs = read_main_model(session, run.id)
        if same_model(model, theirs):
            yield run


def _dataset_of(catalogue: Catalogue, result: Result, name: str, project: str) -> int:
    """Return the project's dataset that holds just these data, made if there is none."""
    data = result.observed
    for dataset in catalogue.datasets.list():
        is_like = (dataset.project, dataset.row_count) == (project, len(data))
        if is_like and _same_data(catalogue.datasets.data(dataset.id), data):
            return dataset.id
    name = f"Data of {name}"[:MAX_NAME]
    floors = FloorSettings.own(result.settings)
    survey = catalogue.surveys.add(name, [("observed.csv", write_table(data).encode())], project)
    models = [Found.of(result.model, data)] if len(result.model.mesh.shape) == 3 else []
    as_fitted = ProfileSettings(skip_steps=[*DATA_STEPS])
    return catalogue.datasets.freeze(survey.id, name, as_fitted, floors=floors, models=models).id


def _same_data(ours: DataTable, theirs: DataTable) -> bool:
    return (
        np.array_equal(ours.site_name, theirs.site_name)
        and same_numbers(ours.site_y_m, theirs.site_y_m)
        and same_measurements(ours, theirs)
    )
