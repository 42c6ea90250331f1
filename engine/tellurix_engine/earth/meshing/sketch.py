"""Rough resistivity against depth from a sounding, without inversion."""

import numpy as np

from tellurix_engine.conventions import MU_0, FloatArray
from tellurix_engine.data.airborne_apparent import apparent_half_spaces
from tellurix_engine.data.diagnostics.curves import Curve, curves
from tellurix_engine.data.table import DC, DataTable
from tellurix_engine.earth.meshing.design import TYPICAL_OHM_M, MeshSettings
from tellurix_engine.earth.meshing.grading import growing
from tellurix_engine.earth.model import Model

_STEEPEST = 0.95
"""No layered earth has a slope d ln ρa / d ln T beyond ±1, where the transform is infinite."""
_DC_DEPTH = 0.38
"""Half of what a Schlumberger array senses in a half-space lies above this share of AB/2."""


def niblett_bostick(curve: Curve) -> tuple[FloatArray, FloatArray]:
    """Return the depth √(ρa / ωμ₀) and the resistivity ρa (1 + m) / (1 − m) of each period.

    The slope m is 1 − 4φ/π where there is a phase (Bostick's form), and is otherwise taken from
    the curve itself (Niblett's).
    """
    known = curve.rho_ohm_m > 0
    rho, period_s = curve.rho_ohm_m[known], curve.period_s[known]
    slope = 1 - curve.phase_deg[known] / 45
    periods, at = np.unique(period_s, return_inverse=True)
    if len(periods) > 1:
        mean = np.bincount(at, np.log(rho)) / np.bincount(at)
        slope = np.where(np.isnan(slope), np.gradient(mean, np.log(periods))[at], slope)
    slope = np.clip(np.nan_to_num(slope), -_STEEPEST, _STEEPEST)
    return np.sqrt(rho * period_s / (2 * np.pi * MU_0)), rho * (1 + slope) / (1 - slope)


def sketch(data: DataTable) -> tuple[FloatArray, FloatArray]:
    """Return rising depths and rough resistivities there, from whatever the table holds."""
    dc = data.select(data.has(DC))
    waves = data.magnetotelluric
    points = [niblett_bostick(curve) for curve in _fitted_curves(waves)]
    if len(waves) and not any(len(depth) for depth, _ in points):  # Phases alone fix no level.
        depth = np.sqrt(TYPICAL_OHM_M * waves.period_s / (2 * np.pi * MU_0))
        points.append((depth, np.full(len(depth), TYPICAL_OHM_M)))
    if len(dc):
        points.append((_DC_DEPTH * dc.extra["ab2_m"], dc.value.real))
    if len(flown := data.airborne):
        points.append(apparent_half_spaces(flown)[::-1])
    depth, rho = np.hstack(points)
    order = np.argsort(depth)
    return np.clip(depth[order], 1e-3, 1e7), np.clip(rho[order], 1e-4, 1e9)


def apparent_resistivities(data: DataTable) -> FloatArray:
    """Return every apparent resistivity of the table."""
    found = [curve.rho_ohm_m for curve in _fitted_curves(data.magnetotelluric)]
    if len(flown := data.airborne):
        found.append(apparent_half_spaces(flown)[0])
    every = np.concatenate([*found, data.value.real[data.has(DC)]])
    return np.asarray(every[every > 0])


def starting_layers(data: DataTable, settings: MeshSettings) -> Model:
    """Return a half-space cut into thin layers, from well above to well below what is sensed."""
    depth, _ = sketch(data)
    first = settings.first_layer_m or depth[0] / 4
    interfaces = growing(first, max(2.5 * depth[-1], 8 * first), settings.layer_growth)
    apparent = apparent_resistivities(data)
    level = settings.start_resistivity or (np.median(apparent) if len(apparent) else TYPICAL_OHM_M)
    thickness = np.diff(interfaces, prepend=0)
    return Model.layered(thickness, np.full(len(thickness) + 1, np.clip(level, 1e-3, 1e7)))


def _fitted_curves(data: DataTable) -> list[Curve]:
    """Return the curves that the table stores, without a determinant derived from the others."""
    held = (name for name in ("xy", "yx", "det") if data.has(f"Z{name}", f"rho_{name}").any())
    every = curves(data) if len(data) else {}
    return [every[name] for name in held]
