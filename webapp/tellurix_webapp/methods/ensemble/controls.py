"""The controls that an ensemble's tabs have for sections and for volumes alike."""

from collections.abc import Callable
from typing import Any

import panel as pn

from tellurix_engine.core.method import Member
from tellurix_engine.earth.model import RESISTIVITY_RANGE_OHM_M
from tellurix_engine.errors import InputError
from tellurix_webapp.layout import at_once, button, called, column, row
from tellurix_webapp.markup import html, text
from tellurix_webapp.methods.ensemble.plots import MisfitStrip
from tellurix_webapp.methods.ensemble.shown import Ensemble
from tellurix_webapp.patches.number_field import NumberField

_KEY = "Click to choose a member. Crosses are rejected; the dashes are the limit."


class MemberPicker:
    """A list with two buttons, for `above` the pictures, and the misfits, for `below` them."""

    def __init__(self, ensemble: Ensemble, show: Callable[[Member], None]) -> None:
        """`show` is given the first member at once."""
        self._members, self._show = ensemble.members, show
        names = [f"Member {m.index + 1}{' (rejected)' * (not m.accepted)}" for m in self._members]
        self._choice = pn.widgets.Select(
            options={name: at for at, name in enumerate(names)},
            width=190,
            margin=0,
            **called("Member"),
        )
        self._choice.param.watch(lambda _: self._chosen(), "value")
        previous, following = button("Previous"), button("Next")
        previous.on_click(lambda _: self._choose(self._choice.value - 1))
        following.on_click(lambda _: self._choose(self._choice.value + 1))
        self._strip, self._facts = MisfitStrip(self._members, ensemble.limit, self._choose), text()
        self._chosen()
        self.above = row(previous, self._choice, following, self._facts, min_height=46)
        self.below = column(text("hint", _KEY), self._strip.view)

    def _choose(self, at: int) -> None:
        self._choice.value = at % len(self._members)

    def _chosen(self) -> None:
        member = self._members[self._choice.value]
        with at_once():
            self._show(member)
            self._strip.mark(member)
            self._facts.object = html("ensemble.member", member)


def resistivity_field(label: str, ohm_m: float, **options: Any) -> NumberField:
    return NumberField(label=label, value=ohm_m, step=1, **options)


def resistivity_in(field: NumberField) -> float:
    low, high = RESISTIVITY_RANGE_OHM_M
    if field.value is None or not low <= field.value <= high:
        raise InputError(f"Give a resistivity from {low:g} to {high:g} Ωm.")
    return float(field.value)
