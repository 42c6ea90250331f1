"""Thin dense periods by averaging them, so that the noise falls with their number."""

import math
from dataclasses import replace

import numpy as np

from tellurix_engine.conventions import FloatArray, IntArray
from tellurix_engine.data.preparation.draft import Draft
from tellurix_engine.data.preparation.smoothing import error_units, from_logarithms, in_logarithms
from tellurix_engine.data.processing.thinning import common_periods
from tellurix_engine.prose import count, listing

_IN_2D, _IN_3D = (7.0, 30, 4, 16), (4.0, 20, 3, 12)
"""Periods are thinned if there are more than the first in a decade, and than the second in all.
The third are kept in a decade, and at least the fourth in all."""
_REACH = 0.6
"""A point contributes to each output period within this many steps of the output spacing.

One of a sparse curve reaches as far as its neighbours, so that the curve is interpolated."""
_MAX_GAP = 0.25
"""No value is extrapolated by more than this many steps."""


def thin(draft: Draft, is_costly: bool = False) -> Draft:
    """Resample dense periods by a weighted local linear fit around each output period.

    The fit is of ln Z against ln T; diagonals and the tipper are fitted as they are. The error is
    the weighted RMS of the points' errors and does not shrink, since neighbours are correlated.
    Fewer are kept if each period `is_costly`, as in 3-D.
    """
    table = draft.table
    logs, before = np.log10(table.period_s), len(np.unique(table.period_s))
    span = max(float(np.ptp(logs)), 0.1)
    dense, many, per_decade, least = _IN_3D if is_costly else _IN_2D
    if before <= max(many, dense * span):
        return draft
    names, code = np.unique(table.component, return_inverse=True)
    gaps = _usual_gaps(table.site * len(names) + code, logs)
    # Sites may each have few periods, and only together many.
    own = math.ceil(1 / np.median(gaps[gaps > 0])) if gaps.any() else per_decade
    per_decade = min(max(per_decade, round(least / span)), own)
    periods_s = common_periods(table.site, table.period_s, per_decade)

    # Diagonals are scaled as a half-space's impedance falls, so that they too change slowly.
    scale = np.where(table.has("Zxx", "Zyy"), np.sqrt(table.period_s), 1.0)
    value, error = in_logarithms(table) * scale, table.error / error_units(table) * scale
    weight = np.fmax(error, draft.floors.error_floor * ~table.has("Zxx", "Zyy")) / scale
    weight = np.where(weight > 0, weight, 1.0) ** -2.0

    steps = (logs[:, None] - np.log10(periods_s)) * per_decade
    reach = np.where(gaps * per_decade > _REACH + _MAX_GAP, 1.01 * gaps * per_decade, _REACH)
    row, period = np.nonzero(np.abs(steps) <= reach[:, None])
    key = (table.site[row] * len(periods_s) + period) * len(names) + code[row]
    _, first, group = np.unique(key, return_index=True, return_inverse=True)
    x, w = steps[row, period], weight[row]
    w = w / np.bincount(group, w)[group]

    def mean(values: np.ndarray) -> np.ndarray:
        sums = np.zeros(len(first), dtype=values.dtype)
        np.add.at(sums, group, w * values)
        return sums

    middle, level = mean(x), mean(value[row])
    off = x - middle[group]
    # The small constant damps the slope where the points are close together.
    slope = mean(off * value[row]) / (mean(off**2) + 0.003)
    nearest_before, nearest_after = np.full(len(first), np.inf), np.full(len(first), -np.inf)
    np.minimum.at(nearest_before, group, x)
    np.maximum.at(nearest_after, group, x)
    made = (nearest_before <= _MAX_GAP) & (nearest_after >= -_MAX_GAP)

    thinned = replace(table.select(row[first][made]), period_s=periods_s[period[first][made]])
    scale = np.where(thinned.has("Zxx", "Zyy"), np.sqrt(thinned.period_s), 1.0)
    thinned = replace(
        thinned, value=from_logarithms(thinned, (level - slope * middle)[made] / scale)
    )
    thinned = replace(
        thinned, error=np.sqrt(mean(error[row] ** 2))[made] / scale * error_units(thinned)
    )
    reason = (
        f"The sites' {before:,} periods lie closer than the curves change, and were averaged to "
        f"{count(len(np.unique(thinned.period_s)), 'period')}, {per_decade} in a decade."
    )
    if lost := sorted({*table.site_name} - {*thinned.site_name}):
        reason += f" Left out {listing(lost)}, with no period near those."
    return draft.after("thinning", reason, len(table), thinned)


def _usual_gaps(curve: IntArray, logs: FloatArray) -> FloatArray:
    """Return for each row the median gap in its curve, in decades; 0 for a lone period."""
    gaps = np.zeros(len(curve))
    for rows in np.split(np.argsort(curve), np.cumsum(np.unique_counts(curve).counts)[:-1]):
        if len(between := np.diff(np.unique(logs[rows]))):
            gaps[rows] = np.median(between)
    return gaps
