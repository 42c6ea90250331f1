"""Widgets that show a choice of the Data page, and change it."""

from collections.abc import Callable, Mapping
from typing import Any

import panel as pn

from engine.data.floors import FloorSettings
from engine.data.profile_settings import ProfileSettings
from webapp.forms import SettingsForm, written
from webapp.layout import FIELD, button
from webapp.pages.data_state import Workbench


def bound(
    bench: Workbench, widget: Any, read: Callable[[], Any], write: Callable[[Any], None]
) -> Any:
    """Keep a widget at what `read` returns, and give `write` what the user puts in it."""
    bench.watch(lambda: setattr(widget, "value", read()))
    widget.param.watch(lambda event: None if bench.is_telling else write(event.new), "value")
    return widget


def setting_fields(bench: Workbench, blanks: Mapping[str, str]) -> list[Any]:
    """Return the usual field of each named setting; the values say what a blank one means."""
    fields = []
    for name, blank in blanks.items():
        kind = FloorSettings if name in FloorSettings.model_fields else ProfileSettings
        fields.append(_setting_field(bench, kind, name))
        if blank:
            fields[-1].placeholder = blank
    return fields


def _setting_field(bench: Workbench, kind: type[FloorSettings | ProfileSettings], name: str) -> Any:
    form = SettingsForm(kind, {}, lambda: None, omit=kind.model_fields.keys() - {name})
    field = form.fields[name]

    def read() -> Any:
        value = getattr(bench.floors if kind is FloorSettings else bench.settings, name)
        return value if isinstance(value, bool) else written(value)

    return bound(bench, field, read, lambda _: bench.change(**{name: form.values().get(name)}))


def text_field(label: str, blank: str, help: str | None = None) -> pn.widgets.TextInput:
    return pn.widgets.TextInput(label=label, placeholder=blank, description=help, **FIELD)


def number(typed: str, scale: float = 1.0) -> float | str | None:
    """Return the number typed, `None` for a blank, and else the text for the settings to refuse."""
    try:
        return scale * float(typed.replace("−", "-").replace(",", "."))
    except ValueError:
        return typed.strip() or None


def with_entry(entries: Mapping[str, Any], key: str, value: Any) -> dict[str, Any]:
    """Return a copy with this entry, or without it if the value is `None`."""
    return {k: v for k, v in {**entries, key: value}.items() if v is not None}


def action(label: str, act: Callable[[], object], wide: bool = True) -> pn.widgets.Button:
    made = button(label, height=30, **(FIELD if wide else {"align": "center"}))
    made.on_click(lambda _: act())
    return made
