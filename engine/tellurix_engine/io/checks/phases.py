"""Check a file's phases against its resistivities, to find unstated or misstated units.

Over a layered earth the phase is close to 45° (1 − d log ρ / d log T), and elsewhere it is seldom
far from that. This tells radians from degrees, ρ from its logarithm, and the sign of time.
"""

from dataclasses import replace

import numpy as np

from tellurix_engine.conventions import DECADE, BoolArray, FloatArray
from tellurix_engine.data.diagnostics.curves import Curve, curves, has_curve
from tellurix_engine.data.table import COMPLEX_COMPONENTS, PHASES, RESISTIVITIES, DataTable
from tellurix_engine.errors import InputError
from tellurix_engine.io.checks.common import CHECK
from tellurix_engine.prose import listing

_MOSTLY = 0.75
_LOGARITHMS = {"ln ρ": 1.0, "log₁₀ρ": DECADE}
_LARGEST_LOGARITHM = 14.0
_FEWEST_SLOPES = 4
_CLEARLY_LESS = 0.6
"""An interpretation wins if its misfit of the slopes is at most this share of the other's."""
_SOME_SLOPE = 0.1
_SLOPE_OF_NO_PHASE = 0.7
"""Phases of a few degrees go with a slope of nearly 1."""
_MISPLACED = {
    ("Zxy", 3): "Zxy is in the third quadrant{}, as with Ex or Hy reversed",
    ("Zyx", 1): "Zyx is in the first quadrant{}, as with Ey or Hx reversed",
    ("Zxy", 2): "Zxy is in the second quadrant{}, as when columns have slipped",
    ("Zyx", 4): "Zyx is in the fourth quadrant{}, as when columns have slipped",
    ("Zxy", 4): "Zxy is in the fourth quadrant{}, as with exp(−iωt) or an uncalibrated sensor",
    ("Zyx", 2): "Zyx is in the second quadrant{}, as with exp(−iωt) or an uncalibrated sensor",
}


def in_degrees(table: DataTable, notes: list[str]) -> DataTable:
    """Convert phases that are all so small that they can only be radians."""
    rows = table.has(*PHASES)
    size = np.abs(table.value[rows])
    if not size.any() or size.max() > 2 * np.pi or _median_slope(table) > _SLOPE_OF_NO_PHASE:
        return table
    notes.append(f"No phase is above 2π, so the phases were read as radians. {CHECK}")
    # Half a radian is no usable error, so an error as large as that is in degrees already.
    errors = table.error[rows & (table.error > 0)]
    error_unit = 180 / np.pi if len(errors) and np.median(errors) < 0.5 else 1.0
    return replace(
        table,
        value=np.where(rows, table.value * 180 / np.pi, table.value),
        error=np.where(rows, table.error * error_unit, table.error),
    )


def in_ohm_m(table: DataTable, notes: list[str]) -> DataTable:
    """Convert resistivities whose slopes agree with the phases only if they are logarithms."""
    rows = table.has(*RESISTIVITIES)
    if not rows.any() or (np.abs(table.value[rows]) > _LARGEST_LOGARITHM).any():
        return table
    stated = table.select(table.has(*RESISTIVITIES, *PHASES))
    log_period, rho, phase_deg = _neighbours(stated)
    implied = 1 - (phase_deg % 180).mean(axis=0) / 45
    known = np.isfinite(implied) & np.isfinite(rho).all(axis=0)
    if known.sum() < _FEWEST_SLOPES or np.abs(implied[known]).mean() < _SOME_SLOPE:
        return table

    def misfit(log_rho: FloatArray) -> float:
        slope = np.diff(log_rho, axis=0)[0] / np.diff(log_period, axis=0)[0]
        return float(np.nan_to_num(np.abs(slope - implied)[known].mean(), nan=np.inf))

    misfits = {name: misfit(unit * rho) for name, unit in _LOGARITHMS.items()}
    best, other = sorted(misfits, key=misfits.__getitem__)
    if not misfits[best] < _CLEARLY_LESS * min(misfit(np.log(rho)), misfit(0 * rho)):
        return table
    if misfits[best] > _CLEARLY_LESS * misfits[other]:
        raise InputError(
            "The slopes of the resistivities agree with the phases only if they are logarithms, "
            'but the base is not clear. Give Ωm, or in a table put "log10" in the heading.'
        )
    notes.append(
        f"The slopes of the resistivities agree with the phases only if they are {best}, so they "
        f"and their errors were converted to Ωm. {CHECK}"
    )
    true_rho = np.exp(_LOGARITHMS[best] * table.value.real)
    return replace(
        table,
        value=np.where(rows, true_rho, table.value),
        error=np.where(rows, _LOGARITHMS[best] * true_rho * table.error, table.error),
    )


