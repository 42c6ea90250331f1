"""The choice of the project that an upload goes to."""

import panel as pn
import param
from panel.custom import JSComponent

from tellurix_db.catalogue import Catalogue
from tellurix_db.storage.lookup import DEFAULT_PROJECT
from tellurix_engine.io.sources import MAX_FILES, MAX_TOTAL_BYTES
from tellurix_webapp.forms.settings_form import choice
from tellurix_webapp.layout import FIELD, column
from tellurix_webapp.visit import ASSETS

DEFAULT, NEW = "default", "new"


class Uploader(JSComponent):  # type: ignore[misc]
    """A component that posts files to the API, for the project that `project_field` gives it."""

    project = param.String(DEFAULT)
    """A project's id, `DEFAULT` or `NEW`."""
    new_project = param.String()
    max_files = param.Integer(MAX_FILES)
    max_bytes = param.Integer(MAX_TOTAL_BYTES)


def scripts(*names: str) -> str:
    """Return the script of an `Uploader`."""
    return "".join((ASSETS / name).read_text("utf-8") for name in ("uploader.js", *names))


def project_field(catalogue: Catalogue, uploader: Uploader, about: str) -> pn.Column:
    """Return a list of the projects to which the caller can add, and a way to name a new one."""
    projects, default = catalogue.projects, catalogue.projects.resolve_name(DEFAULT_PROJECT)
    editable = set(projects.editable()) - {default}
    named = {str(each.id): each.name for each in projects.list() if each.name in editable}
    picked = choice(
        "Project", {DEFAULT: default, **named, NEW: "New project…"}, DEFAULT, description=about
    )
    name = pn.widgets.TextInput(label="Name of the new project", visible=False, **FIELD)
    picked.param.watch(lambda to: setattr(name, "visible", to.new == NEW), "value")
    # In the browser, so that a file dropped right after a change goes where the page shows.
    picked.jscallback(args={"to": uploader}, value="to.data.project = source.value")
    name.jscallback(args={"to": uploader}, value_input="to.data.new_project = source.value_input")
    return column(picked, name)
