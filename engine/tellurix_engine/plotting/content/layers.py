"""What every picture of a layered model agrees on, in the browser and in files."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import cast

import numpy as np
from contourpy import contour_generator

from tellurix_engine.appraisal.methods.tradeoff.pairs import PairMap
from tellurix_engine.conventions import FloatArray, IntArray, Json
from tellurix_engine.data.diagnostics.curves import curves, has_curve
from tellurix_engine.data.table import DC, DataTable
from tellurix_engine.earth.model import Model
from tellurix_engine.plotting.plot_style import CURVE_COLOURS
from tellurix_engine.plotting.plot_style import depth_range_m as depth_range_m

Rings = list[list[list[float]]]

MODEL, SMOOTH, BAND, SKETCH = "#1c2733", "#2f7d4f", "#7fb2d3", "#8a5a00"
CONTOURS = (1.0, 1.2, 1.5, 2.0, 3.0)
"""Of a pair's misfit, as multiples of the limit."""
PANELS = {
    "rho": ("Period (s)", "Apparent resistivity (Ωm)"),
    "phase": ("Period (s)", "Phase (°)"),
    "dc": ("AB/2 (m)", "DC apparent resistivity (Ωm)"),
    "ppm": ("Frequency (Hz)", "Secondary field (ppm)"),
}
LINEAR = ("phase", "ppm")
"""The panels whose values may have either sign."""
_PAIRS = {
    ("coplanar", "real"): ("In-phase", "#c2410c"),
    ("coplanar", "imag"): ("Quadrature", "#1d5fb4"),
    ("coaxial", "real"): ("Coaxial I", "#b7791f"),
    ("coaxial", "imag"): ("Coaxial Q", "#0f766e"),
}
_CURVE_NAMES = {"xy": "xy", "yx": "yx", "det": "Determinant"}


@dataclass(frozen=True, eq=False)
class Series:
    """One curve of one panel, with the ends of its error bars."""

    name: str
    colour: str
    x: FloatArray
    value: FloatArray
    low: FloatArray
    high: FloatArray


def series(data: DataTable) -> dict[str, list[Series]]:
    """Return the curves of each panel for which a sounding has data."""
    found: dict[str, list[Series]] = {panel: [] for panel in PANELS}

    def add(panel: str, name: str, colour: str, *columns: FloatArray) -> None:
        x, value, error = (column[np.isfinite(columns[1])] for column in columns)
        error = np.nan_to_num(error)
        if panel in LINEAR:
            low, high = value - error, value + error
        else:  # Symmetric on the logarithmic axis, so that a large error cannot reach zero.
            factor = np.exp(np.minimum(error / value, 10))
            low, high = value / factor, value * factor
        if len(x):
            found[panel].append(Series(name, colour, x, value, low, high))

    waves = data.magnetotelluric
    for key, curve in (curves(waves) if len(waves) else {}).items():
        if has_curve(waves, key):
            style = _CURVE_NAMES[key], CURVE_COLOURS[key]
            add("rho", *style, curve.period_s, curve.rho_ohm_m, curve.rho_error_ohm_m)
            add("phase", *style, curve.period_s, curve.phase_deg, curve.phase_error_deg)
    for site in np.unique(data.site[data.has(DC)]):
        rows = np.flatnonzero(data.has(DC) & (data.site == site))
        rows = rows[np.argsort(data.extra["ab2_m"][rows], kind="stable")]
        add(
            "dc",
            "DC",
            "#7e22ce",
            data.extra["ab2_m"][rows],
            data.value.real[rows],
            data.error[rows],
        )
    for (coils, part), style in _PAIRS.items():
        rows = np.flatnonzero(data.has(coils))
        rows = rows[np.argsort(-data.period_s[rows], kind="stable")]
        add(
            "ppm",
            *style,
            1 / data.period_s[rows],
            getattr(data.value[rows], part),
            data.error[rows],
        )
    return {panel: held for panel, held in found.items() if held}


def resistivity_range(values: Iterable[FloatArray]) -> tuple[float, float]:
    """Return limits that hold the values with room to spare, two decades apart or more."""
    logs = np.log10(np.concatenate([np.ravel(part) for part in values]))
    buffers = max(0.3, (2 - np.ptp(logs)) / 2)
    return float(10 ** (logs.min() - buffers)), float(10 ** (logs.max() + buffers))


def steps(model: Model, top_m: float, bottom_m: float) -> tuple[FloatArray, FloatArray]:
    """Return the corners of a layered model's outline, as resistivity and depth."""
    interfaces = model.mesh.z_edges_m[1:-1]
    ends = np.min(interfaces, initial=top_m), np.max(interfaces, initial=bottom_m)
    depth = np.concatenate([ends[:1], np.repeat(interfaces, 2), ends[1:]])
    return np.repeat(model.resistivity_ohm_m[:, 0], 2), depth


def band(
    acceptable: FloatArray, top_m: float, bottom_m: float
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return depths, and the least and greatest resistivity that any of the models has there."""
    rho, thickness = np.split(np.exp(acceptable), [(acceptable.shape[1] + 1) // 2], axis=1)
    depth = np.geomspace(top_m, bottom_m, 400)
    layer = (thickness.cumsum(axis=1)[:, :, None] <= depth).sum(axis=1)
    values = np.take_along_axis(rho, layer, axis=1)
    return depth, values.min(axis=0), values.max(axis=0)


def misfit_key(settings: Json) -> tuple[str, str]:
    """Return the key under which a summary holds the misfit that was minimised, and its symbol."""
    return ("rms", "RMS") if settings.get("misfit") == "chi2" else ("epsilon", "ε")


def outlines(plane: PairMap, misfit: FloatArray, level: float) -> tuple[Rings, Rings]:
    """Return x and y as [polygon][ring][corner] of where the misfit is below a level."""
    contours = contour_generator(
        np.log(plane.first), np.log(plane.second), misfit, fill_type="OuterOffset"
    )
    points, offsets = cast(tuple[list[FloatArray], list[IntArray]], contours.filled(-1.0, level))
    rings = [np.split(np.exp(p), cuts[1:-1]) for p, cuts in zip(points, offsets, strict=True)]
    xs, ys = (
        [[ring[:, axis].tolist() for ring in polygon] for polygon in rings] for axis in (0, 1)
    )
    return xs, ys
