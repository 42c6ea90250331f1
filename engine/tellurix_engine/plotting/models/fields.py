"""One model or one grid of a result, alone in a figure."""

import numpy as np
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from tellurix_engine.core.method import Result
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.axes.section import colour_bar, draw_section, resistivity_colours
from tellurix_engine.plotting.content import volumes as volume_content
from tellurix_engine.plotting.content.anisotropy import PERCENTILE_MAPS, QUANTITIES
from tellurix_engine.plotting.content.resolution import EVERY_MEASURE
from tellurix_engine.plotting.methods.resolution import draw_measure
from tellurix_engine.plotting.models import volumes as volume_figures
from tellurix_engine.plotting.models.anisotropy import draw_percentile, draw_quantity

SUFFIX = "-alone"


def fields(result: Result) -> dict[str, str]:
    """Return the name of each model, grid and anisotropic quantity, by the name of its figure."""
    if result.model.is_volume:
        return {name + SUFFIX: name for name in volume_content.fields(result)}
    quantities = [name for name in QUANTITIES if name != "mean" and result.model.is_anisotropic]
    return {name + SUFFIX: name for name in (*result.models, *quantities, *result.grids)}


def field_figure(result: Result, name: str) -> Figure:
    """Draw a model on the main model's colours, or a grid on its own."""
    if result.model.is_volume:
        return volume_figures.field_figure(result, name)
    figure = Figure(
        figsize=(4.5, 5.5) if result.model.is_layered else (10, 4), layout="constrained"
    )
    ax, view = (
        figure.subplots(),
        plot_style.window(result.model, result.observed, result.settings.get("region")),
    )
    words = name.replace("_", " ").capitalize()
    if name in result.models:
        model, colours = result.models[name], resistivity_colours(result.model, view)
        title = plot_style.model_title(name, result.settings) * (
            len(result.predictions) > 1 or name != "model"
        )
        cells = draw_section(ax, result, view, model, colours, title)
        colour_bar(cells, ax, plot_style.resistivity_label(model))
    elif name in EVERY_MEASURE:
        draw_measure(ax, result, name, result.grids[name], EVERY_MEASURE[name].label)
    elif name in PERCENTILE_MAPS:
        draw_percentile(ax, result, view, name)
    elif name in QUANTITIES and result.model.is_anisotropic:
        cells = draw_quantity(ax, result, view, name, title="")
        colour_bar(cells, ax, QUANTITIES[name].label)
    else:
        grid = result.grids[name].astype(np.float64)
        seen = plot_style.grid_in_view(grid, result.model.mesh, view)
        low, high = (float(seen.min()), float(seen.max())) if seen.size else (0.0, 1.0)
        reach = max(-low, high) or 1.0
        colours = Normalize(-reach, reach), plot_style.CHANGE_PALETTE
        if low >= 0:
            colours = Normalize(0, reach), plot_style.MISFIT_PALETTE
        colour_bar(draw_section(ax, result, view, grid, colours), ax, words)
    return figure
