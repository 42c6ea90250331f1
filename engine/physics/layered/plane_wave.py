"""The magnetotelluric rows of a table over layered earths."""

import math

import numpy as np

from engine.conventions import MU_0, FloatArray
from engine.data.table import PHASES, RESISTIVITIES, DataTable
from engine.physics.layered import kernels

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
        self._plain = (
            np.select(
                [is_rho, is_phase, second],
                [kernels.RHO, kernels.PHASE, kernels.IMAGINARY],
                kernels.REAL,
            ),
            np.select([is_z, is_rho, is_phase], [sign * root, 1.0, math.degrees(1)], 0.0),
            np.where(is_phase, 45.0 - 180 * is_yx, 0.0),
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
        form, scale, offset = self._logarithmic if logarithmic else self._plain
        kernels.plane_wave(
            models, self._omega_mu, self._period, form, scale, offset, values, slopes
        )
        return values, slopes
