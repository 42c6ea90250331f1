"""The drop zone for data files. It posts them to the API and opens the new survey."""

import panel as pn
import param
from panel.custom import JSComponent

from db.lookup import DEFAULT_PROJECT
from engine.data.formats import MAX_FILES, MAX_TOTAL_BYTES
from webapp.layout import FIELD, card
from webapp.visit import ASSETS


class DropZone(JSComponent):  # type: ignore[misc]
    project = param.String(DEFAULT_PROJECT)
    max_files = param.Integer(MAX_FILES)
    max_bytes = param.Integer(MAX_TOTAL_BYTES)
    _esm = (ASSETS / "upload.js").read_text(encoding="utf-8")


def upload_card() -> pn.Column:
    project = pn.widgets.TextInput(label="Project", placeholder=DEFAULT_PROJECT, **FIELD)
    project.description = "Uploads with the same project name are listed together."
    zone = DropZone(sizing_mode="stretch_width", margin=(2, 0, 4, 0))
    project.link(zone, value_input="project")
    return card(zone, project, title="Upload a profile")
