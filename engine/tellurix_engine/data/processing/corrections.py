"""The steps that change values in the strike frame: decomposition, static shift and thinning."""

from dataclasses import dataclass, replace

import numpy as np

from tellurix_engine.conventions import BoolArray, FloatArray
from tellurix_engine.data.processing.groom_bailey import Decomposition, regional
from tellurix_engine.data.processing.profile_settings import CorrectionSettings
from tellurix_engine.data.processing.static_shift import (
    median_factors,
    shifted,
    shortest_shared_decade,
)
from tellurix_engine.data.processing.thinning import common_periods, thin
from tellurix_engine.data.table import DataTable
from tellurix_engine.errors import InputError
from tellurix_engine.prose import count, listing, plain
from tellurix_engine.shown import Shown

POOR_RMS = 2.0
"""A site that the decomposition fits worse than this is named in a warning."""


@dataclass(frozen=True, eq=False, repr=False)
class Corrected(Shown):
    """A table after its corrections, both row for row and as it is to be inverted."""

    rows: DataTable
    """Every row of the table that was given, masked or not."""
    used: BoolArray
    """Marks the `rows` from which `data` is made."""
    factors: FloatArray
    """The factors applied to the apparent resistivities, as [site of `rows`][TE, TM]."""
    data: DataTable
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def correct(table: DataTable, kept: BoolArray, settings: CorrectionSettings) -> Corrected:
    """Find the corrections from the kept rows of a placed table, and apply them to all its rows."""
    notes: list[str] = []
    warnings: list[str] = []
    if settings.decompose:
        table, kept = _decomposed(table, kept, notes, warnings)
    factors = np.ones((len(table.sites), 2))
    if settings.median_shift:
        factors = _median(table, kept, settings, notes, warnings)
    if by_hand := [site.name for site in table.sites if site.name in settings.static_shift]:
        factors *= [settings.static_shift.get(site.name, (1, 1)) for site in table.sites]
        notes.append(f"Static shift was corrected by hand at {listing(by_hand)}.")
    if (factors != 1).any():
        table = shifted(table, factors)
    data = _thinned(table, kept, settings, notes)
    return Corrected(table, kept, factors, data, tuple(notes), tuple(warnings))


def _decomposed(
    table: DataTable, kept: BoolArray, notes: list[str], warnings: list[str]
) -> tuple[DataTable, BoolArray]:
    data = table.select(kept)
    # The data are in the strike frame, whatever azimuths the rows of a table in metres carry.
    decomposition = Decomposition(replace(data, rotation_deg=np.zeros(len(data))))
    if not decomposition:
        raise InputError(
            "Twist and shear cannot be removed: no site has all four impedances at a period. "
            "Turn decompose off."
        )
    fit, names = decomposition.at(0.0), np.array([site.name for site in data.sites])
    angles = np.full((2, len(table.sites)), np.nan)
    angles[:, np.unique(table.site[kept])] = fit.twist_deg, fit.shear_deg
    notes.append(f"Twist and shear were removed, with an RMS misfit of {fit.rms:.2f}.")
    if (missing := np.isnan(fit.site_rms)).any():
        notes.append(f"{listing(names[missing])} had no whole tensor to decompose.")
    if (poor := fit.site_rms > POOR_RMS).any():
        warnings.append(
            f"A distorted 2-D earth does not explain {listing(names[poor])} (RMS above "
            f"{POOR_RMS:g}), so the regional impedances there are doubtful."
        )
    return regional(table, kept, angles[0], angles[1])


def _median(
    table: DataTable,
    kept: BoolArray,
    settings: CorrectionSettings,
    notes: list[str],
    warnings: list[str],
) -> FloatArray:
    data = table.select(kept)
    band_s = settings.median_band_s or shortest_shared_decade(data)
    found = median_factors(data, settings.median_sites, band_s)
    band = f"from {plain(band_s[0])} to {plain(band_s[1])} s"
    if (missing := np.isnan(found).all(axis=1)).any():
        warnings.append(
            f"Static shift was not corrected at "
            f"{listing(data.sites[index].name for index in np.flatnonzero(missing))}: a median "
            f"needs data {band} at the site and at two others."
        )
    if not missing.all():
        notes.append(
            f"Static shift was corrected to the median of {settings.median_sites} sites {band}, "
            f"by factors of {plain(np.nanmin(found))} to {plain(np.nanmax(found))}."
        )
    factors = np.ones((len(table.sites), 2))
    factors[np.unique(table.site[kept])] = np.nan_to_num(found, nan=1.0)
    return factors


def _thinned(
    table: DataTable, kept: BoolArray, settings: CorrectionSettings, notes: list[str]
) -> DataTable:
    if settings.common_periods_s:
        periods_s = np.array(settings.common_periods_s)
    elif settings.periods_per_decade:
        site, period_s = table.site[kept], table.period_s[kept]
        periods_s = common_periods(site, period_s, settings.periods_per_decade)
    else:
        return table.select(kept)
    data, interpolated = thin(table, kept, periods_s)
    how = f"{count(interpolated, 'value')} interpolated" if interpolated else "all as measured"
    notes.append(f"Thinned to {count(len(np.unique(data.period_s)), 'period')}, {how}.")
    left = {site.name for site in data.sites}
    names = (table.sites[index].name for index in np.unique(table.site[kept]))
    if lost := listing(name for name in names if name not in left):
        notes.append(f"That leaves no data at {lost}.")
    return data
