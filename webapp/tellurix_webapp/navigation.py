"""The navigation bar's links, which carry the page's data and model to other pages."""

from contextlib import suppress

from tellurix_db.errors import Unavailable
from tellurix_engine.conventions import Json
from tellurix_engine.errors import InputError
from tellurix_webapp.manual_pages import OF_METHODS, OF_PAGES
from tellurix_webapp.pages.plan.surveys import is_planned
from tellurix_webapp.visit import Visit, link

_RUN_IN = {"run": "id", "appraise": "run", "figure": "run", "geology": "run"}
"""The name under which each page's address has its run."""
_OF_DATA = ("data", "sounding", "invert")


def stay_with(visit: Visit, path: str, subject: Json, site: str = "") -> None:
    """Make the bar of the page `path` lead to this dataset, or this survey and its choices."""
    links = {
        page.title(): visit.link(page, **subject, site=None if page == "invert" else site)
        for page in _OF_DATA
        if page != path
    }
    visit.lead(links)


def related(visit: Visit, path: str) -> dict[str, str]:
    """Return, by their paths, the addresses of the other pages on the subject of this one."""
    near = {}
    with suppress(InputError, Unavailable):  # The page itself says what is wrong with its address.
        near = {page: link(page, **query) for page, query in _queries(visit, path).items()}
    leads = visit.address.leads
    return near | {page: leads[page.title()] for page in _OF_DATA if page.title() in leads}


def manual_link(visit: Visit, path: str) -> str:
    """Return the address of the manual's page on this page's method, or else on the page."""
    method = ""
    with suppress(InputError, Unavailable):  # The page itself says what is wrong with its address.
        if path in ("run", "appraise"):
            run_id = visit.number("id" if path == "run" else "parent")
            method = visit.catalogue.runs.get(run_id).method if run_id else visit.word("method")
    return f"manual/{OF_METHODS.get(method) or OF_PAGES.get(path, '')}"


def _queries(visit: Visit, path: str) -> dict[str, dict[str, int]]:
    run_id = visit.number("parent") or (visit.number(_RUN_IN[path]) if path in _RUN_IN else None)
    dataset_id, queries = visit.number("dataset"), {}
    if run_id:
        run = visit.catalogue.runs.get(run_id)
        dataset_id, queries = run.dataset_id, {"run": {"id": run.id}}
        has_model = run.kind == "inversion" and run.state == "finished"
        if model_id := run.id if has_model else run.model_run_id:
            queries["appraise"] = {"run": model_id}
    if dataset_id and not is_planned(visit.catalogue.datasets.get(dataset_id).name):
        queries |= {page: {"dataset": dataset_id} for page in _OF_DATA}
    elif survey_id := visit.number("survey"):
        queries |= {page: {"survey": survey_id} for page in _OF_DATA}
    queries.pop(path, None)  # A page's own link starts it afresh.
    return queries
