"""The report of a run in the catalogue, with its appraisals and the origin of its data."""

import hashlib
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from tellurix_db.catalogue import Catalogue
from tellurix_db.data.geology import GeologyTables
from tellurix_db.records import RunRecord, RunState
from tellurix_engine.data.processing.profile import ProfileSettings
from tellurix_engine.errors import InputError
from tellurix_engine.prose import count, length
from tellurix_engine.results.applied_settings import chosen
from tellurix_engine.results.report import Chapter, report
from tellurix_engine.results.report_tables import Facts
from tellurix_engine.runs.registry import METHODS

MAX_APPRAISALS = 20
_MAX_FILES = 200
_STOPPED = {RunState.CANCELLED: "The run was cancelled.", RunState.FAILED: "The run failed."}
_STRIKES = {
    "data": ", estimated from the data",
    "line": ", taken across the line",
    "user": ", as given",
    "file": ", from the data file",
    "model": ", from the model",
}


def run_report(catalogue: Catalogue, run_id: int, reword: Callable[[str], str] = str) -> bytes:
    """Return the report of a run and of the latest finished appraisals of its model.

    The latest summary is among those, however old it is. A run that has not finished needs to
    have kept interim answers. `reword` may put labels for the keys that the runs' notes name.
    """
    run = catalogue.runs.get(run_id)
    finished = partial(catalogue.runs.search, state=RunState.FINISHED, model_run_id=run.id)
    appraisals = finished(kind="appraisal", limit=MAX_APPRAISALS)
    summary = finished(method="overview", limit=1).runs
    shown = {one.id: one for one in (*summary, *reversed(appraisals.runs))}
    chapters = [_chapter(catalogue, one, reword) for one in (run, *shown.values())]
    if run.kind == "appraisal" and (inversion := _visible(catalogue, run.model_run_id)):
        chapters[0] = replace(chapters[0], origin=inversion.summary or {})
    notices = []
    if more := appraisals.total - len(shown):
        notices.append(f"This leaves out {count(more, 'earlier appraisal')}.")
    return report(
        chapters,
        _sources(catalogue, run, "x" in chapters[0].result.model.mesh.lateral_edges),
        notices,
    )


def _chapter(catalogue: Catalogue, run: RunRecord, reword: Callable[[str], str]) -> Chapter:
    interim = catalogue.runs.interim(run.id)
    result = interim or catalogue.runs.result(run.id)
    result = replace(result, notes=tuple(map(reword, result.notes)))
    model = "Starting model" if run.kind == "inversion" else "Model appraised"
    parent = None if run.parent_id == run.model_run_id else run.parent_id
    lineage = {model: run.model_run_id, "Reference model": run.reference_run_id, "Parent": parent}
    record = [
        ("Run", f"{run.id}, in the project {run.project}"),
        ("Author", f"{run.author}, {run.created_at:%Y-%m-%d %H:%M} UTC"),
        ("Tags", ", ".join(run.tags)),
        *((label, _origin(catalogue, id)) for label, id in lineage.items() if id),
        ("Tellurix version", run.code_version),
        ("Dataset", f"{run.dataset_name} (dataset {run.dataset_id})"),
    ]
    geology = [table.geology for table in GeologyTables(catalogue.database).list(run.dataset_id)]
    unfinished = _STOPPED.get(run.state, "The run was still going.") if interim else ""
    return Chapter(run.name, result, record, run.notes, geology, unfinished=unfinished)


def _visible(catalogue: Catalogue, run_id: int | None) -> RunRecord | None:
    try:
        return None if run_id is None else catalogue.runs.get(run_id)
    except InputError:
        return None


def _origin(catalogue: Catalogue, run_id: int) -> str:
    """Say how another run was made, as far as the reader may know."""
    if (run := _visible(catalogue, run_id)) is None:
        return f"run {run_id}"
    method = METHODS[run.method]
    changed = chosen(method.settings, run.settings)
    return f"run {run_id}: {method.title}, with {changed or 'the default settings'}"


def _sources(catalogue: Catalogue, run: RunRecord, is_array: bool) -> Facts:
    dataset = catalogue.datasets.get(run.dataset_id)
    survey = catalogue.surveys.get(dataset.survey_id)
    unread = {report.name for report in survey.files if report.status != "read"}
    files = [file for file in catalogue.surveys.files(survey.id) if file[0] not in unread]
    listed = [
        f"{name} ({hashlib.sha256(content).hexdigest()[:12]})"
        for name, content in files[:_MAX_FILES]
    ]
    listed += [f"and {len(files) - _MAX_FILES:,} more"] if len(files) > _MAX_FILES else []
    line, strike = None if is_array else dataset.line_azimuth_deg, dataset.strike_deg
    return [
        ("Survey", f"{survey.name}, uploaded by {survey.author} on {survey.created_at:%Y-%m-%d}"),
        ("Files (start of SHA-256)", ", ".join(listed)),
        ("Dataset", f"{dataset.name}, saved by {dataset.author} on {dataset.created_at:%Y-%m-%d}"),
        ("Line", "" if line is None else f"{length(dataset.length_m)}, towards {line:.1f}°"),
        (
            "Azimuth of x" if is_array else "Strike",
            "" if strike is None else f"{strike:.1f}°{_STRIKES.get(dataset.strike_source, '')}",
        ),
        ("Processing", chosen(ProfileSettings, dataset.settings)),
        ("Notes", "\n".join(dataset.notes)),
        ("Warnings", "\n".join(dataset.warnings)),
    ]
