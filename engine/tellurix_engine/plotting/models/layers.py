"""The figures of every layered result: its models, and their fit."""

import numpy as np
from matplotlib.figure import Figure

from tellurix_engine.conventions import FloatArray
from tellurix_engine.core.method import Result
from tellurix_engine.earth.meshing.sketch import sketch
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.axes.chart import chart_figure
from tellurix_engine.plotting.axes.section import PROFILE
from tellurix_engine.plotting.chart import INK, Axis, Chart, Mark, Series, band, points
from tellurix_engine.plotting.content.layers import BAND, SKETCH, envelope, steps
from tellurix_engine.plotting.content.soundings import resistivity_range, sounding_charts
from tellurix_engine.prose import unit_for


def figures(result: Result) -> dict[str, Figure]:
    rows = [[chart] for chart in sounding_charts(result.observed, result.predicted()).values()]
    return {
        "model.png": _models(result),
        "fit.png": chart_figure(rows, (6.5, 0.5 + 2.8 * len(rows))),
    }


def _models(result: Result) -> Figure:
    top, bottom = plot_style.depth_range_m(result.observed, result.model)
    marks, extremes = list[Mark](), list[FloatArray]()
    if "acceptable" in result.arrays:
        depth, *extremes = envelope(result.arrays["acceptable"], top, bottom)
        marks.append(band(depth / 1e3, extremes[0], extremes[1], "Acceptable models", BAND))
    if len(waves := result.observed.magnetotelluric):
        depth, rho = sketch(waves)
        marks.append(points(rho, depth / 1e3, "Niblett-Bostick", SKETCH, marker="x"))
    for at, name in enumerate(result.predictions):
        rho, depth = steps(result.models[name], top, bottom)
        label = plot_style.MODEL_TITLES.get(name, name) if len(result.predictions) > 1 else "Model"
        marks.append(Series(rho, depth / 1e3, label, INK if name == "model" else f"C{at}"))
    limits = resistivity_range([*extremes, *(np.asarray(mark.x) for mark in marks)])
    chart = Chart(
        Axis("Resistivity (Ωm)", log=True, limits=limits),
        Axis(log=True, limits=(bottom / 1e3, top / 1e3), depth_unit=unit_for(bottom)),
        marks,
        f"Model (RMS {result.rms:.2f})",
    )
    figure = chart_figure([[chart]], (5.5, 6.5))
    figure.axes[0].set_label(PROFILE)
    return figure
