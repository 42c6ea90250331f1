"""From incident fields to the currents in the cells: rigorously, or quasi-analytically."""

from collections.abc import Callable

import numpy as np
from scipy import linalg

from tellurix_engine.conventions import AnyArray, FloatArray, IntArray
from tellurix_engine.errors import InputError
from tellurix_engine.linalg.iterative.conjugate_residuals import (
    NotConverged,
    lengths,
    solve_symmetric,
)
from tellurix_engine.physics.integral_equation.convolution import Convolution
from tellurix_engine.physics.integral_equation.grid import Grid, X, Y

MAX_PRODUCTS = 2000
AT_ONCE = 16
"""How many sources are solved for together."""


class Rigorous:
    """The integral equation E = E_b + G Δσ E for one model and period, in contraction form.

    With β = (σ − σ_b) / (σ + σ_b) and χ = E (σ + σ_b) / 2√σ_b it is χ − (I + 2√σ_b G √σ_b) β χ =
    √σ_b E_b, and the bracket's norm is at most 1. Fields are [y][x][function][z][source].
    """

    def __init__(
        self,
        grid: Grid,
        green: Convolution,
        conductivity: FloatArray,
        period_s: float,
        tolerance: float,
        between_products: Callable[[], None] | None = None,
    ) -> None:
        self._between_products = between_products
        self._grid, self._green, self._period_s, self._tolerance = grid, green, period_s, tolerance
        real, sigma = green.kernel.real.dtype, conductivity[:, :, None, :, None]
        host = grid.host[:, None]
        self.excess = (sigma - host).astype(real)
        self._root = np.sqrt(host).astype(real)
        beta = np.broadcast_to((sigma - host) / (sigma + host), (*grid.shape, 1))
        self._beta = beta.astype(real).reshape(-1, 1)
        self._to_field = (2 * np.sqrt(host) / (sigma + host)).astype(real)

    def fields(
        self, incident: AnyArray, slack: float = 1.0, start: AnyArray | None = None
    ) -> AnyArray:
        """Return the total fields, to `slack` times the tolerance. `start` is a guess at them."""
        if not self._beta.any():
            return incident
        weights, rhs = self._beta[:, 0], (incident * self._root).reshape(len(self._beta), -1)
        largest = np.abs(rhs).max(axis=0)
        rhs /= (scale := np.where(largest > 1e-30, largest, 1))
        size = lengths(weights, rhs)
        rhs /= (size := np.where(size > 1e-15, size, 1))
        guess, basis = None, None
        if start is not None:
            guess = (start / self._to_field).reshape(rhs.shape) / (scale * size)
            for first in range(0, rhs.shape[1], AT_ONCE):
                some = np.ascontiguousarray(guess[:, first : first + AT_ONCE])
                rhs[:, first : first + AT_ONCE] -= self._product(some)
        if rhs.shape[1] > AT_ONCE:
            # Nearby sources have similar fields. In the basis of their singular vectors most
            # are small, and need few iterations to reach the same absolute error.
            basis = linalg.eigh((rhs.conj() * np.abs(self._beta)).T @ rhs)[1]
            rhs = rhs @ basis
        for first in range(0, rhs.shape[1], AT_ONCE):
            some = np.ascontiguousarray(rhs[:, first : first + AT_ONCE])
            rhs[:, first : first + AT_ONCE] = self._solved(some, slack * self._tolerance)
        if basis is not None:
            rhs = rhs @ basis.conj().T
        if guess is not None:
            rhs += guess
        rhs *= scale * size
        return np.asarray(rhs.reshape(incident.shape) * self._to_field)

    def radiated(self, currents: AnyArray) -> AnyArray:
        """Return G times the currents: their field in the background."""
        return np.asarray(self._green(currents / self._root) / (2 * self._root))

    def derivatives(
        self, fields: AnyArray, adjoint: AnyArray, pairs: IntArray, slack: float
    ) -> AnyArray:
        """Return [y][x][z][pair]: ∂(adjoint · currents) / ∂σ, for pairs [adjoint, source]."""
        back = self.fields(adjoint, slack)
        return np.asarray(
            sum(
                back[:, :, k].take(pairs[:, 0], -1) * fields[:, :, k].take(pairs[:, 1], -1)
                for k in range(len(self._grid.functions))
            )
        )

    def _solved(self, rhs: AnyArray, tolerance: float) -> AnyArray:
        try:
            answer, residual = solve_symmetric(
                self._product, self._beta[:, 0], rhs, tolerance, MAX_PRODUCTS
            )
        except NotConverged as failure:
            most = float(np.abs(self._beta).max())
            contrast = (1 + most) / max(1 - most, 1e-7)
            raise InputError(
                f"The 3-D solver did not converge at {self._period_s:g} s: after "
                f"{MAX_PRODUCTS:,} iterations its residual is {failure.args[0] * tolerance:.1g}, "
                f"not {tolerance:.0g}. Cells differ from the background by {contrast:.0g} times "
                "or more. Lessen that contrast, or narrow the setting limits."
            ) from None
        # One more fixed-point step gives the field where β is too small to count in the norm.
        return np.asarray(answer + residual)

    def _product(self, columns: AnyArray) -> AnyArray:
        if self._between_products:
            self._between_products()
        currents = self._beta * columns
        image = columns - currents
        image.reshape(*self._grid.shape, -1)[...] -= self._green(
            currents.reshape(*self._grid.shape, -1)
        )
        return np.asarray(image)


class QuasiAnalytic:
    """E = E_b / (1 − g), with g the Born field along E_b over E_b (Zhdanov and others, 2000).

    It is written for the two plane waves, whose fields lie along x and along y.
    """

    def __init__(
        self, grid: Grid, green: Convolution, conductivity: FloatArray, incident: AnyArray
    ) -> None:
        self._greens = [Convolution(grid, green.kernel, [axis]) for axis in (X, Y)]
        real = green.kernel.real.dtype
        self.excess = (conductivity - grid.host)[:, :, None, :, None].astype(real)
        self._root = np.sqrt(2 * grid.host[:, None]).astype(real)
        self._waves = [incident[:, :, [axis]][..., [axis]] for axis in (X, Y)]
        self._ratios = []
        for axis, wave in enumerate(self._waves):
            less = wave - self._radiated(axis, self.excess * wave)
            self._ratios.append(np.divide(wave, less, out=0 * wave, where=np.abs(less) > 1e-30))

    def fields(self, incident: AnyArray) -> AnyArray:
        return np.asarray(incident * np.concatenate(self._ratios, axis=-1))

    def derivatives(
        self, fields: AnyArray, adjoint: AnyArray, pairs: IntArray, slack: float
    ) -> AnyArray:
        """Return the same as `Rigorous.derivatives`, for the approximation itself."""
        slopes = np.empty((*adjoint[:, :, 0].shape, 2), adjoint.dtype)
        for axis, (wave, ratio) in enumerate(zip(self._waves, self._ratios, strict=True)):
            for first in range(0, adjoint.shape[-1], 4 * AT_ONCE):
                some = np.s_[first : first + 4 * AT_ONCE]
                own = adjoint[:, :, axis : axis + 1, :, some]
                both = own * ratio + self._radiated(axis, own * (self.excess * ratio**2))
                slopes[..., some, axis] = (wave * both)[:, :, 0]
        return np.asarray(
            slopes.reshape(*slopes.shape[:3], -1).take(2 * pairs[:, 0] + pairs[:, 1], -1)
        )

    def _radiated(self, axis: int, currents: AnyArray) -> AnyArray:
        return np.asarray(self._greens[axis](currents / self._root) / self._root)
