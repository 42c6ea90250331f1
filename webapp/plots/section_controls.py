"""Fields for how deep a section is shown, and for the ends of its colour scale."""

import panel as pn

from webapp.layout import row
from webapp.plots.section import Section


class SectionControls:
    """A blank field leaves that choice to whoever owns the section."""

    def __init__(self, section: Section) -> None:
        self._section = section
        self._depth, self._low, self._high = fields = [
            pn.widgets.FloatInput(
                label=label, value=None, start=1e-3, placeholder="automatic", width=128, margin=0
            )
            for label in ("Show down to (km)", "Colours from (Ωm)", "Colours to (Ωm)")
        ]
        self._depth.param.watch(lambda _: self._zoom(), "value")
        for field in (self._low, self._high):
            field.param.watch(
                lambda _: section.fix_colours(self._low.value, self._high.value), "value"
            )
        self.view = row(*fields, sizing_mode=None)

    def _zoom(self) -> None:
        zoom = self._section.zoom
        zoom.down_to(self._depth.value or zoom.window.bottom_m / 1e3)
