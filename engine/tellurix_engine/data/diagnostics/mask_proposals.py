"""Points that are probably bad: outliers, and phases outside their quadrant."""

import numpy as np

from tellurix_engine.conventions import AnyArray, BoolArray, FloatArray, IntArray
from tellurix_engine.data.processing.profile_settings import Reason
from tellurix_engine.data.table import TIPPERS, DataTable
from tellurix_engine.data.tensors import gather

MIN_JUMP = 0.1
"""Smallest outlier in ln Z: 20% in apparent resistivity, 5.7° in phase. Absolute for tippers."""
ERRORS = 3.0
SCATTERS = 4.0
CURVATURE = 0.1
"""Half the second derivative of ln Z by ln T that a smooth curve is allowed."""
MIN_POINTS = 5
_PAIRS = ((-1, 1), (-2, 1), (-1, 2), (-2, 2), (-2, -1), (1, 2), (-3, -2), (2, 3))
_MIDDLE_DEG = {"xy": 45.0, "yx": -135.0, "det": 45.0}


def propose_masks(table: DataTable) -> dict[Reason, BoolArray]:
    """Mark the rows to mask, for each reason. Diagonal impedances are not judged.

    A point is an outlier if no straight line through two of its neighbours passes near it. Near
    is the largest of `MIN_JUMP`, `ERRORS` times its error and `SCATTERS` times the scatter of
    its curve, with an allowance for curvature that grows with the gaps between the periods.
    """
    outliers, quadrant = np.zeros((2, len(table)), dtype=np.bool_)

    def judge(rows: IntArray, value: AnyArray, error: FloatArray) -> None:
        outliers[rows] = _outliers(table.site[rows], np.log(table.period_s[rows]), value, error)

    for name, middle_deg in _MIDDLE_DEG.items():
        back = np.exp(-1j * np.radians(middle_deg))
        rows = _in_order(table, table.has(f"Z{name}") & (table.value != 0))
        logs = np.log(table.value[rows] * back)
        judge(rows, logs, table.error[rows] / np.abs(table.value[rows]))
        quadrant[rows] = np.abs(logs.imag) > np.pi / 4

        rows = _in_order(table, table.has(f"rho_{name}") & (table.value.real > 0))
        judge(rows, np.log(table.value[rows]) / 2, table.error[rows] / table.value[rows].real / 2)
        rows = _in_order(table, table.has(f"phase_{name}"))
        angle = np.angle(np.exp(1j * np.radians(table.value[rows].real)) * back)
        judge(rows, 1j * angle, np.radians(table.error[rows]))
        quadrant[rows] = np.abs(angle) > np.pi / 4

        pairs = gather(table, (f"rho_{name}", f"phase_{name}"))
        both = pairs.row[pairs.present.all(axis=1)]
        for marks in (outliers, quadrant):
            marks[both] = marks[both].any(axis=1, keepdims=True)
    for component in TIPPERS:
        rows = _in_order(table, table.has(component))
        judge(rows, table.value[rows], table.error[rows])
    return {"outliers": outliers, "quadrant": quadrant}


def _in_order(table: DataTable, chosen: BoolArray) -> IntArray:
    rows = np.flatnonzero(chosen)
    return rows[np.lexsort((table.period_s[rows], table.site[rows]))]


def _outliers(site: IntArray, x: FloatArray, value: AnyArray, error: FloatArray) -> BoolArray:
    """Mark the outliers among points that are sorted by site and by x = ln(period)."""
    if not len(site):
        return np.zeros(0, dtype=np.bool_)
    here = np.arange(len(site))
    misses = np.full((len(_PAIRS), len(site)), np.inf)
    for miss, steps in zip(misses, _PAIRS, strict=True):
        a, b = (np.clip(here + step, 0, len(site) - 1) for step in steps)
        usable = (b - a == steps[1] - steps[0]) & (site[a] == site) & (site[b] == site)
        at = here[usable & (x[b] > x[a])]
        before, after = x[at] - x[a[at]], x[b[at]] - x[at]
        line = (after * value[a[at]] + before * value[b[at]]) / (before + after)
        miss[at] = np.abs(value[at] - line) - CURVATURE * np.abs(before * after)
    nearest = misses.min(axis=0)

    _, starts, counts = np.unique(site, return_index=True, return_counts=True)
    between = np.where(np.isfinite(misses[0]), misses[0], 0)
    scatter = np.repeat(between[np.lexsort((between, site))][starts + (counts - 1) // 2], counts)
    near = np.fmax(np.maximum(MIN_JUMP, SCATTERS * scatter), ERRORS * error)
    judged = np.isfinite(nearest) & np.repeat(counts >= MIN_POINTS, counts)
    return np.asarray(judged & (nearest > near))
