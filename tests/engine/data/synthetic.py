"""Surveys with known answers, built from the papers' formulas and not by the code under test."""

import numpy as np
from pyproj import Geod

from benchmarks.layered_reference import layered_impedance
from tellurix_engine.data.table import IMPEDANCES, TIPPERS, DataTable, Site

PERIODS_S = np.geomspace(0.01, 1000, 21)


def te_and_tm(periods_s=PERIODS_S):
    """Two different layered earths stand in for the modes of a 2-D one."""
    te = layered_impedance([500, 3000], [100, 5, 1000], periods_s)
    return te, -layered_impedance([800, 9000], [100, 1000, 30], periods_s)


def turn(angle_deg):
    cos, sin = np.cos(np.radians(angle_deg)), np.sin(np.radians(angle_deg))
    return np.array([[cos, sin], [-sin, cos]])


def distortion(twist_deg, shear_deg):
    """Groom and Bailey's T S."""
    t, e = np.tan(np.radians([twist_deg, shear_deg]))
    return (
        np.array([[1, -t], [t, 1]]) @ np.array([[1, e], [e, 1]]) / np.hypot(1, t) / np.hypot(1, e)
    )


def site_at(name, distance_m, azimuth_deg=120.0, start=(-30.0, 139.0)):
    longitude, latitude, _ = Geod(ellps="WGS84").fwd(start[1], start[0], azimuth_deg, distance_m)
    return Site(name, latitude=latitude, longitude=longitude)


def recording(site, matrix=None, strike=30.0, periods_s=PERIODS_S, noise=0.0, seed=0, tipper=0.3):
    """One site in north axes. `matrix` distorts E in the strike frame; Ty there is `tipper`."""
    te, tm = te_and_tm(periods_s)
    z = np.moveaxis(np.array([[0 * te, te], [tm, 0 * te]]), 2, 0)
    z = turn(strike).T @ (np.eye(2) if matrix is None else matrix) @ z @ turn(strike)
    size = np.linalg.norm(z, axis=(1, 2))[:, None] / np.sqrt(2)
    t = np.tile(np.array([0, tipper * (1 - 0.5j)]) @ turn(strike), (len(te), 1))
    scale = np.hstack([size * np.ones(4), np.full(t.shape, 0.2)])
    random = np.random.default_rng(seed).normal(size=(len(te), 6, 2)) @ [1, 1j]
    value = np.hstack([z.reshape(-1, 4), t]) + noise * scale * random
    return DataTable(
        sites=(site,),
        site=np.zeros(value.size, dtype=np.int64),
        period_s=np.repeat(periods_s, 6),
        component=np.tile(np.array(IMPEDANCES + TIPPERS), len(te)),
        value=value.ravel(),
        error=(max(noise, 0.01) * scale).ravel(),
        rotation_deg=np.zeros(value.size),
    )


def line(matrices, start=(-30.0, 139.0), **options):
    """Sites S0, S1 ... 2 km apart across a strike of 30°."""
    return DataTable.join(
        [
            recording(site_at(f"S{n}", 2000.0 * n, start=start), matrix, seed=n, **options)
            for n, matrix in enumerate(matrices)
        ]
    )


def values(table, site, component):
    rows = np.flatnonzero((table.site_name == site) & table.has(component))
    return table.value[rows[np.argsort(table.period_s[rows])]]
