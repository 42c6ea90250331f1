"""The drop zone for data files. It posts them to the API and opens the new survey."""

import panel as pn

from tellurix_webapp.access.caller import present_caller
from tellurix_webapp.forms.project import Uploader, project_field, scripts
from tellurix_webapp.layout import card

_TITLE = "Upload a sounding, a profile or an array"


class DropZone(Uploader):
    _esm = scripts("line_questions.js", "upload.js")


def upload_card() -> pn.Column:
    caller = present_caller()
    zone = DropZone(sizing_mode="stretch_width", margin=(2, 0, 4, 0))
    if caller.quotas:
        zone.max_bytes = caller.quotas.upload_bytes
        return card(zone, title=_TITLE)
    about = "Where the files go."
    if caller.catalogue.actor:
        about += " Only the project's members will see them."
    # Above the zone, since choosing files sends them at once.
    return card(project_field(caller.catalogue, zone, about), zone, title=_TITLE)
