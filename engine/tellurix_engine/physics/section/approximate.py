"""The 1-D sensitivities of Oldenburg and Ellis (1993), equation 4, beside the true 2-D response.

Under a site, δ ln Z = Z ∫ σ (E / E₀)² δ ln ρ dz. E is the field of a layered earth like the site's
own column, or the 2-D field of that mode there. Each layer's part is spread evenly over the width
that is nearer to this site than to any other.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike
from scipy import sparse

from tellurix_engine.conventions import MU_0, AnyArray, ComplexArray, FloatArray, IntArray
from tellurix_engine.earth.mesh import centres, nearest
from tellurix_engine.physics.layered import kernels
from tellurix_engine.physics.section.fields import Fields
from tellurix_engine.physics.section.grid import Grid


def from_layers(fields: Fields, resistivity: FloatArray, periods: FloatArray) -> ComplexArray:
    """Return δ ln Z / δ ln ρ as [period][site][grid row], from each site's column as layers."""
    grid = fields.mode.grid
    found = np.zeros((len(periods), len(grid.site_row), len(grid.parameter)), np.complex128)
    period, ones = np.repeat(np.arange(len(periods)), 2), np.ones(2 * len(periods))
    form = np.tile([kernels.HALF_LOG_RHO, kernels.PHASE], len(periods))
    for site, (top, column) in enumerate(zip(grid.site_row, _columns(grid), strict=True)):
        rho = resistivity[grid.parameter[top:, column]]
        model = np.log(np.concatenate([rho, np.diff(grid.z_m[top:-1])]))[None]
        values, slopes = np.empty((1, len(form))), np.empty((1, len(form), model.size))
        kernels.plane_wave(
            model, 2 * np.pi * MU_0 / periods, period, form, ones, ones, values, slopes
        )
        found[:, site, top:] = slopes[0, ::2, : len(rho)] + 1j * slopes[0, 1::2, : len(rho)]
    return found


def from_fields(fields: Fields, resistivity: FloatArray, periods: FloatArray) -> ComplexArray:
    """Return δ ln Z / δ ln ρ as [period][site][grid row], from the 2-D field under each site."""
    grid, sites = fields.mode.grid, np.arange(len(fields.mode.grid.site_row))
    u = fields.on_nodes(np.arange(len(grid.z_m)) * len(grid.y_m) + grid.site_column[:, None])[
        : len(periods)
    ]
    u = u / u[:, sites, grid.site_row, None]
    below = np.arange(len(grid.parameter)) >= grid.site_row[:, None]
    rho, h = resistivity[grid.parameter[:, _columns(grid)].T], np.diff(grid.z_m)
    k = np.sqrt(2j * np.pi * MU_0 / periods[:, None, None] / rho)
    # Within a cell the field is a wave going down, of size a at the top, and one going up.
    decay, lost = np.exp(-k * h), -np.expm1(-2 * k * h)
    a, b = (u[..., :-1] - decay * u[..., 1:]) / lost, (u[..., 1:] - decay * u[..., :-1]) / lost
    is_te = fields.mode.name == "TE"
    integral = (a**2 + b**2) * lost / (2 * k) + (2 if is_te else -2) * a * b * decay * h
    integral[..., -1] += u[..., -1] ** 2 / (2 * k[..., -1])
    z = fields.values[: len(periods), : len(sites), None]
    # TM solves for H, whose slope gives E.
    return np.asarray(below * (z * integral / rho if is_te else -rho * k**2 * integral / z))


def _columns(grid: Grid) -> IntArray:
    """Return a column of cells beside each site that has ground at the site's own level."""
    return grid.site_column - (grid.parameter[grid.site_row, grid.site_column] < 0)


def lateral_weights(grid: Grid, size: int) -> "sparse.csr_array[np.float64]":
    """Return [site × grid row][parameter]: each cell's share of a layer's sensitivity."""
    site_y = grid.y_m[grid.site_column]
    places = np.unique(site_y)
    middles, widths = centres(grid.y_m), np.diff(grid.y_m)
    nearest_y = places[nearest(places, middles)]
    # The padding is wide and far: its cells count as no wider than the others.
    outside = (middles < places[0]) | (middles > places[-1])
    widths = np.where(
        outside,
        np.minimum(widths, np.median(widths[~outside]) if (~outside).any() else np.inf),
        widths,
    )
    parts = []
    for y in site_y:
        share = (grid.parameter >= 0) * (nearest_y == y) * widths
        share /= np.maximum(share.sum(axis=1, keepdims=True), 1e-300)
        row, column = np.nonzero(share)
        parts.append(
            sparse.csr_array(
                (share[row, column], (row, grid.parameter[row, column])), (len(share), size)
            )
        )
    return sparse.csr_array(sparse.vstack(parts))


@dataclass(frozen=True, eq=False)
class ApproximateJacobian:
    """The product of the 1-D `kernels`, [real number][site × grid row], and `spread`."""

    kernels: "sparse.csr_array[np.float64]"
    spread: "sparse.csr_array[np.float64]"
    has_rows = True

    @property
    def shape(self) -> tuple[int, int]:
        return self.kernels.shape[0], self.spread.shape[1]

    @cached_property
    def _matrix(self) -> "sparse.csr_array[np.float64]":
        return self.kernels @ self.spread

    def matvec(self, step: FloatArray) -> FloatArray:
        return np.asarray(self.kernels @ (self.spread @ step))

    def rmatvec(self, weights: FloatArray) -> FloatArray:
        return np.asarray(self.spread.T @ (self.kernels.T @ weights))

    def dense(self, dtype: DTypeLike = np.float64) -> AnyArray:
        return np.asarray(self._matrix.astype(np.dtype(dtype)).toarray())

    def squares(self, weights: FloatArray) -> FloatArray:
        return np.asarray(self._matrix.power(2).T @ weights**2)
