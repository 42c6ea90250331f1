"""Rows, columns, cards, folds and tabs, from which pages are built."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import Any

import panel as pn
from panel.io.document import unlocked
from panel.viewable import Viewable

from tellurix_webapp.markup import text
from tellurix_webapp.patches.locking import lock_deferred_callbacks
from tellurix_webapp.visit import Visit, present_visit, reporting

lock_deferred_callbacks()  # Here, as no page is built without this module.

GAP = {"gap": "12px"}
WRAPPING = {"gap": "6px 12px", "flex-wrap": "wrap"}
"""The styles of a row whose parts go on to another line if they lack room."""
FIELD: dict[str, Any] = {"sizing_mode": "stretch_width", "margin": (3, 0)}
"""How a widget sits in a form."""
UNDER_FORM: dict[str, Any] = {"sizing_mode": "stretch_width", "margin": (8, 0, 0, 0)}
BESIDE_FIELD: dict[str, Any] = {"margin": (6, 0, 3, 0), "align": "end", "height": 32}


def share(parts: int, least_px: int) -> dict[str, str]:
    """Return the styles that give a part of a row these pixels, and so many parts of the rest."""
    return {"flex": f"{parts} 1 {least_px}px", "min-width": "0"}


def at_once() -> AbstractContextManager[None]:
    """Send a block's changes to the browser in one message, so that it paints them once."""
    # Not `pn.io.hold`, which drops the changes to a page that is still loading.
    held: AbstractContextManager[None] = unlocked()
    return held


def column(*parts: Any, **options: Any) -> pn.Column:
    return pn.Column(*parts, **{"sizing_mode": "stretch_width", **options})


def row(*parts: Any, **options: Any) -> pn.Row:
    return pn.Row(*parts, **{"sizing_mode": "stretch_width", "styles": GAP, **options})


def stack(*parts: Any, **options: Any) -> pn.Column:
    """Put parts one under another with a gap."""
    return column(*parts, styles=GAP, **options)


def in_pairs(parts: Sequence[Any]) -> pn.Column:
    """Put parts two to a row."""
    return column(*(row(*parts[at : at + 2]) for at in range(0, len(parts), 2)))


def card(*parts: Any, title: str | None = None, level: bool = False, **options: Any) -> pn.Column:
    """Return a bordered box. `level` makes it as tall as the others in its row."""
    heading = [text("subheading", title)] if title else []
    return column(*heading, *parts, css_classes=["card", "level"] if level else ["card"], **options)


def beside_form(form: list[Any], *main: Any) -> pn.Row:
    """Put a narrow form on the left of the page's main parts."""
    # The main parts hold the messages, so they stay in view while a long form scrolls.
    pinned = column(
        *main, styles={**GAP, "position": "sticky", "top": "12px"}, css_classes=["beside"]
    )
    return row(card(*form, width=330, sizing_mode=None), pinned)


def button(label: str, primary: bool = False, **options: Any) -> pn.widgets.Button:
    color = "primary" if primary else "default"
    return pn.widgets.Button(label=label, color=color, **{"margin": 0, "height": 34, **options})


def submit_button(
    visit: Visit, problem: pn.pane.HTML, label: str, act: Callable[[], None], /, **options: Any
) -> pn.widgets.Button:
    """Return a button that shows what stops `act`, and does nothing once the page is being left."""

    def press(_: object) -> None:
        if not visit.is_leaving:
            with reporting(problem):
                act()

    return button(label, on_click=press, **options)


def if_may_run(visit: Visit, project: str, *offers: Any) -> list[Any]:
    """Return the parts that add work to a project, or else a line on why there are none."""
    if visit.catalogue.may("run", project):
        return list(offers)
    return [text("hint", "You can view this project. To add to it, ask one of its owners.")]


def name_field(label: str, name: str, on_change: Callable[[], None]) -> pn.widgets.TextInput:
    """Return the field for the name of what a page makes. A blank one gets the usual name."""
    field = pn.widgets.TextInput(label=label, value=name, placeholder="automatic", **FIELD)
    field.param.watch(lambda _: on_change(), "value")
    return field


def called(name: str) -> dict[str, Any]:
    """Return the option that gives an unlabelled widget a name for screen readers."""
    return {"tags": [name]}


class Fold:
    """Parts behind a button. The browser gets them only while they are unfolded."""

    def __init__(self, label: str, *parts: Any, is_open: bool = False) -> None:
        self._button = pn.widgets.Toggle(label=label, value=is_open, css_classes=["fold"], **FIELD)
        shown = column(*parts) if is_open else column()
        self._button.param.watch(
            lambda to: setattr(shown, "objects", list(parts) if to.new else []), "value"
        )
        self.view = column(self._button, shown)

    def open(self) -> None:
        self._button.value = True


class LazyTabs:
    """Tabs that build their content when it is first shown. The titles must be our own words."""

    def __init__(self, builders: Mapping[str, Callable[[], Viewable]], key: str = "tab") -> None:
        """The open tab is kept in the address under `key`, unless that is empty."""
        self._builders = list(builders.values())
        self._slots = [column(margin=(8, 0, 0, 0)) for _ in builders]
        self.view = pn.Tabs(
            *zip(builders, self._slots, strict=True),
            dynamic=True,
            sizing_mode="stretch_width",
            css_classes=["lazy"],
        )
        if key and (visit := present_visit()):
            names = ["-".join(re.findall(r"\w+", title.lower())) for title in builders]
            self.view.active = names.index(kept) if (kept := visit.kept(key)) in names else 0
            self.view.param.watch(
                lambda to: visit.keep(**{key: to.new and names[to.new]}), "active"
            )
        self._stale = set(range(len(builders)))
        self.view.param.watch(lambda _: self._fill(), "active")
        self._fill()

    def refresh(self) -> None:
        """Build the open tab again now, and the others when they are next opened."""
        self._stale = set(range(len(self._builders)))
        self._fill()

    def _fill(self) -> None:
        if (active := self.view.active) in self._stale:
            self._stale.remove(active)
            content = self._builders[active]()
            if self._slots[active].objects != [content]:
                self._slots[active].objects = [content]
