"""Clean the table that any reader returns: gaps, zeros, errors, repeats, order and quadrants."""

from dataclasses import replace

import numpy as np

from tellurix_engine.conventions import AnyArray, BoolArray, IntArray
from tellurix_engine.data.geography.projection import is_no_elevation
from tellurix_engine.data.table import COMPONENTS, IMPEDANCES, TIPPERS, DataTable
from tellurix_engine.data.tensors import gather
from tellurix_engine.errors import InputError
from tellurix_engine.io.checks.common import MAX_PERIOD_S, MIN_PERIOD_S, MISSING_ABOVE
from tellurix_engine.io.checks.phases import (
    check_periods,
    in_degrees,
    in_ohm_m,
    in_positive_time,
    warn_of_quadrants,
)
from tellurix_engine.io.checks.units import check_errors, warn_of_levels
from tellurix_engine.io.format import Format, Reading
from tellurix_engine.prose import count, listing

_TIPPER_FILLER = 1e-6
_COPY_TOLERANCE = 0.01


def tidy(table: DataTable, format: Format, is_exact: bool = False) -> Reading:
    """Return the rows that are data, by site and rising period, and a note on each change.

    The table of a `verbatim` format keeps its order, its zeros and its repeats. That of a
    result, which `is_exact`, keeps the very numbers that were fitted.
    """
    notes: list[str] = []
    table = _without_gaps(table, notes)
    _check_axes(table)
    if not format.verbatim:
        table = table.select(np.lexsort((table.period_s, table.site)))
        table = _without_repeats(_without_zeros(table, notes), notes)
        table = _without_false_tippers(table, notes)
    table = _with_unknown_errors(table, notes)
    if not is_exact:
        table = _without_false_elevations(table, notes)
        table = in_ohm_m(in_positive_time(in_degrees(table, notes), notes), notes)
        check_errors(table, format.generic, notes)
        if format.generic:
            check_periods(table)
        warn_of_levels(table, notes)
        warn_of_quadrants(table, notes)
    return _with_yx_in_third_quadrant(table, notes), tuple(notes)


def _without_gaps(table: DataTable, notes: list[str]) -> DataTable:
    stated = (np.abs(table.value.real) < MISSING_ABOVE) & (np.abs(table.value.imag) < MISSING_ABOVE)
    stated &= ~(np.char.startswith(table.component, "rho") & (table.value.real < 0))
    if not stated.any():
        raise InputError("Every value is empty. Fill them in, or export the file again.")
    if not stated.all():
        notes.append(f"Left out {count((~stated).sum(), 'empty value')}.")
    return _kept(table, stated, notes)


def _kept(table: DataTable, rows: BoolArray, notes: list[str]) -> DataTable:
    kept = table.select(rows)
    if len(kept.sites) < len(table.sites):
        left = {site.name for site in kept.sites}
        lost = (site.name for site in table.sites if site.name not in left)
        notes.append(f"No data are left at {listing(lost)}.")
    return kept


def _check_axes(table: DataTable) -> None:
    wrong = ~((table.period_s >= MIN_PERIOD_S) & (table.period_s <= MAX_PERIOD_S))
    wrong &= table.has(*COMPONENTS)  # A DC sounding has no period.
    if wrong.any():
        raise InputError(
            f"Site {table.site_name[wrong][0]} has a period of {table.period_s[wrong][0]:g} s. "
            f"Give periods from {MIN_PERIOD_S:g} to {MAX_PERIOD_S:g} s."
        )
    if (wrong := ~(np.abs(table.rotation_deg) <= 720)).any():
        raise InputError(
            f"Site {table.site_name[wrong][0]} has a rotation of {table.rotation_deg[wrong][0]:g}°."
            " Give degrees clockwise from north."
        )


def _runs(*columns: AnyArray) -> IntArray:
    """Number the runs of rows that agree in all these columns."""
    starts = np.zeros(len(columns[0]), dtype=np.bool_)
    for column in columns:
        starts[1:] |= column[1:] != column[:-1]
    return np.cumsum(starts)


def _anywhere(group: IntArray, marked: BoolArray) -> BoolArray:
    """Mark every row of the groups that have a marked row."""
    return np.asarray(np.bincount(group, marked)[group] > 0)


def _without_zeros(table: DataTable, notes: list[str]) -> DataTable:
    """Take zeros as gaps, but for those that a 2-D earth gives.

    Those are a diagonal impedance beside both off-diagonals, and a tipper element beside the other.
    """
    zero = table.value == 0
    if not zero.any():
        return table
    period = _runs(table.site, table.period_s)

    def beside(*components: str) -> BoolArray:
        return _anywhere(period, table.has(*components) & ~zero)

    gap = zero & table.has("Zxy", "Zyx", "Zdet", "rho_xy", "rho_yx", "rho_det")
    gap |= zero & table.has("Zxx", "Zyy") & ~(beside("Zxy") & beside("Zyx"))
    gap |= zero & table.has(*TIPPERS) & ~beside(*TIPPERS)
    for part in ("xy", "yx", "det"):
        gap |= zero & table.has(f"phase_{part}") & _anywhere(period, gap & table.has(f"rho_{part}"))
    if gap.all():
        raise InputError("Every value is empty or zero. Export the file again, with its data.")

    for name, rows in (
        ("impedance", table.has(*IMPEDANCES, "Zdet")),
        ("tipper", table.has(*TIPPERS)),
        ("resistivity", np.char.startswith(table.component, "rho")),
    ):
        wholly = gap & rows & ~_anywhere(table.site, rows & ~gap)
        if wholly.any():
            place = f" at {listing(table.site_name[wholly])}" if len(table.sites) > 1 else ""
            notes.append(f"The {name} is all zeros{place}, and is taken as missing.")
        if others := (gap & rows & ~wholly).sum():
            notes.append(f"Took {count(others, f'zero {name} value')} as missing.")
    return _kept(table, ~gap, notes)


