"""Join recordings of one site in different bands, such as broadband and long-period."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np

from tellurix_engine.conventions import BoolArray, FloatArray
from tellurix_engine.data.diagnostics.curves import curves
from tellurix_engine.data.geography.projection import map_places
from tellurix_engine.data.processing.profile_settings import RepairSettings
from tellurix_engine.data.processing.rotation import rotate
from tellurix_engine.data.processing.selection import rows_by_site, sites_named
from tellurix_engine.data.processing.static_shift import levels, shifted
from tellurix_engine.data.table import TIPPERS, DataTable, Site
from tellurix_engine.errors import InputError
from tellurix_engine.prose import length, listing, plain

SAME_SITE_M = 200.0
"""Recordings this close are offered for merging, if their bands differ."""
FURTHEST_MERGED_M = 500.0
_OTHER_BAND = 3.0
"""Bands differ if both ends of one lie this factor above those of the other."""
_WORTH_A_NOTE = 1.1


def merge_sites(table: DataTable, settings: RepairSettings) -> tuple[DataTable, tuple[str, ...]]:
    """Make one site of each group, with the name and position of its first, and return notes."""
    names = [name for group in settings.merge_sites for name in group]
    if twice := [name for name, times in Counter(names).items() if times > 1]:
        raise InputError(
            f"Setting merge_sites names {listing(twice)} more than once. Put all the recordings "
            "of a site in one group."
        )
    rows_of = rows_by_site(table)
    tables, notes = [table.select(~sites_named(table, names))], []
    for group in settings.merge_sites:
        parts = [table.select(rows_of[name]) for name in group if name in rows_of]
        _check_one_place([part.sites[0] for part in parts])
        merged, *longer = sorted(parts, key=lambda part: np.log(part.period_s).mean())
        remarks = []
        for part in longer:
            merged, remark = _join(merged, part, settings)
            remarks.append(remark)
        tables.append(replace(merged, sites=parts[0].sites))
        notes.append(f"Merged {listing(group)}{listing(filter(None, remarks))}.")
    return DataTable.join(tables), tuple(notes)


def _check_one_place(sites: list[Site]) -> None:
    places = map_places(sites) @ np.array([1, 1j])
    apart_m = np.nan_to_num(np.abs(places[:, None] - places))
    first, second = divmod(int(apart_m.argmax()), len(sites))
    if apart_m[first, second] > FURTHEST_MERGED_M:
        raise InputError(
            f"{sites[first].name} and {sites[second].name} lie {length(apart_m[first, second])} "
            f"apart, and only recordings within {length(FURTHEST_MERGED_M)} are merged. Check the "
            "names in merge_sites. If they are one site, give both the same position, under "
            "Repair on the Data page or in the setting positions."
        )


def _join(short: DataTable, long: DataTable, settings: RepairSettings) -> tuple[DataTable, str]:
    """Return one site's table, and the end of a sentence on how the two were joined."""
    kept = [np.ones(len(part), dtype=np.bool_) for part in (short, long)]
    remark = ""
    # The tipper is joined on its own, since often only one of the recordings has it.
    for is_tipper in (True, False):
        ours, theirs = (part.has(*TIPPERS) == is_tipper for part in (short, long))
        if not (overlap := _overlap(short.period_s[ours], long.period_s[theirs])):
            continue
        at = float(np.clip(settings.merge_period_s or math.sqrt(math.prod(overlap)), *overlap))
        kept[0] &= ~_inside(short.period_s, ours, overlap) | (short.period_s <= at)
        kept[1] &= ~_inside(long.period_s, theirs, overlap) | (long.period_s > at)
        remark = f" at {plain(at)} s"
        if not is_tipper:
            long, said = _levelled(short, long, overlap, settings.merge_levels)
            remark += said
    both = DataTable.join([short, long]).select(np.concatenate(kept))
    return replace(both, sites=short.sites, site=np.zeros_like(both.site)), remark


def _overlap(first: FloatArray, second: FloatArray) -> tuple[float, float] | None:
    if not (len(first) and len(second)):
        return None
    low, high = max(first.min(), second.min()), min(first.max(), second.max())
    return (float(low), float(high)) if low <= high else None


def _inside(period_s: FloatArray, chosen: BoolArray, band: tuple[float, float]) -> BoolArray:
    return chosen & (period_s >= band[0]) & (period_s <= band[1])


def _levelled(
    short: DataTable, long: DataTable, overlap: tuple[float, float], match: bool
) -> tuple[DataTable, str]:
    """Return `long`, scaled to the level of `short` if `match`, and a remark on the levels.

    They are compared in the axes of `long`, which are those of its electrodes.
    """
    try:
        turned = rotate(short, float(long.rotation_deg[0]))[0]
    except InputError:
        return long, " (their axes differ, so their levels cannot be compared)"
    periods_s, pair = np.geomspace(*overlap, 9), (curves(turned), curves(long))
    factors = np.ones((1, 2))
    for index, name in enumerate(("xy", "yx")):
        step = np.subtract(*(levels(found[name], 1, periods_s)[0] for found in pair))
        if np.isfinite(step).any():
            factors[0, index] = np.exp(np.nanmedian(step))
    both = listing([f"{plain(factors[0, 0])} in ρxy", f"{plain(factors[0, 1])} in ρyx"])
    if match:
        return shifted(long, factors), f" (the long periods are scaled by {both})"
    differ = np.abs(np.log(factors)).max() > math.log(_WORTH_A_NOTE)
    return long, f" (their levels differ by factors of {both})" if differ else ""


def merge_candidates(table: DataTable) -> list[list[str]]:
    """Return pairs of sites at one spot, the second in a longer band than the first."""
    places = map_places(table.sites) @ np.array([1, 1j])
    rows = rows_by_site(table).values()
    low, high = (np.array([end(table.period_s[own]) for own in rows]) for end in (np.min, np.max))
    pairs, free = [], np.ones(len(places), dtype=np.bool_)
    for index in np.argsort(low, kind="stable"):
        distance = np.abs(places - places[index])
        longer = (low > _OTHER_BAND * low[index]) & (high > _OTHER_BAND * high[index])
        near = np.flatnonzero(free & longer & (distance <= SAME_SITE_M))
        if free[index] and len(near):
            partner = near[distance[near].argmin()]
            free[[index, partner]] = False
            pairs.append([table.sites[index].name, table.sites[partner].name])
    return pairs
