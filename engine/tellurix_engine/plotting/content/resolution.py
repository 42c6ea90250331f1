"""The colour scales of the measures of resolution, and the charts of the data's importance."""

from collections.abc import Iterable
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


@dataclass(frozen=True)
class Colours:
    palette: list[str]
    low: float
    high: float

    @property
    def is_log(self) -> bool:
        return self.low > 0 and self.high > 10 * self.low


def colours(measure: Measure, visible: Iterable[FloatArray]) -> Colours:
    """Return a measure's fixed scale, or else one that holds nearly all the visible values."""
    palette = PALETTE if measure.high_is_good else PALETTE[::-1]
    if measure.limits:
        return Colours(palette, *measure.limits)
    values = np.concatenate(list(visible))
    low, high = np.percentile(values[values > 0], [0.5, 99.5]) if (values > 0).any() else (0.0, 1.0)
    return Colours(palette, float(low), float(max(high, 1.01 * low)))


def peers(result: Result, name: str) -> list[FloatArray]:
    """Return the grids that share this one's scale: the same measure of each principal axis."""
    kind, is_principal, _ = name.rpartition("_rho")
    return [g for own, g in result.grids.items() if is_principal and own[:-1] == f"{kind}_rho"]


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
        hover, ends = (
            [f"{name}: {value:.2f}" for name, value in pairs],
            (0 * self.x, self.importance),
        )
        stems = points(self.x, self.importance, bars=ends, hover=hover)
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
