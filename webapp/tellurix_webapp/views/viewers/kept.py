"""Fields of a viewer whose values the page's address keeps."""

import math
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress

import panel as pn

from tellurix_webapp.patches.number_field import NumberField
from tellurix_webapp.visit import present_visit


def kept_number(
    key: str, label: str, changed: Callable[[], object], width: int = 112
) -> NumberField:
    """Return a field that is blank for its automatic value."""
    field = NumberField(label=label, value=None, placeholder="automatic", width=width, margin=0)
    if visit := present_visit():
        with suppress(ValueError):
            field.value = kept if math.isfinite(kept := float(visit.kept(key))) else None
        field.param.watch(
            lambda to: visit.keep(**{key: "" if to.new is None else f"{to.new:.12g}"}), "value"
        )
    field.param.watch(lambda _: changed(), "value")
    return field


def kept_ticks(
    key: str, named: Mapping[str, str], usual: Collection[str], changed: Callable[[], None]
) -> pn.widgets.CheckBoxGroup:
    """Return a row of tick boxes, given the label of each value."""
    options = {label: value for value, label in named.items()}
    boxes = pn.widgets.CheckBoxGroup(options=options, inline=True, margin=0, align="center")
    boxes.stylesheets = [":host { max-width: 100%; } .bk-input-group { flex-wrap: wrap; }"]
    visit = present_visit()
    ticked = kept.split("-") if visit and (kept := visit.kept(key)) else usual
    boxes.value = [value for value in named if value in ticked]
    if visit:
        boxes.param.watch(lambda to: visit.keep(**{key: "-".join(to.new) or "none"}), "value")
    boxes.param.watch(lambda _: changed(), "value")
    return boxes
