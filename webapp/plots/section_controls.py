"""Fields for what a section shows, how deep, and for the ends of its colour scale."""

import panel as pn

from webapp.layout import column, row
from webapp.plots.quantity_choice import QuantityChoice
from webapp.plots.section import Section


class SectionControls:
    """A blank field leaves that choice to whoever owns the section."""

    def __init__(self, section: Section, first: str = "mean") -> None:
        self._section, self.quantity = section, QuantityChoice(section, first=first)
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
        self.view = column(self.quantity.view, row(*fields, sizing_mode=None))

    def _zoom(self) -> None:
        zoom = self._section.zoom
        zoom.down_to(self._depth.value or zoom.window.bottom_m / 1e3)
