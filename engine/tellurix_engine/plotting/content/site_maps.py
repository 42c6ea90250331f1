"""Data and misfits as a value at each site, for the maps of an array or of flight lines."""

from dataclasses import replace

import numpy as np

from tellurix_engine.conventions import MU_0, BoolArray, FloatArray
from tellurix_engine.core.method import Result
from tellurix_engine.data.table import COILS, COMPLEX_COMPONENTS, TIPPERS, DataTable
from tellurix_engine.plotting.content.fields import Field
from tellurix_engine.plotting.content.resolution import PALETTE
from tellurix_engine.plotting.plot_style import MISFIT_PALETTE
from tellurix_engine.prose import listing, plain

APPARENT = "Apparent resistivity (Ωm)"
NO_DATA = "#dfe4e8"
_LEAST_RMS_RANGE = 3.0
_MOST_BANDS = 24


def period_name(data: DataTable, period_s: float) -> str:
    """Return a period's label: in seconds, or in Hz for airborne data."""
    return f"{1 / period_s:,.5g} Hz" if data.has(*COILS).all() else f"{plain(period_s)} s"


def rms_by_site(observed: DataTable, predicted: DataTable, rows: BoolArray) -> FloatArray:
    """Return each site's RMS over these rows; NaN where it has none of them."""
    row = observed.real_row
    squares = observed.residuals(predicted.to_reals()) ** 2
    return np.sqrt(mean_by_site(observed, row[rows[row]], squares[rows[row]]))


def rms_of(observed: DataTable, predicted: DataTable, rows: BoolArray) -> float:
    row = observed.real_row
    residuals = observed.residuals(predicted.to_reals())
    return float(np.sqrt(np.mean(residuals[rows[row]] ** 2)))


def fit_sentence(observed: DataTable, predicted: DataTable) -> str:
    """Give the RMS misfit of all the data, and name the sites that fit worst."""
    rows = np.ones(len(observed), dtype=np.bool_)
    said = f"The RMS misfit is {rms_of(observed, predicted, rows):.2f}"
    by_site = rms_by_site(observed, predicted, rows)
    worst = np.argsort(-by_site)[: min(3, len(by_site) // 2)].tolist()
    named = listing(f"{observed.sites[at].name} ({by_site[at]:.2f})" for at in worst)
    return f"{said}, and is highest at {named}." if worst else f"{said}."


def misfit_field(
    result: Result, label: str, name: str = "model", rows: BoolArray | None = None
) -> Field:
    """Return a model's RMS at each site, over these rows or all, titled with the overall RMS."""
    rows = np.ones(len(result.observed), dtype=np.bool_) if rows is None else rows
    chosen = result.observed, result.predicted(name), rows
    title = f"{label} (RMS {rms_of(*chosen):.2f})" if rows.any() else "No such data"
    worst = max(_LEAST_RMS_RANGE, 2 * result.rms)
    return Field(title, rms_by_site(*chosen), "RMS misfit", MISFIT_PALETTE, 0.0, worst)


def misfit_by_site_and_period(result: Result) -> tuple[list[str], Field]:
    """Return the names of the periods or their bands, and the RMS as [period][site]."""
    both, bands = (result.observed, result.predicted()), period_bands(result.observed, _MOST_BANDS)
    values = np.array([rms_by_site(*both, rows) for rows in bands.values()])
    field = misfit_field(result, "Misfit by site and period")
    return list(bands), replace(field, values=values)


def importance_field(result: Result, title: str) -> Field:
    """Return the importance of the data, summed at each site."""
    data = result.observed
    sums = np.bincount(data.site[data.real_row], result.arrays["importance"]).astype(np.float64)
    return Field(title, sums, "Importance", PALETTE, 0.0, float(sums.max()) or 1.0)


def mean_by_site(data: DataTable, rows: np.ndarray, values: FloatArray) -> FloatArray:
    """Average values, one for each of these rows, at each site."""
    site, size = data.site[rows], len(data.sites)
    members = np.bincount(site, minlength=size)
    return np.asarray(np.bincount(site, values, size) / np.where(members, members, np.nan))


def readings(data: DataTable, component: str, period_s: float) -> dict[str, FloatArray]:
    """Return, by its label, each part of one component at one period, for every site."""
    rows = data.has(component) & (data.period_s == period_s)
    value = data.value[rows]
    if component in COILS:
        parts = {"In-phase (ppm)": value.real, "Quadrature (ppm)": value.imag}
    elif component in TIPPERS:
        parts = {"Real part": value.real, "Imaginary part": value.imag}
    elif component in COMPLEX_COMPONENTS:
        turned = -value if component == "Zyx" else value  # Into the first quadrant, as curves are.
        parts = {APPARENT: np.abs(value) ** 2 * period_s / (2 * np.pi * MU_0)}
        parts["Phase (°)"] = np.degrees(np.arctan2(turned.imag, turned.real))
    else:
        parts = {APPARENT if component.startswith("rho") else "Phase (°)": value.real}
    return {label: mean_by_site(data, rows, part) for label, part in parts.items()}


def period_bands(data: DataTable, most: int) -> dict[str, BoolArray]:
    """Return the rows of each period by its name. More periods than `most` are put in bands."""
    periods = np.unique(data.period_s)
    bands = {}
    for band in np.array_split(periods, min(len(periods), most)):
        ends = dict.fromkeys(period_name(data, period) for period in band[[0, -1]])
        bands[" to ".join(ends)] = np.isin(data.period_s, band)
    return bands
