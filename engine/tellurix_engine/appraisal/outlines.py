"""The region that encloses a set of cells."""

from typing import cast

import numpy as np

from tellurix_engine.conventions import BoolArray, FloatArray, IntArray
from tellurix_engine.core.problem import Problem
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.model import Model
from tellurix_engine.earth.regions import Region

_MOST_COLUMNS = 60
"""An outline has two corners for each, and must fit in a page's address."""


def region_round(cells: BoolArray, problem: Problem, model: Model) -> Region:
    """Return the outline of some parameters."""
    return outline_of(problem.lay_out(cells.astype(np.float64)) > 0, model)


def box_of(cells: BoolArray, mesh: Mesh) -> FloatArray:
    """Return the outer edges of the marked cells, as [axis][low, high]."""
    along = zip(mesh.edges_m, np.nonzero(cells)[::-1], strict=True)
    return np.array([edges[[at.min(), at.max() + 1]] for edges, at in along])


def region_of(box_m: FloatArray) -> Region:
    """Return the region of a box [axis][low, high]."""
    return cast(Region, tuple(box_m.ravel().tolist()))


def outline_of(cells: BoolArray, model: Model) -> Region:
    """Return a polygon along the tops and bottoms of a section's spans.

    Layers give a box, and a volume gives the very cells, merged into boxes.
    """
    if not model.mesh.lateral_edges:
        return region_of(box_of(cells, model.mesh))
    if "x" in model.mesh.lateral_edges:
        return _boxes_of(cells, model.mesh)
    y, z = model.mesh.y_edges_m, model.mesh.z_edges_m
    columns = np.flatnonzero(cells.any(axis=0))
    if len(columns) > _MOST_COLUMNS:
        columns = columns[np.linspace(0, len(columns) - 1, _MOST_COLUMNS).round().astype(int)]
    tops = z[cells[:, columns].argmax(axis=0)]
    bottoms = z[len(cells) - cells[::-1, columns].argmax(axis=0)]
    along = np.r_[y[columns[0]], model.mesh.y_centres_m[columns], y[columns[-1] + 1]]
    sides = []
    for depths in (np.pad(tops, 1, "edge"), np.pad(bottoms, 1, "edge")):
        is_level = (depths[:-2] == depths[1:-1]) & (depths[1:-1] == depths[2:])
        sides.append(np.column_stack([along, depths])[np.r_[True, ~is_level, True]])
    digits = max(0, 2 - int(np.log10(min(np.diff(y).min(), np.diff(z).min()))))
    return [(a, b) for a, b in np.vstack([sides[0], sides[1][::-1]]).round(digits).tolist()]


def _boxes_of(cells: BoolArray, mesh: Mesh) -> Region:
    ends = np.argwhere(np.diff(cells.T, prepend=False, append=False)).reshape(-1, 2, 3)
    spans = ends.swapaxes(1, 2) + np.array([[0, 1], [0, 1], [0, 0]])
    merged = _joined(_joined(spans, 1), 0)
    digits = max(0, 2 - int(np.log10(min(np.diff(edges).min() for edges in mesh.edges_m))))
    sides = np.hstack([edges[merged[:, axis]] for axis, edges in enumerate(mesh.edges_m)])
    return {"boxes": [tuple(box) for box in (sides.round(digits) + 0).tolist()]}


def _joined(boxes: IntArray, axis: int) -> IntArray:
    """Join the boxes [box][axis][from, to] that follow one another along an axis, face to face."""
    faces = np.delete(boxes, axis, axis=1).reshape(len(boxes), -1)
    order = np.lexsort([boxes[:, axis, 0], *faces.T])
    boxes, faces = boxes[order], faces[order]
    is_apart = (faces[1:] != faces[:-1]).any(axis=1) | (boxes[1:, axis, 0] != boxes[:-1, axis, 1])
    joined = boxes[np.append(True, is_apart)]
    joined[:, axis, 1] = boxes[np.append(is_apart, True), axis, 1]
    return np.asarray(joined)
