"""Static shift: a factor on a site's apparent resistivity that does not depend on period."""

import warnings
from dataclasses import replace

import numpy as np

from tellurix_engine.conventions import ComplexArray, FloatArray, IntArray
from tellurix_engine.data.diagnostics.curves import Curve, curves
from tellurix_engine.data.table import DataTable

_SAMPLES = 7
_MIN_SITES = 3
# Each component takes the TE and TM factors to these powers: a shift scales Ex or Ey.
_POWERS = {
    ("Zxx", "Zxy"): (0.5, 0.0),
    ("Zyx", "Zyy"): (0.0, 0.5),
    ("Zdet",): (0.25, 0.25),
    ("rho_xy",): (1.0, 0.0),
    ("rho_yx",): (0.0, 1.0),
    ("rho_det",): (0.5, 0.5),
}


def shifted(table: DataTable, factors: FloatArray) -> DataTable:
    """Multiply apparent resistivities and their errors by factors given as [site][TE, TM]."""
    scale = np.ones(len(table))
    for components, powers in _POWERS.items():
        rows = table.has(*components)
        scale[rows] = np.prod(factors**powers, axis=1)[table.site[rows]]
    return replace(table, value=table.value * scale, error=table.error * scale)


def levels(curve: Curve, site_count: int, periods_s: FloatArray) -> FloatArray:
    """Return ln ρ as [site][period], NaN beyond the ends of a site's curve."""
    curve = curve.part(curve.rho_ohm_m > 0)
    found = np.full((site_count, len(periods_s)), np.nan)
    sites, starts, counts = np.unique(curve.site, return_index=True, return_counts=True)
    x, y, wanted = np.log(curve.period_s), np.log(curve.rho_ohm_m), np.log(periods_s)
    for site, start, end in zip(sites, starts, starts + counts, strict=True):
        found[site] = np.interp(wanted, x[start:end], y[start:end], left=np.nan, right=np.nan)
    return found


def shortest_shared_decade(table: DataTable) -> tuple[float, float]:
    """Return the decade that starts at the shortest period which four sites in five reach."""
    shortest = np.full(len(table.sites), np.inf)
    np.minimum.at(shortest, table.site, table.period_s)
    start = float(np.quantile(shortest, 0.8, method="higher"))
    return start, 10 * start


def median_factors(table: DataTable, neighbours: int, band_s: tuple[float, float]) -> FloatArray:
    """Return the factors, as [site][TE, TM], that bring each curve to its neighbours' median.

    At each of a few periods in the band, a curve is compared with the median of the nearest
    sites that have data there, itself included; the median of those ratios is its factor. That is
    NaN where it has no data in the band, or fewer than two neighbours have. Sites need x and y.
    """
    places = table.site_places_m @ np.array([1, 1j])
    periods_s = np.geomspace(*band_s, _SAMPLES)
    factors = {}
    for name, curve in curves(table).items():
        level = levels(curve, len(places), periods_s)
        known = np.flatnonzero(~np.isnan(level).all(axis=1))
        factors[name] = np.full(len(places), np.nan)
        around = level[known[_nearest(places[known], neighbours)]]
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "All-NaN slice|Mean of empty")
            median = np.nanmedian(around, axis=1)
            median[np.sum(~np.isnan(around), axis=1) < _MIN_SITES] = np.nan
            factors[name][known] = np.exp(np.nanmedian(median - level[known], axis=1))
    found = np.column_stack([factors["xy"], factors["yx"]])
    return np.where(np.isnan(found).all(axis=1, keepdims=True), factors["det"][:, None], found)


def _nearest(places: ComplexArray, count: int) -> IntArray:
    """Return the indices of each place's nearest, itself included."""
    from scipy.spatial import KDTree  # Slow to import, and most profiles never need it.

    if not len(places):
        return np.zeros((0, 1), dtype=np.int64)
    points = np.column_stack([places.real, places.imag])
    ranks = list(range(1, min(count, len(places)) + 1))
    return np.asarray(KDTree(points).query(points, ranks)[1], dtype=np.int64)
