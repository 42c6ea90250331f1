"""The data and the response of a fit, as the quantities that are plotted."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from tellurix_engine.conventions import BoolArray, FloatArray, IntArray
from tellurix_engine.data.diagnostics.curves import Curve, fitted_curves, has_curve
from tellurix_engine.data.table import DataTable
from tellurix_engine.plotting import plot_style

Quantity = Literal["rho", "phase", "tipper"]
DIAGONALS = ("Zxx", "Zyy")
_MODES = {"xy": "TE", "yx": "TM", "det": "Det", "xx": "Zxx", "yy": "Zyy"}
_COLOURS = plot_style.CURVE_COLOURS | plot_style.DIAGONAL_COLOURS
_PARTS = {
    "Re": (np.real, plot_style.TIPPER_COLOURS["Ty"]),
    "Im": (np.imag, plot_style.TIPPER_COLOURS["Tx"]),
}


@dataclass(frozen=True, eq=False)
class Points:
    """Finite values, sorted by site and period. A resistivity and its error are in decades."""

    site: IntArray
    log_period: FloatArray
    value: FloatArray
    error: FloatArray

    def part(self, chosen: BoolArray) -> "Points":
        return Points(*(column[chosen] for column in vars(self).values()))


@dataclass(frozen=True, eq=False)
class Series:
    """One quantity of one mode, at every site."""

    mode: str
    """As a legend names it: TE, TM, Det, Zxx, Zyy, Re Ty and so on."""
    quantity: Quantity
    colour: str
    observed: Points
    predicted: Points


def fitted_series(observed: DataTable, predicted: DataTable) -> list[Series]:
    """Return the fitted data: each mode's log₁₀ ρ and phase, and then the tipper's parts."""
    every = [*_impedances(observed, predicted), *_tippers(observed, predicted)]
    return [series for series in every if len(series.observed.site)]


def _impedances(observed: DataTable, predicted: DataTable) -> Iterator[Series]:
    names = [name for name in _MODES if has_curve(observed, name)]
    sites = [observed.site == site for site in range(len(observed.sites))]
    # Site by site, as the phases of Zxx and Zyy are unwrapped along each curve.
    pairs = [fitted_curves(observed.select(own), predicted.select(own), names) for own in sites]
    for name in names:
        seen, made = (_joined([pair[side][name] for pair in pairs]) for side in (0, 1))
        if _MODES[name] not in DIAGONALS:  # A phase that rises through 180° must not read as low.
            seen, made = (
                replace(curve, phase_deg=(curve.phase_deg + 135) % 360 - 135)
                for curve in (seen, made)
            )
        yield Series(_MODES[name], "rho", _COLOURS[name], _rho(seen), _rho(made))
        yield Series(_MODES[name], "phase", _COLOURS[name], _phase(seen), _phase(made))


def _joined(by_site: list[Curve]) -> Curve:
    numbered = [replace(curve, site=curve.site + site) for site, curve in enumerate(by_site)]
    return Curve(*map(np.concatenate, zip(*(vars(c).values() for c in numbered), strict=True)))


def _rho(curve: Curve) -> Points:
    curve = curve.part(curve.rho_ohm_m > 0)
    decades = curve.rho_error_ohm_m / curve.rho_ohm_m / np.log(10)
    return Points(curve.site, np.log10(curve.period_s), np.log10(curve.rho_ohm_m), decades)


def _phase(curve: Curve) -> Points:
    curve = curve.part(np.isfinite(curve.phase_deg))
    return Points(curve.site, np.log10(curve.period_s), curve.phase_deg, curve.phase_error_deg)


def _tippers(observed: DataTable, predicted: DataTable) -> Iterator[Series]:
    for name in ("Ty", "Tx"):
        rows = np.flatnonzero(observed.has(name))
        rows = rows[np.lexsort((observed.period_s[rows], observed.site[rows]))]
        where = observed.site[rows], np.log10(observed.period_s[rows])
        for label, (part, colour) in _PARTS.items():
            seen, made = (
                Points(*where, part(table.value[rows]), observed.error[rows])
                for table in (observed, predicted)
            )
            yield Series(f"{label} {name}", "tipper", colour, seen, made)
