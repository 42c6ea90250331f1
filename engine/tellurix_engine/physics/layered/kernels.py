"""Compiled responses of many layered earths at once, with their exact derivatives.

A model is ln ρ of each of n layers, then ln h of all but the last. The kernels climb from the
half-space with one recursion. A layer of own value w, over a value c, has at its top

    c' = w (1 + q e) / (1 − q e),    q = (c − w) / (c + w),

with w = √ρ and e = exp(−2h √(iωμ₀/ρ)) for a plane wave, w = ρ and e = exp(−2hλ) for direct
current, and w = √(λ² + iωμ₀/ρ) and e = exp(−2hw) for a coil. Only decaying exponentials appear, so
a thick conductor cannot overflow.
"""

import cmath
import math

import numpy as np

from tellurix_engine.conventions import ComplexArray, FloatArray, IntArray
from tellurix_engine.linalg.compiled import kernel

HALF_LOG_RHO, PHASE, REAL, IMAGINARY, RHO = range(5)
"""The forms of output, for c = Z / √(iωμ₀): ln |c|, arg c, Re and Im of c √i, and |c|²."""


@kernel
def plane_wave(
    models: FloatArray,
    omega_mu: FloatArray,
    period: IntArray,
    form: IntArray,
    scale: FloatArray,
    offset: FloatArray,
    values: FloatArray,
    slopes: FloatArray,
) -> None:
    """Fill values[model][real] with offset + scale × form(c), and slopes[model][real][parameter].

    `period` points into `omega_mu` for each real number.
    """
    size = models.shape[1]
    n = (size + 1) // 2
    top = np.empty(len(omega_mu), np.complex128)
    relative = np.empty((len(omega_mu), size), np.complex128)  # d ln c / d parameter
    passed = np.empty(n, np.complex128)
    own, reach = np.empty(n), np.empty(n)
    root_i = complex(math.sqrt(0.5), math.sqrt(0.5))
    for k in range(len(models)):
        for j in range(n):
            own[j] = math.exp(0.5 * models[k, j])
        for j in range(n - 1):
            reach[j] = math.exp(models[k, n + j]) / own[j]
        for f in range(len(omega_mu)):
            wave = math.sqrt(2 * omega_mu[f])
            c = complex(own[n - 1])
            relative[f, n - 1] = 0.5 * c
            for j in range(n - 2, -1, -1):
                w, a = own[j], reach[j] * wave
                e = math.exp(-a) * complex(math.cos(a), -math.sin(a)) if a < 700 else 0j
                echo = (c - w) * e
                inverse = 1 / (c + w - echo)
                above = w * (c + w + echo) * inverse
                common = 2 * w * inverse * inverse
                passed[j] = 2 * w * e * common
                by_thickness = -complex(a, a) * echo * (c + w) * common
                relative[f, n + j] = by_thickness
                relative[f, j] = 0.5 * (above - passed[j] * c - by_thickness)
                c = above
            top[f] = c
            chain = 1 / c
            for j in range(n - 1):
                relative[f, j] *= chain
                relative[f, n + j] *= chain
                chain *= passed[j]
            relative[f, n - 1] *= chain
        for i in range(len(period)):
            c = top[period[i]]
            power = c.real * c.real + c.imag * c.imag
            if form[i] == HALF_LOG_RHO:
                value, factor = 0.5 * math.log(power), 1 + 0j
            elif form[i] == PHASE:
                value, factor = math.atan2(c.imag, c.real), -1j
            elif form[i] == RHO:
                value, factor = power, complex(2 * power)
            else:
                factor = c * root_i * (1 + 0j if form[i] == REAL else -1j)
                value = factor.real
            values[k, i] = offset[i] + scale[i] * value
            factor *= scale[i]
            for p in range(size):
                slopes[k, i, p] = (factor * relative[period[i], p]).real


@kernel
def resistivity_transform(models: FloatArray, wavenumber: FloatArray, out: FloatArray) -> None:
    """Fill out[model][row][wavenumber] with dT/d(parameter), row by row, and then T(λ) itself."""
    size = models.shape[1]
    n = (size + 1) // 2
    passed = np.empty(n)
    for k in range(len(models)):
        plain = np.exp(models[k])
        for f in range(len(wavenumber)):
            t = plain[n - 1]
            out[k, n - 1, f] = t
            for j in range(n - 2, -1, -1):
                w, a = plain[j], 2 * plain[n + j] * wavenumber[f]
                echo = math.exp(-a) if a < 700 else 0.0
                inverse = 1 / (t + w - (t - w) * echo)
                above = w * (t + w + (t - w) * echo) * inverse
                common = 2 * w * echo * inverse * inverse
                passed[j] = 2 * w * common
                out[k, n + j, f] = -a * (t - w) * (t + w) * common
                out[k, j, f] = above - passed[j] * t
                t = above
            out[k, size, f] = t
            chain = 1.0
            for j in range(n - 1):
                out[k, j, f] *= chain
                out[k, n + j, f] *= chain
                chain *= passed[j]
            out[k, n - 1, f] *= chain


@kernel
def reflection(
    models: FloatArray, omega_mu: float, wavenumber: FloatArray, out: ComplexArray
) -> None:
    """Fill out[model][row][wavenumber] with dR/d(parameter), row by row, and then R(λ) itself.

    R = (λ − c) / (λ + c) is the reflection coefficient of a magnetic source in the air.
    """
    size = models.shape[1]
    n = (size + 1) // 2
    passed = np.empty(n, np.complex128)
    for k in range(len(models)):
        induction = omega_mu * np.exp(-models[k, :n])
        thickness = np.exp(models[k, n:])
        for f in range(len(wavenumber)):
            square = wavenumber[f] ** 2
            c = 0j
            for j in range(n - 1, -1, -1):
                power = math.sqrt(square * square + induction[j] * induction[j])
                real = math.sqrt(0.5 * (power + square))
                w = complex(real, 0.5 * induction[j] / real)
                rate = complex(w.imag, w.real) * (-0.5 * induction[j] / power)  # dw / d ln ρ
                if j == n - 1:
                    out[k, j, f], c = rate, w
                    continue
                a = 2 * thickness[j] * w
                e = cmath.exp(-a) if a.real < 700 else 0j
                echo = (c - w) * e
                inverse = 1 / (c + w - echo)
                above = w * (c + w + echo) * inverse
                common = 2 * w * inverse * inverse
                passed[j] = 2 * w * e * common
                by_thickness = -a * echo * (c + w) * common
                out[k, n + j, f] = by_thickness
                out[k, j, f] = (above - passed[j] * c + by_thickness) * rate * w.conjugate() / power
                c = above
            inverse = 1 / (wavenumber[f] + c)
            out[k, size, f] = (wavenumber[f] - c) * inverse
            chain = -2 * wavenumber[f] * inverse * inverse
            for j in range(n - 1):
                out[k, j, f] *= chain
                out[k, n + j, f] *= chain
                chain *= passed[j]
            out[k, n - 1, f] *= chain
