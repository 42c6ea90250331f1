"""A section on Matplotlib axes. That of a layered model is a profile: its value against depth."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.patheffects import withStroke
from matplotlib.ticker import LogLocator, NullFormatter

from tellurix_engine.conventions import FloatArray
from tellurix_engine.core.method import Result
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.model import Model
from tellurix_engine.earth.regions import Region, corners
from tellurix_engine.plotting import plot_style
from tellurix_engine.prose import Unit

DISTANCE = "Distance along profile (km)"
SECTION, PROFILE = "section", "profile"
"""The labels of axes that have depth downward, by which a journal's figure finds them."""
Colours = tuple[Normalize, list[str]]
"""A scale and its palette."""


def resistivity_colours(model: Model, view: plot_style.Window) -> Colours:
    return LogNorm(
        *plot_style.colour_range([plot_style.in_view(model, view)])
    ), plot_style.RESISTIVITY_PALETTE


def draw_section(
    ax: Axes,
    result: Result,
    view: plot_style.Window,
    values: FloatArray | Model,
    colours: Colours,
    title: str = "",
    region: Region | None = None,
    mesh: Mesh | None = None,
) -> QuadMesh:
    """Draw a model, or a value for each cell of a result's model, with the sites and the region.

    The region and the mesh of the values are by default the result's.
    """
    mesh, data, (norm, palette) = mesh or result.model.mesh, result.observed, colours
    if isinstance(values, Model):
        mesh, values = values.mesh, values.resistivity_ohm_m
    y, z = mesh.y_edges_m / 1e3, plot_style.drawn_depths_m(mesh, view) / 1e3
    outline = corners(region) / 1e3 if (region := region or result.settings.get("region")) else None
    # As an image, the cells show no seams in a PDF or an SVG.
    paint: Any = {"norm": norm, "cmap": ListedColormap(palette), "rasterized": True}
    if view.is_layered:
        across = ax.get_yaxis_transform()
        cells = ax.pcolormesh([0, 1], z, values, transform=across, **paint)
        halo = [withStroke(linewidth=2.6, foreground="white")]
        ax.plot(np.repeat(values, 2), np.repeat(z, 2)[1:-1], "k", lw=1.2, path_effects=halo)
        for depth in () if outline is None else (outline[:, 1].min(), outline[:, 1].max()):
            ax.axhline(max(depth, z[0]), color="black", linestyle="dashed", linewidth=1)
        ax.set(label=PROFILE, yscale="log", xscale="log" if isinstance(norm, LogNorm) else "linear")
        ax.set(xlim=(norm.vmin, norm.vmax))
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_formatter(NullFormatter())
        label_depths(ax, view.depth_unit)
    else:
        cells = ax.pcolormesh(y, z, values, **paint)
        ax.plot(data.site_y_m / 1e3, [s.z_m / 1e3 for s in data.sites], "kv", ms=4, clip_on=False)
        if outline is not None:
            ax.fill(*outline.T, fill=False, edgecolor="black", linewidth=1.2)
        ax.set(label=SECTION, xlim=(view.left_m / 1e3, view.right_m / 1e3))
        ax.set_xlabel(DISTANCE + plot_style.heading(data))
        label_depths(ax, view.depth_unit)
        ax.label_outer()
    ax.set_ylim(view.bottom_m / 1e3, view.top_m / 1e3)
    ax.set_title(title, pad=10, fontsize="medium")
    return cells


def label_depths(ax: Axes, unit: Unit) -> None:
    """Label a y axis, which holds kilometres, in this unit."""
    ax.set_ylabel(f"Depth ({unit.name})")
    ax.yaxis.set_major_formatter(lambda km, _: f"{1e3 * km / unit.metres:g}".replace("-", "−"))
    ax.yaxis.set_minor_formatter(NullFormatter())


def colour_bar(cells: QuadMesh, axes: Any, label: str, **options: Any) -> None:
    """Give these axes a colour bar. Profiles have the scale as their x axis, and need none."""
    every = list(np.ravel(axes))
    if any(ax.get_label() == PROFILE for ax in every):
        for ax in every:
            ax.set_xlabel(label)
        return
    every[0].figure.colorbar(cells, ax=axes, label=label, **{"pad": 0.02, **options})
    tick_colour_bar(cells)


def tick_colour_bar(cells: QuadMesh) -> None:
    """Label the colour bar of these cells, if they have one, with plain numbers."""
    if cells.colorbar is None:
        return
    axis, (low, high) = cells.colorbar.long_axis, cells.get_clim()
    if isinstance(cells.norm, LogNorm):
        steps = (1,) if high > 2e3 * low else (1, 3) if high > 10 * low else (1, 2, 3, 5, 7)
        axis.set_major_locator(LogLocator(subs=steps, numticks=12))
    elif (low, high) == (-90, 90):
        axis.set_ticks(plot_style.ANGLE_TICKS)
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())


def plain_log_axis(ax: Axes) -> None:
    """Make y logarithmic, at least a decade long, and labelled with plain numbers."""
    ax.set_yscale("log")
    low, high = ax.get_ylim()
    buffers = max(1.0, math.sqrt(10 * low / high))
    ax.set_ylim(low / buffers, high * buffers)
    ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
    ax.yaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_minor_formatter(NullFormatter())


def cells_of(ax: Axes) -> QuadMesh | None:
    """Return what `draw_section` drew on these axes."""
    return next((part for part in ax.collections if isinstance(part, QuadMesh)), None)


def shows(ax: Axes, palette: list[str]) -> bool:
    """Whether a section is drawn in this palette."""
    cells = cells_of(ax)
    return cells is not None and getattr(cells.cmap, "colors", None) == palette
