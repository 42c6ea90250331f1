"""Pairs of small coils above layered earths, with no displacement currents.

With R(λ) the earth's reflection coefficient, a pair that is r apart and h high reads, in ppm,

    coplanar:  −10⁶ r³ ∫ R λ² exp(−2λh) J₀(λr) dλ
    coaxial:   ½ 10⁶ r³ ∫ R λ² exp(−2λh) [J₀(λr) − J₁(λr) / λr] dλ

R depends on the frequency alone, so all the soundings of one channel share it.
"""

import libdlf
import numpy as np

from tellurix_engine.conventions import MU_0, FloatArray
from tellurix_engine.data.table import DataTable
from tellurix_engine.physics.layered import kernels

_FADED = 32.0
"""Wavenumbers with 2λh above this are negligible, and are left out."""


class Coils:
    def __init__(self, data: DataTable) -> None:
        base, j0, j1 = libdlf.hankel.key_201_2012()
        is_coaxial, separation_m = data.has("coaxial"), data.extra["separation_m"]
        height = 2 * data.extra["altitude_m"] / separation_m
        pairs = np.column_stack([data.period_s, separation_m])
        channels, channel = np.unique(pairs, axis=0, return_inverse=True)
        self._channels = []
        for index, (period_s, apart_m) in enumerate(channels):
            rows = np.flatnonzero(channel == index)
            used = base * height[rows].min() < _FADED
            bessel = np.where(is_coaxial[rows, None], (j0 - j1 / base)[used] / 2, -j0[used])
            weights = 1e6 * base[used] ** 2 * np.exp(-height[rows, None] * base[used]) * bessel
            omega_mu = 2 * np.pi * MU_0 / period_s
            self._channels.append((rows, omega_mu, base[used] / apart_m, weights + 0j))
        self._sign = np.where(is_coaxial, -1.0, 1.0)
        self.kinds = np.tile(["rho", "phase"], len(data))
        value = np.where(data.value == 0, 1.0, self._sign * data.value)
        self.log_values = np.log(value).view(np.float64)
        self.log_errors = np.repeat(data.error / np.abs(value), 2)

    def respond(self, models: FloatArray, logarithmic: bool) -> tuple[FloatArray, FloatArray]:
        count, size = models.shape
        found = np.empty((count, size + 1, len(self._sign)), np.complex128)
        for rows, omega_mu, wavenumber, weights in self._channels:
            reflected = np.empty((count, size + 1, len(wavenumber)), np.complex128)
            kernels.reflection(models, omega_mu, wavenumber, reflected)
            # Not BLAS, whose threads take longer to wake than so small a product takes.
            found[:, :, rows] = np.einsum("mpk,rk->mpr", reflected, weights)
        if logarithmic:
            found[:, :-1] /= found[:, -1:]
            found[:, -1] = np.log(self._sign * found[:, -1])
        reals = found.view(np.float64)
        return reals[:, -1], reals[:, :-1].transpose(0, 2, 1)
