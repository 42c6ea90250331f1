"""The palette of the measures of resolution, and the charts of the data's importance."""

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex

from tellurix_engine.appraisal.methods.resolution.measures import MEASURES, Measure
from tellurix_engine.appraisal.methods.resolution.tensors import PARAMETER_MEASURES
from tellurix_engine.conventions import AnyArray, FloatArray
from tellurix_engine.core.method import Result
from tellurix_engine.data.table import DC
from tellurix_engine.plotting.chart import DISTANCE, Axis, Chart, points
from tellurix_engine.prose import plain

PALETTE = [to_hex(colour) for colour in colormaps["viridis_r"](np.arange(256))]
"""From yellow for poor to dark for good, whichever way a measure runs."""
EVERY_MEASURE = MEASURES | PARAMETER_MEASURES
OWN_AXES = (
    "These are the inversion's own axes, not sorted by size: with no dip, ρ₁ lies along the "
    "strike angle, ρ₂ across it and ρ₃ upright."
)


def usual_threshold(measure: Measure, in_view: FloatArray) -> float:
    """Return where to fade: at the measure's rule of thumb, or else at its median in view."""
    return measure.threshold or float(f"{np.median(in_view) if in_view.size else 1:.2g}")


def importance_by_site(result: Result) -> Chart:
    """Return the data's importance, summed for each site of a profile."""
    data = result.observed
    sums = np.bincount(data.site[data.real_row], result.arrays["importance"])
    names = [site.name for site in data.sites]
    return _stems("By site", Axis(DISTANCE), data.site_y_m / 1e3, sums, names)


def importance_curves(result: Result) -> list[Chart]:
    """Return the data's importance, summed by period and by the spacing of DC data."""
    data, charts = result.observed, []
    by_row = np.bincount(data.real_row, result.arrays["importance"])
    for title, axis, unit, values, rows in (
        ("By period", "Period", "s", data.period_s, ~data.has(DC)),
        ("DC, by spacing", "AB/2", "m", data.extra.get("ab2_m", data.period_s), data.has(DC)),
    ):
        if rows.any():
            x, group = np.unique(values[rows], return_inverse=True)
            sums, names = np.bincount(group, by_row[rows]), [f"{plain(at)} {unit}" for at in x]
            charts.append(_stems(title, Axis(f"{axis} ({unit})", log=True), x, sums, names))
    return charts


def _stems(title: str, axis: Axis, x: FloatArray, sums: AnyArray, names: list[str]) -> Chart:
    hover = [f"{name}: {value:.2f}" for name, value in zip(names, sums, strict=True)]
    stems = points(x, sums, bars=(0 * x, sums), hover=hover)
    return Chart(axis, Axis("Importance", limits=(0, None)), [stems], title)
