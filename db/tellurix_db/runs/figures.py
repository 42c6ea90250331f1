"""The figures of a run, with all that the catalogue has for its sections."""

from tellurix_db.catalogue import Catalogue
from tellurix_db.data.geology import GeologyTables
from tellurix_db.records import RunRecord, RunState
from tellurix_db.runs.store import Runs
from tellurix_engine.plotting.publication import Figures


def figures_of(catalogue: Catalogue, run_id: int, faded: bool = False) -> Figures:
    """Return a run's figures with its geology. `faded` also loads its model's resolution."""
    runs = catalogue.runs
    run, result = runs.get(run_id), runs.result(run_id)
    tables = GeologyTables(catalogue.database).list(run.dataset_id)
    source = resolution_for(runs, run) if faded else None
    resolution = runs.result(source.id) if source else None
    return Figures(result, [table.geology for table in tables], resolution)


def resolution_for(runs: Runs, run: RunRecord) -> RunRecord | None:
    """Return the resolution run that fades a run's sections: itself, or its model's latest."""
    if run.method == "resolution" and run.state == RunState.FINISHED:
        return run
    model_id = run.id if run.kind == "inversion" else run.model_run_id
    return None if model_id is None else latest_resolution(runs, model_id)


def latest_resolution(runs: Runs, model_id: int) -> RunRecord | None:
    page = runs.search(method="resolution", state=RunState.FINISHED, limit=1, model_run_id=model_id)
    return page.runs[0] if page.runs else None
