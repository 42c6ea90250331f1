"""The Data page's import report: what was read from each file, and every repair."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from panel.viewable import Viewable

from tellurix_db.data.imported_models import import_model
from tellurix_db.records import SurveyRecord
from tellurix_engine.io.checks.common import is_warning
from tellurix_engine.io.foreign import is_of_a_model
from tellurix_engine.io.sources import FileReport
from tellurix_engine.prose import count, listing
from tellurix_webapp.layout import if_may_run, row, submit_button
from tellurix_webapp.markup import text
from tellurix_webapp.visit import Visit
from tellurix_webapp.widgets.notices import Notice

_NAMED_FAILURES = 10
_ORDER = ("failed", "skipped", "read")


def import_report(files: Sequence[FileReport]) -> Viewable:
    """List the files, troubled ones first. A note that every file read has is said once."""
    statuses = Counter(report.status for report in files)
    read = [report for report in files if report.status == "read"]
    notes = Counter(note for report in read for note in dict.fromkeys(report.notes))
    shared = {note: number for note, number in notes.items() if number == len(read) > 1}
    rows = [(report, [note for note in report.notes if note not in shared]) for report in files]
    rows.sort(key=lambda row: (_ORDER.index(row[0].status), not row[1], row[0].name))
    outcomes = listing(f"{number:,} {status}" for status, number in statuses.most_common())
    return text("data.report", f"{count(len(files), 'file')}: {outcomes}.", shared.items(), rows)


def file_notices(files: Sequence[FileReport]) -> list[Notice]:
    """Name the files that gave no data, or were read against what their data suggest."""
    failed = [report for report in files if report.status == "failed"]
    causes = [f"{r.name} could not be read. {' '.join(r.notes)}" for r in failed[:_NAMED_FAILURES]]
    if rest := len(failed) - len(causes):
        causes.append(f"{count(rest, 'more file')} could not be read: see the Files tab.")
    warned: dict[str, list[str]] = defaultdict(list)
    for report in files:
        for note in filter(is_warning, report.notes):
            warned[note].append(report.name)
    causes += [f"{listing(names, 4)}: {note}" for note, names in warned.items()]
    notices = [Notice(cause, is_warning=True) for cause in causes]
    if skipped := [r.name for r in files if r.status == "skipped" and not is_of_a_model(r)]:
        notices.append(Notice(f"Skipped {listing(skipped, 4)}: see the Files tab for why."))
    return notices


def model_offer(visit: Visit, survey: SurveyRecord) -> list[Viewable]:
    """Offer to import a model that was uploaded together with its data."""
    if not (names := [report.name for report in survey.files if is_of_a_model(report)]):
        return []

    def bring_in() -> None:
        files = visit.catalogue.surveys.files(survey.id)
        visit.go("run", id=import_model(visit.catalogue, files, project=survey.project).id)

    problem, said = text(), f"A model came with these data: {listing(names, 4)}."
    go = submit_button(visit, problem, "Import the model", bring_in, primary=True)
    return [row(text("notices", [said]), *if_may_run(visit, survey.project, go)), problem]