def check_periods(table: DataTable) -> None:
    """Refuse curves whose slopes agree with their phases only if the periods are frequencies."""
    log_period, rho, phase_deg = _neighbours(table)
    implied = 1 - (phase_deg % 180).mean(axis=0) / 45
    slope = np.diff(np.log(rho), axis=0)[0] / np.diff(log_period, axis=0)[0]
    known = np.isfinite(slope) & (np.abs(implied) < 1)
    if known.sum() < 2 * _FEWEST_SLOPES:
        return
    # A resistivity that is computed from an impedance has the period as a factor.
    swapped = -slope if table.has(*RESISTIVITIES).any() else 2 - slope
    as_given, if_swapped, if_flat = (
        np.abs(each - implied)[known].mean() for each in (slope, swapped, 0 * slope)
    )
    is_clear = as_given > 2 * _SOME_SLOPE and if_swapped < _CLEARLY_LESS * as_given
    if is_clear and (if_swapped < if_flat or not table.has(*RESISTIVITIES).any()):
        raise InputError(
            "The slopes of the curves agree with their phases only if periods and frequencies are "
            "swapped. Check the heading of that column: period_s, or frequency_hz."
        )


def in_positive_time(table: DataTable, notes: list[str]) -> DataTable:
    """Conjugate a file whose phases are those of exp(−iωt), whatever it declares.

    No reversed channel gives such phases. An uncalibrated coil can, but then ρ rises or falls more
    steeply than any earth allows.
    """
    shares = []
    for impedance, phase, centre_deg in (
        ("Zxy", "phase_xy", -45),
        ("Zyx", "phase_yx", 135),
        ("Zdet", "phase_det", -45),
    ):
        z, stated = (table.value[table.has(n) & (table.value != 0)] for n in (impedance, phase))
        off_deg = (np.angle(z, deg=True) - centre_deg + 180) % 360 - 180
        # A stated yx phase may have been moved by 180°.
        off_deg = np.append(off_deg, (stated.real + 135) % 180 - 90)
        if len(off_deg):
            shares.append(np.mean(np.abs(off_deg) < 45))
    if not shares or min(shares) <= _MOSTLY or abs(_median_slope(table)) > 1.05:
        return table
    notes.append(f"The phases are those of exp(−iωt), so the values were conjugated. {CHECK}")
    return conjugated(table)


def conjugated(table: DataTable) -> DataTable:
    """Change the sign of time in the magnetotelluric rows."""
    value = np.where(table.has(*COMPLEX_COMPONENTS), table.value.conj(), table.value)
    return replace(table, value=np.where(table.has(*PHASES), -value, value))


def warn_of_quadrants(table: DataTable, notes: list[str]) -> None:
    """Name the sites at which most of Zxy or Zyx lies in one wrong quadrant."""
    if not _varies(table):
        return
    for (component, quadrant), remark in _MISPLACED.items():
        rows = table.has(component) & (table.value != 0)
        inside = np.angle(table.value[rows], deg=True) % 360 // 90 == quadrant - 1
        site, size = table.site[rows], len(table.sites)
        wrong = np.bincount(site, inside, size) > _MOSTLY * np.bincount(site, None, size)
        if wrong.any():
            notes.append(f"{remark.format(_place(table, wrong))}. It is kept as stored. {CHECK}")


def _varies(table: DataTable) -> bool:
    """Whether the impedances have more than one value, unlike those of a template."""
    return len(np.unique(table.value[table.has("Zxy", "Zyx")])) > 1


def _place(table: DataTable, sites: BoolArray) -> str:
    if len(table.sites) == 1:
        return ""
    if sites.all():
        return " everywhere"
    return f" at {listing(table.sites[index].name for index in np.flatnonzero(sites))}"


def _neighbours(table: DataTable) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return ln T, ρ and phase at both ends of each step along a curve, each as (2, steps)."""

    def steps(curve: Curve) -> FloatArray:
        first = np.flatnonzero((np.diff(curve.site) == 0) & (np.diff(curve.period_s) > 0))
        columns = np.array([np.log(curve.period_s), curve.rho_ohm_m, curve.phase_deg])
        return columns[:, np.array([first, first + 1])]

    found = curves(table)
    log_period, rho, phase_deg = np.concatenate(
        [steps(found[name]) for name in found if name != "det" or has_curve(table, name)], axis=2
    )
    return log_period, rho, phase_deg


def _median_slope(table: DataTable) -> float:
    """Return the median of d log ρ / d log T; 0 if there is no step along any curve."""
    log_period, rho, _ = _neighbours(table)
    slopes = np.diff(np.log(rho), axis=0) / np.diff(log_period, axis=0)
    return float(np.median(slopes[np.isfinite(slopes)])) if np.isfinite(slopes).any() else 0.0
