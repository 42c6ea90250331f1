"""The figures of every layered result: its models, and their fit."""

from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from tellurix_engine.core.method import Result
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.axes.chart import chart_figure
from tellurix_engine.plotting.axes.section import PROFILE
from tellurix_engine.plotting.chart import INK, Series
from tellurix_engine.plotting.content.layers import depth_chart, steps
from tellurix_engine.plotting.content.soundings import resistivity_range, sounding_charts


def figures(result: Result) -> dict[str, Figure]:
    rows = [[chart] for chart in sounding_charts(result.observed, result.predicted()).values()]
    return {
        "model.png": _models(result),
        "fit.png": chart_figure(rows, (6.5, 0.5 + 2.8 * len(rows))),
    }


def _models(result: Result) -> Figure:
    top, bottom = plot_style.depth_range_m(result.observed, result.model)
    chart = depth_chart(result.observed, result.model, result.arrays.get("acceptable"))
    marks = list(chart.marks)
    for at, name in enumerate(result.predictions):
        rho, depth = steps(result.models[name], top, bottom)
        label = plot_style.MODEL_TITLES.get(name, name) if len(result.predictions) > 1 else "Model"
        marks.append(Series(rho, depth / 1e3, label, INK if name == "model" else f"C{at}"))
    low, high = resistivity_range(np.asarray(mark.x) for mark in marks)
    left, right = chart.limits("x")
    x = replace(chart.x, limits=(min(low, left), max(high, right)))
    chart = replace(chart, x=x, marks=marks, title=f"Model (RMS {result.rms:.2f})")
    figure = chart_figure([[chart]], (5.5, 6.5))
    figure.axes[0].set_label(PROFILE)
    return figure
