"""A run's record: its name, tags and notes, its settings, its log and its lineage."""

from collections.abc import Callable
from dataclasses import replace

import panel as pn
from panel.viewable import Viewable

from tellurix_db.browsing import Browser
from tellurix_db.errors import Outdated
from tellurix_db.records import RunRecord, RunState
from tellurix_db.text import MAX_NOTES
from tellurix_engine.conventions import Json
from tellurix_engine.core.method import Result
from tellurix_engine.results.applied_settings import applied, in_words
from tellurix_engine.runs.registry import METHODS
from tellurix_engine.settings import Settings
from tellurix_webapp.layout import FIELD, button, column, row
from tellurix_webapp.markup import html, text
from tellurix_webapp.methods.lookup import view_of
from tellurix_webapp.visit import Visit, reporting


def has_own_model(run: RunRecord) -> bool:
    """Whether a run has found a model or an ensemble, as most appraisals have not."""
    return run.state == RunState.FINISHED and view_of(run.method).has_own_model


def described(settings: type[Settings], values: Json) -> dict[str, tuple[str, str]]:
    """Return, by each setting's name, its title and its value in words."""
    found = {}
    for info in settings.describe():
        value = values.get(info.name, info.default)
        is_blank = value in (None, [], {}, "")
        words = info.word_for_blank(value) if is_blank else in_words(info, value)
        found[info.name] = info.title, words
    return found


def _settings_of(run: RunRecord) -> dict[str, tuple[str, str]]:
    return described(METHODS[run.method].settings, run.settings)


def lineage_view(visit: Visit, run: RunRecord) -> Viewable:
    """Show the run's family, and what each run changed of its parent's settings."""
    lineage = Browser(visit.catalogue.database).lineage(run.id)
    runs = {each.id: each for _, each in lineage.tree}
    lines = [
        (depth, each, changes_from(each, runs.get(each.parent_id or 0)))
        for depth, each in lineage.tree
    ]
    comparable = [id for id, each in runs.items() if has_own_model(each)]
    parts = [text("catalogue.lineage", lines, run.id, comparable)]
    if not lineage.is_whole:
        parts.append(text("hint", f"Only the nearest {len(runs)} runs are shown."))
    elif len(runs) == 1:
        parts.append(text("hint", "Runs that are made from this one will be listed under it."))
    return column(*parts)


def changes_from(run: RunRecord, parent: RunRecord | None) -> list[str]:
    """List how a run differs from its parent. Appraisals of different methods are not compared."""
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


class _Annotations:
    """A run's name, tags and notes. Saving changes only what was edited here."""

    def __init__(self, visit: Visit, run: RunRecord, on_save: Callable[[RunRecord], None]) -> None:
        self._runs, self._on_save = visit.catalogue.runs, on_save
        self._name = pn.widgets.TextInput(label="Name", **FIELD)
        self._tags = pn.widgets.TextInput(label="Tags, separated by commas", **FIELD)
        self._notes = pn.widgets.TextAreaInput(label="Notes", rows=4, max_length=MAX_NOTES, **FIELD)
        save, self._problem, self._outcome = button("Save", margin=(6, 0)), text(), text()
        save.on_click(lambda _: self._save())
        save.visible = visit.catalogue.may("edit", run.project)
        self._name.disabled = self._tags.disabled = self._notes.disabled = not save.visible
        self._show(run)
        self.parts = [self._name, self._tags, self._notes, save, self._problem, self._outcome]

    def _show(self, run: RunRecord) -> None:
        self._seen = run
        self._name.value, self._notes.value = run.name, run.notes
        self._tags.value = ", ".join(run.tags)

    def _save(self) -> None:
        seen, self._outcome.object = self._seen, ""
        tags = None if self._tags.value == ", ".join(seen.tags) else self._tags.value.split(",")
        with reporting(self._problem):
            try:
                saved = self._runs.annotate(
                    seen.id, self._name.value, tags, self._notes.value, seen=seen
                )
            except Outdated:
                self._show_theirs()
                raise
            self._show(saved)
            self._on_save(saved)
            self._outcome.object = html("notices", ["Saved."], "good")

    def _show_theirs(self) -> None:
        """Show the colleague's text beside what was typed, which the next save then replaces."""
        stored, theirs = self._runs.get(self._seen.id), {}
        for name, field in (("name", self._name), ("notes", self._notes)):
            before, now = getattr(self._seen, name), getattr(stored, name)
            if field.value != before and now != before:
                theirs[name] = now
        self._seen = replace(self._seen, **theirs)
        self._outcome.object = html("catalogue.theirs", theirs)


def details_view(
    visit: Visit, run: RunRecord, result: Result | None, on_save: Callable[[RunRecord], None]
) -> Viewable:
    """With a result, only the settings that applied are listed."""
    settings = _settings_of(run)
    if result:
        used = applied(result)
        settings = {name: (title, words or "automatic") for name, (title, words) in used.items()}
    record = [*settings.values(), ("Tellurix version", run.code_version)]
    return row(
        column(text("subheading", "Settings"), text("facts", record)),
        column(
            *_Annotations(visit, run, on_save).parts,
            text("subheading", "Log (UTC)"),
            text("log", visit.catalogue.runs.log(run.id)),
        ),
        styles={"gap": "32px"},
    )
