"""The figures of an ensemble's result folder."""

import numpy as np
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from tellurix_engine.appraisal.methods.ensemble.statistics import (
    OUTSIDE,
    Reading,
    caution,
    cells_within,
    is_confined,
    measures_for,
    outline_of,
)
from tellurix_engine.core.method import Result
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.axes.section import colour_bar, draw_section, resistivity_colours
from tellurix_engine.plotting.content.anisotropy import PERCENTILE_MAPS
from tellurix_engine.plotting.models.anisotropy import draw_percentile
from tellurix_engine.prose import count, plain


def figures(result: Result) -> dict[str, Figure]:
    """Draw the members' misfits and, if any were accepted, the maps and the body's size."""
    drawn = {"members.png": misfits_figure(result)}
    if any(member.accepted for member in result.members):
        reading, region = Reading(result.members), result.settings["region"]
        view = plot_style.window(result.model, result.observed, region)
        box = view.left_m, view.right_m, view.top_m, view.bottom_m
        area = cells_within(region or box, reading.mesh)
        ohm_m, below = outline_of(result.model, area, result.summary.get("levels"))
        drawn["maps.png"] = _maps(result, reading, view, ohm_m)
        if PERCENTILE_MAPS.keys() <= result.grids.keys():
            figure = drawn["anisotropy_maps.png"] = Figure(figsize=(13, 10), layout="constrained")
            for ax, name in zip(figure.subplots(3, 2).flat, PERCENTILE_MAPS, strict=True):
                draw_percentile(ax, result, view, name)
        if bodies := [body for body in reading.bodies(area, ohm_m, below) if body]:
            figure = drawn["body.png"] = Figure(figsize=(12, 3.6), layout="constrained")
            measures = measures_for(result.model, view.depth_unit)
            axes = figure.subplots(1, len(measures), sharey=True)
            for ax, (name, (label, unit)) in zip(axes, measures.items(), strict=True):
                ax.hist([getattr(body, name) / unit for body in bodies], 15, color="#14608c")
                ax.set_xlabel(label)
                ax.xaxis.set_major_locator(MaxNLocator(4))
            axes[0].set_ylabel("Members")
            axes[0].yaxis.set_major_locator(MaxNLocator(integer=True))
            figure.suptitle(
                f"The largest body {'below' if below else 'above'} {plain(ohm_m)} Ωm, found in "
                f"{len(bodies)} of {count(len(reading.members), 'accepted member')}. It reaches "
                f"the edge of the area in {sum(body.clipped for body in bodies)}."
            )
            figure.supxlabel(caution(result.settings), fontsize="small")
    return drawn


def _maps(result: Result, reading: Reading, view: plot_style.Window, ohm_m: float) -> Figure:
    spread = reading.spread()
    rho = resistivity_colours(result.model, view), "Resistivity (Ωm)"
    decades = (Normalize(0, max(np.nanmax(spread), 0.1)), plot_style.MISFIT_PALETTE), "Decades"
    share = (Normalize(0, 100), plot_style.MISFIT_PALETTE), "Members (%)"
    panels = {
        "Base model": (result.model.resistivity_ohm_m, *rho),
        f"Median of {count(len(reading.members), 'member')}": (reading.percentile(50), *rho),
        "5th percentile": (reading.percentile(5), *rho),
        "95th percentile": (reading.percentile(95), *rho),
        "Spread, 5th to 95th percentile": (spread, *decades),
        f"Members below {plain(ohm_m)} Ωm": (100 * reading.share_below(ohm_m), *share),
    }
    figure = Figure(figsize=(13, 10), layout="constrained")
    for ax, (title, (values, colours, label)) in zip(
        figure.subplots(3, 2).flat, panels.items(), strict=True
    ):
        cells = draw_section(ax, result, view, values, colours, title)
        colour_bar(cells, ax, label)
    said = caution(result.settings)
    figure.supxlabel(
        f"{said}\n{OUTSIDE}" if is_confined(result.settings) else said, fontsize="small"
    )
    return figure


def misfits_figure(result: Result) -> Figure:
    figure = Figure(figsize=(9, 4), layout="constrained")
    ax, members = figure.subplots(), result.members
    trials = [next(iter(member.stages.values())) for member in members]
    ax.plot([member.index + 1 for member in members], trials, ".", color="grey", label="Trial")
    for accepted, label, style in ((True, "Accepted", "C0o"), (False, "Rejected", "C3x")):
        if some := [member for member in members if member.accepted == accepted]:
            ax.plot([m.index + 1 for m in some], [m.rms for m in some], style, ms=4, label=label)
    ax.axhline(result.summary["rms_limit"], color="grey", linestyle="--", label="Limit")
    ax.set(xlabel="Member", ylabel="True RMS misfit")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(loc="outside upper center", ncols=4)
    return figure
