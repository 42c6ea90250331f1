"""Leave out the periods, bands and single points that the user does not want."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from tellurix_engine.conventions import BoolArray, FloatArray, IntArray
from tellurix_engine.data.diagnostics.phase_tensor import skew_deg
from tellurix_engine.data.processing.profile_settings import (
    BAND_GROUPS,
    EVERY,
    MaskSettings,
    Point,
    Reason,
)
from tellurix_engine.data.table import IMPEDANCES, DataTable
from tellurix_engine.data.tensors import gather
from tellurix_engine.errors import InputError
from tellurix_engine.prose import count, listing

SAME_PERIOD = 1e-6
"""Periods that differ by less than this share are the same."""


def within(period_s: FloatArray, shortest_s: float | None, longest_s: float | None) -> BoolArray:
    """Mark the periods in a range, ends included. An end that is `None` is open."""
    high = np.inf if longest_s is None else longest_s * (1 + SAME_PERIOD)
    return (period_s >= (shortest_s or 0) * (1 - SAME_PERIOD)) & (period_s <= high)


def rows_by_site(table: DataTable) -> dict[str, IntArray]:
    """Return the rows of each site, by its name."""
    ends = np.cumsum(np.bincount(table.site, minlength=len(table.sites)))
    rows = np.split(np.argsort(table.site, kind="stable"), ends[:-1])
    return {site.name: own for site, own in zip(table.sites, rows, strict=True)}


def sites_named(table: DataTable, names: Sequence[str]) -> BoolArray:
    """Mark the rows of these sites."""
    wanted = set(names)
    return np.array([site.name in wanted for site in table.sites], dtype=np.bool_)[table.site]


def mask(
    table: DataTable,
    usable: BoolArray,
    settings: MaskSettings,
    proposals: Callable[[], Mapping[Reason, BoolArray]],
) -> tuple[BoolArray, tuple[str, ...]]:
    """Mark the `usable` rows that no mask covers, and return notes.

    Where Zdet has no row of its own, masking it takes the impedances that it would come from.
    """
    rows_of, masked = rows_by_site(table), covered(table, settings, proposals)
    for point in settings.unmasked:
        masked[_rows_at(table, rows_of, point)] = False
    unmatched = []
    for point in settings.masked:
        masked[rows := _rows_at(table, rows_of, point)] = True
        if point[0] in rows_of and not len(rows):
            unmatched.append(f"{point[2]} of {point[0]} at {point[1]:g} s")
    if not (kept := usable & ~masked).any():
        raise InputError("Every point is masked. Take some out of masked or masked_bands.")
    notes = [f"Masked {count(taken, 'point')}."] if (taken := (usable & masked).sum()) else []
    if unmatched:
        notes.append(f"No data match the mask on {listing(unmatched, 3)}.")
    return kept, tuple(notes)


def covered(
    table: DataTable, settings: MaskSettings, proposals: Callable[[], Mapping[Reason, BoolArray]]
) -> BoolArray:
    """Mark the rows that a band, an accepted proposal or the skew masks."""
    rows_of = rows_by_site(table)
    masked = np.zeros(len(table), dtype=np.bool_)
    for name, shortest_s, longest_s, what in settings.masked_bands:
        rows = np.arange(len(table)) if name == EVERY else rows_of.get(name, np.arange(0))
        rows = rows[within(table.period_s[rows], shortest_s, longest_s)]
        masked[rows[np.isin(table.component[rows], BAND_GROUPS.get(what, what))]] = True
    for reason in settings.mask_proposed:
        masked |= proposals()[reason]
    if settings.max_skew_deg:
        z = gather(table, IMPEDANCES)
        masked[z.row[z.complete & (skew_deg(z.value) > settings.max_skew_deg)]] = True
    return masked


def rows_of_points(table: DataTable, points: Sequence[Point]) -> BoolArray:
    """Mark the rows of these points."""
    marked = np.zeros(len(table), dtype=np.bool_)
    rows_of = rows_by_site(table) if points else {}
    for point in points:
        marked[_rows_at(table, rows_of, point)] = True
    return marked


def _rows_at(table: DataTable, rows_of: Mapping[str, IntArray], point: Point) -> IntArray:
    name, period_s, component = point
    rows = rows_of.get(name, np.arange(0))
    rows = rows[np.abs(table.period_s[rows] - period_s) <= SAME_PERIOD * period_s]
    hit = table.component[rows] == component
    if component == "Zdet" and not hit.any():
        hit = np.isin(table.component[rows], IMPEDANCES)
    return np.asarray(rows[hit])
