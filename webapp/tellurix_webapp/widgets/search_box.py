"""The search field above a list."""

from collections.abc import Callable

import panel as pn

from tellurix_webapp.layout import FIELD


class SearchBox:
    def __init__(self, hint: str, on_change: Callable[[], None], words: str = "") -> None:
        """`on_change` is called at each key."""
        self.view = pn.widgets.TextInput(
            label="Search", placeholder=hint, value=words, value_input=words, **FIELD
        )
        self.view.param.watch(lambda _: on_change(), "value_input")

    @property
    def words(self) -> str:
        return str(self.view.value_input)

    def finds(self, *names: str) -> bool:
        """Whether each word is in one of these names, in any case."""
        every = "\n".join(names).casefold()
        return all(word in every for word in self.words.casefold().split())

    def clear(self) -> None:
        self.view.param.update(value="", value_input="")
