"""The quantities of an anisotropic model on Matplotlib axes: one alone, or all in one figure."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.figure import Figure

from tellurix_engine.conventions import BoolArray
from tellurix_engine.core.method import Result
from tellurix_engine.earth.model import Model
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.axes.section import (
    Colours,
    colour_bar,
    draw_section,
    resistivity_colours,
)
from tellurix_engine.plotting.content.anisotropy import (
    GREY,
    KEY,
    LABELS,
    PALETTES,
    PERCENTILE_MAPS,
    QUANTITIES,
    ratio_range,
)

_QUANTITY = "_quantity"
TELLING = ("least_horizontal", "ratio", "azimuth")
"""The quantities by which several models are told apart."""
_ROWS = (
    ("least_horizontal", "greatest_horizontal", "azimuth"),
    ("rho_min", "rho_mid", "rho_max"),
    ("strike", "dip", "slant"),
    ("mean", "ratio"),
)


def quantity_colours(name: str, models: Iterable[Model], view: plot_style.Window) -> Colours:
    """Return one scale for a quantity of all these models."""
    quantity = QUANTITIES[name]
    norm = Normalize if quantity.kind == "angle" else LogNorm
    return norm(*quantity.limits(models, view)), PALETTES[quantity.kind]


def draw_quantity(
    ax: Axes,
    result: Result,
    view: plot_style.Window,
    name: str,
    model: Model | None = None,
    colours: Colours | None = None,
    title: str | None = None,
) -> QuadMesh:
    """Draw one of `QUANTITIES` of a model, by default the result's own and on its own scale."""
    model, quantity = model or result.model, QUANTITIES[name]
    values, colours = quantity.values(model), colours or quantity_colours(name, [model], view)
    title = quantity.title if title is None else title
    cells = draw_section(ax, result, view, values, colours, title, mesh=model.mesh)
    cells.set_label(_QUANTITY)
    grey_out(ax, cells, model.is_earth & np.isnan(values))
    return cells


def is_quantity(ax: Axes) -> bool:
    """Whether `draw_quantity` drew on these axes."""
    return any(part.get_label() == _QUANTITY for part in ax.collections)


def draw_percentile(ax: Axes, result: Result, view: plot_style.Window, name: str) -> None:
    """Draw one of an ensemble's `PERCENTILE_MAPS`, on the scale of the others of its kind."""
    quantity, colours = PERCENTILE_MAPS[name], resistivity_colours(result.model, view)
    if quantity.kind == "ratio":
        seen = plot_style.grid_in_view(result.grids["ratio_95"], result.model.mesh, view)
        colours = LogNorm(*ratio_range([seen])), PALETTES["ratio"]
    cells = draw_section(ax, result, view, result.grids[name], colours, quantity.title)
    colour_bar(cells, ax, LABELS[quantity.kind])


def grey_out(ax: Axes, cells: QuadMesh, weak: BoolArray) -> None:
    """Cover these of a section's cells in grey."""
    if weak.any():
        y, z = np.moveaxis(np.asarray(cells.get_coordinates()), -1, 0)
        grey: Any = {"cmap": ListedColormap([GREY]), "transform": cells.get_transform()}
        ax.pcolormesh(y, z, np.where(weak, 1.0, np.nan), rasterized=True, **grey)


def all_quantities(result: Result) -> Figure:
    """Draw every quantity of the result's model. The top row is what MT resolves best."""
    view = plot_style.window(result.model, result.observed, result.settings.get("region"))
    figure = Figure(figsize=(14, 11), layout="constrained")
    axes = figure.subplots(len(_ROWS), len(_ROWS[0]))
    for names, row in zip(_ROWS, axes, strict=True):
        for name, ax in zip(names, row, strict=False):
            colour_bar(draw_quantity(ax, result, view, name), ax, LABELS[QUANTITIES[name].kind])
    axes[-1, -1].set_visible(False)
    axes[-2, -1].tick_params(labelbottom=True)
    figure.supxlabel(KEY, fontsize="small")
    return figure


def by_model(result: Result) -> Figure:
    """Draw the anisotropy of every model that has a response."""
    view = plot_style.window(result.model, result.observed, result.settings.get("region"))
    models = {
        plot_style.model_title(n, result.settings): result.models[n] for n in result.predictions
    }
    return side_by_side(result, view, models)


def side_by_side(result: Result, view: plot_style.Window, models: Mapping[str, Model]) -> Figure:
    """Draw a row for each titled model, with one scale down each column."""
    figure = Figure(figsize=(14, 1.4 + 2.3 * len(models)), layout="constrained")
    axes = figure.subplots(len(models), len(TELLING), squeeze=False)
    for name, column in zip(TELLING, axes.T, strict=True):
        colours = quantity_colours(name, models.values(), view)
        for ax, (title, model) in zip(column, models.items(), strict=True):
            cells = draw_quantity(ax, result, view, name, model, colours, title)
        colour_bar(cells, column, QUANTITIES[name].label, location="top", shrink=0.85)
    figure.supxlabel(KEY, fontsize="small")
    return figure
