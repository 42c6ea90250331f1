"""Pieces of the sentences in notes and messages."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np


def count(number: int, noun: str) -> str:
    """Return "1 site" or "3 sites"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def bands(number: int, is_airborne: bool) -> str:
    """Return "6 periods", or what those who fly coils call them."""
    if is_airborne:
        return f"{number:,} frequenc{'y' if number == 1 else 'ies'}"
    return count(number, "period")


def listing(names: Iterable[str], limit: int = 8) -> str:
    """Return "a, b and c": each name once, and no more than `limit` of them."""
    shown = list(dict.fromkeys(map(str, names)))
    if len(shown) > limit:
        shown[limit:] = [f"{len(shown) - limit} more"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def plain(number: float) -> str:
    """Write three significant figures without an exponent."""
    return np.format_float_positional(number, 3, fractional=False, trim="-")


def rounded(number: float, figures: int = 2) -> str:
    """Write a few significant figures, with commas between the thousands."""
    value = float(f"{number:.{figures}g}") + 0.0
    return f"{value:,.0f}" if abs(value) >= 1000 else np.format_float_positional(value, trim="-")


@dataclass(frozen=True)
class Unit:
    """Of length."""

    name: str
    metres: float

    def words(self, length_m: float) -> str:
        return f"{round(length_m / self.metres, 6) + 0:.6g} {self.name}"


METRES, KILOMETRES = Unit("m", 1.0), Unit("km", 1e3)


def unit_for(*lengths_m: float) -> Unit:
    """Return the unit that suits the greatest of these lengths."""
    return KILOMETRES if max(map(abs, lengths_m)) >= 999.5 else METRES


def length(*metres: float) -> str:
    """Write one length, or the range between two, to three figures: "20 to 45 m"."""
    unit = unit_for(*metres)
    return " to ".join(dict.fromkeys(plain(at / unit.metres) for at in metres)) + f" {unit.name}"
