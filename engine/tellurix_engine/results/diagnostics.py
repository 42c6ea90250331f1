"""A diagnosis as files: a CSV for each table, and a PNG for each figure that has data."""

import csv
import io
import math
import re
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from tellurix_engine.data.diagnostics.arrows import POINTING, induction_arrows
from tellurix_engine.data.diagnostics.diagnosis import Columns, Diagnosis
from tellurix_engine.data.diagnostics.phase_tensor import phase_tensors
from tellurix_engine.data.processing.thinning import common_periods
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
from tellurix_engine.plotting.content.ellipses import ellipse_map, ellipse_section
from tellurix_engine.plotting.content.soundings import fit_chart, impedance_series
from tellurix_engine.plotting.png import pngs
from tellurix_engine.results.replacing import replace_files

_MAPS = 6
_FORMULA = re.compile(r"[-=+@'\s]")


def write_diagnosis(diagnosis: Diagnosis, folder: str | Path) -> Path:
    """Write the files into a folder, in place of an earlier diagnosis, and return its path."""
    tables = ((f"{name}.csv", _csv(columns)) for name, columns in diagnosis.tables.items())
    figures = pngs(
        lambda: {name: fig for name, draw in DRAWINGS.items() if (fig := draw(diagnosis))}
    )
    replace_files(Path(folder), chain(tables, figures), diagnosis_names(diagnosis))
    return Path(folder)


def diagnosis_names(diagnosis: Diagnosis) -> list[str]:
    """Return the names of all the files that a diagnosis can have."""
    return [*(f"{name}.csv" for name in diagnosis.tables), *DRAWINGS]


def _csv(columns: Columns) -> bytes:
    def cell(value: object) -> object:
        if isinstance(value, float):
            return "" if math.isnan(value) else f"{value:.8g}"
        return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value

    text = io.StringIO()
    rows = zip(*(map(cell, column.tolist()) for column in columns.values()), strict=True)
    csv.writer(text).writerows([list(columns), *rows])
    return text.getvalue().encode()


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
    maps = [
        replace(ellipse_map(data.sites, tensors, arrows, period_s), title=f"{period_s:.3g} s")
        for period_s in periods
    ]
    rows = [maps[at : at + 3] for at in range(0, len(maps), 3)]
    title = "Phase tensors" + (f". {POINTING['Parkinson']}" if len(arrows.site) else "")
    return chart_figure(rows, (13, 4.2 * len(rows)), title, legend_below=True)


def _section(diagnosis: Diagnosis) -> Figure | None:
    data = diagnosis.profile.judged
    if not len((tensors := phase_tensors(data)).site):
        return None
    up = "x" if diagnosis.profile.strike_deg is None else "north"
    chart = ellipse_section(data.sites, tensors, (930, 530))
    named = range(0, len(data.sites), 1 + len(data.sites) // 60)
    figure = chart_figure([[chart]], (12, 7), f"Phase tensors along the profile, with {up} up")
    names = [data.sites[at].name for at in named]
    figure.axes[0].set_xticks(np.add(named, 1), names, rotation=90, parse_math=False)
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


DRAWINGS = {
    "maps.png": _maps,
    "phase_tensors.png": _section,
    "strike.png": _roses,
    "decomposition.png": _decomposition,
    "dplus.png": _dplus,
}
