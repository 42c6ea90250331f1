"""The palette of the measures of resolution, and the charts of the data's importance."""

from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex

from tellurix_engine.appraisal.methods.resolution.measures import MEASURES, Measure
from tellurix_engine.appraisal.methods.resolution.tensors import PARAMETER_MEASURES
from tellurix_engine.conventions import FloatArray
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


@dataclass(frozen=True, eq=False)
class Importance:
    """The data's importance, summed by site, by period or by spacing."""

    title: str
    axis: str
    x: FloatArray
    importance: FloatArray
    names: list[str]
    is_log: bool = True

    @property
    def chart(self) -> Chart:
        pairs = zip(self.names, self.importance, strict=True)
        hover = [f"{name}: {value:.2f}" for name, value in pairs]
        stems = points(self.x, self.importance, bars=(0 * self.x, self.importance), hover=hover)
        y = Axis("Importance", limits=(0, None))
        return Chart(Axis(self.axis, self.is_log), y, [stems], self.title)


def importance_curves(result: Result) -> list[Importance]:
    """Sum the importance by site along a profile, by period, and by the spacing of DC data."""
    data, curves = result.observed, []
    by_row = np.bincount(data.real_row, result.arrays["importance"])
    if not result.model.is_layered:
        sums, names = np.bincount(data.site, by_row), [site.name for site in data.sites]
        y_km = data.site_y_m / 1e3
        curves.append(Importance("By site", DISTANCE, y_km, sums.astype(np.float64), names, False))
    for title, axis, unit, values, rows in (
        ("By period", "Period", "s", data.period_s, ~data.has(DC)),
        ("DC, by spacing", "AB/2", "m", data.extra.get("ab2_m", data.period_s), data.has(DC)),
    ):
        if rows.any():
            x, group = np.unique(values[rows], return_inverse=True)
            sums, names = np.bincount(group, by_row[rows]), [f"{plain(at)} {unit}" for at in x]
            curves.append(Importance(title, f"{axis} ({unit})", x, sums.astype(np.float64), names))
    return curves
