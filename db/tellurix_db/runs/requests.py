"""Complete and check a request for a run whose data and models are given by catalogue ids."""

from collections.abc import Mapping
from typing import Any

from tellurix_db.catalogue import Catalogue
from tellurix_engine.conventions import Json
from tellurix_engine.core.method import Origin
from tellurix_engine.errors import InputError
from tellurix_engine.runs.registry import method_named
from tellurix_engine.runs.request import Request


def complete(
    catalogue: Catalogue,
    dataset_id: int | None,
    method: str,
    settings: Mapping[str, Any],
    model_run_id: int | None = None,
    reference_run_id: int | None = None,
) -> Json:
    """Return the arguments for `runs.submit`, or refuse a run that must fail.

    An appraisal takes its dataset and its default settings from the run whose model it appraises.
    """
    chosen, runs = method_named(method), catalogue.runs
    base = None if model_run_id is None else runs.get(model_run_id)
    if base is None and chosen.needs_model:
        raise InputError(f"The method {method} needs a model. Give model_run_id, a finished run.")
    if dataset_id is None and base is None:
        raise InputError("Give dataset_id, the number of the dataset to fit.")
    dataset = catalogue.datasets.get(
        base.dataset_id if base and dataset_id is None else dataset_id or 0
    )
    result = runs.result(base.id) if base else None
    origin = Origin.of(result) if result else None
    reference = None if reference_run_id is None else runs.result(reference_run_id).model
    model = result.model if result else None
    request = Request(
        chosen, settings, model, reference, origin, dataset.floors, choices=dataset.settings
    )
    job = request.job(catalogue.datasets.data(dataset.id))
    if base and reference is None and "reference" in job.given:
        reference_run_id = base.reference_run_id
    return {
        "dataset_id": dataset.id,
        "method": method,
        "settings": job.settings.to_json(),
        "model_run_id": model_run_id,
        "reference_run_id": reference_run_id,
    }
