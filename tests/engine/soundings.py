"""Synthetic soundings, made by the plain recursion and the image series and not by the kernels."""

import numpy as np

from benchmarks.layered_reference import layered_impedance
from tellurix_engine.data.table import DC, DataTable, Site

PERIODS = np.geomspace(1e-3, 1e3, 25)
THIN_CONDUCTOR = [800.0, 60.0], [200.0, 2.0, 500.0]
"""Thicknesses and resistivities. The middle layer has 30 S."""


def table(period, component, value, error, name="S", **more):
    rows = len(period)
    return DataTable(
        (Site(name),),
        np.zeros(rows, np.int64),
        np.array(period, float),
        np.broadcast_to(component, rows).copy(),
        np.array(value, complex),
        np.array(error, float),
        np.zeros(rows),
        **more,
    )


def mt(thickness, rho, periods=PERIODS, noise=0.02, seed=1, name="S"):
    z = layered_impedance(thickness, rho, periods)
    error = (noise or 0.02) * np.abs(z)
    draws = np.random.default_rng(seed).standard_normal((2, len(z)))
    return table(periods, "Zxy", z + noise * np.abs(z) * (draws[0] + 1j * draws[1]), error, name)


def dc(ab2, rho_a, mn2=0.0, name="V"):
    extra = {"ab2_m": np.array(ab2, float), "mn2_m": np.broadcast_to(mn2, len(ab2)).astype(float)}
    return table(np.full(len(ab2), np.inf), DC, rho_a, 0.02 * np.array(rho_a), name, extra=extra)


def image_series(top, bottom, thickness, ab2, mn2=0.0):
    """Apparent resistivity over two layers, from the images of the current electrodes."""
    k = (bottom - top) / (bottom + top)
    n = np.arange(1, int(np.log(1e-12) / np.log(abs(k))) + 2)[:, None]
    if not np.any(mn2):
        return top * (1 + 2 * np.sum(k**n * (1 + (2 * n * thickness / ab2) ** 2) ** -1.5, axis=0))

    def potential(r):
        return 1 / r + 2 * np.sum(k**n / np.hypot(r, 2 * n * thickness), axis=0)

    near, far = ab2 - mn2, ab2 + mn2
    return top * (potential(near) - potential(far)) / (1 / near - 1 / far)


def epsilon(rho_a, rho_err, phase_deg, phase_err, periods, model):
    """Fischer and Le Quang's misfit, written out from its definition."""
    z = layered_impedance(model["thickness_m"], model["resistivity_ohm_m"], periods)
    amplitude = 0.5 * np.log(np.abs(z) ** 2 * periods / (8e-7 * np.pi**2) / rho_a)
    phase = np.angle(z) - np.radians(phase_deg)
    squares = (
        np.average(amplitude**2, weights=rho_a / rho_err),
        np.average(phase**2, weights=1 / phase_err),
    )
    return np.sqrt(np.mean(squares))


def epsilon_of(data, model):
    z, share = data.value, data.error / np.abs(data.value)
    rho_a = np.abs(z) ** 2 * data.period_s / (8e-7 * np.pi**2)
    return epsilon(rho_a, 2 * share * rho_a, np.angle(z, deg=True), share, data.period_s, model)
