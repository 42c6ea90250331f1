"""The choices above the Sounding page's plots."""

from collections.abc import Callable
from typing import Any

import numpy as np
from panel.viewable import Viewable

from tellurix_engine.appraisal.methods.tradeoff.method import TradeoffSettings
from tellurix_engine.conventions import Json
from tellurix_engine.data.table import MODES, DataTable
from tellurix_engine.inversion.layers.settings import MAX_LAYERS
from tellurix_webapp.dataset_choices import SETTLED
from tellurix_webapp.forms.settings_form import SettingsForm, choice
from tellurix_webapp.layout import button, column, row

_CURVES = {
    "best": "Automatic",
    "det": "Determinant",
    "average": "Average",
    "TE": "xy (TE)",
    "TM": "yx (TM)",
    "both": "xy and yx",
}
_PARTS = {"both": "ρa and phase", "rho": "ρa alone", "phase": "Phase alone"}
_MISFITS = {"epsilon": "ε (relative)", "chi2": "χ² (RMS)"}
_TYPED = ("error_floor", "tolerance", "limits", "min_thickness_m")
_OF_DATA = ("prepare", "skip_steps", "residuals")


class SoundingForm:
    def __init__(
        self,
        values: Json,
        settled: Json,
        on_layers: Callable[[], None],
        on_other: Callable[[], None],
    ) -> None:
        """`values` come from the address or from an earlier run, unchecked.

        `settled` are those that the data's own choices fix.
        """
        self._holding = False

        def offer(label: str, named: dict[Any, str], value: object, **more: object) -> Any:
            known = next((key for key in named if key == value), next(iter(named)))
            return choice(label, named, known, **more)

        numbers = {0: "Automatic"} | {n: str(n) for n in range(1, MAX_LAYERS + 1)}
        about = (
            "Automatic takes the determinant where there is one, as it does not depend on the axes."
        )
        self._curve = offer("Curve", _CURVES, _curve_in(values), description=about)
        self._parts = offer("Fit", _PARTS, values.get("parts"))
        self._layers = offer("Layers", numbers, values.get("layers"))
        about = TradeoffSettings.fields()["misfit"].description or ""
        self._misfit = offer("Misfit", _MISFITS, values.get("misfit"), description=about)
        others = set(TradeoffSettings.fields()) - {*_TYPED, *_OF_DATA}
        self._typed = SettingsForm(TradeoffSettings, values | settled, on_other, others)
        self._typed.fix(settled, SETTLED)
        self.explaining = self._typed.explaining
        self._layers.param.watch(lambda _: None if self._holding else on_layers(), "value")
        for field in (self._curve, self._parts, self._misfit):
            field.param.watch(lambda _: on_other(), "value")

    def view(self, first: list[Viewable]) -> Viewable:
        floor, *rest = (self._typed.fields[name] for name in _TYPED)
        folded = column(
            row(self._misfit, *rest),
            row(*(self._typed.fields[name] for name in _OF_DATA)),
            visible=bool({"misfit", *_TYPED[1:], *_OF_DATA} & self.changes().keys()),
        )
        more = button("More", height=31, align="end", margin=(3, 0))
        more.on_click(lambda _: setattr(folded, "visible", not folded.visible))
        return column(row(*first, self._curve, self._parts, self._layers, floor, more), folded)

    def hold_layers(self, layers: int) -> None:
        """Fix the number of layers, since pegs refer to layers by number."""
        self._holding = True
        self._layers.value = layers
        self._holding = False

    def changes(self) -> Json:
        """Return the settings that are not the defaults, and always the error floor."""
        chosen = {
            "parts": self._parts.value,
            "layers": self._layers.value or None,
            "misfit": self._misfit.value,
        }
        chosen |= self._typed.values()
        usual = TradeoffSettings().to_json() | {"error_floor": None}
        return {k: v for k, v in chosen.items() if v != usual[k]} | _modes_of(self._curve.value)

    def values(self, data: DataTable, sites: list[str]) -> Json:
        """Return the settings for these sites of a table."""
        held = data.select(np.isin(data.site_name, sites))
        for field in (self._curve, self._parts):
            field.visible = len(held.magnetotelluric) > 0
        has_det = held.has(*MODES["det"]).any() or all(held.has(z).any() for z in ("Zxy", "Zyx"))
        return _modes_of("det" if has_det else "both") | self.changes()


def _modes_of(curve: str) -> Json:
    if curve in ("both", "average"):
        return {"modes": ["TE", "TM"], "average": curve == "average"}
    return {} if curve == "best" else {"modes": [curve]}


def _curve_in(values: Json) -> str:
    modes = values.get("modes")
    if values.get("average"):
        return "average"
    if not isinstance(modes, list):
        return "best"
    return str(modes[0]) if len(modes) == 1 else "both"
