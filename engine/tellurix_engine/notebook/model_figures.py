"""The figure of a model that has no data to frame it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from matplotlib.figure import Figure

from tellurix_engine.conventions import FloatArray
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.model import Model
from tellurix_engine.plotting.axes.chart import chart_figure
from tellurix_engine.plotting.axes.section import Section
from tellurix_engine.plotting.axes.volume import Volume
from tellurix_engine.plotting.chart import INK, Axis, Chart, Series
from tellurix_engine.plotting.content.anisotropy import QUANTITIES, further_quantities
from tellurix_engine.plotting.content.fields import RESISTIVITY
from tellurix_engine.plotting.content.layers import steps
from tellurix_engine.plotting.content.soundings import resistivity_range
from tellurix_engine.plotting.content.volumes import focus
from tellurix_engine.plotting.plot_style import Window
from tellurix_engine.prose import unit_for

_DEPTH_BY_WIDTH = 0.6
_GROWTH = 1.1
"""Padding is the run of cells at an end that each grow outwards by more than this."""
_OF_TENSORS = ("least_horizontal", "ratio", "azimuth")


def model_figure(model: Model) -> Figure:
    """Draw layers against depth, a section, or three cuts through a volume's main anomaly."""
    return {"layers": _layers, "section": _section, "volume": _volume}[model.kind](model)


def _layers(model: Model) -> Figure:
    edges_m = model.mesh.z_edges_m - model.mesh.z_edges_m[0]
    top_m, bottom_m = edges_m[1] / 4, 2 * edges_m[-1]
    rho, depth_m = steps(model, top_m, bottom_m)
    marks = [Series(rho, depth_m / 1e3, colour=INK)]
    for name in ("rho_min", "rho_max") if model.is_anisotropic else ():
        own = np.repeat(QUANTITIES[name].values(model), 2)
        marks.append(Series(own, depth_m / 1e3, QUANTITIES[name].title, f"C{len(marks)}"))
    x = Axis(RESISTIVITY, log=True, limits=resistivity_range(np.asarray(m.x) for m in marks))
    y = Axis(log=True, limits=(bottom_m / 1e3, top_m / 1e3), depth_unit=unit_for(bottom_m))
    return chart_figure([[Chart(x, y, marks)]], (5.5, 6.5))


def _section(model: Model) -> Figure:
    section = Section(model, _no_data(model), [], Window(*_core_m(model).ravel().tolist()))
    fields = [section.resistivity("", model)]
    for name in _OF_TENSORS if further_quantities(model) else ():
        fields.append(section.quantity_field(QUANTITIES[name], model, QUANTITIES[name].title))
    figure = section.figure(fields)
    for line in (line for ax in figure.axes for line in ax.lines):
        line.set_in_layout(False)  # The empty line of the sites would claim the figure's corner.
    return figure


@dataclass(frozen=True, eq=False)
class _BareVolume(Volume):
    @cached_property
    def view_m(self) -> FloatArray:
        return super().view_m if self.model.background else _core_m(self.model)


def _volume(model: Model) -> Figure:
    volume = _BareVolume(model, _no_data(model), [])
    x0, x1, y0, y1, z0, z1 = volume.view_m.ravel().tolist()
    figure = Figure(figsize=(13, 6.6), layout="constrained")
    axes = list(figure.subplot_mosaic("zx;zy").values())
    cell = focus(model, (x0, x1, y0, y1, z0, z1), leaning=3)
    volume.draw_cuts(axes, volume.resistivity("", model), cell)
    return figure


def _core_m(model: Model) -> FloatArray:
    """Return [axis][from, to] of the cells that are not padding."""
    lateral = [_without_padding(edges_m) for edges_m in model.mesh.lateral_edges.values()]
    z_m, has_earth = model.mesh.z_edges_m, model.is_earth.reshape(model.mesh.shape[0], -1).any(1)
    top_m = z_m[has_earth.argmax()]
    bottom_m = min(z_m[-1], top_m + _DEPTH_BY_WIDTH * np.ptp(lateral, axis=1).max())
    return np.array([*lateral, [top_m, bottom_m]])


def _without_padding(edges_m: FloatArray) -> FloatArray:
    widths_m = np.diff(edges_m)
    first, last = (
        int(np.append(own[:-1] > _GROWTH * own[1:], False).argmin())
        for own in (widths_m, widths_m[::-1])
    )
    has_core = first + last < len(widths_m) - 2
    return edges_m[[first, -1 - last] if has_core else [0, -1]]


def _no_data(model: Model) -> DataTable:
    none = np.empty(0)
    rows = none.astype(np.int64), none, none.astype(np.str_), none.astype(np.complex128)
    return DataTable((), *rows, none, none, model.frame)
