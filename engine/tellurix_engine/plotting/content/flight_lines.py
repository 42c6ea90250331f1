"""The channels of an airborne flight line, and their charts along it."""

from dataclasses import dataclass

import numpy as np

from tellurix_engine.conventions import FloatArray, IntArray
from tellurix_engine.data.table import DataTable
from tellurix_engine.plotting.chart import DISTANCE, INK, Axis, Chart, Mark, Series, points

_PARTS = {"real": "In-phase (ppm)", "imag": "Quadrature (ppm)"}
_COLOURS = ("#c2410c", "#b7791f", "#3f6212", "#0f766e", "#1d5fb4", "#7e22ce", "#be185d", "#55626f")


@dataclass(frozen=True, eq=False)
class Trace:
    """One channel along a line."""

    name: str
    colour: str
    rows: IntArray
    """Its rows in the data table, in order of distance."""
    y_km: FloatArray


def traces(data: DataTable) -> list[Trace]:
    """Return the channels of a flight line, from the lowest frequency up."""
    y_km, found = data.site_y_m[data.site] / 1e3, list[Trace]()
    for period_s, coils in sorted({*zip(data.period_s, data.component, strict=True)}, reverse=True):
        rows = np.flatnonzero((data.period_s == period_s) & (data.component == coils))
        rows = rows[np.argsort(y_km[rows], kind="stable")]
        name = f"{1 / period_s:,.0f} Hz" + (" coaxial" if str(coils) == "coaxial" else "")
        found.append(Trace(name, _COLOURS[len(found) % len(_COLOURS)], rows, y_km[rows]))
    return found


def rms_by(group: IntArray, observed: DataTable, predicted: DataTable) -> FloatArray:
    """Return the RMS misfit of each group of rows, such as `observed.site`."""
    squares = np.abs((observed.value - predicted.value) / observed.error) ** 2 / 2
    return np.asarray(np.sqrt(np.bincount(group, squares) / np.bincount(group)))


def line_charts(observed: DataTable, predicted: DataTable | None = None) -> list[Chart]:
    """Return charts of in-phase, of quadrature, and of the misfit or else the altitude.

    Points are the data. Lines are the response, or without one they join the data.
    """
    charts, distance, channels = [], Axis(DISTANCE, margin=0.03), traces(observed)
    for part, label in _PARTS.items():
        marks: list[Mark] = []
        for trace in channels:
            data, line = (
                getattr(t.value[trace.rows], part) for t in (observed, predicted or observed)
            )
            pairs = zip(observed.site_name[trace.rows], data, strict=True)
            hover = [f"{site}, {trace.name}: {ppm:,.1f} ppm" for site, ppm in pairs]
            marks.append(points(trace.y_km, data, "", trace.colour, size=3, alpha=0.6, hover=hover))
            marks.append(Series(trace.y_km, line, trace.name, trace.colour, width=1.2))
        charts.append(Chart(distance, Axis(label), marks))
    if predicted:
        y = Axis("RMS misfit", limits=(0, None))
        by_site = rms_by(observed.site, observed, predicted)
    else:
        y, by_site = Axis("Altitude (m)"), np.empty(len(observed.sites))
        by_site[observed.site] = observed.extra["altitude_m"]
    order = np.argsort(observed.site_y_m)
    curve = Series(observed.site_y_m[order] / 1e3, by_site[order], colour=INK, width=1.2)
    return [*charts, Chart(distance, y, [curve])]
