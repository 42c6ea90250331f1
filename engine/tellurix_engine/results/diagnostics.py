"""A diagnosis as files: a CSV for each table, and a PNG for each figure that has data."""

import csv
import io
import math
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from tellurix_engine.conventions import FloatArray, IntArray
from tellurix_engine.data.diagnostics.arrows import POINTING, induction_arrows
from tellurix_engine.data.diagnostics.diagnosis import Columns, Diagnosis
from tellurix_engine.data.diagnostics.phase_tensor import PhaseTensors, phase_tensors
from tellurix_engine.data.geography.projection import map_places
from tellurix_engine.data.processing.thinning import at_period, common_periods
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.axes.chart import chart_figure
from tellurix_engine.plotting.chart import (
    INK,
)
from tellurix_engine.plotting.content.charts import (
    decomposition_charts,
    dplus_chart,
    rose_chart,
)
from tellurix_engine.plotting.content.soundings import fit_chart, impedance_series
from tellurix_engine.plotting.png import pngs
from tellurix_engine.results.replacing import replace_files

SKEW_LIMIT_DEG = 10.0
SKEW_PALETTE = plot_style.CHANGE_PALETTE[::-1]
_MAPS = 6
_FORMULA = re.compile(r"[-=+@'\s]")


def write_diagnosis(diagnosis: Diagnosis, folder: str | Path) -> Path:
    """Write the files into a folder, in place of an earlier diagnosis, and return its path."""
    replace_files(Path(folder), diagnosis_files(diagnosis), diagnosis_names(diagnosis))
    return Path(folder)


def diagnosis_names(diagnosis: Diagnosis) -> list[str]:
    """Return the names of all the files that a diagnosis can have."""
    return [*(f"{name}.csv" for name in diagnosis.tables), *_drawings()]


def diagnosis_files(diagnosis: Diagnosis) -> Iterator[tuple[str, bytes]]:
    """Yield the name and content of each file."""
    for name, columns in diagnosis.tables.items():
        yield f"{name}.csv", _csv(columns)
    yield from pngs(
        lambda: {name: fig for name, draw in _drawings().items() if (fig := draw(diagnosis))}
    )


def _drawings() -> dict[str, Callable[[Diagnosis], Figure | None]]:
    return {
        "maps.png": _maps,
        "phase_tensors.png": _section,
        "strike.png": _roses,
        "decomposition.png": _decomposition,
        "dplus.png": _dplus,
    }


def minor_axis(tensors: PhaseTensors, entries: IntArray) -> FloatArray:
    """Return the minor axis of each ellipse as a share of its major, kept wide enough to see."""
    major, minor = np.tan(np.radians([tensors.max_deg[entries], tensors.min_deg[entries]]))
    return np.asarray(np.clip(np.abs(minor) / np.maximum(major, 1e-12), 0.08, 1))


def _csv(columns: Columns) -> bytes:
    def cell(value: object) -> object:
        if isinstance(value, float):
            return "" if math.isnan(value) else f"{value:.8g}"
        return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value

    text = io.StringIO()
    rows = zip(*(map(cell, column.tolist()) for column in columns.values()), strict=True)
    csv.writer(text).writerows([list(columns), *rows])
    return text.getvalue().encode()


def _ellipses(
    ax: Axes, tensors: PhaseTensors, entries: IntArray, centres: FloatArray, size_pt: float
) -> EllipseCollection:
    drawn = EllipseCollection(
        np.full(len(entries), size_pt),
        size_pt * minor_axis(tensors, entries),
        90 - tensors.azimuth_deg[entries],
        units="points",
        offsets=centres,
        offset_transform=ax.transData,
        cmap=ListedColormap(SKEW_PALETTE),
        edgecolors="black",
        linewidths=0.4,
    )
    drawn.set(array=tensors.skew_deg[entries], clim=(-SKEW_LIMIT_DEG, SKEW_LIMIT_DEG))
    ax.add_collection(drawn)
    return drawn


