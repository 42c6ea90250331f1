"""The true shape of a region in a volume: its outline on a slice, and its surface."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
from contourpy import contour_generator

from tellurix_engine.conventions import BoolArray, FloatArray
from tellurix_engine.earth.model import Model
from tellurix_engine.earth.regions import Region, corners
from tellurix_engine.plotting.content.volumes import PLANES, X, Y, Z, box_of
from tellurix_webapp.plots.volumes.surfaces import Surface, doubled, segments, shell

_MOST_BLOCK_CELLS = 1_000_000


class Shape(ABC):
    """Outlines are closed, in metres, as [point][across, upright] on the axes of `PLANES`."""

    @abstractmethod
    def cut(self, axis: int, at_m: float) -> list[FloatArray]:
        """Return the outlines on the plane that crosses an axis at this place."""

    @abstractmethod
    def shadow(self, axis: int) -> list[FloatArray]:
        """Return the outlines as they are seen along an axis."""

    @abstractmethod
    def surface(self, view_m: FloatArray) -> Surface:
        """Return its faces or its edges, kept within a box [axis][from, to]."""


class Prism(Shape):
    """A polygon, given as [corner][x, y, z], drawn out along one axis between two ends."""

    def __init__(self, corners_m: FloatArray, axis: int, ends_m: FloatArray) -> None:
        self._ring, self._axis, self._ends = np.vstack([corners_m, corners_m[:1]]), axis, ends_m

    def cut(self, axis: int, at_m: float) -> list[FloatArray]:
        if axis == self._axis:
            return self.shadow(axis) if self._ends[0] <= at_m <= self._ends[1] else []
        u, v = self._ring[:, axis], self._ring[:, 3 - axis - self._axis]
        at = np.flatnonzero(np.diff(u > at_m))
        crossings = v[at] + (at_m - u[at]) * np.diff(v)[at] / np.diff(u)[at]
        return [self._rectangle(axis, span) for span in np.sort(crossings).reshape(-1, 2)]

    def shadow(self, axis: int) -> list[FloatArray]:
        if axis == self._axis:
            return [self._ring[:, PLANES[axis]]]
        return [self._rectangle(axis, np.sort(self._ring[:, 3 - axis - self._axis])[[0, -1]])]

    def surface(self, view_m: FloatArray) -> Surface:
        rings = np.stack([self._ring, self._ring])
        rings[..., self._axis] = self._ends[:, None]
        around = np.stack([rings[:, :-1], rings[:, 1:]], axis=2).reshape(-1, 2, 3)
        return segments(np.vstack([around, rings.swapaxes(0, 1)]).clip(*view_m.T))

    def _rectangle(self, axis: int, span_m: FloatArray) -> FloatArray:
        across, upright = (self._ends if own == self._axis else span_m for own in PLANES[axis])
        return np.column_stack([across[[0, 1, 1, 0, 0]], upright[[0, 0, 1, 1, 0]]])


class Blocks(Shape):
    """A union of boxes [box][axis][from, to], held as cells of the grid that their sides make."""

    def __init__(self, boxes_m: FloatArray) -> None:
        sides = np.sort(boxes_m).swapaxes(0, 1)
        self._edges = [np.unique(own) for own in sides]
        self._cells = np.zeros([len(edges) - 1 for edges in self._edges], dtype=np.bool_)
        for box in zip(*map(np.searchsorted, self._edges, sides), strict=True):
            self._cells[tuple(slice(*ends) for ends in box)] = True

    def cut(self, axis: int, at_m: float) -> list[FloatArray]:
        at = int(np.searchsorted(self._edges[axis], at_m)) - 1
        is_met = 0 <= at < self._cells.shape[axis]
        return self._rings(axis, np.moveaxis(self._cells, axis, 0)[at]) if is_met else []

    def shadow(self, axis: int) -> list[FloatArray]:
        return self._rings(axis, np.asarray(self._cells.any(axis)))

    def surface(self, view_m: FloatArray) -> Surface:
        return shell(self._cells.T, list(map(np.clip, self._edges, *view_m.T)))

    def _rings(self, axis: int, cells: BoolArray) -> list[FloatArray]:
        across, upright = (self._edges[own] for own in PLANES[axis])
        return rings_round(cells if axis == Z else cells.T, across, upright)


def shape_of(region: Region, model: Model) -> Shape:
    box_m = box_of(region, model)
    if not isinstance(region, dict):
        y, z = corners(region).T
        if np.ndim(region) == 1:  # A box, which may run far beyond the mesh.
            y, z = y.clip(*box_m[Y]), z.clip(*box_m[Z])
        return Prism(np.column_stack([0 * y, y, z]), X, box_m[X])
    if "polygon" in region:
        return Prism(np.pad(np.array(region["polygon"], np.float64), ((0, 0), (0, 1))), Z, box_m[Z])
    return Blocks(_on_few_edges(np.reshape(region["boxes"], (-1, 3, 2)), model.mesh.edges_m))


def _on_few_edges(boxes_m: FloatArray, edges_m: Sequence[FloatArray]) -> FloatArray:
    """Move boxes whose sides would make too fine a grid onto the cells whose centres they hold."""
    sides = boxes_m.swapaxes(0, 1)
    if np.prod([len(np.unique(own)) for own in sides]) <= _MOST_BLOCK_CELLS:
        return boxes_m
    pairs = zip(edges_m, sides, strict=True)
    return np.stack([e[np.searchsorted((e[1:] + e[:-1]) / 2, own)] for e, own in pairs], axis=1)


def rings_round(cells: BoolArray, across: FloatArray, upright: FloatArray) -> list[FloatArray]:
    """Return the closed outlines of some cells [upright][across] that lie between these edges."""
    contours = contour_generator(across.repeat(2), upright.repeat(2), doubled(cells).astype(float))
    rings = map(np.asarray, contours.lines(0.5))
    return [ring[np.append(True, np.diff(ring, axis=0).any(axis=1))] for ring in rings]
