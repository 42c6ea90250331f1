"""A section on Matplotlib axes, as the appraisals' figures draw it."""

from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import ListedColormap, LogNorm, Normalize

from engine.conventions import FloatArray
from engine.earth.model import Model
from engine.earth.regions import Region, corners
from engine.method import Result
from engine.output import look

DISTANCE = "Distance along profile (km)"
Colours = tuple[Normalize, list[str]]
"""A scale and its palette."""


def resistivity_colours(model: Model, view: look.Window) -> Colours:
    return LogNorm(*look.colour_range([look.in_view(model, view)])), look.RESISTIVITY_PALETTE


def draw_section(
    ax: Axes,
    result: Result,
    view: look.Window,
    values: FloatArray,
    colours: Colours,
    title: str = "",
    region: Region | None = None,
) -> QuadMesh:
    """Draw a value for each cell of a result's model, with the sites and the region.

    The region is by default that of the result's settings.
    """
    mesh, data, (norm, palette) = result.model.mesh, result.observed, colours
    cells = ax.pcolormesh(
        mesh.y_edges_m / 1e3, mesh.z_edges_m / 1e3, values, norm=norm, cmap=ListedColormap(palette)
    )
    ax.plot(data.site_y_m / 1e3, [s.z_m / 1e3 for s in data.sites], "kv", ms=5, clip_on=False)
    if region := region or result.settings.get("region"):
        ax.fill(*corners(region).T / 1e3, fill=False, edgecolor="black", linewidth=1.2)
    ax.set_title(title, pad=10, fontsize="medium")
    ax.set(xlim=(view.left_m / 1e3, view.right_m / 1e3), xlabel=DISTANCE)
    ax.set(ylim=(view.bottom_m / 1e3, view.top_m / 1e3), ylabel="Depth (km)")
    ax.label_outer()
    return cells
