"""Buttons and forms of the account, admin and project pages, which act and show the outcome."""

import asyncio
from collections.abc import Callable, Mapping
from functools import partial
from urllib.parse import parse_qsl

import panel as pn
from panel.viewable import Viewable

from tellurix_webapp.layout import BESIDE_FIELD, button, card, stack
from tellurix_webapp.markup import html, text
from tellurix_webapp.visit import reporting
from tellurix_webapp.widgets.clickable import Acts

Fields = Mapping[str, str]
"""What a form in a list has sent."""


class Actions:
    """The actions of one card. Each returns markup, which `said` shows, and then `refresh` runs."""

    def __init__(self, refresh: Callable[[], None] = lambda: None) -> None:
        self.said, self._refresh, self._is_busy = text(), refresh, False
        self.said.param.update(margin=(4, 0, 0, 0), styles={"position": "sticky", "top": "0"})

    def button(
        self, label: str, act: Callable[[], str], primary: bool = False
    ) -> pn.widgets.Button:
        async def press(_: object) -> None:
            await self._perform(act)

        return button(label, primary, on_click=press, **BESIDE_FIELD)

    def forms(self, **acts: Callable[[Fields], str]) -> Acts:
        """Return what a `Clickable` does with its forms, each by its `data-act`."""

        def submit(act: Callable[[Fields], str], sent: str) -> None:
            fields = dict(parse_qsl(sent, keep_blank_values=True))
            pn.state.execute(partial(self._perform, partial(act, fields)))

        return {name: partial(submit, act) for name, act in acts.items()}

    async def _perform(self, act: Callable[[], str]) -> None:
        """Act in a thread, since hashing a password takes a while."""
        if self._is_busy:
            return
        self._is_busy, outcome = True, ""
        with reporting(self.said):
            outcome = await asyncio.to_thread(act)
            self._refresh()
        self.said.object = self.said.object or outcome
        self._is_busy = False


def done(sentence: str) -> str:
    return html("notices", [sentence], "good")


def without_accounts(title: str, is_demo: bool) -> Viewable:
    how = "Make the first with the command: tellurix user add NAME"
    said = "Visitors of a demo have no account." if is_demo else f"There are no accounts. {how}"
    return stack(text("heading", title, ""), card(text("empty", said, "Home", "./")))
