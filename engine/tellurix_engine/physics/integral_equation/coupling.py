"""The Green's tensor between cells, integrated over both, in the form that FFT products use.

Each entry is a radial function, or its derivatives, weighed by the overlap of two cells' functions.
The derivatives are moved on to that overlap, which leaves only weak singularities. The sums over
radius depend on neither period nor depth, so they are made once for a grid.
"""

import math
from functools import cache, partial
from itertools import product

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import DTypeLike
from scipy import sparse

from tellurix_engine.conventions import AnyArray, ComplexArray, FloatArray
from tellurix_engine.physics.integral_equation.grid import Grid, X, Y, Z
from tellurix_engine.physics.integral_equation.hankel import Radii, gauss, real_matmul
from tellurix_engine.physics.integral_equation.layers import Spectra

_SKEW = math.sqrt(3) * Polynomial([0, 1, -1])
_OVERLAPS = {
    (0, 0): Polynomial([1, -1]),
    (1, 0): _SKEW,
    (0, 1): -_SKEW,
    (1, 1): Polynomial([1, -3, 0, 2]),
}
"""The cross-correlation of two basis functions t cells apart, by their degrees."""
_GRADED = 3.0 ** np.arange(-10, 0)
"""The edges of quadrature panels in the first cell, graded towards the singularity."""
Weight = tuple[int, int, int]
"""Along one axis: the degrees of target and source, and the order of the derivative."""


class _Axis:
    """A rule for ∫ overlap(t) f(offset + t) dt, where f is even, for each offset of 0 or more."""

    def __init__(self, count: int, width_m: float, padded: int) -> None:
        self._count, self._width_m = count, width_m
        inner, weights = gauss(np.concatenate([[0], _GRADED, np.arange(1, count + 1)]), 5)
        self._nodes = np.concatenate([inner, np.arange(count + 1)])
        self._weights = np.concatenate([weights, np.zeros(count + 1)])
        self.nodes_m = width_m * self._nodes
        self._angles = 2 * np.pi / padded * np.outer(np.arange(padded // 2 + 1), np.arange(count))

    def rule(self, weight: Weight) -> FloatArray:
        """Return [wavenumber][node]: the cosine transform over offsets, or the sine if odd."""
        target, source, order = weight
        ahead, behind = _OVERLAPS[target, source], _OVERLAPS[source, target](Polynomial([0, -1]))
        offsets, rule = np.arange(self._count)[:, None], np.zeros((self._count, len(self._nodes)))
        for t in (self._nodes - offsets, -self._nodes - offsets):
            values = np.where(t > 0, ahead.deriv(order)(t), behind.deriv(order)(t))
            rule += np.where(np.abs(t) < 1, values, 0) * self._weights
        if order == 2:
            rise, fall = behind.deriv(), ahead.deriv()
            for kink, jump in ((-1, rise(-1)), (0, fall(0) - rise(0)), (1, -fall(1))):
                rule += jump * (self._nodes == np.abs(offsets + kink))
        waves = np.sin(self._angles) if sum(weight) % 2 else np.cos(self._angles)
        waves[:, 1:] *= 2
        return np.asarray(waves @ rule * self._width_m * (-1 / self._width_m) ** order)


class Coupling:
    """Computes the spectrum of a grid's Green's operator, for any period."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        (rows, columns), (dx, dy) = grid.shape[:2], grid.widths_m
        self._x, self._y = _Axis(columns, dx, grid.padded[1]), _Axis(rows, dy, grid.padded[0])
        least = min(self._x.nodes_m[0], self._y.nodes_m[0])
        self._radii = radii = Radii(least, math.hypot(columns * dx, rows * dy))
        at, weights = radii.between(np.hypot(self._x.nodes_m[:, None], self._y.nodes_m))
        at += len(radii) * np.arange(at.shape[1])[:, None]
        starts = np.arange(len(at) + 1) * at[0].size
        shape = len(at), at.shape[1] * len(radii)
        spread = sparse.csr_array((weights.ravel(), at.ravel(), starts), shape=shape)
        self._sums: dict[tuple[Weight, Weight], FloatArray] = {}
        along_x = cache(lambda weight: spread.T @ self._x.rule(weight).T)
        for target, source in product(grid.functions, repeat=2):
            for _, (for_x, for_y) in _terms(target, source):
                if (for_x, for_y) not in self._sums:
                    half = along_x(for_x).reshape(at.shape[1], len(radii), -1)
                    whole = np.tensordot(self._y.rule(for_y), half, 1)
                    self._sums[for_x, for_y] = np.ascontiguousarray(whole.swapaxes(1, 2))

    def kernel(self, period_s: float, dtype: DTypeLike) -> AnyArray:
        """Return 2 √σ G √σ as [ky][kx][function][z][function][z], for wavenumbers of 0 or more."""
        grid, radii = self._grid, self._radii
        spectra, scale = Spectra(grid, period_s, radii.wavenumbers), np.diff(grid.z_edges_m)
        scale = 2 * np.sqrt(np.outer(scale * grid.host, scale * grid.host))
        table = cache(partial(_radial, spectra, radii))
        halves = [length // 2 + 1 for length in grid.padded]
        kernel = np.zeros((*halves, *grid.shape[2:], *grid.shape[2:]), dtype)
        for (row, target), (column, source) in product(enumerate(grid.functions), repeat=2):
            for part, weights in _terms(target, source):
                odd = sum(sum(weight) % 2 for weight in weights)
                values = (-1j) ** odd * scale * table(*part)
                kernel[:, :, row, :, column] += real_matmul(self._sums[weights], values)
        return kernel


def _terms(
    target: tuple[int, int], source: tuple[int, int]
) -> list[tuple[tuple[str, int, int], tuple[Weight, Weight]]]:
    """Return the radial functions that couple two functions, and their weights along x and y."""
    directions = target[0], source[0]

    def weights(is_derived: bool) -> tuple[Weight, Weight]:
        x, y = (
            (
                target[1] if target[0] == axis else 0,
                source[1] if source[0] == axis else 0,
                directions.count(axis) if is_derived else 0,
            )
            for axis in (X, Y)
        )
        return x, y

    if directions == (Z, Z):
        return [(("vertical", target[1], source[1]), weights(False))]
    if source[0] == Z:
        return [(("of_vertical", 0, source[1]), weights(True))]
    if target[0] == Z:
        return [(("to_vertical", target[1], 0), weights(True))]
    induced = [(("induced", 0, 0), weights(False))] if target[0] == source[0] else []
    return [(("charge", 0, 0), weights(True)), *induced]


def _radial(spectra: Spectra, radii: Radii, name: str, target: int, source: int) -> ComplexArray:
    """Return a radial function as [radius][target's z][source's z]."""
    if name == "induced":
        return real_matmul(radii.order_0, spectra.across())
    if name == "charge":
        return real_matmul(
            radii.potential / radii.wavenumbers**2, spectra.across() - spectra.along()
        )
    if name == "of_vertical":
        return real_matmul(radii.potential, spectra.of_vertical(source))
    if name == "to_vertical":
        return -real_matmul(radii.potential, spectra.of_vertical(target)).swapaxes(1, 2)
    return real_matmul(radii.order_0, spectra.vertical(target, source))
