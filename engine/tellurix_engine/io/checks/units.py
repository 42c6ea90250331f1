"""Detect a wrong unit from apparent resistivities that are physically implausible.

An impedance in mV/km/nT that is taken for ohms gives 630,000 times the true apparent resistivity,
and one in ohms that is taken for mV/km/nT gives as many times too little.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tellurix_engine.conventions import (
    OHM_PER_FIELD_UNIT,
    BoolArray,
    FloatArray,
    IntArray,
    apparent_resistivity,
)
from tellurix_engine.data.table import IMPEDANCES, RESISTIVITIES, DataTable
from tellurix_engine.errors import InputError
from tellurix_engine.io.checks.common import CHECK
from tellurix_engine.prose import listing, plain

MOST_IN_OHMS, LEAST_IN_FIELD_UNITS = 5e4, 3e5
"""Median apparent resistivities in Ωm, of impedances that are taken for ohms."""
_RHO_RATIO = OHM_PER_FIELD_UNIT**-2
_LEAST_AT_A_SITE, _LEAST_IN_A_SURVEY = 2e-3, 2e-2
"""One site may have a wrong gain, so its median in Ωm must be lower to show a wrong unit."""
_LEAST_ROCK_OHM_M = 0.1
_LIKE_THE_OTHERS = 30.0
_LARGEST_ERROR, _SMALLEST_ERROR = 1.5, 2e-4
"""Relative errors. An error in the other unit is 800 times too large or too small."""
_OFF_DIAGONAL = ("Zxy", "Zyx", "Zdet")


def levels_ohm_m(table: DataTable) -> FloatArray:
    """Return the median apparent resistivity of each site that has measured impedances."""
    return np.array([*_levels_by_site(table).values()], dtype=np.float64)


def _levels_by_site(table: DataTable) -> dict[int, float]:
    """Return the median apparent resistivity in Ωm by site, without zeros and constant curves."""
    rows = np.flatnonzero(table.has(*_OFF_DIAGONAL) & (table.value != 0))
    rows = rows[np.argsort(table.site[rows], kind="stable")]
    return {
        int(table.site[own[0]]): _median(
            apparent_resistivity(table.value[own], table.period_s[own])
        )
        for own in np.split(rows, np.flatnonzero(np.diff(table.site[rows])) + 1)
        if _varies(table, own)
    }


def level_ohm_m(table: DataTable) -> float:
    """Return the median of the sites' levels; NaN if there is none."""
    return _median(levels_ohm_m(table))


def unit_by_size(level: float, remedy: str) -> float:
    """Return the unit, in ohms, of impedances that give this level when taken for ohms."""
    if MOST_IN_OHMS < level < LEAST_IN_FIELD_UNITS:
        raise InputError(
            f"The unit of the impedances is ambiguous: ohms give about {level:,.0f} Ωm, and "
            f"mV/km/nT {_ohm_m(level / _RHO_RATIO)}. {remedy}"
        )
    if level / _RHO_RATIO > LEAST_IN_FIELD_UNITS:
        raise InputError(
            f"The impedances are too large for either unit: ohms give about {_ohm_m(level)}, and "
            f"mV/km/nT {_ohm_m(level / _RHO_RATIO)}. They may be in (V/m)/T. Convert them. {remedy}"
        )
    return OHM_PER_FIELD_UNIT if level >= LEAST_IN_FIELD_UNITS else 1.0


def scaled(table: DataTable, factor: float) -> DataTable:
    """Multiply the impedances and their errors."""
    factors = np.where(table.has(*IMPEDANCES, "Zdet"), factor, 1.0)
    return replace(table, value=factors * table.value, error=factors * table.error)


