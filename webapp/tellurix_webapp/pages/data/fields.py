"""Widgets that show a choice of the Data page, and change it."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import panel as pn

from tellurix_engine.data.processing.floors import FloorSettings
from tellurix_engine.data.processing.profile_settings import ProfileSettings
from tellurix_webapp.forms.numbers import refuse_thousands
from tellurix_webapp.forms.settings_form import SettingsForm, written
from tellurix_webapp.forms.small_file import SmallFile
from tellurix_webapp.layout import FIELD, button
from tellurix_webapp.pages.data.state import FieldKey, PageState


def bound(
    state: PageState,
    widget: Any,
    read: Callable[[], Any],
    write: Callable[[Any], None],
    of_site: bool = False,
) -> Any:
    """Keep a widget at what `read` returns, and give `write` what the user puts in it.

    `write` may raise an `InputError`. `of_site` says that the widget is about the chosen site.
    """

    def key() -> FieldKey:
        return widget, state.site if of_site else ""

    def show() -> None:
        widget.value = refused.typed if (refused := state.refused.get(key())) else read()

    state.watch(show)
    widget.param.watch(lambda event: state.enter(key(), event.new, write), "value")
    return widget


def setting_fields(state: PageState, blanks: Mapping[str, str]) -> list[Any]:
    """Return a field for each named setting. The values are the fields' placeholders."""
    fields = []
    for name, blank in blanks.items():
        kind = FloorSettings if name in FloorSettings.fields() else ProfileSettings
        fields.append(_setting_field(state, kind, name))
        if blank:
            fields[-1].placeholder = blank
    return fields


def _setting_field(state: PageState, kind: type[FloorSettings | ProfileSettings], name: str) -> Any:
    form = SettingsForm(kind, {}, lambda: None, omit=kind.fields().keys() - {name})
    field = form.fields[name]

    def read() -> Any:
        value = getattr(state.floors if kind is FloorSettings else state.settings, name)
        return value if isinstance(value, bool) else written(value)

    return bound(state, field, read, lambda _: state.change(**{name: form.values().get(name)}))


def table_file(
    state: PageState, label: str, max_bytes: int, take: Callable[[bytes], None]
) -> SmallFile:
    """Return a field for a table's file. `take` may raise an `InputError`."""
    field = SmallFile(
        label,
        max_bytes,
        lambda _, content: state.enter((field, ""), content, take),
        ".csv,.tsv,.txt",
    )
    return field


def text_field(label: str, blank: str, help: str | None = None) -> pn.widgets.TextInput:
    return pn.widgets.TextInput(label=label, placeholder=blank, description=help, **FIELD)


def number(typed: str, scale: float = 1.0) -> float | str | None:
    """Return the number typed, `None` for a blank, and else the text for the settings to refuse."""
    refuse_thousands(typed)
    try:
        return scale * float(typed.replace("−", "-").replace(",", "."))
    except ValueError:
        return typed.strip() or None


def period_end(state: PageState, typed: str, is_longest: bool) -> float | str | None:
    """Read one end of a band, widened to include periods that round to the number typed."""
    end_s = number(typed)
    if not isinstance(end_s, float):
        return end_s
    periods_s = np.unique(state.table.period_s)
    near = periods_s[np.isclose(periods_s, end_s, rtol=0.006, atol=0)].tolist()
    alike = [p for p in near if any(float(f"{p:.{digits}g}") == end_s for digits in range(3, 7))]
    widest_s = max([end_s, *alike]) if is_longest else min([end_s, *alike])
    return float(f"{widest_s:.7g}")


def with_entry(entries: Mapping[str, Any], key: str, value: Any) -> dict[str, Any]:
    """Return a copy with this entry, or without it if the value is `None`."""
    return {k: v for k, v in {**entries, key: value}.items() if v is not None}


def action(label: str, act: Callable[[], object], wide: bool = True) -> pn.widgets.Button:
    place = FIELD if wide else {"align": "center"}
    return button(label, height=30, on_click=lambda _: act(), **place)
