"""The ground under an array: from a grid or the sites' elevations, and where sites stand."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from tellurix_engine.conventions import BoolArray, FloatArray
from tellurix_engine.data.geography.projection import SEA_BELOW_M, locate_all, project_all
from tellurix_engine.data.table import DataTable, Site
from tellurix_engine.earth.meshing.design import unseen_depth_m
from tellurix_engine.earth.meshing.relief import (
    ReliefSettings,
    judge_relief,
    refuse_spike,
    site_depths_m,
)
from tellurix_engine.earth.meshing.terrain import Terrain
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.prose import listing

_NEAREST, _POWER = 8, 3
_PROBES, _MOST_GAP_M = 60, 100.0


@dataclass(frozen=True, eq=False)
class Surface:
    at: Callable[[FloatArray, FloatArray], FloatArray]
    """Gives the z of the solid surface at any x and y."""
    has_sea: bool


def surface_of(data: DataTable, settings: ReliefSettings) -> tuple[Surface | None, tuple[str, ...]]:
    """Return the surface to follow, or `None` for a flat mesh, with notes on the choice."""
    if settings.terrain:
        return _of_terrain(data, settings.terrain, settings)
    z, notes = site_depths_m(data)
    names = [site.name for site, depth in zip(data.sites, z, strict=True) if not np.isnan(depth)]
    places, z = data.site_places_m[~np.isnan(z)], z[~np.isnan(z)]
    if settings.relief == settings.sea == "auto" and not any(site.z_m for site in data.sites):
        refuse_spike(names, places, z)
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


def _of_terrain(
    data: DataTable, terrain: Terrain, settings: ReliefSettings
) -> tuple[Surface | None, tuple[str, ...]]:
    """Follow a grid. Land beyond the sites is held within the heights among them.

    Distant mountains would otherwise thicken the layers of relief under the sites.
    """
    grid, places = _Grid(data, terrain), data.site_places_m
    theirs, own = grid.at(*places.T), site_depths_m(data)[0]
    is_covered = grid.covers(*places.T)
    if not is_covered.any():
        raise InputError("Setting terrain has no elevation at any site. Give a grid of this area.")
    ends = places.min(axis=0), places.max(axis=0)
    reach = max(unseen_depth_m(data), float(np.ptp(places, axis=0).max()))
    among = np.meshgrid(*np.linspace(*ends, _PROBES).T)
    around = np.meshgrid(*np.linspace(ends[0] - reach, ends[1] + reach, _PROBES).T)
    core = np.append(grid.at(*among), theirs)

    def tamed(z: FloatArray, may_be_sea: bool) -> FloatArray:
        return np.where((z > 0) & may_be_sea, z, z.clip(core.min(), core.max()))

    x, y = among
    slopes = np.gradient(grid.at(x, y), *((ends[1] - ends[0])[::-1] / _PROBES + 1e-3))
    steepest = math.degrees(math.atan(np.quantile(np.hypot(slopes[0], slopes[1]), 0.9)))
    every = np.append(core, tamed(grid.at(*around), settings.sea != "no"))
    is_followed, has_sea, notes = judge_relief(every, steepest, settings, is_given=True)
    if not is_followed:
        return None, notes
    # A coarse grid may put a site on the wrong side of the coast.
    is_astray = has_sea & (((own < 0) & (theirs > 0)) | ((own > SEA_BELOW_M) & (theirs <= 0)))

    def at(x_m: FloatArray, y_m: FloatArray) -> FloatArray:
        z = tamed(grid.at(x_m, y_m), has_sea)
        for (site_x, site_y), depth in zip(places[is_astray], own[is_astray], strict=True):
            z[(x_m == site_x) & (y_m == site_y)] = depth
        return z

    names = np.array([site.name for site in data.sites])
    gaps = np.abs(own - theirs)[is_covered & np.isfinite(own) & (own != 0)]
    if not is_covered.all():
        notes += (f"The grid misses {listing(names[~is_covered])}: its nearest values are used.",)
    elif (missing := 1 - grid.covers(*among).mean()) > 0:
        share = f"{math.ceil(100 * missing)}%"
        notes += (f"The grid has no data for {share} of the area: its nearest values are used.",)
    if is_astray.any():
        notes += (
            f"The grid puts {listing(names[is_astray])} on the wrong side of the coast, so their "
            "own elevations are used.",
        )
    if gaps.size and (gap := float(np.median(gaps))) > _MOST_GAP_M:
        notes += (
            f"The grid and the sites' own elevations differ by a median {gap:,.0f} m. Check that "
            "both are in metres, and positive upwards.",
        )
    return Surface(at, has_sea), notes


class _Grid:
    """A terrain as z at the data's x and y. Holes, and what lies beyond, take the nearest value."""

    def __init__(self, data: DataTable, terrain: Terrain) -> None:
        if data.frame is None:
            raise InputError("Setting terrain needs sites that have latitudes and longitudes.")
        self._frames, self._nodes = (data.frame, terrain.frame), (terrain.north_m, terrain.east_m)
        z, nodes = -terrain.grid_m, np.stack(np.meshgrid(*self._nodes, indexing="ij"), axis=-1)
        self._is_known = known = np.isfinite(z)
        if known.any():
            z[~known] = z[known][scipy.spatial.KDTree(nodes[known]).query(nodes[~known])[1]]
        self._z = z

    def at(self, x_m: FloatArray, y_m: FloatArray) -> FloatArray:
        low, high = np.array([(nodes[0], nodes[-1]) for nodes in self._nodes]).T
        points = self._on_map(x_m, y_m).clip(low, high)
        return np.asarray(scipy.interpolate.interpn(self._nodes, self._z, points))

    def covers(self, x_m: FloatArray, y_m: FloatArray) -> BoolArray:
        known, points = self._is_known.astype(np.float64), self._on_map(x_m, y_m)
        share = scipy.interpolate.interpn(self._nodes, known, points, bounds_error=False)
        return np.asarray(share >= 0.5)

    def _on_map(self, x_m: FloatArray, y_m: FloatArray) -> FloatArray:
        latitude, longitude = locate_all(self._frames[0], x_m.ravel(), y_m.ravel())
        points = project_all(latitude.tolist(), longitude.tolist(), self._frames[1])
        return points.reshape(*x_m.shape, 2)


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


def refuse_outside(model: Model, data: DataTable) -> None:
    """Refuse sites beyond a volume's mesh, unless a background lies there."""
    (south, west), (north, east) = ends = np.array([at[[0, -1]] for at in model.mesh.edges_m[:2]]).T
    is_outside = ((data.site_places_m < ends[0]) | (data.site_places_m > ends[1])).any(axis=1)
    if is_outside.any() and not model.background:
        names = listing((s.name for s, out in zip(data.sites, is_outside, strict=True) if out), 4)
        raise InputError(
            f"The sites lie outside the 3-D model at {names}: it has x from {south:,.0f} to "
            f"{north:,.0f} m and y from {west:,.0f} to {east:,.0f} m. Give it together with the "
            "data file of its inversion, or leave these out (exclude_sites)."
        )
