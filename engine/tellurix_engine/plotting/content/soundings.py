"""Charts of one site's data, with error bars, and of a model's response to them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from tellurix_engine.conventions import FloatArray, Json
from tellurix_engine.data.diagnostics.curves import Curve, curves, distinct_curves, has_curve
from tellurix_engine.data.table import DC, DataTable
from tellurix_engine.plotting.chart import INK, Axis, Chart, Limits, Series, points
from tellurix_engine.plotting.plot_style import CURVE_COLOURS

PERIOD = Axis("Period (s)", log=True, min_span=0.35)
AXES = {
    "rho": (PERIOD, Axis("Apparent resistivity (Ωm)", log=True, margin=0.12, min_span=1)),
    "phase": (PERIOD, Axis("Phase (°)")),
    "dc": (replace(PERIOD, label="AB/2 (m)"), Axis("DC apparent resistivity (Ωm)", log=True)),
    "ppm": (replace(PERIOD, label="Frequency (Hz)"), Axis("Secondary field (ppm)")),
    "Tx": (PERIOD, Axis("Tipper Tx")),
    "Ty": (PERIOD, Axis("Tipper Ty")),
}
"""The x and y axes of each quantity."""
_COILS = {
    ("coplanar", "real"): ("In-phase", "#c2410c"),
    ("coplanar", "imag"): ("Quadrature", "#1d5fb4"),
    ("coaxial", "real"): ("Coaxial I", "#b7791f"),
    ("coaxial", "imag"): ("Coaxial Q", "#0f766e"),
}


def resistivity_range(values: Iterable[FloatArray]) -> Limits:
    """Return limits that hold the values with a margin, two decades apart or more."""
    logs = np.log10(np.concatenate([np.ravel(part) for part in values]))
    pad = max(0.3, (2 - np.ptp(logs)) / 2)
    return float(10 ** (logs.min() - pad)), float(10 ** (logs.max() + pad))


def measured(
    quantity: str, label: str, colour: str, *columns: FloatArray, hover: Sequence[str] = ()
) -> Series:
    """Return the points that can be drawn, with error bars. `columns` are x, value and error."""
    kept = np.flatnonzero(columns[1] > 0 if AXES[quantity][1].log else np.isfinite(columns[1]))
    x, value, error = (column[kept] for column in columns)
    error, (x_axis, y_axis) = np.nan_to_num(error), AXES[quantity]
    bars = value - error, value + error
    if y_axis.log:  # Symmetric on the axis, so that a large error cannot reach zero.
        factor = np.exp(np.minimum(error / value, 10))
        bars = value / factor, value * factor
    pairs = zip(*columns[:2], strict=True)
    hover = hover or [f"{x_axis.label}: {at:.6g}, {y_axis.label}: {own:.5g}" for at, own in pairs]
    return points(
        x, value, label, colour, size=6, bars=bars, hover=[hover[at] for at in kept.tolist()]
    )


def impedance_series(curve: Curve, label: str, colour: str) -> dict[str, Series]:
    """Return a curve's apparent resistivity and phase, by quantity."""
    rho = curve.period_s, curve.rho_ohm_m, curve.rho_error_ohm_m
    phase = curve.period_s, curve.phase_deg, curve.phase_error_deg
    rows = zip(curve.period_s, curve.rho_ohm_m, curve.phase_deg, strict=True)
    hover = ["{:.4g} s: ρa {:.4g} Ωm, phase {:.1f}°".format(*row) for row in rows]
    return {
        "rho": measured("rho", label, colour, *rho, hover=hover),
        "phase": measured("phase", "", colour, *phase, hover=hover),
    }


def tipper_series(data: DataTable, name: str, part: str, label: str, colour: str) -> Series:
    """Return the "real" or "imag" part of one site's Tx or Ty, in order of period."""
    rows = np.flatnonzero(data.has(name))
    rows = rows[np.argsort(data.period_s[rows])]
    columns = data.period_s[rows], getattr(data.value[rows], part), data.error[rows]
    return measured(name, label, colour, *columns)


