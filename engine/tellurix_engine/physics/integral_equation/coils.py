"""Airborne rows: a transmitter and a receiver for each, read in ppm of the field between them."""

import math

import numpy as np
from numpy.typing import DTypeLike
from scipy import sparse

from tellurix_engine.conventions import MU_0, AnyArray, FloatArray, IntArray
from tellurix_engine.core.sounding import response
from tellurix_engine.data.table import DataTable
from tellurix_engine.physics.integral_equation.grid import Grid
from tellurix_engine.physics.integral_equation.readings import Period, Reading, as_fields
from tellurix_engine.physics.integral_equation.receivers import HX, HY, HZ, receivers
from tellurix_engine.physics.layered.sounding import LayeredSounding

_POINTS_AT_ONCE = 200


def periods(grid: Grid, data: DataTable, dtype: DTypeLike) -> list[Period]:
    return [Coils(grid, data, period_s, dtype) for period_s in np.unique(data.period_s)]


class Coils:
    """The airborne rows of one period. Each row has its own source."""

    def __init__(self, grid: Grid, data: DataTable, period_s: float, dtype: DTypeLike) -> None:
        self._grid, self.period_s = grid, float(period_s)
        own = data.period_s == period_s
        self.reals: IntArray = np.flatnonzero(own[data.real_row])
        rows = data.select(own)
        self._layered = response(LayeredSounding(rows), grid.background)
        heading, apart = np.radians(rows.extra["heading_deg"]), rows.extra["separation_m"]
        along = np.column_stack([np.cos(heading), np.sin(heading), 0 * heading])
        middle = np.column_stack([rows.site_places_m[rows.site], -rows.extra["altitude_m"]])
        is_coaxial = rows.has("coaxial")
        axes = np.where(is_coaxial[:, None], along, [0.0, 0.0, 1.0])
        self._transmitters, self._receivers = (
            _dipoles(grid, middle + side * apart[:, None] * along, axes, period_s, dtype)
            for side in (-0.5, 0.5)
        )
        self._transmitters *= -2j * math.pi / self.period_s * MU_0
        to_ppm = 1e6 * 4 * math.pi * apart**3 / np.where(is_coaxial, 2, -1)
        weights: AnyArray = to_ppm[rows.real_row] * np.where(rows.real_is_imag, -1j, 1)
        self._mix = sparse.csr_array((weights, (np.arange(len(weights)), rows.real_row)))

    def incident(self) -> AnyArray:
        return self._transmitters

    def read(self, currents: AnyArray) -> Reading:
        measured = np.einsum("yxfzs,yxfzs->s", self._receivers, currents, dtype=np.complex128)
        pairs = np.column_stack([np.arange(len(measured))] * 2)
        predicted = self._layered + (self._mix @ measured).real
        return Reading(predicted, lambda: self._receivers, pairs, self._mix)


def _dipoles(
    grid: Grid, points_m: FloatArray, axes: FloatArray, period_s: float, dtype: DTypeLike
) -> AnyArray:
    """Return the magnetic field along each axis, at its point, of each function's current."""
    points_m, place = np.unique(points_m, axis=0, return_inverse=True)
    found = np.empty((len(axes), grid.unknowns), dtype)
    for first in range(0, len(points_m), _POINTS_AT_ONCE):
        some = points_m[first : first + _POINTS_AT_ONCE]
        (tensors,) = receivers(grid, some, np.array([period_s]), (HX, HY, HZ), dtype)
        for row in np.flatnonzero((place >= first) & (place < first + len(some))):
            found[row] = axes[row] @ tensors[place[row] - first].reshape(3, -1)
    return as_fields(found, grid.shape)
