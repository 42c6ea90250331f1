"""Bring sites to a common set of periods. Nothing is ever extrapolated."""

from dataclasses import replace

import numpy as np

from tellurix_engine.conventions import BoolArray, FloatArray, IntArray
from tellurix_engine.data.table import IMPEDANCES, DataTable
from tellurix_engine.errors import InputError

SAME_DECADES = 0.001
"""Periods this close, 0.2%, are one period written with different digits."""
MAX_GAP_DECADES = 0.5
"""No value is interpolated across a wider gap."""
NEAR_DECADES = 0.1
"""A map shows a site's nearest period if it is this near."""


def common_periods(site: IntArray, period_s: FloatArray, per_decade: float) -> FloatArray:
    """Return, from each step of a logarithmic scale, the measured period that most sites have.

    Of equally common periods, the one nearest to the middle of the step is taken.
    """
    periods, which = np.unique(period_s, return_inverse=True)
    sites = np.bincount(np.unique(site * len(periods) + which) % len(periods))
    place = np.log10(periods) * per_decade
    step = np.round(place)
    # Periods at the very edge of a step come last, so that two neighbours are not both taken.
    order = np.lexsort((np.abs(place - step), -sites, np.abs(place - step) > 0.35, step))
    return np.asarray(periods[order[np.unique(step[order], return_index=True)[1]]])


def thin(table: DataTable, kept: BoolArray, periods_s: FloatArray) -> tuple[DataTable, int]:
    """Return the kept rows at these periods, and how many values had to be interpolated.

    A period that a site lacks is interpolated in log T between its two neighbours, if both are
    kept, share their axes, and are at most `MAX_GAP_DECADES` apart. Otherwise it is left blank.
    Z √T and log ρ are interpolated, which is exact for a half-space. Errors are interpolated like
    the values, so they do not shrink.
    """
    periods_s = np.unique(periods_s)
    names, code = np.unique(table.component, return_inverse=True)
    curve, logs = table.site * len(names) + code, np.log10(table.period_s)
    order = np.lexsort((logs, curve))
    wanted_curve = np.repeat(np.unique(curve), len(periods_s))
    wanted_s = np.resize(periods_s, len(wanted_curve))
    wanted = np.log10(wanted_s)
    apart = 100.0  # More decades than any curve has, so that one search serves all curves.
    after = np.searchsorted((curve * apart + logs)[order], wanted_curve * apart + wanted)
    low, high = order[np.maximum(after - 1, 0)], order[np.minimum(after, len(order) - 1)]

    def distance(rows: IntArray) -> FloatArray:
        return np.where(curve[rows] == wanted_curve, np.abs(logs[rows] - wanted), np.inf)

    below, above = distance(low), distance(high)
    measured = np.minimum(below, above) <= SAME_DECADES
    closest = np.where(below <= above, low, high)
    between = (low != high) & (below + above <= MAX_GAP_DECADES + SAME_DECADES)
    between &= table.rotation_deg[low] == table.rotation_deg[high]
    low, high = np.where(measured, closest, low), np.where(measured, closest, high)
    made = np.flatnonzero((measured | between) & kept[low] & kept[high])
    if not len(made):
        raise InputError(
            f"No site has data at the common periods: they run from {table.period_s.min():g} to "
            f"{table.period_s.max():g} s. Change common_periods_s or periods_per_decade."
        )
    made = made[np.lexsort((curve[low[made]], wanted[made], table.site[low[made]]))]
    thinned = replace(table.select(low[made]), period_s=wanted_s[made])
    new = np.flatnonzero(~measured[made])
    share = below[made][new] / (below + above)[made][new]
    _interpolate(thinned, new, table.select(high[made][new]), table.period_s[low[made][new]], share)
    return thinned, len(new)


def _interpolate(
    thinned: DataTable, rows: IntArray, far: DataTable, near_s: FloatArray, share: FloatArray
) -> None:
    """Interpolate `rows` in place, from the shorter neighbour's values a `share` towards `far`."""
    period_s, near, other = thinned.period_s[rows], thinned.value[rows], far.value.copy()
    power = 0.5 * far.has(*IMPEDANCES, "Zdet")
    weights = (1 - share) * (near_s / period_s) ** power, share * (far.period_s / period_s) ** power
    phase = np.char.startswith(far.component, "phase")
    other[phase] -= 360 * np.round((other - near).real[phase] / 360)
    value = weights[0] * near + weights[1] * other
    rho = np.char.startswith(far.component, "rho") & (near.real > 0) & (other.real > 0)
    value[rho] = near[rho].real ** (1 - share[rho]) * other[rho].real ** share[rho]
    thinned.value[rows] = value
    thinned.error[rows] = weights[0] * thinned.error[rows] + weights[1] * far.error


def at_period(site: IntArray, period_s: FloatArray, wanted_s: float) -> IntArray:
    """Return each site's entry nearest to a period, of entries sorted by site and period.

    A site is left blank if the period lies beyond its first or last, or in a gap.
    """
    offset = np.log10(period_s / wanted_s)
    _, first, counts = np.unique(site, return_index=True, return_counts=True)
    closest = np.lexsort((np.abs(offset), site))[first]
    rounding = 10 * SAME_DECADES
    inside = (offset[first] <= rounding) & (offset[first + counts - 1] >= -rounding)
    return np.asarray(closest[inside & (np.abs(offset[closest]) <= NEAR_DECADES)])
