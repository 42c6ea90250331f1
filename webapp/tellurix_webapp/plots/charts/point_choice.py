"""One of a plot's points, chosen by a click or from a list."""

from collections.abc import Callable, Sequence
from typing import Any

import panel as pn
from bokeh.models import TapTool

from tellurix_webapp.forms.settings_form import choice


def point_choice(
    plot: Any, dots: Any, names: Sequence[str], first: int, show: Callable[[int], None]
) -> pn.widgets.Select:
    """Return a list that keeps in step with the selected one of `dots`. `show` gets its index."""
    plot.add_tools(TapTool(renderers=[dots], visible=False))
    source = dots.data_source
    listed = choice("Model on show", dict(enumerate(names)), first, max_width=320)

    def clicked(attr: str, old: list[int], new: list[int]) -> None:
        if new:
            listed.value = new[0]

    def chosen(*_: object) -> None:
        source.selected.indices = [listed.value]
        show(listed.value)

    source.selected.on_change("indices", clicked)
    listed.param.watch(chosen, "value")
    chosen()
    return listed
