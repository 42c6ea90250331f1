"""The region that encloses a set of cells."""

import numpy as np

from tellurix_engine.appraisal.cell_groups import box_round
from tellurix_engine.conventions import BoolArray
from tellurix_engine.core.problem import Problem
from tellurix_engine.earth.model import Model
from tellurix_engine.earth.regions import Region

_MOST_COLUMNS = 60
"""An outline has two corners for each, and must fit in a page's address."""


def region_round(cells: BoolArray, problem: Problem, model: Model) -> Region:
    """Return the outline of some parameters; in 3-D, the box round them."""
    marked = problem.lay_out(cells.astype(np.float64)) > 0
    if marked.ndim == 2:
        return outline_of(marked, model)
    x0, x1, y0, y1, z0, z1 = box_round(cells, problem.geometry).ravel().tolist()
    return x0, x1, y0, y1, z0, z1


def box_of(cells: BoolArray, model: Model) -> tuple[float, float, float, float]:
    rows, columns = np.nonzero(cells)
    left, right = model.mesh.y_edges_m[[columns.min(), columns.max() + 1]].tolist()
    top, bottom = model.mesh.z_edges_m[[rows.min(), rows.max() + 1]].tolist()
    return left, right, top, bottom


def outline_of(cells: BoolArray, model: Model) -> Region:
    """Return a polygon along the tops and bottoms of the spans; of layers, a box."""
    if model.is_layered:
        return box_of(cells, model)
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
