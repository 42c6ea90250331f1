"""Leave out the sites, periods and single points that the user does not want."""

from collections.abc import Sequence

import numpy as np

from engine.data.prose import count, listing
from engine.data.table import IMPEDANCES, DataTable
from engine.errors import InputError

SAME_PERIOD = 1e-6
"""Periods that differ by less than this share are the same."""


def restrict(
    table: DataTable,
    exclude_sites: Sequence[str],
    min_period_s: float | None,
    max_period_s: float | None,
) -> DataTable:
    """Return the rows of the other sites that lie in the range of periods, ends included."""
    kept = ~np.isin(table.site_name, exclude_sites)
    if not kept.any():
        raise InputError("No site is left. Take some out of exclude_sites.")
    period_s = table.period_s[kept]
    if min_period_s is not None:
        kept &= table.period_s >= min_period_s * (1 - SAME_PERIOD)
    if max_period_s is not None:
        kept &= table.period_s <= max_period_s * (1 + SAME_PERIOD)
    if not kept.any():
        raise InputError(
            f"No period is left: the data run from {period_s.min():g} to {period_s.max():g} s. "
            "Widen the range from min_period_s to max_period_s."
        )
    return table.select(kept)


def mask(
    table: DataTable, points: Sequence[tuple[str, float, str]]
) -> tuple[DataTable, tuple[str, ...]]:
    """Return the table without these (site, period, component) points, and notes.

    Where Zdet has no row of its own, masking it takes the impedances that it would come from.
    """
    if not points:
        return table, ()
    rows_of = {
        site.name: np.flatnonzero(table.site == index) for index, site in enumerate(table.sites)
    }
    kept = np.ones(len(table), dtype=np.bool_)
    unmatched = []
    for name, period_s, component in points:
        rows = rows_of.get(name, np.empty(0, dtype=np.int64))
        rows = rows[np.abs(table.period_s[rows] - period_s) <= SAME_PERIOD * period_s]
        hit = table.component[rows] == component
        if component == "Zdet" and not hit.any():
            hit = np.isin(table.component[rows], IMPEDANCES)
        kept[rows[hit]] = False
        if not hit.any():
            unmatched.append(f"{component} of {name} at {period_s:g} s")
    if not kept.any():
        raise InputError("Every point is masked. Take some out of the setting masked.")
    notes = [] if kept.all() else [f"Masked {count((~kept).sum(), 'point')}."]
    if unmatched:
        notes.append(f"No data match the mask on {listing(unmatched, 3)}.")
    return table.select(kept), tuple(notes)
