"""What forms need for anisotropy: a tensor to paint, and the data that an inversion for it fits."""

from collections.abc import Callable
from typing import Any

import panel as pn

from tellurix_engine.earth.anisotropy.settings import ANISOTROPIC
from tellurix_engine.earth.anisotropy.tensors import STRIKE, TITLES
from tellurix_engine.errors import InputError
from tellurix_engine.runs.sweeps import L_SURFACE
from tellurix_webapp.forms.settings_form import SettingsForm
from tellurix_webapp.layout import FIELD, column, row
from tellurix_webapp.markup import text
from tellurix_webapp.patches.number_field import NumberField

_USUAL = (10.0, 100.0, 10.0, 0.0, 0.0, 0.0)
_AXES = "With no angles, ρ₁ is along strike, ρ₂ along the profile and ρ₃ vertical."


class TensorFields:
    """A checkbox, and under it three principal resistivities and their angles."""

    def __init__(self, on_tick: Callable[[], None], on_change: Callable[[], None]) -> None:
        """`on_change` is called when the checkbox or any of the six numbers changes."""
        self._on_change = on_change
        self._on_tick, self._fields = on_tick, list[NumberField]()
        self._tick = pn.widgets.Checkbox(label="Anisotropic body", **FIELD)
        self._tick.param.watch(lambda _: self._arrange(), "value")
        self.view = column(self._tick)

    @property
    def is_ticked(self) -> bool:
        return bool(self._tick.value)

    def value(self) -> list[float]:
        """Return the three resistivities and three angles, as the settings take them."""
        if None in (six := [field.value for field in self._fields]):
            raise InputError("Give all three resistivities and all three angles.")
        return six

    def _arrange(self) -> None:
        labels = [f"{title} (Ωm)" for title in TITLES[:STRIKE]]
        labels += [f"{title.capitalize()} (°)" for title in TITLES[STRIKE:]]
        if not self._fields:
            for label, value in zip(labels, _USUAL, strict=True):
                self._fields.append(NumberField(label=label, value=value, step=5, **FIELD))
                self._fields[-1].param.watch(lambda _: self._on_change(), "value")
        parts = row(*self._fields[:STRIKE]), row(*self._fields[STRIKE:]), text("hint", _AXES)
        self.view.objects = [self._tick, *parts] if self.is_ticked else [self._tick]
        self._on_tick()
        self._on_change()


def propose_a_surface(swept: pn.widgets.Select, form: SettingsForm) -> None:
    """Turn anisotropy on when the L-surface is chosen."""

    def chosen(event: Any) -> None:
        if event.new == L_SURFACE and form.fields["anisotropy"].value not in ANISOTROPIC:
            form.fields["anisotropy"].value = ANISOTROPIC[0]

    swept.param.watch(chosen, "value")


def fit_the_whole_tensor(form: SettingsForm) -> None:
    """Tick the mode full when anisotropy is chosen. A tipper that is ticked stays so."""

    def chosen(event: Any) -> None:
        if event.new in ANISOTROPIC:
            modes = form.fields["modes"]
            modes.value = ["tipper", "full"] if "tipper" in modes.value else ["full"]

    if "anisotropy" in form.fields:
        form.fields["anisotropy"].param.watch(chosen, "value")
