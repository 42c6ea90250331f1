"""HTML whose buttons call Python. It needs one Bokeh model, however many buttons it has."""

from collections.abc import Callable, Mapping
from typing import Any

import panel as pn
import param
from panel.custom import JSComponent

from tellurix_webapp.markup import html
from tellurix_webapp.visit import ASSETS, reporting

Acts = Mapping[str, Callable[[str], object]]
"""By an element's `data-act`, what to do with its `data-value`."""


class Clickable(JSComponent):  # type: ignore[misc]
    content = param.String()
    _esm = (ASSETS / "clickable.js").read_text(encoding="utf-8")

    def __init__(self, acts: Acts, problem: pn.pane.HTML, **options: Any) -> None:
        """`problem` shows any error that an action raises."""
        super().__init__(
            sizing_mode="stretch_width", css_classes=["text"], **{"margin": 0, **options}
        )
        self._acts, self._problem = acts, problem

    def show(self, part: str, *values: Any, **named: Any) -> None:
        """Show a macro, as `markup.html` renders it."""
        self.content = html(part, *values, **named)

    def _handle_msg(self, data: Any) -> None:
        with reporting(self._problem):
            self._acts[data["act"]](str(data["value"]))
