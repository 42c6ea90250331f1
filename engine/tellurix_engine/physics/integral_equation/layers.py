"""The background's Green's functions in wavenumber, averaged over the grid's layers exactly.

In a layer of thickness h every field is a sum of exp(−us) and exp(−u(h − s)), for s from its top
and u² = k² + iωμ₀σ. A `Moment` holds the weighted means of those two over the layer.
"""

import math
from typing import Literal

import numpy as np

from tellurix_engine.conventions import MU_0, ComplexArray, FloatArray
from tellurix_engine.earth.mesh import centres
from tellurix_engine.physics.integral_equation.grid import Grid, conductivity_at, interfaces_m

Moment = tuple[ComplexArray, ComplexArray]
_SERIES_TERMS = 18


class Mode:
    """Solutions of −(g′/w)′ + (u²/w) g = δ, with w = 1 for TE and σ for TM. Arrays are [k][z].

    For TE, g is the electric field across the wavenumber. For TM it is the magnetic one, which
    is zero at the surface.
    """

    def __init__(
        self, kind: Literal["TE", "TM"], grid: Grid, period_s: float, wavenumbers: FloatArray
    ) -> None:
        own, contacts = grid.z_edges_m, interfaces_m(grid.background)
        edges = np.union1d(own, [0.0, *contacts[(contacts < own[0]) | (contacts > own[-1])]])
        edges = np.append(edges, 2 * edges[-1])
        cells = slice(first := int(np.searchsorted(edges, own[0])), first + len(own) - 1)
        sigma, k = conductivity_at(grid.background, centres(edges)), wavenumbers
        self.i_omega_mu = 2j * math.pi / period_s * MU_0
        u: ComplexArray = np.sqrt(k[:, None] ** 2 + self.i_omega_mu * sigma)
        admittance = u if kind == "TE" else u / sigma
        decay = np.exp(-u * np.diff(edges))

        steps = (admittance[:, :-1] - admittance[:, 1:]) / (admittance[:, :-1] + admittance[:, 1:])
        below, above = np.zeros((2, *u.shape), np.complex128)
        above[:, 0] = (u[:, 0] - k) / (u[:, 0] + k) if kind == "TE" else -1
        for layer in range(len(sigma) - 1):
            echo = above[:, layer] * decay[:, layer] ** 2
            above[:, layer + 1] = (echo - steps[:, layer]) / (1 - steps[:, layer] * echo)
        for layer in reversed(range(len(sigma) - 1)):
            echo = below[:, layer + 1] * decay[:, layer + 1] ** 2
            below[:, layer] = (echo + steps[:, layer]) / (1 + steps[:, layer] * echo)
        echo = below * decay**2
        through = decay * (1 + below) / (1 + echo)

        self.surface_admittance: ComplexArray = u[:, 0] * (1 - echo[:, 0]) / (1 + echo[:, 0])
        """−g′/g at the surface, for a field that comes from above."""
        self.u, self._admittance = u[:, cells], admittance[:, cells]
        self._above, self._below, self._decay = above[:, cells], below[:, cells], decay[:, cells]
        self._through = through[:, cells]
        self._reaching = np.cumprod(np.insert(through, 0, 1, axis=1), axis=1)[:, cells]
        self.powers = _powers(self.u * np.diff(own))
        """[n][k][z]: the mean of tⁿ exp(−u h t) for t from 0 to 1."""
        mean, tilt = self.powers[0], math.sqrt(3) * (self.powers[0] - 2 * self.powers[1])
        self.value: tuple[Moment, Moment] = (mean, mean), (-tilt, tilt)
        """The field's moments, by the degree of the polynomial that weights the mean."""
        self.slope: Moment = -self.u * mean, self.u * mean

    def from_above(self, moment: Moment) -> ComplexArray:
        """Return the moment of the field that is 1 at the surface and has no source below."""
        return np.asarray(self._reaching * self._entering(moment))

    def between(self, target: Moment, source: Moment) -> ComplexArray:
        """Return [k][target's z][source's z], leaving out the direct wave within a layer."""
        count = self.u.shape[1]
        pairs = np.zeros((len(self.u), count, count), np.complex128)
        ringing = 1 / (2 * self._admittance * (1 - self._above * self._below * self._decay**2))
        for lower, upper, out in ((target, source, pairs), (source, target, pairs.swapaxes(1, 2))):
            leaving = (
                ringing * (1 + self._below) * (upper[1] + self._above * self._decay * upper[0])
            )
            entering = self._entering(lower)
            for layer in range(1, count):
                out[:, layer, :layer] = entering[:, layer, None] * leaving[:, :layer]
                leaving[:, :layer] *= self._through[:, layer, None]
        crossed = self._decay * (target[0] * source[1] + target[1] * source[0])
        own = self._above * (target[0] * source[0] + self._below * crossed)
        pairs[:, range(count), range(count)] = ringing * (own + self._below * target[1] * source[1])
        return pairs

    def _entering(self, moment: Moment) -> ComplexArray:
        echo = self._below * self._decay
        return np.asarray((moment[0] + echo * moment[1]) / (1 + echo * self._decay))


