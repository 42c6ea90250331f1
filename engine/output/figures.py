"""The figures of a result folder, drawn with Matplotlib and no window."""

import io
import math
import warnings
from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from engine.data.curves import curves
from engine.data.misfit import misfit_by_mode
from engine.earth.regions import corners
from engine.method import Result
from engine.output import look

_DPI = 120


def figures(result: Result) -> Iterator[tuple[str, bytes]]:
    """Yield the name and PNG bytes of each figure."""
    drawn = {"model.png": _sections(result), "fit.png": _fit(result)}
    if len(result.summary.get("history", ())) > 1:
        drawn["convergence.png"] = _convergence(result)
    for name, figure in drawn.items():
        png = io.BytesIO()
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")  # A site's name, in any script.
            figure.savefig(png, format="png", dpi=_DPI)
        yield name, png.getvalue()


def _sections(result: Result) -> Figure:
    """Draw every model that has a response, on one colour scale."""
    region, data = result.settings.get("region"), result.observed
    view = look.window(result.model, data, region)
    low, high = look.colour_range([look.in_view(result.model, view)])
    names = list(result.predictions)
    columns = min(2, len(names))
    rows = math.ceil(len(names) / columns)
    figure = Figure(figsize=(7 + 3 * columns, 1 + 3.6 * rows), layout="constrained")
    axes = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False)
    for name, ax in zip(names, axes.flat, strict=False):
        model = result.models[name]
        cells = ax.pcolormesh(
            model.mesh.y_edges_m / 1e3,
            model.mesh.z_edges_m / 1e3,
            model.resistivity_ohm_m,
            norm=LogNorm(low, high),
            cmap=ListedColormap(look.RESISTIVITY_PALETTE),
        )
        depths = [site.z_m / 1e3 for site in data.sites]
        ax.plot(data.site_y_m / 1e3, depths, "kv", markersize=5, clip_on=False)
        if region is not None:
            ax.fill(*corners(region).T / 1e3, fill=False, edgecolor="black", linewidth=1.2)
        residuals = (data.to_reals() - result.predictions[name]) / data.error[data.real_row]
        title = look.MODEL_TITLES.get(name, name) if len(names) > 1 else result.method
        ax.set_title(f"{title} (RMS {np.sqrt(np.mean(residuals**2)):.2f})", pad=10)
        ax.set(xlabel="Distance along profile (km)", ylabel="Depth (km)")
        ax.set(xlim=(view.left_m / 1e3, view.right_m / 1e3))
        ax.set(ylim=(view.bottom_m / 1e3, view.top_m / 1e3))
        ax.label_outer()
    figure.colorbar(cells, ax=axes, label="Resistivity (Ωm)", format="%g", pad=0.02, aspect=30)
    return figure


def _fit(result: Result) -> Figure:
    """Draw the misfit by site, and the curves of the best, the median and the worst site."""
    observed, predicted = result.observed, result.predicted()
    misfits = misfit_by_mode(observed, predicted)
    figure = Figure(figsize=(11, 8), layout="constrained")
    grid = figure.add_gridspec(3, 3)
    by_site = figure.add_subplot(grid[0, :])
    for mode, misfit in misfits.items():
        label = f"{mode} (RMS {misfit.rms:.2f})"
        by_site.plot(observed.site_y_m / 1e3, misfit.by_site, "o-", markersize=4, label=label)
    by_site.set(xlabel="Distance along profile (km)", ylabel="RMS misfit", ylim=(0, None))
    by_site.legend()

    order = np.argsort(np.nanmax([misfit.by_site for misfit in misfits.values()], axis=0))
    picks = {"best": order[0], "median": order[len(order) // 2], "worst": order[-1]}
    for column, (rank, site) in enumerate(picks.items()):
        rho, phase = figure.add_subplot(grid[1, column]), figure.add_subplot(grid[2, column])
        rho.set_title(f"{observed.sites[site].name} ({rank} fit)", parse_math=False)
        _sounding(rho, phase, result, int(site))
    return figure


def _sounding(rho: Axes, phase: Axes, result: Result, site: int) -> None:
    rows = result.observed.site == site
    data = result.observed.select(rows)
    seen, modelled = curves(data), curves(result.predicted().select(rows))
    for name, colour in look.CURVE_COLOURS.items():
        if not data.has(f"Z{name}", f"rho_{name}", f"phase_{name}").any():
            continue
        points, line = seen[name], modelled[name]
        for ax, values, errors, response in (
            (rho, points.rho_ohm_m, points.rho_error_ohm_m, line.rho_ohm_m),
            (phase, points.phase_deg, points.phase_error_deg, line.phase_deg),
        ):
            label = look.CURVE_NAMES[name]
            ax.errorbar(points.period_s, values, errors, fmt="o", ms=3, color=colour, label=label)
            ax.plot(line.period_s, response, color=colour)
    if rho.has_data():
        rho.legend(fontsize="small")
    rho.set(xscale="log", yscale="log", ylabel="Apparent resistivity (Ωm)")
    phase.set(xscale="log", xlabel="Period (s)", ylabel="Phase (°)", ylim=(0, 90))


def _convergence(result: Result) -> Figure:
    history = result.summary["history"]
    figure = Figure(figsize=(6, 4), layout="constrained")
    ax = figure.subplots()
    ax.semilogy([step["iteration"] for step in history], [step["rms"] for step in history], "o-")
    ax.axhline(result.settings["target_rms"], color="grey", linestyle="--", label="Target")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(xlabel="Iteration", ylabel="RMS misfit")
    ax.legend()
    return figure
