"""The figures of a resolution analysis."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from tellurix_engine.appraisal.methods.resolution.measures import DENSITY_CAVEAT, MEASURES
from tellurix_engine.appraisal.methods.resolution.tensors import KINDS
from tellurix_engine.conventions import FloatArray
from tellurix_engine.core.method import Result
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.axes.section import colour_bar, draw_section
from tellurix_engine.plotting.content.resolution import (
    EVERY_MEASURE,
    OWN_AXES,
    colours,
    importance_curves,
    peers,
)
from tellurix_engine.prose import plain

_DENSITY = ("resolution", "resolution_density", "upper_bound")


def figures(result: Result) -> dict[str, Figure]:
    drawn = {
        "resolution.png": _measures(result),
        "density.png": _density(result),
        "importance.png": _importance(result),
    }
    if "resolved_by_parameter" in result.summary:
        drawn["parameters.png"] = _by_parameter(result)
    return drawn


def _by_parameter(result: Result) -> Figure:
    """Draw a row for each of the six that was free."""
    free = result.summary["resolved_by_parameter"]
    names = [f"{kind}_{parameter}" for parameter in free for kind in KINDS]
    figure = Figure(figsize=(14, 0.6 + 2.6 * len(free)), layout="constrained")
    for ax, name in zip(np.ravel(figure.subplots(len(free), len(KINDS))), names, strict=True):
        draw_measure(ax, result, name, result.grids[name], EVERY_MEASURE[name].label)
    figure.suptitle(f"Dark is better. {OWN_AXES}", fontsize="medium")
    return figure


def _measures(result: Result) -> Figure:
    names = [name for name in MEASURES if name in result.grids and name not in _DENSITY[1:]]
    rows = math.ceil(len(names) / 2)
    figure = Figure(figsize=(13, 3.2 * rows), layout="constrained")
    for at, name in enumerate(names, start=1):
        ax = figure.add_subplot(rows, 2, at)
        draw_measure(ax, result, name, result.grids[name], MEASURES[name].label)
    figure.suptitle(f"α = {result.summary['alpha']:.3g}. Dark is better.")
    return figure


def _density(result: Result) -> Figure:
    """Draw the density and the bound beside the diagonal, at the least, own and greatest α."""
    alphas = result.summary["alphas"]
    shown = (0, len(alphas) // 2, -1)
    figure = Figure(figsize=(15, 9), layout="constrained")
    for at, axes in zip(shown, figure.subplots(len(shown), len(_DENSITY)), strict=True):
        for name, ax in zip(_DENSITY, axes, strict=True):
            title = f"{MEASURES[name].label}, α\u00a0=\u00a0{plain(alphas[at])}"
            draw_measure(ax, result, name, result.arrays[f"{name}_by_alpha"][at], title)
    figure.suptitle(DENSITY_CAVEAT, fontsize="medium", wrap=True)
    return figure


def draw_measure(ax: Axes, result: Result, name: str, grid: FloatArray, title: str) -> None:
    mesh, data = result.model.mesh, result.observed
    view = plot_style.window(result.model, data)
    scale = colours(EVERY_MEASURE[name], grid, mesh, view, peers(result, name))
    norm = (LogNorm if scale.is_log else Normalize)(scale.low, scale.high)
    values = np.clip(grid, scale.low, scale.high)
    cells = draw_section(ax, result, view, values, (norm, scale.palette), title)
    colour_bar(cells, ax, "")


def _importance(result: Result) -> Figure:
    curves = importance_curves(result)
    figure = Figure(figsize=(5.5 * len(curves), 3.5), layout="constrained")
    for ax, curve in zip(figure.subplots(1, len(curves), squeeze=False)[0], curves, strict=True):
        ax.plot(curve.x, curve.importance, "o")
        ax.set(xlabel=curve.axis, ylabel="Importance", title=curve.title)
        ax.set(xscale="log" if curve.is_log else "linear", ylim=(0, 1.08 * ax.dataLim.ymax or 1))
    return figure
