"""One model or one grid of a result, alone in a figure."""

import numpy as np
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from engine.appraisal.resolution_measures import MEASURES
from engine.method import Result
from engine.output import look
from engine.output.resolution_figures import draw_measure
from engine.output.section_axes import colour_bar, draw_section, resistivity_colours

SUFFIX = "-alone"


def fields(result: Result) -> dict[str, str]:
    """Return the name of each model and grid, by the name of its figure."""
    return {name + SUFFIX: name for name in (*result.models, *result.grids)}


def field_figure(result: Result, name: str) -> Figure:
    """Draw a model on the main model's colours, or a grid on its own."""
    figure = Figure(
        figsize=(4.5, 5.5) if result.model.is_layered else (10, 4), layout="constrained"
    )
    ax, view = (
        figure.subplots(),
        look.window(result.model, result.observed, result.settings.get("region")),
    )
    words = name.replace("_", " ").capitalize()
    if name in result.models:
        model, colours = result.models[name], resistivity_colours(result.model, view)
        title = look.MODEL_TITLES.get(name, words) * (
            len(result.predictions) > 1 or name != "model"
        )
        cells = draw_section(ax, result, view, model, colours, title)
        colour_bar(cells, ax, "Resistivity (Ωm)")
    elif name in MEASURES:
        draw_measure(ax, result, name, result.grids[name], MEASURES[name].label)
    else:
        grid = result.grids[name].astype(np.float64)
        seen = look.grid_in_view(grid, result.model.mesh, view)
        low, high = (float(seen.min()), float(seen.max())) if seen.size else (0.0, 1.0)
        reach = max(-low, high) or 1.0
        colours = Normalize(-reach, reach), look.CHANGE_PALETTE
        if low >= 0:
            colours = Normalize(0, reach), look.MISFIT_PALETTE
        colour_bar(draw_section(ax, result, view, grid, colours), ax, words)
    return figure
