"""The figures of a result folder, drawn with Matplotlib and no window."""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from importlib import import_module
from importlib.util import find_spec

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from engine.data.curves import Curve, fitted_curves
from engine.data.misfit import misfit_by_mode
from engine.data.table import DataTable
from engine.earth.volume import VolumeModel
from engine.method import Result
from engine.output import look, sounding_figures, volume_figures
from engine.output.anisotropy_figures import all_quantities, by_model
from engine.output.flight_fit import fit_along_line
from engine.output.png import pngs
from engine.output.section_axes import colour_bar, draw_section, plain_log_axis, resistivity_colours

_MODE_COLOURS = {
    "TE": look.CURVE_COLOURS["xy"],
    "TM": look.CURVE_COLOURS["yx"],
    "det": look.CURVE_COLOURS["det"],
    "tipper": "#7e22ce",
    "diagonal": "#6b7280",
}
_Colours = Mapping[str, str]
"""The curves of one panel."""


def figures(result: Result) -> Iterator[tuple[str, bytes]]:
    """Yield the name and PNG bytes of each figure."""
    return pngs(partial(drawings, result))


def drawings(result: Result) -> dict[str, Figure]:
    """Return each figure by the name of its PNG file."""
    if isinstance(result.model, VolumeModel):
        return volume_figures.drawings(result)
    if result.model.is_layered:
        drawn = sounding_figures.figures(result)
    else:
        drawn = {"model.png": _sections(result), "fit.png": _fit(result)}
    if result.model.is_anisotropic:
        drawn = {"model.png": drawn["model.png"], "anisotropy.png": all_quantities(result), **drawn}
    if len(result.predictions) > 1 and any(m.is_anisotropic for m in result.models.values()):
        drawn["anisotropy_by_model.png"] = by_model(result)
    if result.summary.get("planned"):  # Nothing has been measured, so there is no fit.
        del drawn["fit.png"]
    if len(result.summary.get("history", ())) > 1:
        drawn["convergence.png"] = _convergence(result)
    if find_spec(own := f"engine.output.{result.method}_figures"):
        drawn |= import_module(own).figures(result)
    return drawn


def _sections(result: Result) -> Figure:
    """Draw every model that has a response, on one colour scale."""
    region, data = result.settings.get("region"), result.observed
    view = look.window(result.model, data, region)
    colours = resistivity_colours(result.model, view)
    names = list(result.predictions)
    columns = min(2, len(names))
    rows = math.ceil(len(names) / columns)
    figure = Figure(figsize=(7 + 3 * columns, 1 + 3.6 * rows), layout="constrained")
    axes = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False)
    for name, ax in zip(names, axes.flat, strict=False):
        residuals = (data.to_reals() - result.predictions[name]) / data.error[data.real_row]
        title = look.model_title(name, result.settings) if len(names) > 1 else result.method
        title += f" (RMS {np.sqrt(np.mean(residuals**2)):.2f})"
        cells = draw_section(ax, result, view, result.models[name], colours, title)
    for spare in axes.flat[len(names) :]:
        spare.set_visible(False)
    colour_bar(cells, axes, look.resistivity_label(result.model), aspect=30)
    return figure


def _fit(result: Result) -> Figure:
    """Draw the misfit by site, and the curves of the best, the median and the worst site."""
    if len(result.observed.airborne):
        return fit_along_line(result)
    observed, predicted = result.observed, result.predicted()
    misfits = misfit_by_mode(observed, predicted)
    order = np.argsort(np.nanmax([misfit.by_site for misfit in misfits.values()], axis=0))
    picks = {order[0]: "best", order[len(order) // 2]: "median", order[-1]: "worst"}
    panels: list[Callable[[Axes, DataTable, DataTable], None]] = []
    if list(misfits) != ["tipper"]:
        sets = [look.CURVE_COLOURS, *[look.DIAGONAL_COLOURS] * ("diagonal" in misfits)]
        panels += [partial(draw, colours) for colours in sets for draw in (_resistivity, _phase)]
    panels += [partial(_tipper, name) for name in ("Ty", "Tx") if observed.has(name).any()]
    figure = Figure(figsize=(11, 2.7 * (1 + len(panels))), layout="constrained")
    grid = figure.add_gridspec(1 + len(panels), len(picks))
    by_site = figure.add_subplot(grid[0, :])
    for mode, misfit in misfits.items():
        label, colour = f"{mode} (RMS {misfit.rms:.2f})", _MODE_COLOURS[mode]
        by_site.plot(observed.site_y_m / 1e3, misfit.by_site, "o-", ms=4, color=colour, label=label)
    by_site.set(xlabel="Distance along profile (km)", ylabel="RMS misfit", ylim=(0, None))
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
        if observed.has(f"Z{name}", f"rho_{name}", f"phase_{name}").any():
            yield name, seen[name], modelled[name]


def _resistivity(colours: _Colours, ax: Axes, observed: DataTable, predicted: DataTable) -> None:
    for name, points, line in _pairs(colours, observed, predicted):
        colour, label = colours[name], look.CURVE_NAMES.get(name, f"Z{name}")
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


def _convergence(result: Result) -> Figure:
    history = result.summary["history"]
    figure = Figure(figsize=(6, 4), layout="constrained")
    ax = figure.subplots()
    ax.semilogy([step["iteration"] for step in history], [step["rms"] for step in history], "o-")
    ax.axhline(result.settings["target_rms"], color="grey", linestyle="--", label="Target")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    plain_log_axis(ax)
    ax.set(xlabel="Iteration", ylabel="RMS misfit")
    ax.legend()
    return figure
