"""The Catalogue page's filters, as fields, in its address, and as a search takes them."""

from collections.abc import Callable
from datetime import date
from typing import Any

import panel as pn

from tellurix_db.browsing import Browser
from tellurix_db.records import RunState
from tellurix_engine.conventions import Json
from tellurix_engine.errors import InputError
from tellurix_engine.runs.registry import METHODS
from tellurix_webapp.forms.settings_form import choice
from tellurix_webapp.layout import BESIDE_FIELD, FIELD, column, row
from tellurix_webapp.visit import Visit
from tellurix_webapp.widgets.search_box import SearchBox

_STARRED = "starred"
_IN_A_ROW = 5
_TYPED: dict[str, tuple[str, str, Callable[[str], Any]]] = {
    "rms_min": ("RMS from", "0.9", lambda typed: float(typed.replace(",", "."))),
    "rms_max": ("RMS up to", "1.5", lambda typed: float(typed.replace(",", "."))),
    "since": ("Queued from", "2025-01-31", date.fromisoformat),
    "until": ("Queued up to", "2025-12-31", date.fromisoformat),
}
"""Each field's label, an example, and how it is read."""


class Filters:
    def __init__(self, visit: Visit, on_change: Callable[[], None]) -> None:
        catalogue, self._on_change, self._is_setting = visit.catalogue, on_change, False
        self.sweep_id = visit.number("sweep")
        known = Browser(catalogue.database).choices()
        datasets = {str(id): name for id, name in known.datasets.items()}
        if (id := visit.number("dataset")) is not None:
            datasets[visit.word("dataset")] = catalogue.datasets.get(id).name
        lists = {
            "project": {project.name: project.name for project in catalogue.projects.list()},
            "dataset": datasets,
            "method": {name: method.title for name, method in METHODS.items()},
            "author": {name: name for name in known.authors},
            "tag": {tag: tag for tag in known.tags},
            "state": {_STARRED: "★ Preferred"} | {state.value: state.title() for state in RunState},
        }
        hint = "Name, #number, tag, note, dataset or author"
        self._search = SearchBox(hint, self._changed, visit.word("text"))
        self._fields: dict[str, Any] = {}
        for name, named in lists.items():
            # A value from the address is offered even if the list lacks it.
            value = visit.word(name)
            named = {"": "All", **named} | ({} if value in ("", *named) else {value: value[:200]})
            self._fields[name] = choice(name.capitalize(), named, value)
        for name, (label, example, _) in _TYPED.items():
            self._fields[name] = pn.widgets.TextInput(
                label=label,
                value=visit.word(name),
                placeholder="YYYY-MM-DD" if "-" in example else "",
                **FIELD,
            )
        for field in self._fields.values():
            field.param.watch(lambda _: self._changed(), "value")
        fields, shown = [*self._fields.values()], column()
        rows = [row(*fields[:_IN_A_ROW]), row(*fields[_IN_A_ROW:])]
        self._more = pn.widgets.Toggle(label="More filters", css_classes=["fold"], **BESIDE_FIELD)
        self._more.param.watch(lambda to: setattr(shown, "objects", rows * to.new), "value")
        self._more.value = any(field.value for field in fields)
        self.view = column(row(self._search.view, self._more), shown)

    def _changed(self) -> None:
        if not self._is_setting:
            self._on_change()

    def in_address(self) -> Json:
        """Return the filters that are set, as they were typed."""
        given = {name: field.value for name, field in self._fields.items()}
        given |= {"text": self._search.words, "sweep": self.sweep_id}
        return {name: value for name, value in given.items() if value}

    def for_search(self) -> Json:
        given = self.in_address()
        for name, (label, example, read) in _TYPED.items():
            if typed := given.pop(name, "").strip():
                try:
                    given[name] = read(typed)
                except ValueError:
                    raise InputError(
                        f"“{label}” cannot be {typed!r:.40}. Write it like {example}."
                    ) from None
        for name in given.keys() & {"dataset", "sweep"}:
            given[f"{name}_id"] = int(str(given.pop(name)).partition(",")[0])
        if given.get("state") == _STARRED:
            given |= {"state": None, "starred": True}
        return given

    def choose_tag(self, tag: str) -> None:
        field = self._fields["tag"]
        if tag not in field.values:
            field.options = {**field.options, f"{tag} ": tag}
        field.value, self._more.value = tag, True

    def clear(self) -> None:
        self._is_setting, self.sweep_id = True, None
        for field in self._fields.values():
            field.value = ""
        self._search.clear()
        self._is_setting = False
        self._on_change()
