"""The directions in which a subspace inversion may move (Oldenburg and Ellis, 1993, section 5)."""

import numpy as np
from scipy import sparse

from tellurix_engine.conventions import BoolArray, FloatArray, IntArray
from tellurix_engine.core.problem import Geometry, Observations

MAX_BANDS = 24
"""More periods than this, as when sites have their own, are gathered into as many bands."""


def split_residuals(data: Observations, predicted: FloatArray) -> FloatArray:
    """Return [datum][group]: the residuals cut up by period, by mode, and into amplitude and phase.

    A complex datum's amplitude is the part of its residual along the prediction, and its phase the
    part across it. The columns add up to the residuals.
    """
    labels, residuals = data.labels, data.residuals(predicted)
    periods, band = np.unique(labels["period_s"], return_inverse=True)
    band = band * min(len(periods), MAX_BANDS) // len(periods)
    curves = [str(name).removeprefix("Z").rpartition("_")[2] for name in labels["component"]]
    curve = np.unique(curves, return_inverse=True)[1]
    is_phase = np.char.startswith(labels["component"], "phase") | (labels["part"] == "phase")
    amplitude = np.where(is_phase, 0.0, residuals)
    real = np.flatnonzero(labels["part"] == "real")
    along = np.exp(1j * np.arctan2(predicted[real + 1], predicted[real]))
    radial = ((residuals[real] + 1j * residuals[real + 1]) / along).real * along
    amplitude[real], amplitude[real + 1] = radial.real, radial.imag

    group = np.unique(band * (curve.max() + 1) + curve, return_inverse=True)[1]
    parts = np.zeros((len(residuals), 2 * (group.max() + 1)))
    rows = np.arange(len(residuals))
    parts[rows, 2 * group], parts[rows, 2 * group + 1] = amplitude, residuals - amplitude
    return parts[:, parts.any(axis=0)]


def tiles(
    cells: Geometry, inside: BoolArray, rows: int, columns: int | None
) -> "sparse.csc_array[np.float64]":
    """Return [cell][tile]: the cells inside, cut into tiles. With no `columns`, into whole rows."""
    chosen = np.flatnonzero(inside)

    def place(axis: int, size: int) -> IntArray:
        return np.unique(cells.centres_m[chosen, axis], return_inverse=True)[1] // size

    key = place(-1, rows) * (len(chosen) + 1) + (place(-2, columns) if columns else 0)
    tile = np.unique(key, return_inverse=True)[1]
    return sparse.csc_array((np.ones(len(chosen)), (chosen, tile)), (len(cells), tile.max() + 1))
