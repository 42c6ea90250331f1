"""The fields of a sweep: the few settings that are worth varying, and their values."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import panel as pn

from tellurix_engine.conventions import Json
from tellurix_engine.core.method import Method
from tellurix_engine.runs import sweeps
from tellurix_webapp.forms.anisotropy import propose_a_surface
from tellurix_webapp.forms.numbers import refuse_thousands
from tellurix_webapp.forms.settings_form import SettingsForm, choice
from tellurix_webapp.layout import FIELD, Fold, button, row
from tellurix_webapp.visit import Visit

_USUAL = {
    "alpha": "1 to 1000 in 4",
    "target_rms": "1, 1.5, 2",
    "error_floor": "2.5%, 5%, 10%",
    "start_resistivity": "10, 100, 1000",
    "background_ohm_m": "30, 100, 300",
    "lateral_smoothing": "0.3, 1, 3",
    "alpha_y": "0.3, 1, 3",
    "beta": "0.3, 1, 3",
    "focusing": "0.03, 0.1, 0.3",
    "cells_between_sites": "2, 3, 4",
}
"""The settings that are offered if the form has them, and the values that a blank field takes."""
_LATERAL = ("lateral_smoothing", "alpha_y", "cells_between_sites")
_SURFACE = "1, 10, 100, 1000 by 0, 1, 10, 100"
_HELP = "A list such as 1, 3, 10, or a range in equal ratios such as 0.1 to 100 in 7."


class SweepFields:
    def __init__(
        self,
        visit: Visit,
        method: Method[Any],
        form: SettingsForm,
        start: Callable[[], None],
        is_lateral: bool,
    ) -> None:
        """An address may name any other setting that the form has. One site is not `is_lateral`."""
        self._method, kept = method, visit.kept("swept")
        fields, declared = form.fields, method.settings.fields()
        names = [name for name in (*_USUAL, kept) if name in fields and not fields[name].disabled]
        names = [name for name in names if is_lateral or name not in _LATERAL]
        self._titles = {name: declared[name].title or name for name in names}
        if is_lateral and {"anisotropy", "anisotropy_weight"} <= fields.keys():
            self._titles[sweeps.L_SURFACE] = "L-surface: λs by λa"
        self._swept = choice("Setting", self._titles, kept if kept in self._titles else names[0])
        self._values = pn.widgets.TextInput(
            label="Values", value=visit.kept("values"), description=_HELP, **FIELD
        )
        self._propose()
        self._swept.param.watch(lambda _: self._propose(), "value")
        self._swept.param.watch(lambda to: visit.keep(swept=to.new), "value")
        self._values.param.watch(lambda to: visit.keep(values=to.new), "value")
        propose_a_surface(self._swept, form)
        go = button("Start the sweep", align="end", margin=(3, 0), height=31)
        go.on_click(lambda _: start())
        parts = row(self._swept, self._values, go)
        self.view = Fold(
            "Try several values of one setting", parts, is_open=bool(self._values.value)
        ).view

    @property
    def setting(self) -> str:
        return str(self._swept.value)

    def variants(self, settings: Json) -> Sequence[sweeps.Variant]:
        """Return a run for each value, named by the setting's label."""
        typed, key = self._values.value.strip() or self._values.placeholder, self.setting
        refuse_thousands(typed)
        found = sweeps.over(self._method.name, settings, key, sweeps.values_in(typed))
        return [replace(own, label=own.label.replace(key, self._titles[key], 1)) for own in found]

    def _propose(self) -> None:
        self._values.placeholder = (_USUAL | {sweeps.L_SURFACE: _SURFACE}).get(self.setting, "")
