"""Fields for what a section shows, how deep, and for the ends of its colour scale."""

import math
from collections.abc import Callable
from contextlib import suppress

from panel.viewable import Viewable

from tellurix_engine.plotting.content.fields import RESISTIVITY
from tellurix_webapp.layout import column, row
from tellurix_webapp.patches.number_field import NumberField
from tellurix_webapp.plots.sections.quantity_choice import QuantityChoice
from tellurix_webapp.plots.sections.section import Section, Zoom
from tellurix_webapp.visit import present_visit

_LEAST = 1e-3


def section_controls(*sections: Section, first: str = "mean") -> Viewable:
    """Return the controls of sections that share a zoom. A blank field is automatic.

    The colour limits apply to the sections of resistivity. `first` is the quantity to start with.
    """

    def fix_colours() -> None:
        for section in sections:
            if section.scale.title == RESISTIVITY:
                section.fix_colours(low.value, high.value)

    low = _kept_field("Colours from (Ωm)", "low", fix_colours)
    high = _kept_field("Colours to (Ωm)", "high", fix_colours)
    if low.value or high.value:
        fix_colours()
    fields = row(depth_field(sections[0].zoom), low, high, sizing_mode=None)
    return column(QuantityChoice(*sections, first=first).view, fields, margin=(0, 0, 6, 0))


def depth_field(zoom: Zoom) -> NumberField:
    """Return the field for how deep the sections on this zoom are shown."""
    unit = zoom.window.depth_unit

    def show() -> None:
        zoom.down_to((field.value * unit.metres if field.value else zoom.window.bottom_m) / 1e3)

    field = _kept_field(f"Show down to ({unit.name})", "down_to", show)
    if field.value:
        show()
    return field


def _kept_field(label: str, key: str, on_change: Callable[[], None]) -> NumberField:
    """Return a field whose value is kept in the page's address."""
    field = NumberField(
        label=label, value=None, start=_LEAST, placeholder="automatic", width=128, margin=0
    )
    if visit := present_visit():
        with suppress(ValueError):
            field.value = kept if _LEAST <= (kept := float(visit.kept(key))) < math.inf else None
        field.param.watch(lambda to: visit.keep(**{key: to.new}), "value")
    field.param.watch(lambda _: on_change(), "value")
    return field
