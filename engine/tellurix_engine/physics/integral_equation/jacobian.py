"""The Jacobian of a 3-D problem by reciprocity, period by period."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike
from scipy import sparse

from tellurix_engine.conventions import AnyArray, FloatArray, IntArray
from tellurix_engine.linalg.threads import blas_map
from tellurix_engine.physics.integral_equation.grid import Grid
from tellurix_engine.physics.integral_equation.readings import Reading
from tellurix_engine.physics.integral_equation.scattering import QuasiAnalytic, Rigorous

KEPT_BYTES = 400_000_000
"""A matrix up to this size is kept once it has been made."""
_CLOSE, _LOOSE = 10.0, 300.0
"""Multiples of the solver's tolerance, for the adjoint fields of a matrix in double and in single
precision. The latter only chooses steps and subspaces: it errs by 0.2%, in half the time."""


@dataclass(frozen=True, eq=False)
class Solved:
    """The solution for one model at one period."""

    reals: IntArray
    scattering: Rigorous | QuasiAnalytic
    fields: AnyArray
    reading: Reading


class VolumeJacobian:
    """The dense matrix costs one solve for each adjoint source; a product, one for each source."""

    has_rows = True

    def __init__(self, grid: Grid, parameters: FloatArray, periods: Sequence[Solved]) -> None:
        self._grid, self._periods = grid, periods
        self._slope = -grid.conductivity(parameters)
        """dσ / d ln ρ."""
        self.shape = sum(len(period.reals) for period in periods), len(parameters)
        self._kept: dict[float, AnyArray] = {}

    def dense(self, dtype: DTypeLike = np.float64) -> AnyArray:
        slack = _LOOSE if np.dtype(dtype) == np.float32 else _CLOSE
        if slack in self._kept:
            return self._kept[slack].astype(dtype)
        matrix = np.empty(self.shape, self._periods[0].fields.real.dtype)

        def fill(period: Solved) -> None:
            matrix[period.reals] = self._block(period, slack)

        blas_map(fill, self._periods)
        if matrix.nbytes > KEPT_BYTES:
            return matrix.astype(dtype, copy=False)
        self._kept = {slack: matrix}
        return matrix.astype(dtype)

    def squares(self, weights: FloatArray) -> FloatArray:
        def summed(period: Solved) -> FloatArray:
            block = weights[period.reals, None] * self._block(period, _LOOSE)
            return np.asarray(np.einsum("ij,ij->j", block, block))

        return np.asarray(np.sum(blas_map(summed, self._periods), axis=0))

    def matvec(self, step: FloatArray) -> FloatArray:
        answer, change = np.empty(self.shape[0]), self._slope * step[self._grid.owner]

        def fill(period: Solved) -> None:
            scattering, reading = period.scattering, period.reading
            if not isinstance(scattering, Rigorous):
                answer[period.reals] = self._block(period, _CLOSE) @ step
                return
            currents = (change[:, :, None, :, None] * period.fields).astype(period.fields.dtype)
            currents += scattering.excess * scattering.fields(scattering.radiated(currents))
            size = self._grid.unknowns
            measured = reading.adjoint().reshape(size, -1).T @ currents.reshape(size, -1)
            answer[period.reals] = (reading.mix @ measured[*reading.pairs.T]).real

        blas_map(fill, self._periods)
        return answer

    def rmatvec(self, weights: FloatArray) -> FloatArray:
        def part(period: Solved) -> FloatArray:
            scattering, reading, own = period.scattering, period.reading, weights[period.reals]
            if not isinstance(scattering, Rigorous):
                return np.asarray(own @ self._block(period, _CLOSE))
            shares = sparse.csr_array((own @ reading.mix, tuple(reading.pairs.T)))
            adjoint = reading.adjoint().reshape(self._grid.unknowns, -1)
            sources = (adjoint @ shares.astype(adjoint.dtype)).reshape(period.fields.shape)
            slopes = (scattering.fields(sources) * period.fields).real.sum(axis=(2, 4))
            return self._grid.gather(self._slope * slopes)

        return np.asarray(np.sum(blas_map(part, self._periods), axis=0))

    def _block(self, period: Solved, slack: float) -> AnyArray:
        if kept := [matrix for its, matrix in self._kept.items() if its <= slack]:
            return np.asarray(kept[0][period.reals])
        reading, scattering = period.reading, period.scattering
        slopes = scattering.derivatives(period.fields, reading.adjoint(), reading.pairs, slack)
        slopes *= self._slope[..., None]
        return np.asarray((reading.mix.astype(slopes.dtype) @ self._grid.gather(slopes).T).real)
