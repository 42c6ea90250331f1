"""The only way in which text reaches a page: through templates that escape it.

Panel's Markdown and HTML panes, bare strings in layouts and titles of cards all run scripts.
Users' text goes through `html` here, or into widget values, Select options and plot data.
"""

from typing import Any

import panel as pn
from bokeh.model import Model
from jinja2 import Environment, PackageLoader

from tellurix_engine.prose import listing
from tellurix_webapp.outcomes import method_title, outcome_of
from tellurix_webapp.wording import labelled

_environment = Environment(
    loader=PackageLoader("tellurix_webapp"), autoescape=True, trim_blocks=True, lstrip_blocks=True
)
_environment.filters["when"] = lambda moment: moment.strftime("%Y-%m-%d %H:%M")
_environment.filters["listing"] = listing
_environment.filters["method_title"] = method_title
_environment.filters["outcome"] = outcome_of
_environment.filters["labelled"] = labelled
_OF_MESSAGES = {"notices", "run_notes"}
"""Macros whose first value is a list of messages, which may name settings by their keys."""


def html(part: str, *values: Any, **named: Any) -> str:
    """Render a macro of templates/parts.html; "name.macro" is one of templates/name.html."""
    if part in _OF_MESSAGES:
        values = [labelled(message) for message in values[0]], *values[1:]
    file, _, part = part.rpartition(".")
    macro = getattr(_environment.get_template(f"{file or 'parts'}.html").module, part)
    return str(macro(*values, **named)).strip()


class _Text(pn.pane.HTML):  # type: ignore[misc]
    def _update(self, ref: str, model: Model) -> None:
        """Send the text alone: styles sent with it make the browser lay the page out again."""
        model.update(**self._process_param_change({"object": self.object}))


def text(part: str | None = None, *values: Any, **named: Any) -> pn.pane.HTML:
    """Return a pane that shows a macro, or nothing yet."""
    return _Text(
        html(part, *values, **named) if part else "",
        sizing_mode="stretch_width",
        margin=0,
        css_classes=["text"],
        disable_math=True,
    )
