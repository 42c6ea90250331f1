"""Surfaces through the cells of a volume, as points and the faces that join them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tellurix_engine.conventions import AnyArray, BoolArray, FloatArray, IntArray

MOST_TRIANGLES = 200_000
"""An isosurface with more would be slow to send and to turn."""


class Surface(NamedTuple):
    points_m: FloatArray
    """[point][x, y, z]."""
    faces: IntArray
    """[face][corner]: quadrilaterals, triangles, segments, or single points."""


def isosurface(excess: FloatArray, edges_m: Sequence[FloatArray]) -> tuple[Surface, int]:
    """Return the closed surface round the cells [z][y][x] whose excess is above zero, and a step.

    It is linear between the cells' centres. Beside a NaN or the outside it lies on the cell's face.
    While it has too many triangles, it is cut from one cell in `step` each way.
    """
    step = 1
    while 2 * _crossings(excess[::step, ::step, ::step] > 0) > MOST_TRIANGLES:
        step += 1
    padded = np.pad(excess[::step, ::step, ::step].T, 1, constant_values=np.nan)
    is_blank = np.isnan(padded)
    places, faces = _marching_cubes(np.where(is_blank, -1, padded))
    low, high = np.floor(places).astype(int), np.ceil(places).astype(int)
    is_on_face = is_blank[tuple(low.T)] | is_blank[tuple(high.T)]
    places[is_on_face] = (low + high)[is_on_face] / 2
    kept = (np.append(edges[:-1:step], edges[-1]) for edges in edges_m)
    along = [np.interp(at - 0.5, range(len(e)), e) for at, e in zip(places.T, kept, strict=True)]
    return Surface(np.column_stack(along), faces), step


def shell(cells: BoolArray, edges_m: Sequence[FloatArray]) -> Surface:
    """Return the outer faces of some cells [z][y][x]."""
    places, faces = _marching_cubes(doubled(cells.T) - 0.5)
    corners = (places // 2).astype(int)
    points = np.column_stack([edges[at] for edges, at in zip(edges_m, corners.T, strict=True)])
    a, b, c = corners[faces].swapaxes(0, 1)
    return Surface(points, faces[np.cross(b - a, c - a).any(axis=1)])


def sheet(points_m: FloatArray, kept: BoolArray) -> Surface:
    """Return the kept quadrilaterals of a grid of points [row][column][x, y, z]."""
    at = np.arange(points_m.size // 3).reshape(points_m.shape[:2])
    quads = np.stack([at[:-1, :-1], at[:-1, 1:], at[1:, 1:], at[1:, :-1]], axis=-1)
    return Surface(points_m.reshape(-1, 3), quads[kept])


def segments(ends_m: FloatArray) -> Surface:
    """Return straight lines, given as [line][end][x, y, z]."""
    return Surface(ends_m.reshape(-1, 3), np.arange(2 * len(ends_m)).reshape(-1, 2))


def doubled(cells: BoolArray) -> BoolArray:
    """Return a value on each side of each edge, so that a contour between two lies on the edge."""
    for axis in range(cells.ndim):
        cells = cells.repeat(2, axis)
    return np.pad(cells, 1)


def _crossings(inside: BoolArray) -> int:
    """Count the faces between cells inside and outside. Each gives about two triangles."""
    padded = np.pad(inside, 1)
    return sum(int(np.count_nonzero(np.diff(padded, axis=axis))) for axis in range(3))


def _marching_cubes(values: AnyArray) -> tuple[FloatArray, IntArray]:
    """Return the level of zero: its points as fractional indices, and its triangles."""
    from skimage.measure import marching_cubes  # Here, so that the server starts without it.

    if not (values > 0).any():
        return np.empty((0, 3)), np.empty((0, 3), dtype=np.int64)
    places, faces, _, _ = marching_cubes(values, 0)
    return places.astype(np.float64), faces
