"""Fields for a place on a plot: typing in them does what a click there does."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from tellurix_engine.errors import InputError
from tellurix_engine.prose import METRES, Unit, listing
from tellurix_webapp.patches.number_field import NumberField


def refuse_blank_sides(labels: Sequence[str]) -> None:
    """Refuse a box whose fields of these labels are blank."""
    if labels:
        named = listing(f"“{label}”" for label in labels)
        raise InputError(f"The box lacks {named}. Give every side, or clear them all.")


class LengthField:
    """A number that is typed in a unit, and read and written in metres."""

    def __init__(self, name: str, unit: Unit, metres: float | None = None, **options: Any) -> None:
        self._unit, step = unit, 1 if unit == METRES else 0.1
        self.widget = NumberField(label=f"{name} ({unit.name})", step=step, **options)
        self.metres = metres

    @property
    def metres(self) -> float | None:
        return None if self.widget.value is None else float(self.widget.value * self._unit.metres)

    @metres.setter
    def metres(self, length_m: float | None) -> None:
        self.widget.value = (
            None if length_m is None else round(float(length_m) / self._unit.metres, 9)
        )


class PlaceFields:
    """One field for each coordinate of a place. Values are passed in and out in metres."""

    def __init__(self, first: Mapping[str, tuple[float, Unit]], show: Callable[..., None]) -> None:
        """`first` has each field's name, metres and unit. `show` takes the place, now and later."""
        self._show, self._writing = show, False
        self._lengths = [
            LengthField(name, unit, width=128, margin=0) for name, (_, unit) in first.items()
        ]
        self.fields = [length.widget for length in self._lengths]
        for field in self.fields:
            field.param.watch(lambda _: self._typed(), "value")
        self.move(*(metres for metres, _ in first.values()))

    def move(self, *place_m: float) -> None:
        self._writing = True
        for length, metres in zip(self._lengths, place_m, strict=True):
            length.metres = round(metres)
        self._writing = False
        self._show(*place_m)

    def _typed(self) -> None:
        place_m = [length.metres for length in self._lengths]
        if not self._writing and None not in place_m:
            self._show(*place_m)
