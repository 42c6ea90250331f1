"""Apparent resistivity of airborne data: the half-space that explains each datum alone.

A pair that is r apart and h ≫ r above a half-space reads (r / h)³ F(h √(ωμ₀/ρ)), and a coaxial pair
−¼ of that. The phase gives F's argument and the amplitude then gives h, so an error of the
altimeter does not enter ρ. What h has over the measured height is resistive cover.
"""

from functools import cache

import numpy as np

from tellurix_engine.conventions import MU_0, FloatArray
from tellurix_engine.data.table import DataTable

_CLEAR_PHASES = np.radians([1.0, 80.0])
"""Outside this range noise dominates the phase, and the measured height is used instead."""


def apparent_half_spaces(data: DataTable) -> tuple[FloatArray, FloatArray]:
    """Return each airborne row's apparent resistivity in Ωm, and its pseudo-depth in metres.

    The depth is that of the half-space's top, plus half a skin depth.
    """
    log_number, log_size, phase = _curve()
    apart_m = data.extra["separation_m"]
    high_m = np.maximum(data.extra["altitude_m"], apart_m / 2)
    value = data.value * np.where(data.has("coaxial"), -4e-6, 1e-6)
    size, angle = np.log(np.maximum(np.abs(value), 1e-12)), np.angle(value)
    by_phase = np.interp(-angle, -phase, log_number)
    seen_m = apart_m * np.exp((np.interp(by_phase, log_number, log_size) - size) / 3)
    by_size = np.interp(size + 3 * np.log(high_m / apart_m), log_size, log_number)
    is_clear = (angle > _CLEAR_PHASES[0]) & (angle < _CLEAR_PHASES[1]) & (seen_m < 4 * high_m)
    seen_m = np.where(is_clear, seen_m, high_m)
    omega_mu = 2 * np.pi * MU_0 / data.period_s
    rho = omega_mu * (seen_m / np.exp(np.where(is_clear, by_phase, by_size))) ** 2
    rho = np.clip(rho, 1e-2, 1e5)
    # Over a resistor the pair's own height, not the skin depth, limits what it senses.
    reach_m = np.minimum(np.sqrt(rho / omega_mu / 2), 4 * high_m)
    return rho, np.maximum(seen_m - high_m, 0) + reach_m


@cache
def _curve() -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return ln θ, and ln |F| and arg F there, with F(θ) = −∫ R(x) x² exp(−2x) dx."""
    log_number, log_x = np.linspace(-5, 5, 201), np.linspace(-14, 3, 171)
    x = np.exp(log_x)
    u = np.sqrt(x**2 + 1j * np.exp(2 * log_number)[:, None])
    found = np.trapezoid((u - x) / (u + x) * x**3 * np.exp(-2 * x), log_x)
    return log_number, np.log(np.abs(found)), np.angle(found)
