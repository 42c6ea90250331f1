"""The report of a run in the catalogue, with its appraisals and the origin of its data."""

import hashlib
from functools import partial

from tellurix_db.catalogue import Catalogue
from tellurix_db.records import RunRecord, RunState
from tellurix_engine.data.processing.profile import ProfileSettings
from tellurix_engine.errors import InputError
from tellurix_engine.prose import count
from tellurix_engine.results.report import Chapter, Facts, chosen, report
from tellurix_engine.runs.registry import METHODS

MAX_APPRAISALS = 20
_MAX_FILES = 200


def run_report(catalogue: Catalogue, run_id: int) -> bytes:
    """Return the report of a finished run and of the latest finished appraisals of its model.

    The latest summary comes first among those, however old it is.
    """
    run = catalogue.runs.get(run_id)
    finished = partial(catalogue.runs.search, state=RunState.FINISHED, model_run_id=run.id)
    appraisals = finished(kind="appraisal", limit=MAX_APPRAISALS)
    summary = finished(method="overview", limit=1).runs
    shown = {one.id: one for one in (*summary, *reversed(appraisals.runs))}
    chapters = [_chapter(catalogue, one) for one in (run, *shown.values())]
    notices = []
    if more := appraisals.total - len(shown):
        notices.append(f"This leaves out {count(more, 'earlier appraisal')}.")
    return report(chapters, _sources(catalogue, run), notices)


def _chapter(catalogue: Catalogue, run: RunRecord) -> Chapter:
    result = catalogue.runs.result(run.id)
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
    return Chapter(run.name, result, record, run.notes)


def _origin(catalogue: Catalogue, run_id: int) -> str:
    """Say how another run was made, as far as the reader may know."""
    try:
        run = catalogue.runs.get(run_id)
    except InputError:
        return f"run {run_id}"
    method = METHODS[run.method]
    changed = chosen(method.settings, run.settings)
    return f"run {run_id}: {method.title}, with {changed or 'the default settings'}"


def _sources(catalogue: Catalogue, run: RunRecord) -> Facts:
    dataset = catalogue.datasets.get(run.dataset_id)
    survey = catalogue.surveys.get(dataset.survey_id)
    unread = {report.name for report in survey.files if report.status != "read"}
    files = [file for file in catalogue.surveys.files(survey.id) if file[0] not in unread]
    listed = [
        f"{name} ({hashlib.sha256(content).hexdigest()[:12]})"
        for name, content in files[:_MAX_FILES]
    ]
    listed += [f"and {len(files) - _MAX_FILES:,} more"] if len(files) > _MAX_FILES else []
    is_array = dataset.strike_source == "array"
    line, strike = None if is_array else dataset.line_azimuth_deg, dataset.strike_deg
    return [
        ("Survey", f"{survey.name}, uploaded by {survey.author} on {survey.created_at:%Y-%m-%d}"),
        ("Files (start of SHA-256)", ", ".join(listed)),
        ("Dataset", f"{dataset.name}, frozen by {dataset.author} on {dataset.created_at:%Y-%m-%d}"),
        ("Line", "" if line is None else f"{dataset.length_m / 1e3:.4g} km, towards {line:.1f}°"),
        (
            "Azimuth of x" if is_array else "Strike",
            "" if strike is None else f"{strike:.1f}° ({dataset.strike_source})",
        ),
        ("Choices", chosen(ProfileSettings, dataset.settings)),
        ("Notes", "\n".join(dataset.notes)),
        ("Warnings", "\n".join(dataset.warnings)),
    ]
