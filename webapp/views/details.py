"""A run's record: its name, tags and notes, its settings, its log and its lineage."""

from collections.abc import Callable

import panel as pn
from panel.viewable import Viewable

from db.browsing import Browser
from db.records import RunRecord, RunState
from engine.conventions import Json
from engine.registry import METHODS
from engine.settings import Settings
from webapp.forms import written
from webapp.layout import FIELD, button, column, row
from webapp.markup import html, text
from webapp.visit import Visit, reporting


def has_own_model(run: RunRecord) -> bool:
    """Whether a run has found a model or an ensemble, as most appraisals have not."""
    return run.state == RunState.FINISHED and (run.kind == "inversion" or run.method == "ensemble")


def described(settings: type[Settings], values: Json) -> dict[str, tuple[str, str]]:
    """Return, by each setting's name, its title and its value in words."""
    found = {}
    for info in settings.describe():
        value = values.get(info.name, info.default)
        words = ("no", "yes")[value] if isinstance(value, bool) else written(value)
        words = f"{words} {info.unit}".strip() if words else info.word_for_blank(value)
        found[info.name] = info.title, words
    return found


def _settings_of(run: RunRecord) -> dict[str, tuple[str, str]]:
    return described(METHODS[run.method].settings, run.settings)


def lineage_view(visit: Visit, run: RunRecord) -> Viewable:
    """Show the run's family, and what each run changed of its parent's settings."""
    lineage = Browser(visit.catalogue.database).lineage(run.id)
    runs = {each.id: each for _, each in lineage.tree}
    lines = [
        (depth, each, _changes(each, runs.get(each.parent_id or 0))) for depth, each in lineage.tree
    ]
    comparable = [id for id, each in runs.items() if has_own_model(each)]
    parts = [text("catalogue.lineage", lines, run.id, comparable)]
    if not lineage.is_whole:
        parts.append(text("hint", f"Only the nearest {len(runs)} runs are shown."))
    elif len(runs) == 1:
        parts.append(text("hint", "Runs that are made from this one will be listed under it."))
    return column(*parts)


def _changes(run: RunRecord, parent: RunRecord | None) -> list[str]:
    """An appraisal's settings are compared only with those of the same question."""
    if parent is None:
        return []
    changes = []
    if parent.method != run.method:
        if {run.kind, parent.kind} != {"inversion"}:
            return []
        changes.append(f"Method: {METHODS[parent.method].title} → {METHODS[run.method].title}")
    if run.dataset_id != parent.dataset_id:
        changes.append(f"Dataset: {run.dataset_name}")
    for title, id, earlier in (
        ("Model", run.model_run_id, parent.model_run_id),
        ("Reference", run.reference_run_id, parent.reference_run_id),
    ):
        if id != earlier:
            changes.append(f"{title}: run {id}" if id else f"{title}: none")
    before = _settings_of(parent)
    return changes + [
        f"{title}: {before[name][1]} → {words}"
        for name, (title, words) in _settings_of(run).items()
        if name in before and words != before[name][1]
    ]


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
    save.visible = visit.catalogue.may("edit", run.project)
    name.disabled = tags.disabled = notes.disabled = not save.visible
    record = [*_settings_of(run).values(), ("Tellurix version", run.code_version)]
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
