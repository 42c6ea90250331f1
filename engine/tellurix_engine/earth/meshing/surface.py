"""The ground under an array: a surface through the sites' elevations."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from tellurix_engine.conventions import FloatArray
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.meshing.relief import ReliefSettings, judge_relief, site_depths_m

_NEAREST, _POWER = 8, 3


@dataclass(frozen=True, eq=False)
class Surface:
    at: Callable[[FloatArray, FloatArray], FloatArray]
    """Gives the z of the solid surface at any x and y."""
    has_sea: bool


def surface_of(data: DataTable, settings: ReliefSettings) -> tuple[Surface | None, tuple[str, ...]]:
    """Return the surface to follow, or `None` for a flat mesh, with notes on the choice."""
    z, notes = site_depths_m(data)
    places, z = data.site_places_m[~np.isnan(z)], z[~np.isnan(z)]
    steepest = 0.0
    if len(z) > 1:
        gaps, nearest = scipy.spatial.KDTree(places).query(places, k=[2])
        slopes = np.abs(z[nearest] - z[:, None]) / np.maximum(gaps, np.median(gaps) / 2 + 1e-3)
        # Among the many pairs of an array, one steep pair says little of the rest.
        steepest = math.degrees(math.atan(np.quantile(slopes, 0.9)))
    is_followed, has_sea, said = judge_relief(z, steepest, settings, is_given=False)
    if not is_followed:
        return None, said
    return Surface(_through(places, z), has_sea), (*notes, *said)


def _through(places: FloatArray, z: FloatArray) -> Callable[[FloatArray, FloatArray], FloatArray]:
    """Weigh the nearest sites by a power of their closeness, which never overshoots."""

    def at(x_m: FloatArray, y_m: FloatArray) -> FloatArray:
        ranks = list(range(1, 1 + min(_NEAREST, len(z))))
        gaps, nearest = scipy.spatial.KDTree(places).query(np.stack([x_m, y_m], axis=-1), k=ranks)
        return np.asarray(np.average(z[nearest], axis=-1, weights=(gaps + 1e-3) ** -_POWER))

    return at
