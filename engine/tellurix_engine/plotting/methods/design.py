"""The figures of a survey design: the gain curves over the section, and the resolution maps."""

import math

import numpy as np
from cmcrameri import cm
from matplotlib.axes import Axes
from matplotlib.colors import Normalize, to_hex
from matplotlib.figure import Figure

from tellurix_engine.core.method import Result
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.axes.section import colour_bar, draw_section, resistivity_colours

RESOLVED_PALETTE = [to_hex(colour) for colour in cm.davos_r.colors[:230]]
RESOLVED = "Variance removed (%)"
GAIN = "Gain (% of prior variance)"


def window(result: Result) -> plot_style.Window:
    """Frame the sites, the region and the candidates."""
    view = plot_style.window(result.model, result.observed, result.settings["region"])
    places = result.summary["candidates_m"] if result.summary["sites"] else []
    left, right = min([view.left_m, *places]), max([view.right_m, *places])
    buffers = 0.015 * (right - left)
    return plot_style.Window(left - buffers, right + buffers, view.top_m, view.bottom_m)


def map_titles(result: Result) -> dict[str, str]:
    """Return the title of each grid, with its figure for the region."""
    summary = result.summary
    titles = {"all": f"The whole survey: {summary['resolved']:.0%} in the region"}
    for kind in summary["subsets"]:
        absent = "" if kind["in_survey"] else " (if added)"
        titles[kind["name"]] = f"{kind['label']} alone{absent}: {kind['alone']:.0%}"
    if sites := summary["sites"]:
        titles["with_new_sites"] = f"With the new sites: {sites[-1]['resolved']:.0%}"
    return titles


def figures(result: Result) -> dict[str, Figure]:
    drawn = {"resolved.png": _maps(result)}
    if result.summary["planned"]:  # In place of a half-space with a misfit to dummy values.
        figure = drawn["model.png"] = Figure(figsize=(10, 4.6), layout="constrained")
        _draw_model(figure.subplots(), result, "The earth that the survey is planned for")
    return drawn | ({"next_sites.png": _sites(result)} if result.summary["sites"] else {})


def _maps(result: Result) -> Figure:
    titles, view = map_titles(result), window(result)
    rows = math.ceil(len(titles) / 3)
    figure = Figure(figsize=(14, 0.6 + 2.4 * rows), layout="constrained")
    axes = figure.subplots(rows, 3, sharex=True, sharey=True, squeeze=False)
    for ax, (name, title) in zip(axes.flat, titles.items(), strict=False):
        values = 100 * result.arrays[name]
        cells = draw_section(ax, result, view, values, (Normalize(0, 100), RESOLVED_PALETTE), title)
    for ax in axes.flat[len(titles) :]:
        ax.set_visible(False)
    colour_bar(cells, axes, RESOLVED, aspect=40)
    return figure


def _sites(result: Result) -> Figure:
    summary = result.summary
    figure = Figure(figsize=(10, 6.5), layout="constrained")
    top, below = figure.subplots(2, sharex=True, height_ratios=(2, 3))
    places, gains = np.array(summary["candidates_m"]) / 1e3, 100 * np.array(summary["gains"])
    top.plot(places, gains[0], color="#14608c", label="As the first new site")
    if len(gains) > 1:
        top.plot(places, gains[-1], "--", color="grey", label="As the last")
    for rank, site in enumerate(summary["sites"], start=1):
        at = site["y_m"] / 1e3, 100 * site["gain"]
        top.plot(*at, "o", color="#c2410c")
        top.annotate(str(rank), at, (0, 6), textcoords="offset points", ha="center")
        below.axvline(at[0], color="black", linestyle=":", linewidth=1)
    top.set(ylabel=GAIN, ylim=(0, 1.2 * gains.max() or 1))
    top.legend()
    _draw_model(below, result)
    return figure


def _draw_model(ax: Axes, result: Result, title: str = "") -> None:
    model, view = result.models.get("edited", result.model), window(result)
    colours = resistivity_colours(model, view)
    cells = draw_section(ax, result, view, model.resistivity_ohm_m, colours, title)
    colour_bar(cells, ax, "Resistivity (Ωm)")
