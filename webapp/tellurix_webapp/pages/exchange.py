"""Exchange: take a report or a whole project away, or bring a project in."""

import panel as pn
import param
from panel.custom import JSComponent
from panel.viewable import Viewable

from tellurix_db.archive import MAX_ARCHIVE_BYTES
from tellurix_db.archive.exporting import holdings
from tellurix_db.records import RunState
from tellurix_webapp.layout import FIELD, Fold, card, row, stack
from tellurix_webapp.markup import html, text
from tellurix_webapp.visit import ASSETS, Visit, link, reporting

_TAKING = "Take a report or a whole project away"
_REPORTS_LISTED = 8


class ArchiveFile(JSComponent):  # type: ignore[misc]
    """Posts an archive to the API, and counts the imports that succeeded."""

    title = param.String()
    imports = param.Integer()
    max_bytes = param.Integer(MAX_ARCHIVE_BYTES)
    _esm = (ASSETS / "archive_file.js").read_text(encoding="utf-8")


def page(visit: Visit) -> Viewable:
    catalogue = visit.catalogue
    projects, reports, problem = text(), text(), text()

    def show() -> None:
        with reporting(problem):
            listed = [
                (contents, link("catalogue", project=contents.project), id)
                for id, contents in holdings(catalogue.database).items()
            ]
            projects.object = html("exchange.projects", listed)
            latest = catalogue.runs.search(
                kind="inversion", state=RunState.FINISHED, limit=_REPORTS_LISTED
            )
            reports.object = html("exchange.reports", latest.runs)

    zone = ArchiveFile(sizing_mode="stretch_width", margin=(2, 0, 4, 0))
    zone.param.watch(lambda _: show(), "imports")
    name = pn.widgets.TextInput(
        label="Name of the new project", placeholder="the name that it had", **FIELD
    )
    # In the browser, so that what was typed is there when the file is sent.
    name.jscallback(args={"to": zone}, value_input="to.data.title = source.value_input")
    show()
    archives = [card(projects, title="Export a project", level=True)]
    is_demo, scripts = bool(visit.quotas), list[Viewable]()
    if not is_demo:
        bringing = text("exchange.bringing", MAX_ARCHIVE_BYTES), name, zone
        archives.append(card(*bringing, title="Import a project", level=True))
        scripts.append(card(Fold("From a terminal or a script", text("exchange.scripts")).view))
    purpose = _TAKING + ("." if is_demo else ", or bring a project from another server.")
    return stack(
        text("heading", "Exchange", purpose),
        problem,
        row(*archives),
        card(reports, title="Reports"),
        *scripts,
    )


OFF_THE_BAR = {"Exchange": ("exchange", page)}
