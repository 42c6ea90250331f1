"""The figures of a comparison's folder."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from tellurix_engine.appraisal.comparison.misfits import by_band
from tellurix_engine.conventions import FloatArray
from tellurix_engine.core.method import Result
from tellurix_engine.earth.model import Model
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.axes.section import DISTANCE, Colours, draw_section, label_depths
from tellurix_engine.plotting.comparison.content import COLOURS, Comparison
from tellurix_engine.plotting.models.anisotropy import side_by_side
from tellurix_engine.plotting.png import pngs
from tellurix_engine.prose import unit_for

_Map = tuple[str, FloatArray, Colours, str]
"""A title, values on the shared mesh, their colours, and the label of those."""


def pictures(comparison: Comparison) -> Iterator[tuple[str, bytes]]:
    """Yield the name and PNG bytes of each figure."""
    return pngs(lambda: _drawings(comparison))


def _drawings(comparison: Comparison) -> dict[str, Figure]:
    drawn = {"fit.png": _fit(comparison)}
    if comparison.sections:
        drawn |= {name: _maps(comparison, maps) for name, maps in _sheets(comparison).items()}
        if comparison.is_anisotropic:
            models = dict(zip(_titles(comparison), comparison.maps.models, strict=True))
            drawn["anisotropy.png"] = side_by_side(_canvas(comparison), comparison.window, models)
    else:
        drawn["models.png"] = _layers(comparison)
    return drawn


def _titles(comparison: Comparison) -> list[str]:
    pairs = zip(comparison.letters, comparison.names, strict=True)
    return [f"{letter}: {name[-50:]}".replace("$", r"\$") for letter, name in pairs]


def _sheets(comparison: Comparison) -> dict[str, list[_Map]]:
    maps, ohm_m = comparison.maps, "Resistivity (Ωm)"
    colours: Colours = LogNorm(*comparison.colour_range), plot_style.RESISTIVITY_PALETTE
    titled = zip(_titles(comparison), maps.logs, strict=True)
    models = {"models.png": [(title, 10**logs, colours, ohm_m) for title, logs in titled]}
    if not comparison.is_one_place:
        return models
    changes = {x: maps.difference(at) for at, x in enumerate(comparison.letters) if at}
    reach = comparison.reach(*changes.values())
    signed: Colours = Normalize(-reach, reach), plot_style.CHANGE_PALETTE
    apart: Colours = Normalize(0, comparison.reach(maps.spread)), plot_style.MISFIT_PALETTE
    shares: Colours = Normalize(0, 1), plot_style.MISFIT_PALETTE
    level = comparison.threshold_ohm_m
    agreed: list[_Map] = [
        ("Geometric mean", maps.mean, colours, ohm_m),
        ("From the lowest model to the highest", maps.spread, apart, "Decades"),
        (f"Models below {level:g} Ωm", maps.share_below(level), shares, "Share"),
    ]
    if comparison.has_ensemble:
        agreed.append(("Gap between the ranges", maps.gap, apart, "Decades"))
    return models | {
        "differences.png": [(f"{x} − A", grid, signed, "Decades") for x, grid in changes.items()],
        "agreement.png": agreed,
    }


def _canvas(comparison: Comparison) -> Result:
    """Return a result that has the shared mesh, and the first section's sites."""
    first, shared = comparison.sections[0], {"model": Model.uniform(comparison.maps.mesh, 1)}
    return replace(first.result, models=shared, observed=first.observed, settings={})


def _maps(comparison: Comparison, maps: Sequence[_Map]) -> Figure:
    columns = min(2, len(maps))
    rows = math.ceil(len(maps) / columns)
    figure = Figure(figsize=(3 + 5 * columns, 0.4 + 3.4 * rows), layout="constrained")
    canvas = _canvas(comparison)
    for at, (title, values, colours, label) in enumerate(maps):
        ax = figure.add_subplot(rows, columns, at + 1)
        cells = draw_section(ax, canvas, comparison.window, values, colours, title)
        figure.colorbar(cells, ax=ax, label=label, format="%g", pad=0.02)
    return figure


def _layers(comparison: Comparison) -> Figure:
    figure = Figure(figsize=(6, 7), layout="constrained")
    ax = figure.subplots()
    for each, title, colour in zip(comparison.placed, _titles(comparison), COLOURS, strict=False):
        depth_m, (low, ohm_m, high) = comparison.profile(each, 0.0)
        ax.fill_betweenx(depth_m / 1e3, low, high, color=colour, alpha=0.2, linewidth=0)
        ax.loglog(ohm_m, depth_m / 1e3, color=colour, label=title)
    top_m, bottom_m = comparison.depth_range_m
    ax.set(xlabel="Resistivity (Ωm)", ylim=(bottom_m / 1e3, top_m / 1e3))
    label_depths(ax, unit_for(bottom_m))
    ax.legend(fontsize="small")
    return figure


def _fit(comparison: Comparison) -> Figure:
    """Draw each mode's misfit by site and by period, and misfit against roughness."""
    modes = comparison.modes
    figure = Figure(figsize=(11, 3.2 * (1 + len(modes))), layout="constrained")
    grid = figure.add_gridspec(1 + len(modes), 2)
    against = figure.add_subplot(grid[0, :])
    against.set(xlabel="Roughness (decades)", ylabel="RMS misfit")
    if not comparison.fit.is_comparable:
        against.set_title("These misfits cannot be compared: the data or their errors differ")
    for each, title, colour in zip(comparison.placed, _titles(comparison), COLOURS, strict=False):
        size = 4 if each.members else 9
        against.plot(*np.transpose(comparison.points(each)), "o", ms=size, c=colour, label=title)
    against.legend(fontsize="small")
    for row, mode in enumerate(modes, start=1):
        by_site, by_period = (figure.add_subplot(grid[row, column]) for column in (0, 1))
        for each, own, colour in zip(comparison.placed, comparison.misfits, COLOURS, strict=False):
            if misfit := own.get(mode):
                by_site.plot(each.observed.site_y_m / 1e3, misfit.by_site, "o-", ms=4, c=colour)
                by_period.semilogx(*by_band(misfit), "o-", ms=4, c=colour)
        by_site.set(xlabel=DISTANCE, ylabel=f"RMS of {mode}", ylim=(0, None))
        by_period.set(xlabel="Period (s)", ylim=(0, None))
    return figure
