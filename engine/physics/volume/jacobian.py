"""The Jacobian of a 3-D problem by reciprocity, period by period."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike
from scipy import sparse

from engine.conventions import AnyArray, FloatArray, IntArray
from engine.linalg.threads import blas_map
from engine.physics.volume.grid import Grid
from engine.physics.volume.readings import Reading
from engine.physics.volume.scattering import QuasiAnalytic, Rigorous

KEPT_BYTES = 400_000_000
"""A matrix up to this size is kept once it has been made."""


@dataclass(frozen=True, eq=False)
class Solved:
    """One period of one model."""

    reals: IntArray
    scattering: Rigorous | QuasiAnalytic
    fields: AnyArray
    reading: Reading


class VolumeJacobian:
    """The whole matrix costs a solve for each adjoint source; a product, one for each source."""

    def __init__(self, grid: Grid, parameters: FloatArray, periods: Sequence[Solved]) -> None:
        self._grid, self._periods = grid, periods
        self._slope = -grid.conductivity(parameters)
        """dσ / d ln ρ."""
        self.shape = sum(len(period.reals) for period in periods), len(parameters)
        self._matrix: AnyArray | None = None

    def dense(self, dtype: DTypeLike = np.float64) -> AnyArray:
        if self._matrix is not None:
            return self._matrix.astype(dtype)
        matrix = np.empty(self.shape, self._periods[0].fields.real.dtype)

        def fill(period: Solved) -> None:
            matrix[period.reals] = self._block(period)

        blas_map(fill, self._periods)
        if matrix.nbytes <= KEPT_BYTES:
            self._matrix = matrix
        return matrix.astype(dtype, copy=self._matrix is not None)

    def squares(self, weights: FloatArray) -> FloatArray:
        def summed(period: Solved) -> FloatArray:
            block = self._block(period) if self._matrix is None else self._matrix[period.reals]
            return np.asarray(np.sum((weights[period.reals, None] * block) ** 2, axis=0))

        return np.asarray(np.sum(blas_map(summed, self._periods), axis=0))

    def matvec(self, step: FloatArray) -> FloatArray:
        answer, change = np.empty(self.shape[0]), self._slope * step[self._grid.owner]

        def fill(period: Solved) -> None:
            scattering, reading = period.scattering, period.reading
            if self._matrix is not None or not isinstance(scattering, Rigorous):
                block = self._block(period) if self._matrix is None else self._matrix[period.reals]
                answer[period.reals] = block @ step
                return
            currents = (change[:, :, None, :, None] * period.fields).astype(period.fields.dtype)
            currents += scattering.excess * scattering.fields(scattering.radiated(currents))
            adjoint, currents = (
                a.reshape(self._grid.unknowns, -1) for a in (reading.adjoint(), currents)
            )
            answer[period.reals] = (reading.mix @ (adjoint.T @ currents)[*reading.pairs.T]).real

        blas_map(fill, self._periods)
        return answer

    def rmatvec(self, weights: FloatArray) -> FloatArray:
        def part(period: Solved) -> FloatArray:
            scattering, reading, own = period.scattering, period.reading, weights[period.reals]
            if self._matrix is not None or not isinstance(scattering, Rigorous):
                return own @ (
                    self._block(period) if self._matrix is None else self._matrix[period.reals]
                )
            shares = sparse.csr_array((own @ reading.mix, tuple(reading.pairs.T)))
            adjoint = reading.adjoint().reshape(self._grid.unknowns, -1)
            sources = (adjoint @ shares.astype(adjoint.dtype)).reshape(period.fields.shape)
            slopes = (scattering.fields(sources) * period.fields).real.sum(axis=(2, 4))
            return self._grid.gather(self._slope * slopes)

        return np.asarray(np.sum(blas_map(part, self._periods), axis=0))

    def _block(self, period: Solved) -> AnyArray:
        reading = period.reading
        slopes = period.scattering.derivatives(period.fields, reading.adjoint(), reading.pairs)
        slopes *= self._slope[..., None]
        return np.asarray((reading.mix.astype(slopes.dtype) @ self._grid.gather(slopes).T).real)
