"""The magnetotelluric rows of a table over layered earths."""

import math

import numpy as np

from tellurix_engine.conventions import MU_0, FloatArray
from tellurix_engine.data.table import PHASES, RESISTIVITIES, DataTable
from tellurix_engine.physics.layered import kernels

_YX = ("Zyx", "rho_yx", "phase_yx")
_IMPEDANCES = ("Zxy", "Zyx", "Zdet")


class PlaneWave:
    """In any axes Zxy = Zdet = Z and Zyx = −Z. The diagonal and the tipper are zero."""

    def __init__(self, data: DataTable) -> None:
        row, second = data.real_row, data.real_is_imag
        periods, self._period = np.unique(data.period_s[row], return_inverse=True)
        self._omega_mu = 2 * np.pi * MU_0 / periods
        is_z, is_rho, is_phase, is_yx = (
            data.has(*names)[row] for names in (_IMPEDANCES, RESISTIVITIES, PHASES, _YX)
        )
        root = np.sqrt(self._omega_mu[self._period])
        sign = np.where(is_yx, -1.0, 1.0)
        is_log = data.is_logarithm[row]
        # The kernel returns offset + scale × form, of c = Z / √(iωμ₀).
        cases = [
            (is_log & is_rho, kernels.HALF_LOG_RHO, 2.0, 0.0),
            (is_log & second, kernels.PHASE, 1.0, np.pi / 4 - np.pi * is_yx),
            (is_log, kernels.HALF_LOG_RHO, 1.0, np.log(root)),
            (is_rho, kernels.RHO, 1.0, 0.0),
            (is_phase, kernels.PHASE, math.degrees(1), 45.0 - 180 * is_yx),
            (is_z & second, kernels.IMAGINARY, sign * root, 0.0),
            (is_z, kernels.REAL, sign * root, 0.0),
        ]
        rows, forms, scales, offsets = map(list, zip(*cases, strict=True))
        self._as_fitted = (
            np.select(rows, forms, kernels.REAL),
            np.select(rows, scales, 0.0),
            np.select(rows, offsets, 0.0),
        )
        angle = is_phase | second
        self._logarithmic = (
            np.where(angle, kernels.PHASE, kernels.HALF_LOG_RHO),
            np.ones(len(row)),
            np.where(angle, np.pi / 4, 0.0),
        )
        self.kinds = np.where(angle, "phase", "rho")

        value, error = data.value[row], data.error[row]
        size = np.where(value == 0, 1.0, np.abs(value))
        unit = sign * np.where(is_phase, np.exp(1j * np.radians(value.real * is_phase)), value)
        phase = np.pi / 4 + np.angle(unit * np.exp(-0.25j * np.pi))
        self.log_values = np.select([angle, is_rho], [phase, np.log(size) / 2], np.log(size / root))
        self.log_errors = np.select(
            [is_phase, is_rho], [np.radians(error), error / size / 2], error / size
        )

    def respond(self, models: FloatArray, logarithmic: bool) -> tuple[FloatArray, FloatArray]:
        values = np.empty((len(models), len(self._period)))
        slopes = np.empty((*values.shape, models.shape[1]))
        form, scale, offset = self._logarithmic if logarithmic else self._as_fitted
        kernels.plane_wave(
            models, self._omega_mu, self._period, form, scale, offset, values, slopes
        )
        return values, slopes
