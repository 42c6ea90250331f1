"""The ground under an array: a surface through the sites' elevations, and where sites stand."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from tellurix_engine.conventions import FloatArray
from tellurix_engine.data.geography.projection import SEA_BELOW_M
from tellurix_engine.data.table import DataTable, Site
from tellurix_engine.earth.meshing.relief import ReliefSettings, judge_relief, site_depths_m
from tellurix_engine.earth.model import Model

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


def standing_depths_m(model: Model, sites: Sequence[Site]) -> FloatArray:
    """Return the z at which a volume has each site. One in the air comes down.

    If no site has a z, each lies on the surface, or on the sea floor if its elevation says so.
    """
    x_m, y_m, z_m = model.mesh.edges_m
    x, y, z = (
        np.array([(site.x_m or 0.0, site.y_m or 0.0, site.z_m) for site in sites]).reshape(-1, 3).T
    )
    columns = np.searchsorted(y_m[1:-1], y, "right"), np.searchsorted(x_m[1:-1], x, "right")
    top, floor = (z_m[cells.argmax(axis=0)[columns]] for cells in (model.is_earth, model.is_free))
    if z.any():
        return np.asarray(np.maximum(z, top))
    is_marine = [(site.elevation_m or 0.0) < -SEA_BELOW_M for site in sites]
    return np.asarray(np.where(is_marine, floor, top))