def fit_chart(
    quantity: str, data: Sequence[Series], response: Sequence[Series], colour: str | None = None
) -> Chart:
    """Return data as points and a response as lines, by default in the colours of the data."""
    marker = "dash" if quantity == "ppm" else None  # A single coaxial channel makes no line.
    lines = [Series(s.x, s.y, "", colour or s.colour, marker=marker, size=14) for s in response]
    x, y = AXES[quantity]
    if quantity == "phase":
        values = np.concatenate([[], *(np.ravel(series.y) for series in (*data, *lines))])
        y = replace(y, limits=(np.nanmin([5, *values]) - 5, np.nanmax([85, *values]) + 5))
    return Chart(x, y, [*data, *lines])


def overlaid_charts(waves: DataTable, names: Mapping[str, str]) -> list[Chart]:
    """Return apparent resistivity and phase, with a line for each site. `names` are the modes'."""
    found = distinct_curves(waves) if waves else {}
    style: Json = {"alpha": 0.45} if len(waves.sites) > 1 else {"marker": "circle"}
    lines: dict[str, list[Series]] = {"rho": [], "phase": []}
    for mode, curve in found.items():
        gaps = np.flatnonzero(np.diff(curve.site)) + 1
        for quantity, values in {"rho": curve.rho_ohm_m, "phase": curve.phase_deg}.items():
            x, y = (np.insert(column, gaps, np.nan) for column in (curve.period_s, values))
            lines[quantity].append(Series(x, y, names[mode], CURVE_COLOURS[mode], width=1, **style))
    return [fit_chart(quantity, own, []) for quantity, own in lines.items() if own]


def sounding_charts(observed: DataTable, predicted: DataTable | None) -> dict[str, Chart]:
    """Return a chart of each quantity that a sounding has, MT, DC or airborne.

    Only the data decide the axes, which therefore stay still while the model is changed.
    """
    data, response = _series(observed), {} if predicted is None else _series(predicted)
    charts = {}
    for quantity, own in data.items():
        lines = response.get(quantity, [Series() for _ in own])
        chart, frame = fit_chart(quantity, own, lines, INK), fit_chart(quantity, own, [])
        values, limits = [np.asarray(series.y) for series in own], frame.limits("y")
        if frame.y.log:
            limits = resistivity_range(values)
        elif quantity == "ppm":
            limits = min(0, limits[0]), max(0, limits[1])
        charts[quantity] = replace(chart, y=replace(chart.y, limits=limits))
    if {"rho", "phase"} <= charts.keys():
        ends = [charts[quantity].limits("x") for quantity in ("rho", "phase")]
        periods = replace(PERIOD, limits=(np.min(ends), np.max(ends)))
        charts |= {name: replace(charts[name], x=periods) for name in ("rho", "phase")}
    return charts


def _series(data: DataTable) -> Mapping[str, list[Series]]:
    found: dict[str, list[Series]] = {quantity: [] for quantity in AXES}
    waves = data.magnetotelluric
    for name, curve in (curves(waves) if len(waves) else {}).items():
        if has_curve(waves, name):
            label = "Determinant" if name == "det" else name
            for quantity, series in impedance_series(curve, label, CURVE_COLOURS[name]).items():
                found[quantity].append(series)
    for site in np.unique(data.site[data.has(DC)]):
        rows = np.flatnonzero(data.has(DC) & (data.site == site))
        rows = rows[np.argsort(data.extra["ab2_m"][rows], kind="stable")]
        columns = data.extra["ab2_m"][rows], data.value.real[rows], data.error[rows]
        found["dc"].append(measured("dc", "DC", "#7e22ce", *columns))
    for (coils, part), style in _COILS.items():
        rows = np.flatnonzero(data.has(coils))
        rows = rows[np.argsort(-data.period_s[rows], kind="stable")]
        columns = 1 / data.period_s[rows], getattr(data.value[rows], part), data.error[rows]
        found["ppm"].append(measured("ppm", *style, *columns))
    filled = {name: [s for s in own if np.size(s.x)] for name, own in found.items()}
    return {name: own for name, own in filled.items() if own}
