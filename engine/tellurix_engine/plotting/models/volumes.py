"""The figures of a 3-D result's folder."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from tellurix_engine.appraisal.methods.ensemble.statistics import Reading, caution
from tellurix_engine.appraisal.methods.resolution.measures import DENSITY_CAVEAT, MEASURES
from tellurix_engine.appraisal.methods.spectrum import compared_titles
from tellurix_engine.conventions import FloatArray
from tellurix_engine.core.method import Result
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.axes.section import colour_bar, plain_log_axis
from tellurix_engine.plotting.axes.volume import cuts_figure, draw_plane, draw_sites, norm_of
from tellurix_engine.plotting.content import site_maps
from tellurix_engine.plotting.content import volumes as volume_content
from tellurix_engine.plotting.content.resolution import PALETTE
from tellurix_engine.plotting.content.volumes import Z, volume_of
from tellurix_engine.plotting.methods import bounds as bounds_figures
from tellurix_engine.plotting.methods.ensemble import misfits_figure
from tellurix_engine.plotting.methods.spectrum import spectrum_figure
from tellurix_engine.prose import count, plain

_MOST_SLICES, _MOST_BANDS = 12, 7
_DENSITY = ("resolution", "resolution_density", "upper_bound")
_WORST_SHOWN = 3.0


def drawings(result: Result) -> dict[str, Figure]:
    """Return each figure by the name of its PNG file."""
    drawn = {
        "model.png": cuts_figure(result, list(volume_content.fitted_fields(result).values())),
        "slices.png": _slices(result),
        "fit.png": _fit(result),
    }
    if len(result.summary.get("history", ())) > 1:
        drawn["convergence.png"] = _convergence(result)
    return drawn | (_OWN[result.method](result) if result.method in _OWN else {})


def field_figure(result: Result, name: str) -> Figure:
    """Draw one model or grid alone."""
    return cuts_figure(result, [volume_content.fields(result)[name]])


def _panels(number: int) -> tuple[Figure, list[Axes]]:
    columns = math.ceil(number / math.ceil(number / 4))
    rows = math.ceil(number / columns)
    figure = Figure(figsize=(1.5 + 3 * columns, 0.4 + 3 * rows), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False).flat)
    for buffers in axes[number:]:
        buffers.set_visible(False)
    return figure, axes[:number]


def _slices(result: Result) -> Figure:
    field = volume_content.model_field(result.model)
    last, norm = len(field.values) - 1, norm_of(field)
    layers = np.unique(np.linspace(0, last, _MOST_SLICES).round().astype(int))
    figure, axes = _panels(len(layers))
    for ax, layer in zip(axes, layers, strict=True):
        cells = draw_plane(ax, result, field, Z, layer, norm)
    colour_bar(cells, axes, field.label, aspect=30)
    return figure


def _site_maps(
    result: Result, maps: dict[str, FloatArray], high: float, palette: list[str], label: str
) -> Figure:
    figure, axes = _panels(len(maps))
    for ax, (title, values) in zip(axes, maps.items(), strict=True):
        dots = draw_sites(ax, result, values, Normalize(0, high), palette, title)
    figure.colorbar(dots, ax=axes, label=label, aspect=30, pad=0.02)
    return figure


def _fit(result: Result) -> Figure:
    """Draw the misfit of each site: of all its data, and at each period."""
    both = observed, _ = result.observed, result.predicted()
    bands = site_maps.period_bands(observed, _MOST_BANDS)
    groups = {"All data": np.ones(len(observed), np.bool_)} | (bands if len(bands) > 1 else {})
    maps = {
        f"{name} (RMS {site_maps.rms_of(*both, rows):.2f})": site_maps.rms_by_site(*both, rows)
        for name, rows in groups.items()
    }
    worst = max(_WORST_SHOWN, 2 * result.rms)
    return _site_maps(result, maps, worst, plot_style.MISFIT_PALETTE, "RMS misfit")


def _convergence(result: Result) -> Figure:
    history = result.summary["history"]
    curves = {name: volume_content.curve_of(history, name) for name in volume_content.CURVES}
    curves = {name: curve for name, curve in curves.items() if curve[0] or name == "rms"}
    figure = Figure(figsize=(1.5 + 4 * len(curves), 4), layout="constrained")
    axes = figure.subplots(1, len(curves), sharex=True, squeeze=False)[0]
    for ax, (name, curve) in zip(axes, curves.items(), strict=True):
        ax.semilogy(*curve, "o-", ms=3, label="Rigorous")
        ax.set(xlabel="Iteration", ylabel=volume_content.CURVES[name])
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
        for title, start in volume_content.stage_starts(history).items():
            ax.axvline(start, color="grey", linewidth=0.6)
            upright = {"rotation": 90, "va": "top", "fontsize": "small", "color": "grey"}
            place = {"xycoords": ax.get_xaxis_transform(), "textcoords": "offset points"}
            ax.annotate(title, (start, 1), (2, -4), **place, **upright)
    if (approximate := volume_content.curve_of(history, "approximate_rms"))[0]:
        axes[0].semilogy(*approximate, ".:", label="By the approximation")
    if target := result.summary.get("target_rms"):
        axes[0].axhline(target, color="grey", linestyle="--", label="Target")
    for ax in axes:
        plain_log_axis(ax)
    axes[0].legend(loc="center right", fontsize="small")
    return figure


def _resolution(result: Result) -> dict[str, Figure]:
    every, data = volume_content.fields(result), result.observed
    others = [every[name] for name in MEASURES if name in every and name not in _DENSITY[1:]]
    alpha = f"α = {plain(result.summary['alpha'])}. Dark is better."
    drawn = {"resolution.png": cuts_figure(result, others, alpha)}
    if density := [every[name] for name in _DENSITY if name in every]:
        drawn["density.png"] = cuts_figure(result, density, f"{alpha} {DENSITY_CAVEAT}")
    by_site = np.bincount(data.site[data.real_row], result.arrays["importance"]).astype(np.float64)
    maps, most = {"Importance by site": by_site}, float(by_site.max()) or 1.0
    return drawn | {"importance.png": _site_maps(result, maps, most, PALETTE, "Importance")}


def _ensemble(result: Result) -> dict[str, Figure]:
    drawn = {"members.png": misfits_figure(result)}
    if any(member.accepted for member in result.members):
        every, reading = volume_content.fields(result), Reading(result.members)
        ohm_m, _ = volume_content.usual_cut(every["model"])
        share = 100 * reading.share_below(ohm_m)
        title = f"Median of {count(len(reading.members), 'member')}"
        rows = [
            replace(every["median"], title=title),
            *(every[name] for name in ("percentile_5", "percentile_95", "spread")),
            volume_content.rising_field(
                f"Members below {plain(ohm_m)} Ωm", share, "Members (%)", 100
            ),
        ]
        drawn["maps.png"] = cuts_figure(result, rows, caution(result.settings))
    return drawn


def _feature(result: Result) -> dict[str, Figure]:
    changes = list(volume_content.refit_changes(result).values())
    return {"changes.png": cuts_figure(result, changes, changes[0].meaning)}


def _spectrum(result: Result) -> dict[str, Figure]:
    base = volume_of(result.model)
    rows = [
        volume_content.model_field(result.models[name], title, [base])
        for name, title in compared_titles(result.summary).items()
    ]
    return {"spectrum.png": spectrum_figure(result), "model.png": cuts_figure(result, rows)}


_OWN: dict[str, Callable[[Result], dict[str, Figure]]] = {
    "resolution": _resolution,
    "ensemble": _ensemble,
    "feature": _feature,
    "spectrum": _spectrum,
    "bounds": bounds_figures.figures,
}
