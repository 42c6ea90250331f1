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
            field.param.watch(lambda _: self._colour(), "value")
        self._automatic = section.scale.mapper.low, section.scale.mapper.high
        self.view = row(*fields, sizing_mode=None)

    def keep_colours(self) -> None:
        """Take the section's present colours as the automatic ones, then apply the fields."""
        self._automatic = self._section.scale.mapper.low, self._section.scale.mapper.high
        self._colour()

    def _zoom(self) -> None:
        zoom = self._section.zoom
        zoom.down_to(self._depth.value or zoom.window.bottom_m / 1e3)

    def _colour(self) -> None:
        low, high = sorted(
            [self._low.value or self._automatic[0], self._high.value or self._automatic[1]]
        )
        self._section.colour_between(low, max(high, 1.1 * low))
