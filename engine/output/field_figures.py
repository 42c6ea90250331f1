"""One model or one grid of a result, alone in a figure."""

import numpy as np
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from engine.earth.volume import VolumeModel
from engine.method import Result
from engine.output import look, volume_figures, volume_look
from engine.output.anisotropy_figures import draw_percentile, draw_quantity
from engine.output.quantities import PERCENTILE_MAPS, QUANTITIES
from engine.output.resolution_figures import draw_measure
from engine.output.resolution_look import EVERY_MEASURE
from engine.output.section_axes import colour_bar, draw_section, resistivity_colours

SUFFIX = "-alone"


def fields(result: Result) -> dict[str, str]:
    """Return the name of each model, grid and anisotropic quantity, by the name of its figure."""
    if isinstance(result.model, VolumeModel):
        return {name + SUFFIX: name for name in volume_look.fields(result)}
    quantities = [name for name in QUANTITIES if name != "mean" and result.model.is_anisotropic]
    return {name + SUFFIX: name for name in (*result.models, *quantities, *result.grids)}


def field_figure(result: Result, name: str) -> Figure:
    """Draw a model on the main model's colours, or a grid on its own."""
    if isinstance(result.model, VolumeModel):
        return volume_figures.field_figure(result, name)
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
        title = look.model_title(name, result.settings) * (
            len(result.predictions) > 1 or name != "model"
        )
        cells = draw_section(ax, result, view, model, colours, title)
        colour_bar(cells, ax, look.resistivity_label(model))
    elif name in EVERY_MEASURE:
        draw_measure(ax, result, name, result.grids[name], EVERY_MEASURE[name].label)
    elif name in PERCENTILE_MAPS:
        draw_percentile(ax, result, view, name)
    elif name in QUANTITIES and result.model.is_anisotropic:
        cells = draw_quantity(ax, result, view, name, title="")
        colour_bar(cells, ax, QUANTITIES[name].label)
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