def _maps(diagnosis: Diagnosis) -> Figure | None:
    """Draw ellipses and real arrows on the map, at periods spread over the survey's range."""
    data = diagnosis.profile.judged
    tensors, arrows = phase_tensors(data), induction_arrows(data)
    if not len(tensors.site) + len(arrows.site):
        return None
    periods = common_periods(data.site, data.period_s, 2)
    periods = periods[
        np.unique(np.linspace(0, len(periods) - 1, _MAPS + 2)[1:-1].round().astype(int))
    ]
    km = map_places(data.sites)[:, ::-1] / 1e3
    span = float(np.ptp(km, axis=0).max()) or 1.0
    figure = Figure(figsize=(13, 4.2 * math.ceil(len(periods) / 3)), layout="constrained")
    for index, period_s in enumerate(periods):
        ax = figure.add_subplot(math.ceil(len(periods) / 3), 3, index + 1)
        ax.plot(*km.T, ".", color="grey", markersize=2, zorder=0)
        entries = at_period(tensors.site, tensors.period_s, period_s)
        drawn = _ellipses(ax, tensors, entries, km[tensors.site[entries]], 15)
        if len(entries := at_period(arrows.site, arrows.period_s, period_s)):
            real = arrows.real[entries]
            start = km[arrows.site[entries]].T
            quiver = ax.quiver(*start, real.imag, real.real, scale=4, width=0.004)
            ax.quiverkey(quiver, 0.18, 0.05, 0.5, "0.5", labelpos="E")
        ax.update_datalim([km.min(axis=0) - 0.12 * span, km.max(axis=0) + 0.12 * span])
        ax.set_aspect("equal", "datalim")
        names = ("y", "x") if diagnosis.profile.strike_deg is None else ("East", "North")
        ax.set(title=f"{period_s:.3g} s", xlabel=f"{names[0]} (km)", ylabel=f"{names[1]} (km)")
    figure.colorbar(drawn, ax=figure.axes, label="Skew β (°)", aspect=40, extend="both")
    figure.suptitle("Phase tensors" + (f". {POINTING['Parkinson']}" if len(arrows.site) else ""))
    return figure


def _section(diagnosis: Diagnosis) -> Figure | None:
    data = diagnosis.profile.judged
    if not len((tensors := phase_tensors(data)).site):
        return None
    periods = common_periods(tensors.site, tensors.period_s, 4)
    entries = np.concatenate([at_period(tensors.site, tensors.period_s, p) for p in periods])
    figure = Figure(figsize=(12, 7), layout="constrained")
    ax = figure.subplots()
    ax.set(yscale="log", ylim=(2 * periods[-1], periods[0] / 2), xlim=(-1, len(data.sites)))
    size_pt = min(24, 700 / len(data.sites), 400 / len(periods))
    centres = np.column_stack([tensors.site[entries], tensors.period_s[entries]])
    drawn = _ellipses(ax, tensors, entries, centres, size_pt)
    named = range(0, len(data.sites), 1 + len(data.sites) // 60)
    ax.set_xticks(named, [data.sites[i].name for i in named], rotation=90, parse_math=False)
    up = "x" if diagnosis.profile.strike_deg is None else "north"
    ax.set(ylabel="Period (s)", title=f"Phase tensors along the profile, with {up} up")
    figure.colorbar(drawn, label="Skew β (°)", aspect=40, extend="both")
    return figure


def _roses(diagnosis: Diagnosis) -> Figure | None:
    if not (roses := diagnosis.roses):
        return None
    chart, rows = rose_chart(roses, diagnosis.profile.strike_deg, 4), math.ceil(len(roses) / 4)
    return chart_figure([[chart]], (12, 0.6 + 3.5 * rows), "Strike, with 0° up", legend_below=True)


def _decomposition(diagnosis: Diagnosis) -> Figure | None:
    if not diagnosis.decomposition:
        return None
    (common, best, _), data = diagnosis.decomposition, diagnosis.profile.judged
    row = decomposition_charts(data, common, best, "common strike")
    title = f"Groom-Bailey decomposition at the common strike of {best.strike_deg:.1f}°"
    return chart_figure([row], (13, 4), title)


def _dplus(diagnosis: Diagnosis) -> Figure | None:
    """Draw the misfit by site, and the three curves that fit worst."""
    if not (fits := diagnosis.dplus):
        return None
    data, columns = diagnosis.profile.data, []
    for fit in sorted(fits, key=lambda fit: -fit.rms)[:3]:
        colour, mode = plot_style.CURVE_COLOURS[fit.name], plot_style.CURVE_NAMES[fit.name]
        seen, response = (impedance_series(c, "", colour) for c in (fit.observed, fit.response))
        rho, phase = (fit_chart(name, [seen[name]], [response[name]], INK) for name in seen)
        title = f"{data.sites[fit.site].name}, {mode}: RMS {fit.rms:.2f}"
        columns.append([replace(rho, title=title), phase])
    return chart_figure([(dplus_chart(data, fits),), *zip(*columns, strict=True)], (12, 8))
