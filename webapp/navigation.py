"""The bar's links, which stay with the data and the model that the page is about."""

from contextlib import suppress

from db.errors import Unavailable
from engine.errors import InputError
from webapp.visit import Visit, link

_RUN_IN = {"run": "id", "appraise": "run", "figure": "run", "geology": "run"}
"""The name under which each page's address has its run."""


def related(visit: Visit, path: str) -> dict[str, str]:
    """Return, by their paths, the addresses of the other pages on the subject of this one."""
    with suppress(InputError, Unavailable):  # The page itself says what is wrong with its address.
        return {page: link(page, **query) for page, query in _queries(visit, path).items()}
    return {}


def _queries(visit: Visit, path: str) -> dict[str, dict[str, int]]:
    run_id = visit.number("parent") or (visit.number(_RUN_IN[path]) if path in _RUN_IN else None)
    dataset_id, queries = visit.number("dataset"), {}
    if run_id:
        run = visit.catalogue.runs.get(run_id)
        dataset_id, queries = run.dataset_id, {"run": {"id": run.id}}
        has_model = run.kind == "inversion" and run.state == "finished"
        if model_id := run.id if has_model else run.model_run_id:
            queries["appraise"] = {"run": model_id}
    if dataset_id:
        queries |= {page: {"dataset": dataset_id} for page in ("data", "sounding", "invert")}
    elif survey_id := visit.number("survey"):
        queries |= {page: {"survey": survey_id} for page in ("data", "sounding")}
    queries.pop(path, None)  # A page's own link starts it afresh.
    return queries
