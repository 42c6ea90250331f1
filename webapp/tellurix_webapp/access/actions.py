"""Buttons of the account, admin and project pages, which run an action and show its outcome."""

import asyncio
from collections.abc import Callable

import panel as pn
from panel.viewable import Viewable

from tellurix_webapp.layout import BESIDE_FIELD, button, card, stack
from tellurix_webapp.markup import html, text
from tellurix_webapp.visit import reporting


class Actions:
    """The buttons of one card. `refresh` shows the card's state anew after each success."""

    def __init__(self, refresh: Callable[[], None] = lambda: None) -> None:
        self.said, self._refresh = text(), refresh
        self.said.margin = (4, 0, 0, 0)

    def button(
        self, label: str, act: Callable[[], str], primary: bool = False
    ) -> pn.widgets.Button:
        """`act` returns markup. It runs in a thread, since hashing a password takes a while."""
        made = button(label, primary, **BESIDE_FIELD)

        async def press(_: object) -> None:
            if made.loading:
                return
            made.loading, outcome = True, ""
            with reporting(self.said):
                outcome = await asyncio.to_thread(act)
                self._refresh()
            self.said.object = self.said.object or outcome
            made.loading = False

        made.on_click(press)
        return made


def done(sentence: str) -> str:
    return html("notices", [sentence], "good")


def without_accounts(title: str, is_demo: bool) -> Viewable:
    how = "Make the first with the command: tellurix user add NAME"
    said = "Visitors of a demo have no account." if is_demo else f"There are no accounts. {how}"
    return stack(text("heading", title, ""), card(text("empty", said, "Home", "./")))
