"""The interface for drawing fields, which have a value in each cell of a model of any dimension."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from tellurix_engine.conventions import FloatArray
from tellurix_engine.core.method import Result
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.model import Model
from tellurix_engine.earth.regions import Region
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.chart import Limits
from tellurix_engine.plotting.content.anisotropy import MEAN, further_quantities
from tellurix_engine.plotting.content.fields import Field, FieldMaker
from tellurix_engine.plotting.publication_settings import FigureSettings
from tellurix_engine.prose import Unit


@dataclass(frozen=True, eq=False)
class Canvas(FieldMaker):
    """Draws fields on the cells of `model`, with the sites of `data` and the regions' outlines.

    `plotting.models.fields.canvas_of` chooses the subclass for a result.
    """

    model: Model
    data: DataTable
    regions: Sequence[Region]

    @classmethod
    @abstractmethod
    def of(cls, result: Result, regions: Sequence[Region] | None = None) -> Self:
        """Return the canvas of a result. It outlines `regions`, by default the result's."""

    @abstractmethod
    def importance(self, result: Result) -> Figure:
        """Draw the importance of the data."""

    def unused(self, settings: FigureSettings, has_geology: bool) -> list[str]:
        """Return notes on what a publication figure asks for, and this canvas cannot draw."""
        return []

    @abstractmethod
    def figure(
        self, fields: Sequence[Field | None], columns: int = 2, essential: Sequence[Field] = ()
    ) -> Figure:
        """Draw the fields, with their colour bars.

        Sections fill rows of `columns` panels, where None leaves a gap. A volume takes a whole
        row for each field, so it draws only the `essential` ones if any are given.
        """

    def resistivity(
        self, title: str, shown: Model | FloatArray, ends: Limits | None = None
    ) -> Field:
        field = super().resistivity(title, shown, ends)
        return replace(field, label=MEAN.label) if further_quantities(*field.models) else field


def colouring(field: Field) -> dict[str, Any]:
    """Return the options that give an artist a field's colour scale."""
    norm = (LogNorm if field.is_log else Normalize)(field.low, field.high)
    return {"norm": norm, "cmap": ListedColormap(field.palette)}


def paint(
    ax: Axes, x: FloatArray, y: FloatArray, values: FloatArray, field: Field, **options: Any
) -> QuadMesh:
    """Fill the cells between the edges `x` and `y` in a field's colours."""
    values = np.clip(values, 1e-30 if field.is_log else -1e30, 1e30)
    # As an image, the cells show no seams in a PDF or an SVG.
    options |= colouring(field)
    return ax.pcolormesh(x, y, values, rasterized=True, **options)


def label_depths(ax: Axes, unit: Unit) -> None:
    """Label a y axis, which holds kilometres, in this unit."""
    ax.set_ylabel(f"Depth ({unit.name})")
    ax.yaxis.set_major_formatter(lambda km, _: f"{1e3 * km / unit.metres:g}".replace("-", "−"))
    ax.yaxis.set_minor_formatter(NullFormatter())


def colour_bar(cells: QuadMesh, axes: Sequence[Axes], label: str, **options: Any) -> None:
    axes[0].figure.colorbar(cells, ax=list(axes), label=label, **{"pad": 0.02, **options})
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
