"""The size of the errors and their correlation, from what no model of the earth explains."""

from dataclasses import dataclass

import numpy as np

from tellurix_engine.conventions import AnyArray, FloatArray
from tellurix_engine.core.problem import Observations

_LEAST_SCALE = 0.1
_FEWEST = 10.0
"""With fewer degrees of freedom than this, the stated errors make up the rest."""
_TRUST_IN_TYPICAL = 20.0
"""As so many data, the belief that a site is like the others."""
_MOST_CORRELATION = 0.9


@dataclass(frozen=True, eq=False)
class Noise:
    errors: FloatArray
    """The stated errors, rescaled for each site and component."""
    correlation: float
    """Between the residuals at neighbouring periods of a curve, from 0."""


def estimate_noise(
    data: Observations, predicted: FloatArray, errors: FloatArray, basis: AnyArray, s: FloatArray
) -> Noise:
    """Rescale the errors, from the residuals that one more Gauss-Newton step would leave.

    `basis` and `s` are the left singular vectors and values of the problem weighted by `errors`.
    """
    weighted, filters = (data.values - predicted) / errors, s**2 / (1 + s**2)
    left = (weighted - basis @ (filters * (weighted @ basis))) * errors / data.errors
    freedoms = (1 - basis**2 @ (filters * (2 - filters))).clip(0)
    sites, components = (
        np.unique(data.labels[name], return_inverse=True)[1] for name in ("site", "component")
    )
    counts = np.bincount(sites, freedoms)
    stated = max(_FEWEST - counts.sum(), 0.0) * counts / max(counts.sum(), 1e-9) + 1e-9
    variance = np.full(
        len(left), np.median((np.bincount(sites, left**2) + stated) / (counts + stated))
    )
    for group in (sites, components):
        squares, count = np.bincount(group, left**2 / variance), np.bincount(group, freedoms)
        variance *= ((squares + _TRUST_IN_TYPICAL) / (count + _TRUST_IN_TYPICAL))[group]
    scale = np.sqrt(variance).clip(_LEAST_SCALE)
    return Noise(data.errors * scale, _correlation(data, left / scale))


def _correlation(data: Observations, residuals: FloatArray) -> float:
    names = [data.labels[name] for name in ("site", "component", "part")]
    order = np.lexsort([data.labels["period_s"], *names])
    is_next = np.all([name[order][1:] == name[order][:-1] for name in names], axis=0)
    after, before = residuals[order][1:][is_next], residuals[order][:-1][is_next]
    size = float(np.linalg.norm(after) * np.linalg.norm(before))
    return float(np.clip(after @ before / size, 0.0, _MOST_CORRELATION)) if size else 0.0
