"""Magnetotelluric rows: two plane waves, read as impedances and tippers at the sites."""

import numpy as np
from numpy.typing import DTypeLike
from scipy import sparse

from tellurix_engine.conventions import AnyArray, FloatArray, IntArray
from tellurix_engine.data.table import TIPPERS, DataTable
from tellurix_engine.physics.integral_equation.grid import Grid, X, Y
from tellurix_engine.physics.integral_equation.layers import Mode
from tellurix_engine.physics.integral_equation.readings import Period, Reading, as_fields
from tellurix_engine.physics.integral_equation.receivers import EX, EY, HX, HY, HZ, receivers
from tellurix_engine.physics.section.rows import TENSOR, Rows


def points_m(data: DataTable) -> FloatArray:
    """Return [site][x, y, z]."""
    return np.array([(s.x_m or 0.0, s.y_m or 0.0, s.z_m) for s in data.sites])


def fields_of(data: DataTable) -> list[int]:
    """Return the field components needed at a site: Hx, Hy, Ex, Ey, and Hz for a tipper."""
    return [HX, HY, EX, EY, HZ] if data.has(*TIPPERS).any() else [HX, HY, EX, EY]


def periods(grid: Grid, data: DataTable, dtype: DTypeLike) -> list[Period]:
    periods_s = np.unique(data.period_s)
    tensors = receivers(grid, points_m(data), periods_s, fields_of(data), dtype)
    return [PlaneWaves(grid, data, *each) for each in zip(periods_s, tensors, strict=True)]


class PlaneWaves:
    """The MT rows of one period. Source 0 has its electric field along x, and source 1 along y."""

    def __init__(self, grid: Grid, data: DataTable, period_s: float, tensors: AnyArray) -> None:
        self._grid, self.period_s = grid, float(period_s)
        own = data.period_s == period_s
        self.reals: IntArray = np.flatnonzero(own[data.real_row])
        rows = data.select(own)
        self._rows, self._site, self._real_row = Rows(rows, TENSOR.size), rows.site, rows.real_row
        if len(rows.sites) < len(data.sites):
            tensors = tensors[np.unique(data.site[own])]
        self._tensors = tensors.reshape(*tensors.shape[:2], -1)
        mode = Mode("TE", grid, period_s, np.zeros(1))
        self._wave = mode.from_above(mode.value[0])[0] * grid.root_volume
        h = mode.surface_admittance[0] / mode.i_omega_mu
        self._primary = np.array([[0, -h], [h, 0], [1, 0], [0, 1], [0, 0]])[: tensors.shape[1]]

    def incident(self) -> AnyArray:
        fields = np.zeros((*self._grid.shape, 2), self._tensors.dtype)
        fields[:, :, X, :, 0] = fields[:, :, Y, :, 1] = self._wave
        return fields

    def read(self, currents: AnyArray) -> Reading:
        sites, count, size = self._tensors.shape
        scattered = self._tensors.reshape(-1, size) @ currents.reshape(size, 2)
        fields = self._primary + scattered.reshape(sites, count, 2)
        inverse = np.linalg.inv(fields[:, :2])
        transfer, layout = fields[:, 2:] @ inverse, TENSOR[: count - 2]
        channels = np.zeros((sites, TENSOR.size), np.complex128)
        channels[:, layout] = transfer
        response = self._rows.respond(channels[self._site])

        def adjoint() -> AnyArray:
            # d(E H⁻¹) = (dE − Z dH) H⁻¹, so each row of Z needs one source.
            combined = transfer.astype(self._tensors.dtype) @ self._tensors[:, :2]
            np.subtract(self._tensors[:, 2:], combined, out=combined)
            return as_fields(combined.reshape(-1, size), self._grid.shape)

        site = self._site[self._real_row]
        slopes = np.einsum("rij,rpj->rip", response.slopes[:, layout], inverse[site])
        at = site[:, None] * layout.size + np.arange(layout.size)
        mix = sparse.csr_array(
            (slopes.ravel(), at.ravel(), layout.size * np.arange(len(site) + 1)),
            shape=(len(site), sites * layout.size),
        )
        pairs = np.column_stack(np.divmod(np.arange(mix.shape[1]), 2))
        return Reading(response.predicted, adjoint, pairs, mix)
