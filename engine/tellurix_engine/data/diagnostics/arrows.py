"""Induction arrows: the tipper as a vector on the map."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from tellurix_engine.conventions import ComplexArray, FloatArray, IntArray
from tellurix_engine.data.table import TIPPERS, DataTable
from tellurix_engine.data.tensors import gather

Convention = Literal["Parkinson", "Wiese"]
POINTING: dict[Convention, str] = {
    "Parkinson": "Parkinson convention: real arrows point towards conductors",
    "Wiese": "Wiese convention: real arrows point away from conductors",
}
LENGTHS = (0.03, 1.0)
"""Real arrows shorter than the first give no direction, and those above the second are noise."""


@dataclass(frozen=True, eq=False)
class Arrows:
    """One entry for each site and period with both tipper elements, sorted by both.

    An arrow is held as north + i east, so its modulus is its length and its argument its azimuth.
    Neither depends on the axes in which the tipper is given.
    """

    site: IntArray
    period_s: FloatArray
    real: ComplexArray
    imaginary: ComplexArray


def induction_arrows(table: DataTable, convention: Convention = "Parkinson") -> Arrows:
    """Return (Tx, Ty) for Wiese, with z down and exp(+iωt). Parkinson reverses both arrows."""
    t = gather(table, TIPPERS)
    used = t.complete & t.value.any(axis=1)
    turn = np.exp(1j * np.radians(t.rotation_deg[used])) * (1 if convention == "Wiese" else -1)
    x, y = t.value[used].T
    return Arrows(
        t.site[used], t.period_s[used], turn * (x.real + 1j * y.real), turn * (x.imag + 1j * y.imag)
    )


def arrow_strike(real: ComplexArray) -> tuple[float, float] | None:
    """Return the azimuth in [0, 180) normal to these real arrows, and their agreement, 0 to 1.

    Over a 2-D earth that is the strike itself, with no 90° ambiguity. Longer arrows count more.
    """
    real = real[(np.abs(real) >= LENGTHS[0]) & (np.abs(real) <= LENGTHS[1])]
    if not len(real):
        return None
    total = np.sum(real**2 / np.abs(real))
    across_deg = round(float(np.angle(total, deg=True)) / 2 + 90, 9) % 180
    return across_deg, float(abs(total) / np.abs(real).sum())
