"""Quadrature: Hankel transforms as matrices on logarithmic grids, and Gauss rules on panels."""

import math
from functools import cache, cached_property

import libdlf
import numpy as np
import scipy
from numpy.polynomial.legendre import leggauss

from tellurix_engine.conventions import AnyArray, FloatArray, IntArray

_legendre = cache(leggauss)
_POINTS = 6
"""The number of nodes of each interpolating polynomial."""


class Radii:
    """Lagged convolution: radii one filter step apart, which share one set of wavenumbers.

    Anderson's filter is long, but it is made for kernels that do not decay, as those of a cell on
    itself do not. Each matrix takes F at `wavenumbers` to a transform at the radii, with 1 / 2π.
    """

    def __init__(self, least_m: float, most_m: float) -> None:
        base, self._j0, self._j1 = libdlf.hankel.anderson_801_1982()
        self._step = math.log(base[-1] / base[0]) / (len(base) - 1)
        count = math.ceil(math.log(most_m / least_m) / self._step) + _POINTS + 2
        self.metres: FloatArray = least_m * np.exp(self._step * (np.arange(count) - _POINTS // 2))
        steps = np.arange(len(base) + count - 1)
        self.wavenumbers: FloatArray = base[0] / self.metres[-1] * np.exp(self._step * steps)

    def __len__(self) -> int:
        return len(self.metres)

    @cached_property
    def order_0(self) -> FloatArray:
        """∫ F J₀(kr) k dk."""
        return self._lagged(self._j0) * self.wavenumbers

    @cached_property
    def order_1(self) -> FloatArray:
        """∫ F J₁(kr) k dk."""
        return self._lagged(self._j1) * self.wavenumbers

    @cached_property
    def order_2(self) -> FloatArray:
        """∫ F J₂(kr) k dk."""
        return 2 * self._lagged(self._j1) / self.metres[:, None] - self.order_0

    @cached_property
    def potential(self) -> FloatArray:
        """∫ F J₀(kr) k dk up to a constant, which may be infinite: its derivative, integrated."""
        logs = np.log(self.metres)
        sums = scipy.interpolate.make_interp_spline(
            logs, np.diag(self.metres), k=5
        ).antiderivative()(logs)
        return np.asarray((sums[-1] - sums) @ (self.order_1 * self.wavenumbers))

    def between(self, radius_m: FloatArray) -> tuple[IntArray, FloatArray]:
        """Return the radii [...][6] and the weights that interpolate at these."""
        place = np.log(np.maximum(radius_m, self.metres[0]) / self.metres[0]) / self._step
        first = np.clip(place.astype(np.int64) - _POINTS // 2 + 1, 0, len(self) - _POINTS)
        gaps = [place - first - node for node in range(_POINTS)]
        weights = [
            math.prod(gaps[other] / (node - other) for other in range(_POINTS) if other != node)
            for node in range(_POINTS)
        ]
        return first[..., None] + np.arange(_POINTS), np.stack(weights, axis=-1)

    def _lagged(self, weights: FloatArray) -> FloatArray:
        matrix = np.zeros((len(self), len(self.wavenumbers)))
        for lag, row in enumerate(matrix[::-1]):
            row[lag : lag + len(weights)] = weights
        return matrix / (2 * np.pi * self.metres[:, None])


def real_matmul(matrix: FloatArray, values: AnyArray) -> AnyArray:
    """Return a real matrix times complex values [row][...], at the cost of real arithmetic."""
    flat = np.ascontiguousarray(values, dtype=np.complex128).reshape(len(values), -1)
    product = (matrix @ flat.view(np.float64)).view(np.complex128)
    return product.reshape(*matrix.shape[:-1], *values.shape[1:])


def gauss(edges: FloatArray, points: int) -> tuple[FloatArray, FloatArray]:
    """Return the nodes and weights of so many points between each two edges."""
    nodes, weights = _legendre(points)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (nodes + 1)).ravel(), (half * weights).ravel()