class Spectra:
    """The parts of the electric Green's tensor, each [k][target's z][source's z], as means."""

    def __init__(self, grid: Grid, period_s: float, wavenumbers: FloatArray) -> None:
        self._te, self._tm = (Mode(kind, grid, period_s, wavenumbers) for kind in ("TE", "TM"))
        self._squares, self._sigma = wavenumbers[:, None] ** 2, grid.host
        self._conductance = grid.host * np.diff(grid.z_edges_m)
        self._both = np.outer(grid.host, grid.host)
        self._direct = self._te.powers[0] - self._te.powers[1]
        """Half the mean of exp(−u |z − z′|) within a layer."""

    def across(self) -> ComplexArray:
        """The horizontal field across the wavenumber, of a current across it."""
        te = self._te
        pairs = _with_diagonal(te.between(te.value[0], te.value[0]), self._direct / te.u)
        return -te.i_omega_mu * pairs

    def along(self) -> ComplexArray:
        """The horizontal field along the wavenumber, of a current along it."""
        tm = self._tm
        pairs = tm.between(tm.slope, tm.slope) / self._both
        return _with_diagonal(pairs, -tm.u * self._direct / self._sigma)

    def of_vertical(self, degree: int) -> ComplexArray:
        """Times ik, the horizontal field along the wavenumber, of a vertical current."""
        tm = self._tm
        pairs = tm.between(tm.slope, tm.value[degree]) / self._both
        return _with_diagonal(pairs, degree * tm.value[1][1] / (tm.u * self._conductance))

    def vertical(self, target: int, source: int) -> ComplexArray:
        """The vertical field of a vertical current, for the degree of each."""
        tm = self._tm
        pairs = self._squares[..., None] * tm.between(tm.value[target], tm.value[source])
        # The direct wave nearly cancels the current's own −J/σ, so they are summed analytically.
        left = 3 * tm.powers[0] - 6 * tm.powers[2] if target else tm.powers[0]
        own = -(tm.i_omega_mu * self._sigma + self._squares * left) / (tm.u**2 * self._conductance)
        return _with_diagonal(pairs / self._both, (target == source) * own)


def _with_diagonal(pairs: ComplexArray, more: ComplexArray) -> ComplexArray:
    layers = np.arange(pairs.shape[1])
    pairs[:, layers, layers] += more
    return pairs


def _powers(x: ComplexArray) -> ComplexArray:
    small = np.abs(x) < 1
    large, powers = np.where(small, 1, x), np.empty((3, *x.shape), np.complex128)
    terms = np.arange(_SERIES_TERMS)
    factorials = np.cumprod(np.maximum(terms, 1.0))
    for n in range(3):
        powers[n] = ((n * powers[n - 1] if n else 1) - np.exp(-large)) / large
        powers[n][small] = np.polyval((1 / (factorials * (terms + n + 1)))[::-1], -x[small])
    return powers
