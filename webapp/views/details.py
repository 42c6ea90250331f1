"""A run's record: its name, tags and notes, its settings and its log."""

from collections.abc import Callable

import panel as pn
from panel.viewable import Viewable

from db.records import RunRecord
from engine.registry import METHODS
from webapp.forms import written
from webapp.layout import FIELD, button, column, row
from webapp.markup import html, text
from webapp.visit import Visit, reporting


def described_settings(run: RunRecord) -> dict[str, str]:
    """Return each setting's title and its value, in words."""
    described = {}
    for info in METHODS[run.method].settings.describe():
        value = run.settings.get(info.name, info.default)
        words = written(value)
        described[info.title] = (
            f"{words} {info.unit}".strip() if words else "automatic" if value is None else "none"
        )
    return described


def details_view(visit: Visit, run: RunRecord, on_save: Callable[[RunRecord], None]) -> Viewable:
    runs = visit.catalogue.runs
    name = pn.widgets.TextInput(label="Name", value=run.name, **FIELD)
    tags = pn.widgets.TextInput(
        label="Tags, separated by commas", value=", ".join(run.tags), **FIELD
    )
    notes = pn.widgets.TextAreaInput(
        label="Notes", value=run.notes, rows=4, max_length=20_000, **FIELD
    )
    save, problem, saved = button("Save", margin=(6, 0)), text(), text()

    def annotate(_: object) -> None:
        saved.object = ""
        with reporting(problem):
            on_save(runs.annotate(run.id, name.value, tags.value.split(","), notes.value))
            saved.object = html("notices", ["Saved."], "good")

    save.on_click(annotate)
    record = [*described_settings(run).items(), ("Tellurix version", run.code_version)]
    return row(
        column(text("subheading", "Settings"), text("facts", record)),
        column(
            name,
            tags,
            notes,
            save,
            problem,
            saved,
            text("subheading", "Log (UTC)"),
            text("log", runs.log(run.id)),
        ),
        styles={"gap": "32px"},
    )
