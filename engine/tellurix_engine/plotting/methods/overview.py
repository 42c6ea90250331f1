"""The figures of a summary: the model with its bodies, and the ensemble's spread."""

import numpy as np
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from tellurix_engine.conventions import FloatArray
from tellurix_engine.core.method import Result
from tellurix_engine.earth.model import Model
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.axes.section import (
    Colours,
    colour_bar,
    draw_section,
    resistivity_colours,
)
from tellurix_engine.plotting.content import overview as overview_content

_HALO = [withStroke(linewidth=3, foreground="white")]
_TAG = {"boxstyle": "circle,pad=0.25", "facecolor": "white", "linewidth": 0.8}


def figures(result: Result) -> dict[str, Figure]:
    model, view = result.model, overview_content.window(result)
    colours, label = resistivity_colours(model, view), plot_style.resistivity_label(model)
    title = f"The model and its main bodies (RMS {result.rms:.2f})"
    drawn = {"model.png": _section(result, view, model, colours, label, title)}
    if spread := overview_content.spread_of(result):
        colours = Normalize(0, spread[1]), plot_style.MISFIT_PALETTE
        title = f"5th to 95th percentile of {result.summary['ensemble']['accepted']} models"
        drawn["spread.png"] = _section(
            result, view, spread[0], colours, overview_content.SPREAD, title
        )
    return drawn


def _section(
    result: Result,
    view: plot_style.Window,
    values: Model | FloatArray,
    colours: Colours,
    label: str,
    title: str,
) -> Figure:
    figure = Figure(figsize=(5.5, 6.5) if view.is_layered else (10, 4.8), layout="constrained")
    ax, mesh = figure.subplots(), result.model.mesh
    cells = draw_section(ax, result, view, values, colours, title)
    axes = ax.get_yaxis_transform() if view.is_layered else ax.transData

    def across(y_km: FloatArray) -> FloatArray:
        """A profile's x axis is its value, so the marks go by their share of its width."""
        share = (1e3 * y_km - view.left_m) / (view.right_m - view.left_m)
        return share if view.is_layered else y_km

    def line(y_km: FloatArray, z_km: FloatArray, style: str, width: float) -> None:
        ax.plot(across(y_km), z_km, style, lw=width, transform=axes, path_effects=_HALO)

    if isinstance(values, Model):
        edges = across(mesh.y_edges_m / 1e3), plot_style.drawn_depths_m(mesh, view) / 1e3
        veil, white = np.where(overview_content.uninvestigated(result), 1.0, np.nan), ["white"]
        paint = {
            "cmap": ListedColormap(white),
            "alpha": plot_style.VEIL_OPACITY,
            "rasterized": True,
        }
        ax.pcolormesh(*edges, veil, transform=axes, **paint)  # type: ignore[arg-type]
    line(*overview_content.investigation_line(result), "k:", 1.5)
    for mark in overview_content.marks(result, view):
        if mark.region is not None and isinstance(values, Model):
            ax.plot(across(mark.region[:, 0]), mark.region[:, 1], "k--", lw=0.8, transform=axes)
        line(mark.outline[:, 0], mark.outline[:, 1], "k-", 1.3)
        y, z = float(across(np.array(mark.at[0]))), mark.at[1]
        ax.text(y, z, mark.label, transform=axes, ha="center", va="center", bbox=_TAG)
    colour_bar(cells, ax, label)
    return figure
