"""Find the sites on stair-stepped slopes, and the width over which each must average its field.

Like the grid, this depends on where the air and the water lie, and not on the rock's resistivity.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from tellurix_engine.conventions import BoolArray, FloatArray
from tellurix_engine.data.processing.fitted import SEA_OHM_M
from tellurix_engine.earth.meshing.relief import sea_in
from tellurix_engine.earth.model import Model

_ON_IT_M = 1e-3
_MIN_STEPS = 4
"""Ground with fewer steps in all, such as a trench, is taken as drawn and not as a slope."""
_CLIFF = 2.0
"""A riser this many times as high as the columns beside it are wide is meant to be a wall."""
_HARMLESS = 0.01
"""A riser of height h changes E by h / πd at a distance d. Below this Σ h / d, a point will do."""


@dataclass(frozen=True, eq=False)
class Slope:
    """The ground about one site."""

    reach_m: float
    """How far to either side the site's reading extends."""
    edges_m: FloatArray
    """The y between the model's columns."""
    ground_m: FloatArray
    """The z of the solid surface in each column."""
    water_ohm_m: float
    """The resistivity of the water over the site; 0 on land."""


def slopes_at(model: Model, y_m: FloatArray, z_m: FloatArray) -> dict[int, Slope]:
    """Return the slope of each site that is on one, by the site's number."""
    edges, found = model.mesh.y_edges_m, {}
    widths = np.diff(edges)
    wall = _CLIFF * np.maximum(widths[1:], widths[:-1])

    @cache
    def surface(water_ohm_m: float) -> tuple[FloatArray, BoolArray]:
        water = sea_in(model, water_ohm_m or SEA_OHM_M)
        top = (model.is_earth & ~water).argmax(axis=0)
        return model.mesh.z_edges_m[top], np.asarray(water.any(axis=0))

    for site, (y, z) in enumerate(zip(y_m.tolist(), z_m.tolist(), strict=True)):
        water_ohm_m = water_over(model, y, z)
        ground, is_wet = surface(water_ohm_m)
        beside = ground[np.searchsorted(edges[1:-1], [y - _ON_IT_M, y + _ON_IT_M])]
        rise, away = np.abs(np.diff(ground)), np.abs(edges[1:-1] - y)
        is_on_it = beside.min() - _ON_IT_M <= z <= beside.max() + _ON_IT_M
        if not is_on_it or np.count_nonzero(rise) < _MIN_STEPS:
            continue
        # As the steps shrink, the reading must span more of them, and yet less ground.
        steps = max(_MIN_STEPS, math.ceil(math.sqrt(len(np.unique(ground)) - 1)))
        is_end = (rise > wall) | np.diff(is_wet)
        reach = min(
            _nth(away[rise > 0], steps),
            _nth(away, 2 * steps),
            _nth(away[is_end], 0),
            y - edges[0],
            edges[-1] - y,
        )
        within = away < reach
        if np.sum(rise[within] / np.maximum(away[within], _ON_IT_M)) > _HARMLESS:
            found[site] = Slope(reach, edges[1:-1], ground, water_ohm_m)
    return found


def water_over(model: Model, y_m: float, z_m: float) -> float:
    """Return the resistivity of the water on whose floor a site lies, or 0 if there is none.

    Water is whatever has one resistivity from the site up to the air, in more than one column.
    """
    row = int(np.searchsorted(model.mesh.z_edges_m[1:-1], z_m - _ON_IT_M))
    if abs(model.mesh.z_edges_m[row + 1] - z_m) > _ON_IT_M:
        return 0.0
    for column in np.searchsorted(model.mesh.y_edges_m[1:-1], [y_m - _ON_IT_M, y_m + _ON_IT_M]):
        above = float(model.resistivity_ohm_m[row, column])
        water = sea_in(model, above)
        is_wide = water[:, max(column - 1, 0) : column + 2].any(axis=0).sum() > 1
        if water[row, column] and not water[row + 1, column] and is_wide:
            return above
    return 0.0


def _nth(distances: FloatArray, n: int) -> float:
    return float(np.sort(distances)[n]) if n < len(distances) else math.inf
