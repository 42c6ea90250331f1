"""Slices and sections of a volume, and maps of its sites, on Matplotlib axes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection, QuadMesh
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from tellurix_engine.conventions import FloatArray
from tellurix_engine.core.method import Result
from tellurix_engine.earth.regions import Region
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.axes.section import colour_bar
from tellurix_engine.plotting.content import volumes as volume_content
from tellurix_engine.plotting.content.volumes import PLANES, Field, X, Y, Z, unit_of, volume_of

SLICE, CUT = "slice", "cut"
"""The labels of the axes of a depth slice and of a section, by which a journal finds them."""
_MOST_MARKED = 400


def region_of(result: Result) -> Region | None:
    return plot_style.drawn(result.summary.get("region") or result.settings.get("region"))


def draw_plane(
    ax: Axes, result: Result, field: Field, axis: int, number: int, norm: Normalize
) -> QuadMesh:
    """Draw one layer of cells, with the result's region and, on a slice, its sites."""
    model = volume_of(result.model)
    metres, labels = unit_of(model).metres, volume_content.axis_labels(model)
    across, down = (model.mesh.edges_m[other] / metres for other in PLANES[axis])
    values = np.clip(field.plane(axis, number), 1e-30 if field.is_log else -1e30, 1e30)
    paint: Any = {"norm": norm, "cmap": ListedColormap(field.palette), "rasterized": True}
    cells = ax.pcolormesh(across, down, values, **paint)
    if region := region_of(result):
        box = volume_content.box_of(region, model) / metres
        (left, right), (top, bottom) = box[list(PLANES[axis])]
        middle = model.mesh.edges_m[axis][number : number + 2].mean() / metres
        style = "solid" if box[axis, 0] <= middle <= box[axis, 1] else "dotted"
        ax.add_patch(Rectangle((left, top), right - left, bottom - top, fill=False, ls=style))
    ax.set(xlabel=labels[PLANES[axis][0]], ylabel=labels[PLANES[axis][1]], xlim=across[[0, -1]])
    if axis == Z:
        x, y = result.observed.site_places_m.T / metres
        ax.plot(y, x, "k.", ms=2 if len(x) <= _MOST_MARKED else 0.6, alpha=0.6)
        ax.set(label=SLICE, ylim=down[[0, -1]], aspect="equal")
    else:
        ax.set(label=CUT, ylim=(down[-1], 0))
    ax.xaxis.set_major_locator(MaxNLocator(5))
    ax.set_title(volume_content.plane_title(model, axis, number), fontsize="medium")
    return cells


def norm_of(field: Field) -> Normalize:
    return (LogNorm if field.is_log else Normalize)(field.low, field.high)


def cuts_figure(result: Result, fields: Sequence[Field], footnote: str = "") -> Figure:
    """Draw a row for each field: a depth slice and two sections through one cell."""
    model = volume_of(result.model)
    cell, metres = volume_content.focus(model, region_of(result)), unit_of(model).metres
    centre = model.mesh.centres_m[cell[::-1]] / metres
    figure = Figure(figsize=(13, 0.4 + 3.3 * len(fields)), layout="constrained")
    for field, axes in zip(fields, figure.subplots(len(fields), 3, squeeze=False), strict=True):
        norm = norm_of(field)
        for ax, axis in zip(axes, (Z, X, Y), strict=True):
            cells = draw_plane(ax, result, field, axis, cell[axis], norm)
            for line, other in zip((ax.axvline, ax.axhline), PLANES[axis], strict=True):
                line(centre[other], color="black", linewidth=0.5, linestyle="dashed", alpha=0.6)
        axes[0].set_title(f"{field.title},\n{axes[0].get_title()}", fontsize="medium")
        colour_bar(cells, axes, field.label, pad=0.01)
    if footnote:
        figure.supxlabel(footnote, fontsize="small", wrap=True)
    return figure


def draw_sites(
    ax: Axes, result: Result, values: FloatArray, norm: Normalize, palette: list[str], title: str
) -> PathCollection:
    """Draw a value at each site, inside the outline of the volume."""
    model = volume_of(result.model)
    metres, labels = unit_of(model).metres, volume_content.axis_labels(model)
    x, y = result.observed.site_places_m.T / metres
    (x0, x1), (y0, y1) = (model.mesh.edges_m[axis][[0, -1]] / metres for axis in (X, Y))
    ax.add_patch(Rectangle((y0, x0), y1 - y0, x1 - x0, fill=False, edgecolor="grey"))
    paint: Any = {"norm": norm, "cmap": ListedColormap(palette), "edgecolors": "#55626f"}
    size = float(np.clip(9000 / len(x), 4, 90))
    dots = ax.scatter(y, x, size, values, linewidths=0.3 * (len(x) <= _MOST_MARKED), **paint)
    ax.set(xlabel=labels[Y], ylabel=labels[X], aspect="equal")
    ax.xaxis.set_major_locator(MaxNLocator(4))
    ax.set_title(title, fontsize="medium")
    return dots
