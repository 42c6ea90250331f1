"""The figures that every 2-D result has: its models, and its fit."""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tellurix_engine.core.method import Result
from tellurix_engine.data.diagnostics.curves import Curve, fitted_curves, has_curve
from tellurix_engine.data.diagnostics.misfit import misfit_by_mode, misfit_by_site
from tellurix_engine.data.table import DataTable
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.axes.section import (
    DISTANCE,
    colour_bar,
    draw_section,
    plain_log_axis,
    resistivity_colours,
)
from tellurix_engine.plotting.models.flight_lines import fit_along_line

_MODE_COLOURS = {
    "TE": plot_style.CURVE_COLOURS["xy"],
    "TM": plot_style.CURVE_COLOURS["yx"],
    "det": plot_style.CURVE_COLOURS["det"],
    "tipper": "#7e22ce",
    "diagonal": "#6b7280",
}
_Colours = Mapping[str, str]
"""The curves of one panel."""


def figures(result: Result) -> dict[str, Figure]:
    return {"model.png": _sections(result), "fit.png": _fit(result)}


def _sections(result: Result) -> Figure:
    """Draw every model that has a response, on one colour scale."""
    region, data = result.settings.get("region"), result.observed
    view = plot_style.window(result.model, data, region)
    colours = resistivity_colours(result.model, view)
    names = list(result.predictions)
    columns = min(2, len(names))
    rows = math.ceil(len(names) / columns)
    figure = Figure(figsize=(7 + 3 * columns, 1 + 3.6 * rows), layout="constrained")
    axes = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False)
    for name, ax in zip(names, axes.flat, strict=False):
        residuals = data.residuals(result.predictions[name])
        title = plot_style.model_title(name, result.settings) if len(names) > 1 else "Model"
        title += f" (RMS {np.sqrt(np.mean(residuals**2)):.2f})"
        cells = draw_section(ax, result, view, result.models[name], colours, title)
    for buffers in axes.flat[len(names) :]:
        buffers.set_visible(False)
    colour_bar(cells, axes, plot_style.resistivity_label(result.model), aspect=30)
    return figure


def _fit(result: Result) -> Figure:
    """Draw the misfit by site, and the curves of the best, the median and the worst site."""
    if len(result.observed.airborne):
        return fit_along_line(result)
    observed, predicted = result.observed, result.predicted()
    misfits = misfit_by_mode(observed, predicted)
    order = np.argsort(misfit_by_site(observed, result.predictions["model"]))
    picks = {order[0]: "best", order[len(order) // 2]: "median", order[-1]: "worst"}
    panels: list[Callable[[Axes, DataTable, DataTable], None]] = []
    if list(misfits) != ["tipper"]:
        sets = [plot_style.CURVE_COLOURS, *[plot_style.DIAGONAL_COLOURS] * ("diagonal" in misfits)]
        panels += [partial(draw, colours) for colours in sets for draw in (_resistivity, _phase)]
    panels += [partial(_tipper, name) for name in ("Ty", "Tx") if observed.has(name).any()]
    figure = Figure(figsize=(11, 2.7 * (1 + len(panels))), layout="constrained")
    grid = figure.add_gridspec(1 + len(panels), len(picks))
    by_site = figure.add_subplot(grid[0, :])
    for mode, misfit in misfits.items():
        label, colour = f"{mode} (RMS {misfit.rms:.2f})", _MODE_COLOURS[mode]
        by_site.plot(observed.site_y_m / 1e3, misfit.by_site, "o-", ms=4, color=colour, label=label)
    by_site.set(xlabel=DISTANCE, ylabel="RMS misfit", ylim=(0, None))
    by_site.legend()

    for column, (site, rank) in enumerate(picks.items()):
        rows = observed.site == site
        axes = [figure.add_subplot(grid[1 + row, column]) for row in range(len(panels))]
        for ax, draw in zip(axes, panels, strict=True):
            draw(ax, observed.select(rows), predicted.select(rows))
            ax.set_xscale("log")
        title = observed.sites[site].name + (f" ({rank} fit)" if len(picks) > 1 else "")
        axes[0].set_title(title, parse_math=False)
        axes[-1].set_xlabel("Period (s)")
    return figure


def _pairs(
    colours: _Colours, observed: DataTable, predicted: DataTable
) -> Iterator[tuple[str, Curve, Curve]]:
    """Yield the name, the data and the response of each curve that was fitted."""
    seen, modelled = fitted_curves(observed, predicted, colours)
    for name in colours:
        if has_curve(observed, name):
            yield name, seen[name], modelled[name]


def _resistivity(colours: _Colours, ax: Axes, observed: DataTable, predicted: DataTable) -> None:
    for name, points, line in _pairs(colours, observed, predicted):
        colour, label = colours[name], plot_style.CURVE_NAMES.get(name, f"Z{name}")
        values, errors = points.rho_ohm_m, points.rho_error_ohm_m
        ax.errorbar(points.period_s, values, errors, fmt="o", ms=3, color=colour, label=label)
        ax.plot(line.period_s, line.rho_ohm_m, color=colour)
    if np.isfinite(ax.dataLim.ymax):
        ax.legend(fontsize="small")
        plain_log_axis(ax)
    ax.set_ylabel("Apparent resistivity (Ωm)")


def _phase(colours: _Colours, ax: Axes, observed: DataTable, predicted: DataTable) -> None:
    shown = [0.0, 90.0]
    for name, points, line in _pairs(colours, observed, predicted):
        colour, values = colours[name], points.phase_deg
        ax.errorbar(points.period_s, values, points.phase_error_deg, fmt="o", ms=3, color=colour)
        ax.plot(line.period_s, line.phase_deg, color=colour)
        shown += [*(values - 3), *(values + 3), *line.phase_deg]
    ax.set(ylabel="Phase (°)", ylim=(np.nanmin(shown), np.nanmax(shown)))


def _tipper(name: str, ax: Axes, observed: DataTable, predicted: DataTable) -> None:
    rows = np.flatnonzero(observed.has(name))
    rows = rows[np.argsort(observed.period_s[rows])]
    period_s, errors = observed.period_s[rows], observed.error[rows]
    for part, colour in (("real", _MODE_COLOURS["tipper"]), ("imag", _MODE_COLOURS["diagonal"])):
        values, response = (getattr(table.value[rows], part) for table in (observed, predicted))
        ax.errorbar(period_s, values, errors, fmt="o", ms=3, color=colour, label=part)
        ax.plot(period_s, response, color=colour)
    ax.legend(fontsize="small")
    ax.set_ylabel(f"Tipper {name}")
