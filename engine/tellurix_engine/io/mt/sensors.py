"""Transform transfer functions from the sensors' azimuths to orthogonal axes."""

from collections.abc import Mapping

import numpy as np

from tellurix_engine.conventions import ComplexArray, FloatArray
from tellurix_engine.errors import InputError

_NOMINAL_DEG = {"HX": 0.0, "HY": 90.0, "EX": 0.0, "EY": 90.0}
_ALIGNED_DEG = 0.05
_LEAST_SINE = 0.1


def in_axes_of_hx(
    value: ComplexArray, error: FloatArray, azimuth_deg: Mapping[str, float], notes: list[str]
) -> tuple[ComplexArray, FloatArray]:
    """Return values and errors, as (periods, `ELEMENTS`), with x along Hx and y 90° clockwise.

    If the sensors measure U E and V H, then Z = U⁻¹ Z' V and T = T' V. Variances add as if the
    elements were independent. A sensor that `azimuth_deg` lacks is taken to lie along its axis.
    """
    x_deg = azimuth_deg.get("HX", 0.0)
    nominal = np.array(list(_NOMINAL_DEG.values()))
    given = np.array([azimuth_deg.get(name, x_deg + at) for name, at in _NOMINAL_DEG.items()])
    if (np.abs((given - x_deg - nominal + 180) % 360 - 180) < _ALIGNED_DEG).all():
        return value, error
    layout = ", ".join(
        f"{name.title()} {angle:g}°" for name, angle in zip(_NOMINAL_DEG, given, strict=True)
    )
    angle = np.radians(given - x_deg)
    v, u = directions = np.column_stack([np.cos(angle), np.sin(angle)]).reshape(2, 2, 2)
    if not (np.isfinite(angle).all() and (np.abs(np.linalg.det(directions)) > _LEAST_SINE).all()):
        raise InputError(
            f"The sensors point to {layout}, so a pair of them is parallel or has no direction. "
            "Correct the azimuths."
        )
    outputs = np.eye(3)
    outputs[:2, :2] = np.linalg.inv(u)
    weights = np.kron(outputs, v.T)
    used = np.abs(weights) > 1e-9  # A missing element spoils only those that it enters.
    notes.append(f"The sensors point to {layout}; the data were put in axes along and across Hx.")
    return (
        np.where(used, weights * value[:, None, :], 0).sum(axis=2),
        np.sqrt(np.where(used, (weights * error[:, None, :]) ** 2, 0).sum(axis=2)),
    )
