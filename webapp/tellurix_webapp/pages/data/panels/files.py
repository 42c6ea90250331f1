"""The Data page's import report: what was read from each file, and every repair."""

from collections import Counter
from collections.abc import Sequence

from panel.viewable import Viewable

from tellurix_engine.io.checks.common import is_warning
from tellurix_engine.io.sources import FileReport
from tellurix_engine.prose import count, listing
from tellurix_webapp.layout import column
from tellurix_webapp.markup import text

_NAMED_FAILURES = 3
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


def file_notices(files: Sequence[FileReport]) -> Viewable:
    """Name the files that gave no data, or were read against what their data suggest."""
    failed = [report for report in files if report.status == "failed"]
    causes = [f"{r.name} could not be read. {' '.join(r.notes)}" for r in failed[:_NAMED_FAILURES]]
    if rest := len(failed) - len(causes):
        causes.append(f"{count(rest, 'more file')} could not be read: see the Files tab.")
    causes += [f"{r.name}: {note}" for r in files for note in r.notes if is_warning(note)][:3]
    skipped = [report.name for report in files if report.status == "skipped"]
    notes = [f"Skipped {listing(skipped, 4)}: see the Files tab for why."] if skipped else []
    return column(text("notices", causes, "warning"), text("notices", notes))
