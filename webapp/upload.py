"""The drop zone for data files. It posts them to the API and opens the new survey."""

import panel as pn
import param
from panel.custom import JSComponent

from db.lookup import DEFAULT_PROJECT
from engine.data.formats import MAX_FILES, MAX_TOTAL_BYTES
from webapp.access.caller import present_caller
from webapp.layout import FIELD, card
from webapp.visit import ASSETS

_TITLE = "Upload a sounding, a profile or an array"


class DropZone(JSComponent):  # type: ignore[misc]
    project = param.String()
    max_files = param.Integer(MAX_FILES)
    max_bytes = param.Integer(MAX_TOTAL_BYTES)
    _esm = "".join(
        (ASSETS / name).read_text("utf-8") for name in ("line_questions.js", "upload.js")
    )


def upload_card() -> pn.Column:
    caller = present_caller()
    zone = DropZone(sizing_mode="stretch_width", margin=(2, 0, 4, 0))
    if caller.quotas:
        zone.max_bytes = caller.quotas.upload_bytes
        return card(zone, title=_TITLE)
    project = pn.widgets.AutocompleteInput(
        label="Project",
        placeholder=DEFAULT_PROJECT,
        options=caller.catalogue.projects.editable(),
        restrict=False,
        case_sensitive=False,
        search_strategy="includes",
        min_characters=0,
        description="Choose a project, or name a new one."
        + " Only its members will see the upload." * bool(caller.catalogue.actor),
        **FIELD,
    )
    # In the browser, so that a file dropped right after typing goes where it was meant to.
    mirror = {name: f"to.data.project = source.{name}" for name in ("value", "value_input")}
    project.jscallback(args={"to": zone}, **mirror)
    return card(zone, project, title=_TITLE)