def _without_repeats(table: DataTable, notes: list[str]) -> DataTable:
    """Drop exact copies of rows. A period that was estimated twice keeps both estimates whole."""
    period = _runs(table.site, table.period_s)
    order = np.lexsort((table.component, period))
    repeat, copy = np.zeros((2, len(table)), dtype=np.bool_)
    repeat[order[1:]] = np.diff(_runs(period[order], table.component[order])) == 0
    if not repeat.any():
        return table
    columns = (table.value, np.nan_to_num(table.error), table.rotation_deg)
    copy[order[1:]] = np.diff(_runs(*(column[order] for column in columns))) == 0
    differs = _anywhere(period, repeat & ~copy)
    if differs.any():
        periods = count(len(np.unique(period[differs])), "period")
        notes.append(f"Kept the differing estimates at {periods} as separate data.")
    if (dropped := repeat & ~differs).any():
        notes.append(f"Left out {count(dropped.sum(), 'value')} that the file gives twice.")
    return table.select(~dropped)


def _without_false_tippers(table: DataTable, notes: list[str]) -> DataTable:
    """Drop tippers that are placeholders, or whose Hz is a copy of Hx or Hy."""
    if not table.has(*TIPPERS).any():
        return table
    tippers = gather(table, TIPPERS)
    tx, ty = tippers.value.T
    is_filler = (tx == ty) & (np.abs(tx) < _TIPPER_FILLER)
    if is_filler.any():
        notes.append(
            f"The tipper is a placeholder of {abs(tx[is_filler][0].real):g} at "
            f"{count(is_filler.sum(), 'period')}, and is taken as missing there."
        )
    false = is_filler
    for channel, own, other in (("Hx", tx, ty), ("Hy", ty, tx)):
        is_unit = (np.abs(own**2 - 1) < 2 * _COPY_TOLERANCE) & (np.abs(other) < _COPY_TOLERANCE)
        periods = np.bincount(tippers.site)
        copies = ((np.bincount(tippers.site, is_unit) > 0.9 * periods) & (periods > 1))[
            tippers.site
        ]
        if copies.any():
            names = listing(table.site_name[tippers.first_row[copies]])
            notes.append(f"Hz is a copy of {channel} at {names}, so the tipper is left out.")
        false = false | copies
    kept = ~np.isin(np.arange(len(table)), tippers.row[false])
    if not kept.any():
        raise InputError(f"{notes[-1]} There is nothing else: export it again, with its data.")
    return _kept(table, kept, notes)


def _without_false_elevations(table: DataTable, notes: list[str]) -> DataTable:
    if not (false := [site for site in table.sites if is_no_elevation(site.elevation_m)]):
        return table
    notes.append(
        f"The elevation of {listing(site.name for site in false)} is {false[0].elevation_m:g} m, "
        "which marks a gap, and is taken as unknown."
    )
    sites = (
        replace(s, elevation_m=None) if is_no_elevation(s.elevation_m) else s for s in table.sites
    )
    return replace(table, sites=tuple(sites))


def _with_unknown_errors(table: DataTable, notes: list[str]) -> DataTable:
    unknown = ~((table.error > 0) & (table.error < MISSING_ABOVE))
    if not unknown.any():
        return table
    notes.append(
        f"The error is zero or absent for {count(unknown.sum(), 'value')} of "
        f"{listing(table.component[unknown])}; the floor will stand in."
    )
    return replace(table, error=np.where(unknown, np.nan, table.error))


def _with_yx_in_third_quadrant(table: DataTable, notes: list[str]) -> DataTable:
    """Move each site's yx phases as a whole, so that a stray one stays beside its neighbours."""
    rows = np.flatnonzero(table.component == "phase_yx")
    if not len(rows):
        return table
    rows = rows[np.argsort(table.site[rows], kind="stable")]
    value, moved = table.value.copy(), []
    for own in np.split(rows, np.flatnonzero(np.diff(table.site[rows])) + 1):
        middle = np.median(value[own].real)
        if 0 < middle <= 90:
            value[own] -= 180
            moved.append(table.sites[table.site[own[0]]].name)
        elif middle > 180:
            value[own] -= 360
    if moved:
        notes.append(f"Moved phase_yx from the first quadrant to the third at {listing(moved)}.")
    return replace(table, value=value)
