"""Pseudosections: a value for each site and period, with period standing in for depth."""

from dataclasses import replace

import numpy as np

from tellurix_engine.conventions import FloatArray, IntArray
from tellurix_engine.data.diagnostics.curves import curves
from tellurix_engine.data.diagnostics.misfit import Misfit
from tellurix_engine.data.diagnostics.phase_tensor import phase_tensors
from tellurix_engine.data.table import DataTable
from tellurix_engine.data.tensors import gather
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.chart import DISTANCE, Axis, Cells, Chart
from tellurix_engine.plotting.content.ellipses import COLOURINGS, tensor_field
from tellurix_engine.plotting.content.fields import Field, resistivity_field

_WIDEST_DECADES = 0.3
"""A cell reaches no further than this from its period, so that a gap in the data shows."""
_GAP_STEPS = 1.6
"""A step of more than this many of its site's usual steps has a missing period in it."""
_LONE_DECADES = 0.08
_ONE_SPOT = 0.05
"""Sites closer than this share of their mean spacing share one column."""
_WORST_SHOWN = 5.0


def log_period_edges(site: IntArray, logs: FloatArray) -> FloatArray:
    """Return log₁₀ of the [shortest, longest] period that each point's cell covers.

    `logs` are log₁₀ of the periods, and the points are sorted by site and period.
    """
    shorter, longer = np.full((2, len(logs)), _LONE_DECADES)
    for own in np.split(np.arange(len(site)), np.flatnonzero(np.diff(site)) + 1):
        if (steps := np.diff(logs[own])).any():
            usual = np.median(steps[steps > 0])
            half_steps = np.where(steps > _GAP_STEPS * usual, usual, steps) / 2
            longer[own], shorter[own] = [*half_steps, usual / 2], [usual / 2, *half_steps]
    return np.asarray(logs + np.minimum([shorter, longer], _WIDEST_DECADES) * [[-1], [1]])


def pseudosection(data: DataTable, site: IntArray, period_s: FloatArray, field: Field) -> Chart:
    """Return points that are sorted by site and period; the table's sites are in order of y."""
    x = _site_edges(data.site_y_m / 1e3)[np.array([site, site + 1])]
    y = 10 ** log_period_edges(site, np.log10(period_s))
    each = zip(site.tolist(), period_s.tolist(), field.values.tolist(), strict=True)
    hover = [f"{data.sites[at].name}, {period:.4g} s: {value:.3g}" for at, period, value in each]
    cells = Cells(x, y, field=replace(field, label=""), hover=hover)
    periods = Axis("Period (s)", log=True, limits=(y.max(), y.min()))
    return Chart(Axis(DISTANCE, margin=0), periods, [cells], field.title)


def misfit_pseudosection(data: DataTable, misfit: Misfit, title: str, rms: float) -> Chart:
    """Draw the RMS by site and period, on colours that suit an overall misfit of `rms`."""
    scale = "", plot_style.MISFIT_PALETTE, 0, max(_WORST_SHOWN, 2 * rms)
    field = Field(title, misfit.by_point, *scale)
    return pseudosection(data, misfit.site, misfit.period_s, field)


def _site_edges(y: FloatArray) -> FloatArray:
    """Return the edges between sorted sites. Those at nearly one spot share its column."""
    first = np.flatnonzero(np.diff(y, prepend=-np.inf) > _ONE_SPOT * np.ptp(y) / len(y))
    spots = y[first]
    half = np.diff(spots) / 2 if len(spots) > 1 else np.ones(1)
    inner = spots[:-1] + half[: len(spots) - 1]
    edges = np.concatenate([[spots[0] - half[0]], inner, [spots[-1] + half[-1]]])
    return np.asarray(np.interp(np.arange(len(y) + 1), np.append(first, len(y)), edges))


def tipper_pseudosections(data: DataTable) -> list[list[Chart]]:
    """Return a row for Ty and one for Tx, each with the real and the imaginary part."""
    rows = []
    for name, axis in (("Ty", "along the profile"), ("Tx", "along strike")):
        if len((found := gather(data, [name])).site):
            where, value = (data, found.site, found.period_s), found.value[:, 0]
            parts = {f"Re {name}, {axis}": value.real, f"Im {name}, {axis}": value.imag}
            fields = (Field(t, v, "", plot_style.SKEW_PALETTE, -0.5, 0.5) for t, v in parts.items())
            rows.append([pseudosection(*where, field) for field in fields])
    return rows


def tensor_pseudosections(data: DataTable) -> list[list[Chart]]:
    """Return a row with the phase tensor's skew and ellipticity, and one of its phases."""
    if not len((found := phase_tensors(data)).site):
        return []
    skew, *phases = (tensor_field(found, name, slice(None)) for name in COLOURINGS)
    rows = (
        [skew, Field("Ellipticity", found.ellipticity, "", plot_style.MISFIT_PALETTE, 0, 1)],
        phases,
    )
    return [[pseudosection(data, found.site, found.period_s, f) for f in r] for r in rows]


def data_pseudosections(data: DataTable) -> list[list[Chart]]:
    """Return a row for apparent resistivity and one for phase, each with TE and TM."""
    found = {name: curve for name, curve in curves(data).items() if len(curve.site)}
    if len(found) > 1:
        found.pop("det", None)
    limits = plot_style.colour_range(curve.rho_ohm_m for curve in found.values())
    rho, phase = [], []
    for name, curve in found.items():
        where, mode = (data, curve.site, curve.period_s), plot_style.CURVE_NAMES[name]
        field = resistivity_field(f"{mode}: ρa (Ωm)", curve.rho_ohm_m, limits)
        rho.append(pseudosection(*where, field))
        field = Field(f"{mode}: phase (°)", curve.phase_deg, "", plot_style.PHASE_PALETTE, 0, 90)
        phase.append(pseudosection(*where, field))
    return [rho, phase]
