"""What every picture of a flight line agrees on, in the browser and in files."""

from dataclasses import dataclass

import numpy as np

from tellurix_engine.conventions import FloatArray, IntArray
from tellurix_engine.data.table import DataTable

PARTS = {"real": "In-phase (ppm)", "imag": "Quadrature (ppm)"}
_COLOURS = ("#c2410c", "#b7791f", "#3f6212", "#0f766e", "#1d5fb4", "#7e22ce", "#be185d", "#55626f")


@dataclass(frozen=True, eq=False)
class Trace:
    """One channel along a line."""

    name: str
    colour: str
    rows: IntArray
    """In order of y."""
    y_km: FloatArray


def traces(data: DataTable) -> list[Trace]:
    """Return the channels of a flight line, from the lowest frequency up."""
    y_km, found = data.site_y_m[data.site] / 1e3, list[Trace]()
    for period_s, coils in sorted({*zip(data.period_s, data.component, strict=True)}, reverse=True):
        rows = np.flatnonzero((data.period_s == period_s) & (data.component == coils))
        rows = rows[np.argsort(y_km[rows], kind="stable")]
        name = f"{1 / period_s:,.0f} Hz" + " coaxial" * (str(coils) == "coaxial")
        found.append(Trace(name, _COLOURS[len(found) % len(_COLOURS)], rows, y_km[rows]))
    return found


def rms_by(group: IntArray, observed: DataTable, predicted: DataTable) -> FloatArray:
    """Return the RMS misfit of each group of rows, such as `observed.site`."""
    squares = np.abs((observed.value - predicted.value) / observed.error) ** 2 / 2
    return np.asarray(np.sqrt(np.bincount(group, squares) / np.bincount(group)))
