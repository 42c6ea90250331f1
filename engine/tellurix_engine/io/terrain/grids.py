"""Elevations in a file's own coordinates, to be sampled at any longitudes and latitudes."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy
from pyproj import CRS, Transformer

from tellurix_engine.conventions import FloatArray
from tellurix_engine.earth.meshing.terrain import HIGHEST_M, LOWEST_M
from tellurix_engine.errors import InputError

DEGREES = CRS.from_epsg(4326)
_MOST_READ, _MOST_POINTS = 1500, 100_000
"""The most nodes along a side that are read at once, and points that are triangulated."""
_BLANK_M = (-9999.0, -999.0)
"""No-data values that are possible depths too. They count as blank if nothing else is near."""


@dataclass(frozen=True, eq=False)
class Elevations(ABC):
    crs: CRS
    x: FloatArray
    """Longitude or easting."""
    y: FloatArray

    def at(self, longitude: FloatArray, latitude: FloatArray) -> FloatArray:
        """Interpolate linearly. It is NaN beyond the data, and in their holes."""
        x, y = Transformer.from_crs(DEGREES, self.crs, always_xy=True).transform(
            longitude, latitude
        )
        is_mapped = np.isfinite(x) & np.isfinite(y)
        x, y, found = x[is_mapped], y[is_mapped], np.full(is_mapped.shape, np.nan)
        if self.crs.is_geographic:
            x = (x - self.x.min()) % 360 + self.x.min()
        found[is_mapped] = self._sample(x, y)
        return found

    @property
    def extent(self) -> str:
        names = ("longitude", "latitude") if self.crs.is_geographic else ("easting", "northing")
        ends = (f"{at.min():.7g} to {at.max():.7g}" for at in (self.x, self.y))
        return ", ".join(f"{name} {words}" for name, words in zip(names, ends, strict=True))

    @abstractmethod
    def _sample(self, x: FloatArray, y: FloatArray) -> FloatArray: ...


@dataclass(frozen=True, eq=False)
class Raster(Elevations):
    values: Any
    """[y][x]: an array, or something that reads a window of a file when it is sliced."""
    metres: float = 1.0
    """The elevation that a value of 1 stands for."""

    def __post_init__(self) -> None:
        for steps in map(np.diff, (self.x, self.y)):
            if not (len(steps) and ((steps > 0).all() or (steps < 0).all())):
                raise InputError("A grid needs two or more rows and columns, each in order.")

    def _sample(self, x: FloatArray, y: FloatArray) -> FloatArray:
        rows, columns = _window(self.y, y), _window(self.x, x)
        values = in_metres(np.asarray(self.values[rows, columns], dtype=np.float64), self.metres)
        is_known, nodes = np.isfinite(values), (self.y[rows], self.x[columns])
        both = np.stack([np.where(is_known, values, 0), is_known], axis=-1)
        grid = scipy.interpolate.RegularGridInterpolator(nodes, both, bounds_error=False)
        total, weight = grid(np.column_stack([y, x])).T
        return np.asarray(total / np.where(weight >= 0.5, weight, np.nan))


@dataclass(frozen=True, eq=False)
class Scatter(Elevations):
    values: FloatArray
    """In metres."""

    def _sample(self, x: FloatArray, y: FloatArray) -> FloatArray:
        known = np.flatnonzero(np.isfinite(self.values))
        if len(known) > _MOST_POINTS:  # Keep the nearest to each place that is asked for.
            tree = scipy.spatial.KDTree(np.column_stack([self.x[known], self.y[known]]))
            known = known[np.unique(tree.query(np.column_stack([x, y]), k=4)[1])]
        try:
            points = self.x[known], self.y[known]
            return np.asarray(scipy.interpolate.griddata(points, self.values[known], (x, y)))
        except (scipy.spatial.QhullError, ValueError):
            raise InputError("The points do not cover an area. Give a grid, not a line.") from None


def in_metres(values: FloatArray, metres: float) -> FloatArray:
    """Scale elevations, and put NaN for the usual no-data values and for impossible ones."""
    values = values.copy()
    values[~((values * metres >= LOWEST_M) & (values * metres <= HIGHEST_M))] = np.nan
    for blank in _BLANK_M:
        is_blank = (values <= blank) & (values >= blank - 1)
        if not (values[~is_blank] < 0.9 * blank).any():
            values[is_blank] = np.nan
    return values * metres


def _window(nodes: FloatArray, places: FloatArray) -> slice:
    """Return at least two nodes round these places, thinned if there are very many."""
    order = np.argsort(nodes)
    ends = np.interp([places.min(), places.max()], nodes[order], order)
    first = min(math.floor(ends.min()), len(nodes) - 2)
    last = max(math.ceil(ends.max()), first + 1)
    step = math.ceil((last - first) / _MOST_READ)
    return slice(first, last + step, step)
