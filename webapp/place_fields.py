"""Fields for a place on a plot: typing in them does what a click there does."""

from collections.abc import Callable, Mapping

import panel as pn


class PlaceFields:
    """The fields are in kilometres. Their caller deals in metres."""

    def __init__(self, first_m: Mapping[str, float], show: Callable[..., None]) -> None:
        """`first_m` has each field's label and value. `show` takes the values, now and later."""
        self._show, self._writing = show, False
        self.fields = [
            pn.widgets.FloatInput(label=label, step=0.1, width=128, margin=0) for label in first_m
        ]
        for field in self.fields:
            field.param.watch(lambda _: self._typed(), "value")
        self.move(*first_m.values())

    def move(self, *place_m: float) -> None:
        self._writing = True
        for field, metres in zip(self.fields, place_m, strict=True):
            field.value = round(metres) / 1e3
        self._writing = False
        self._show(*place_m)

    def _typed(self) -> None:
        place_km = [field.value for field in self.fields]
        if not self._writing and None not in place_km:
            self._show(*(1e3 * km for km in place_km))
