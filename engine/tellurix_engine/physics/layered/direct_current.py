"""Symmetric four-electrode arrays, Schlumberger's and Wenner's among them, over layered earths.

With M and N together, an array of half-length s measures ρs(s) = s² ∫ T(λ) J₁(λs) λ dλ, where T is
the resistivity transform. With M and N apart it measures the mean of ρs(r), weighted by 1 / r²,
from r = AM to AN. Both are linear in T, so all the arrays of a sounding make one matrix.
"""

import libdlf
import numpy as np
import scipy

from tellurix_engine.conventions import FloatArray
from tellurix_engine.data.table import DataTable
from tellurix_engine.physics.layered import kernels

_STEP, _DEGREE = 0.16, 9
"""T is smooth in ln λ, so a spline through these few values stands in for it in every filter."""
_NODES = 16


class DirectCurrent:
    def __init__(self, data: DataTable) -> None:
        self._wavenumber, self._weights = _filter(data.extra["ab2_m"], data.extra["mn2_m"])
        self.kinds = np.full(len(data), "dc")
        rho = np.where(data.value.real > 0, data.value.real, 1.0)
        self.log_values, self.log_errors = np.log(rho) / 2, data.error / rho / 2

    def respond(self, models: FloatArray, logarithmic: bool) -> tuple[FloatArray, FloatArray]:
        transform = np.empty((len(models), models.shape[1] + 1, len(self._wavenumber)))
        kernels.resistivity_transform(models, self._wavenumber, transform)
        filtered = transform.reshape(-1, len(self._wavenumber)) @ self._weights
        filtered = filtered.reshape(*transform.shape[:2], -1).transpose(0, 2, 1)
        values, slopes = filtered[:, :, -1], filtered[:, :, :-1]
        if not logarithmic:
            return values, slopes
        # Past contrasts of 1e8 the filter's own error could turn a value negative.
        values = np.maximum(values, 1e-12)
        return np.log(values) / 2, slopes / (2 * values[:, :, None])


def _filter(ab2_m: FloatArray, mn2_m: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return wavenumbers, and the weights [wavenumber][array] that turn T there into ρa."""
    base, _, j1 = libdlf.hankel.key_201_2012()
    node, share = np.polynomial.legendre.leggauss(_NODES)
    near, far = np.log(ab2_m - mn2_m)[:, None], np.log(ab2_m + mn2_m)[:, None]
    log_r = near + (far - near) * (node + 1) / 2
    share = share * np.exp(near - log_r)
    share /= share.sum(axis=1, keepdims=True)

    grid = np.arange(np.log(base[0]) - far.max(), np.log(base[-1]) - near.min() + _STEP, _STEP)
    spline = scipy.interpolate.make_interp_spline(grid, np.eye(len(grid)), k=_DEGREE)
    basis = type(spline).design_matrix
    on_basis = [
        np.outer(mix, base * j1).ravel()
        @ basis((np.log(base) - at[:, None]).ravel(), spline.t, _DEGREE, extrapolate=True)
        for at, mix in zip(log_r, share, strict=True)
    ]
    weights = (np.array(on_basis) @ spline.c).T
    # The filter is for kernels that vanish at large λ: it gets T − ρ₁, and ρ₁ is added back.
    wavenumber = np.append(np.exp(grid), np.inf)
    return np.minimum(wavenumber, 1e30), np.vstack([weights, 1 - weights.sum(axis=0)])
