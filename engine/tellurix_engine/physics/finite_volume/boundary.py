"""The field on the mesh's boundary: that of a layered earth like each column, as in ModEM.

The source is E = 1 at the top of the air, along x in the even lanes and along y in the odd ones.
The same field is the first guess inside. It depends on the model, so it has derivatives too.
"""

import numpy as np

from tellurix_engine.conventions import AnyArray, FloatArray
from tellurix_engine.linalg.buffer_pool import BufferPool
from tellurix_engine.linalg.simd.singles import (
    LANES,
    from_vectors,
    multiplier,
    times_i,
    to_vectors,
    zero_vectors,
)
from tellurix_engine.physics.finite_volume import kernels
from tellurix_engine.physics.finite_volume.staggered import Staggered, X, Y, Z, along, part_of

_LAST = -2
"""The index of the last node, and of the last cell."""


class Columns:
    """The layered fields of one model, at the periods of one group."""

    def __init__(
        self, grid: Staggered, masses: FloatArray, omega: FloatArray, pool: BufferPool
    ) -> None:
        self._grid, self._omega, self._pool = grid, omega, pool
        areas = [along(a, grid.widths[a]) * along(1 - a, grid.duals[1 - a]) for a in (X, Y)]
        self._per_area = [np.divide(1, area, out=0 * area, where=area > 0) for area in areas]
        self._masses = [(masses[a] * self._per_area[a]).astype(np.float32) for a in (X, Y)]

    def fill(self, e: AnyArray, is_inside_too: bool) -> None:
        """Set a field's boundary values, and perhaps the rest."""
        for axis in (X, Y):
            if is_inside_too:
                e[axis] = self._field(axis)
            else:
                self._copy_boundary(e[axis], self._field(axis), axis)

    def fill_change(self, e: AnyArray, change: FloatArray) -> None:
        """Set a field's boundary values to their derivatives along a change of the masses."""
        for axis in (X, Y):
            u = self._with_half_space(self._field(axis), axis)
            u = times_i(u, -change[axis] * self._per_area[axis], self._omega)
            u[:, 0] = 0
            self._copy_boundary(e[axis], self._solved(u, axis), axis)

    def add_gradient(self, by_edge: AnyArray, adjoint: AnyArray) -> None:
        """Add what the masses do to the data through the boundary values."""
        for axis in (X, Y):
            u = self.adjoint(adjoint, axis)
            found, weights = np.zeros(u.shape[:3], np.float32), np.tile(-self._omega, 2)
            kernels.imaginary_products(found.ravel(), u, self._field(axis), weights.astype("f4"))
            by_edge[axis] += found * self._per_area[axis]

    def adjoint(self, adjoint: AnyArray, axis: int) -> AnyArray:
        """Return the field that an adjoint field drives in one component's columns."""
        return self._with_half_space(self._solved(self._fluxes(adjoint, axis), axis), axis)

    def partner(self, axis: int) -> AnyArray:
        """Return what multiplies that field, as the true field multiplies the adjoint one."""
        field = self._field(axis)
        field *= -self._per_area[axis][..., None].astype(np.float32)
        return field

    def _field(self, axis: int) -> AnyArray:
        u = zero_vectors(*self._grid.shape, pool=self._pool)
        u[:, 0, :, axis:LANES:2] = self._per_area[axis][:, 0, :, None] > 0
        return self._solved(u, axis)

    def _solved(self, u: AnyArray, axis: int) -> AnyArray:
        shift, root = multiplier(1j * self._omega), multiplier(np.sqrt(1j * self._omega))
        scratch = zero_vectors(2, *u.shape[1:3])
        kernels.solve_columns(u, self._masses[axis], self._grid.metric, shift, root, scratch)
        return u

    def _with_half_space(self, u: AnyArray, axis: int) -> AnyArray:
        """Scale the lowest row, whose mass also sets the admittance of the half-space below."""
        mass = self._masses[axis][:, _LAST, :, None] + 1e-30
        more = 0.5 / np.sqrt(1j * self._omega * mass * self._grid.duals[Z][_LAST])
        u[:, _LAST] = to_vectors(from_vectors(u[:, _LAST]) * (1 + more))
        return u

    def _fluxes(self, e: AnyArray, axis: int) -> AnyArray:
        """Return curl curl e on one component's boundary edges, for e that is zero there."""
        grid, u = self._grid, zero_vectors(*self._grid.shape, pool=self._pool)
        for normal, cell, node in ((1 - axis, 1, 0), (1 - axis, _LAST, _LAST), (Z, _LAST, _LAST)):
            own, before = (part_of(normal, slice(at, at + 1)) for at in (cell, cell - 1))
            across, other = e[normal][own], 3 - axis - normal
            turn = across - np.roll(across, 1, 2 if axis == X else 0)
            curl = turn * along(axis, grid.inverses[axis])[..., None]
            curl -= (e[axis][own] - e[axis][before]) * grid.inverses[normal][cell]
            area = along(axis, grid.widths[axis]) * along(other, grid.duals[other])
            u[part_of(normal, slice(node, node + 1))] += (
                (-1 if node else 1) * area[..., None] * curl
            )
        u[:, 0] = 0
        return u

    @staticmethod
    def _copy_boundary(e: AnyArray, u: AnyArray, axis: int) -> None:
        for normal in (1 - axis, Z):
            for node in (0, _LAST):
                e[part_of(normal, node)] = u[part_of(normal, node)]
