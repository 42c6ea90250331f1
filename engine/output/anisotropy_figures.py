"""The quantities of an anisotropic model on Matplotlib axes: one alone, or all in one figure."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.figure import Figure

from engine.conventions import BoolArray
from engine.earth.model import Model
from engine.method import Result
from engine.output import look
from engine.output.quantities import GREY, KEY, LABELS, PALETTES, QUANTITIES
from engine.output.section_axes import Colours, colour_bar, draw_section

_ROWS = (
    ("least_horizontal", "greatest_horizontal", "azimuth"),
    ("rho_min", "rho_mid", "rho_max"),
    ("strike", "dip", "slant"),
    ("mean", "ratio"),
)


def quantity_colours(name: str, models: Iterable[Model], view: look.Window) -> Colours:
    """Return one scale for a quantity of all these models."""
    quantity = QUANTITIES[name]
    norm = Normalize if quantity.kind == "angle" else LogNorm
    return norm(*quantity.limits(models, view)), PALETTES[quantity.kind]


def draw_quantity(
    ax: Axes,
    result: Result,
    view: look.Window,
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
    grey_out(ax, cells, model.is_earth & np.isnan(values))
    return cells


def grey_out(ax: Axes, cells: QuadMesh, weak: BoolArray) -> None:
    """Cover these of a section's cells in grey."""
    if weak.any():
        y, z = np.moveaxis(np.asarray(cells.get_coordinates()), -1, 0)
        grey: Any = {"cmap": ListedColormap([GREY]), "transform": cells.get_transform()}
        ax.pcolormesh(y, z, np.where(weak, 1.0, np.nan), rasterized=True, **grey)


def all_quantities(result: Result) -> Figure:
    """Draw every quantity of the result's model. The top row is what MT resolves best."""
    view = look.window(result.model, result.observed, result.settings.get("region"))
    figure = Figure(figsize=(14, 11), layout="constrained")
    axes = figure.subplots(len(_ROWS), len(_ROWS[0]))
    for names, row in zip(_ROWS, axes, strict=True):
        for name, ax in zip(names, row, strict=False):
            colour_bar(draw_quantity(ax, result, view, name), ax, LABELS[QUANTITIES[name].kind])
    axes[-1, -1].set_visible(False)
    axes[-2, -1].tick_params(labelbottom=True)
    figure.supxlabel(KEY, fontsize="small")
    return figure
