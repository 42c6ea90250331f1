"""The figures of a spectrum's result folder: Muñoz & Rath's Fig. 1 and Fig. 5."""

import numpy as np
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from tellurix_engine.appraisal.methods.spectrum import CUT_NAMES, compared_titles
from tellurix_engine.conventions import Json
from tellurix_engine.core.method import Result
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.axes.section import colour_bar, draw_section, resistivity_colours

CUT_LINES = {
    "too_high": ("#8a96a3", "dotted"),
    "automatic": ("#2f7d4f", "solid"),
    "unit": ("#7c3aed", "dashed"),
    "epsilon": ("#c2410c", "dashed"),
    "too_low": ("#1c2733", "dotted"),
}
"""The colour and the dashes of each cut, in files and in the browser."""


def figures(result: Result) -> dict[str, Figure]:
    return {"spectrum.png": spectrum_figure(result), "model.png": _cuts(result)}


def spectrum_figure(result: Result) -> Figure:
    s = result.summary["singular_values"]
    figure = Figure(figsize=(8, 5), layout="constrained")
    ax, number = figure.subplots(), np.arange(1, len(s) + 1)
    ax.semilogy(number, s, color="#14608c", linewidth=2)
    for name, cut in result.summary["cuts"].items():
        colour, dashes = CUT_LINES[name]
        label = f"{CUT_NAMES[name]}: rank {cut['rank']}"
        ax.axvline(cut["rank"] + 0.5, color=colour, linestyle=dashes, label=label)
    ax.set(xlabel="Number", ylabel="Singular value s of the error-weighted Jacobian")
    ax.legend()
    return figure


def _cuts(result: Result) -> Figure:
    """Draw each model beside its difference from the base."""
    region, base = result.summary["region"], result.model.resistivity_ohm_m
    titles = compared_titles(result.summary)
    reach = np.nanmax(np.abs(np.log10(result.models["trial"].resistivity_ohm_m / base)))
    view = plot_style.window(result.model, result.observed, region)
    rho = resistivity_colours(result.model, view)
    decades = Normalize(-reach, reach), plot_style.CHANGE_PALETTE
    figure = Figure(figsize=(13, 13), layout="constrained")
    axes = figure.subplots(len(titles), 2)
    for (left, right), (name, title) in zip(axes, titles.items(), strict=True):
        values = result.models[name].resistivity_ohm_m
        cells = draw_section(left, result, view, values, rho, title, region)
        if name == "model":
            right.set_axis_off()
        else:
            change = np.log10(values / base)
            changes = draw_section(
                right, result, view, change, decades, "Change from the base", region
            )
    bar: Json = {"location": "bottom", "pad": 0.01, "aspect": 35}
    colour_bar(cells, axes[:, 0], "Resistivity (Ωm)", **bar)
    colour_bar(changes, axes[:, 1], "Change (decades)", **bar)
    return figure
