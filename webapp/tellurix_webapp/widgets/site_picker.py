"""Choosing one site of a profile."""

from collections.abc import Callable, Sequence

import panel as pn

from tellurix_webapp.layout import button, called, row
from tellurix_webapp.visit import present_visit

KEYS = "The keys ← and → step through the sites."


def stepping(options: pn.widgets.Select) -> tuple[pn.widgets.Button, pn.widgets.Button]:
    """Return buttons that step back and on through a list. keyboard.js gives them the arrows."""

    def step(by: int) -> None:
        values = options.values
        options.value = values[(values.index(options.value) + by) % len(values)]

    return (
        button("Previous", height=32, css_classes=["step-back"], on_click=lambda _: step(-1)),
        button("Next", height=32, css_classes=["step-on"], on_click=lambda _: step(1)),
    )


class SitePicker:
    """A list of sites, with buttons and keys that step along it."""

    def __init__(self, names: Sequence[str], on_change: Callable[[], None]) -> None:
        self._names = list(names)
        self._list = pn.widgets.Select(
            options=self._names, width=170, margin=0, height=32, **called("Site")
        )
        self._list.param.watch(lambda _: on_change(), "value")
        back, on = stepping(self._list)
        self.view = row(back, self._list, on, sizing_mode=None, styles={"gap": "6px"})

    def keep_in_address(self) -> None:
        """Open at the site that the address names, and put each later one there."""
        if visit := present_visit():
            if (kept := visit.kept("site")) in self._names:
                self.choose(kept)
            self._list.param.watch(lambda to: visit.keep(site=to.new), "value")

    @property
    def name(self) -> str:
        return str(self._list.value)

    def choose(self, name: str) -> None:
        self._list.value = name

    def offer(self, names: Sequence[str], chosen: str) -> None:
        """Change the list, if it differs, and show this site."""
        if list(names) != self._names:
            self._names = list(names)
            self._list.param.update(options=self._names, value=chosen)
        self.choose(chosen)