class SurveyLevel:
    """The apparent resistivities of all the files, by which the unit of each is judged."""

    def __init__(self, tables: Sequence[DataTable]) -> None:
        levels = np.concatenate([np.zeros(0), *map(levels_ohm_m, tables)])
        self._is_lone, self._level = len(levels) < 2, _median(levels)
        self._is_too_high = len(levels) > 2 and self._level > LEAST_IN_FIELD_UNITS

    def in_ohms(self, table: DataTable) -> tuple[DataTable, tuple[str, ...]]:
        """Return one file's table with its true impedances, and a warning if they were in doubt."""
        level = level_ohm_m(table)
        found = f"The impedances give apparent resistivities of about {_ohm_m(level)}"
        if self._is_in_ohms(level):
            return scaled(table, 1 / OHM_PER_FIELD_UNIT), (
                "In mV/km/nT the impedances give apparent resistivities far below those of any "
                f"rock, so they were read as ohms. {CHECK}",
            )
        if self._is_too_high and level > LEAST_IN_FIELD_UNITS:
            raise InputError(
                f"{found}, and so does most of the survey. They are in another unit than the file "
                "says, such as mV/km/nT for ohms, or (V/m)/T for mV/km/nT. Correct the unit in "
                "its header, or export it again."
            )
        if level < _LEAST_IN_A_SURVEY:
            return table, (
                f"{found}, so a gain or the unit is wrong. If they are in ohms, say so in the "
                f"header: in an EDI file, with UNITS=ohm. {CHECK}",
            )
        if level > LEAST_IN_FIELD_UNITS:
            return table, (f"{found}, so a gain or the unit may be wrong. {CHECK}",)
        return table, ()

    def _is_in_ohms(self, level: float) -> bool:
        true_level = level * _RHO_RATIO
        if not true_level > _LEAST_ROCK_OHM_M:
            return False
        if self._is_lone:
            return level < _LEAST_AT_A_SITE
        if self._level < _LEAST_IN_A_SURVEY:
            return level < _LEAST_ROCK_OHM_M
        is_like = abs(np.log(true_level / self._level)) < np.log(_LIKE_THE_OTHERS)
        return level < _LEAST_AT_A_SITE and bool(is_like)


def warn_of_levels(table: DataTable, notes: list[str]) -> None:
    """Warn of sites with implausible apparent resistivities, in a file that is otherwise sound."""
    if len(table.sites) < 2 or not _LEAST_IN_A_SURVEY < level_ohm_m(table) < MOST_IN_OHMS:
        return
    odd = [
        table.sites[index].name
        for index, level in _levels_by_site(table).items()
        if not _LEAST_AT_A_SITE < level < LEAST_IN_FIELD_UNITS
    ]
    if odd:
        notes.append(
            f"The apparent resistivities at {listing(odd)} are far from those of the other sites, "
            f"so a gain or the unit may be wrong. {CHECK}"
        )


def check_errors(table: DataTable, is_typed: bool, notes: list[str]) -> None:
    """Refuse errors that are too large for the unit of their values.

    Errors that are too small are left to the floor. They earn a warning only where people set up
    the columns, as `is_typed` says: processing programs state errors as small as that.
    """
    for components, name, others in (
        (_OFF_DIAGONAL, "impedances", "in mV/km/nT beside ohms, in per cent, or variances"),
        (RESISTIVITIES, "resistivities", "in per cent, or variances"),
    ):
        rows = table.has(*components) & (table.value != 0) & np.isfinite(table.error)
        if not _varies(table, rows):
            continue
        # Some data may be weighted down on purpose, but not three quarters of them.
        low, middle = np.percentile(table.error[rows] / np.abs(table.value[rows]), [25, 50])
        if low > _LARGEST_ERROR:
            raise InputError(
                f"The errors of the {name} are about {plain(middle)} times their values, so they "
                f"may be {others}. Give standard deviations in the unit of the values, or in a "
                "table put their unit in the heading."
            )
        if is_typed and middle < _SMALLEST_ERROR:
            notes.append(
                f"The errors of the {name} are only {middle:.1g} of their values, so they may be "
                f"in another unit. The floor will stand in for them. {CHECK}"
            )


def _varies(table: DataTable, rows: BoolArray | IntArray) -> bool:
    """Whether any component's magnitude varies over these rows, unlike a template's."""
    size, component = np.abs(table.value[rows]), table.component[rows]
    curves = (size[component == name] for name in np.unique(component))
    return any(np.ptp(curve) > 1e-6 * curve.max() for curve in curves)


def _median(values: FloatArray) -> float:
    return float(np.median(values)) if len(values) else np.nan


def _ohm_m(level: float) -> str:
    return f"{float(f'{level:.2g}'):,.10g} Ωm"
