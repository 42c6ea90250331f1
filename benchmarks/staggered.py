"""The block's impedances by emg3d, a multigrid solver on staggered grids, for comparison."""

from typing import Any

import numpy as np
from scipy.optimize import brentq

from tellurix_engine.conventions import MU_0, ComplexArray, FloatArray

_FAR_M, _AIR_OHM_M = 30_000.0, 1e8


def _edges(low_m: float, high_m: float, width_m: float, count: int) -> FloatArray:
    """Return `count` cells: even ones from low to high, and growing ones on both sides."""
    core = np.arange(low_m, high_m + 1, width_m)
    steps = np.arange(1, (count - len(core) + 1) // 2 + 1)
    growth = brentq(lambda g: float(width_m * np.sum(g**steps)) - _FAR_M, 1.0, 5.0)
    padding = np.cumsum(width_m * growth**steps)
    return np.concatenate([low_m - padding[::-1], core, high_m + padding])


def impedances(
    box_m: FloatArray, ohm_m: tuple[float, float], places_m: FloatArray, period_s: float, count: int
) -> ComplexArray:
    """Return [site][2][2] for a box [axis][low, high] of the first resistivity in the second.

    The mesh has `count` cells along each axis. The unknown is the secondary field.
    """
    import emg3d

    width = 1600 / count
    (x0, x1), (y0, y1), (_, z1) = box_m
    spans = (x0, x1), (2 * y0, 2 * y1), (-200, z1)
    edges = [_edges(low, high, width, count) for low, high in spans]
    mesh = emg3d.TensorMesh([np.diff(e) for e in edges], [e[0] for e in edges])
    x, y, z = ((e[1:] + e[:-1]) / 2 for e in edges)
    within = [(c > low) & (c < high) for c, (low, high) in zip((x, y, z), box_m, strict=True)]
    inside = within[0][:, None, None] & within[1][:, None] & within[2]
    values = np.where(inside, ohm_m[0], np.where(z < 0, _AIR_OHM_M, ohm_m[1]))
    model = emg3d.Model(mesh, values, mapping="Resistivity")

    i_omega_mu = 2j * np.pi / period_s * MU_0
    k = np.sqrt(i_omega_mu / ohm_m[1])
    excess = (
        inside * (1 / ohm_m[0] - 1 / ohm_m[1]) * mesh.cell_volumes.reshape(inside.shape, order="F")
    )
    fields = np.zeros((len(places_m), 4, 2), np.complex128)
    for axis in (0, 1):
        shares: Any = np.pad(excess, [(int(axis == 1),) * 2, (int(axis == 0),) * 2, (1, 1)])
        for across in (1 - axis, 2):
            shares = (np.delete(shares, 0, across) + np.delete(shares, -1, across)) / 2
        source = emg3d.Field(mesh, frequency=1 / period_s)
        wave = np.exp(-k * np.maximum(edges[2], 0))
        (source.fx, source.fy)[axis][...] = -i_omega_mu * shares * wave
        electric = emg3d.solve(model, source, tol=1e-4, verb=0)
        magnetic = emg3d.get_magnetic_field(model, electric)
        for row, (field, azimuth) in enumerate(
            (f, a) for f in (electric, magnetic) for a in (0, 90)
        ):
            fields[:, row, axis] = field.get_receiver((*places_m.T, 0.0, azimuth, 0))
    fields[:, 2:] *= -1  # emg3d has the other sign in Faraday's law.
    fields += np.array([[1, 0], [0, 1], [0, -k / i_omega_mu], [k / i_omega_mu, 0]])
    return np.asarray(fields[:, :2] @ np.linalg.inv(fields[:, 2:]))
