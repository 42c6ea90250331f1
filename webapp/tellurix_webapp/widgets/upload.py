"""The drop zone for data files. It posts them to the API and opens the new survey."""

import panel as pn
from panel.viewable import Viewable

from tellurix_webapp.access.caller import present_caller
from tellurix_webapp.forms.project import Uploader, project_field, scripts
from tellurix_webapp.layout import card, row
from tellurix_webapp.markup import text

_TITLE = "Upload a sounding, a profile or an array"


class DropZone(Uploader):
    _esm = scripts("line_questions.js", "upload.js")


def upload_card(*below: Viewable) -> pn.Column:
    caller = present_caller()
    zone = DropZone(sizing_mode="stretch_width", margin=(2, 0, 4, 0))
    if caller.quotas:
        zone.max_bytes = caller.quotas.upload_bytes
        return card(zone, *below, title=_TITLE, level=True)
    about = "Where the files go."
    if caller.catalogue.actor:
        about += " Only the project's members will see them."
    # Above the zone, since choosing files sends them at once.
    project = project_field(caller.catalogue, zone, about)
    project.max_width = 260
    return card(row(text("home.upload", _TITLE), project), zone, *below, level=True)
