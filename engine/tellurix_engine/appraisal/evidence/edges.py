"""The depth of a body's top or base, and a smooth measure with which to push it."""

from typing import Literal

import numpy as np
from scipy import ndimage, sparse

from tellurix_engine.appraisal.cell_groups import connected_groups
from tellurix_engine.appraisal.evidence.body import Body
from tellurix_engine.conventions import MU_0, BoolArray, FloatArray
from tellurix_engine.core.problem import Geometry

_EDGE, _DEEPER = 0.5, 0.7
"""The share of the contrast at an edge. A deeper base needs more: a faint halo is never seen."""
_MARGIN, _FADE = 0.1, 0.25
"""A layer is passed once it is this far beyond the edge's level, and partly passed before."""
_DEEPEST = 4.0
"""A base is followed down to this many times its depth."""


class Edge:
    """Where the bulk of a body's columns is half way, in ln ρ, from the host's to the core's.

    The layers form a path that leads the way the edge is pushed: out from the core if the body is
    to grow, and in from the host if it is to shrink. So neither a blob beyond the body nor a gap
    within it moves the edge. The measure is the expected depth at which a walk along the path
    stops, if each layer lets it pass the more surely the more that layer has changed sides.
    """

    def __init__(
        self,
        which: Literal["top", "base"],
        side: int,
        body: Body,
        inside: BoolArray,
        parameters: FloatArray,
        geometry: Geometry,
    ) -> None:
        """Measure one edge, to be pushed up (`side` −1) or down (1)."""
        self._sign, self._host, self._side = body.sign, body.host, side
        self.is_growing = (side < 0) == (which == "top")
        self._level = _DEEPER if self.is_growing and which == "base" else _EDGE
        column = np.unique(geometry.centres_m[:, :-1], axis=0, return_inverse=True)[1].ravel()
        like = body.cells | (body.sign * (parameters - body.host) >= body.contrast / 2)
        groups = connected_groups(like & inside, geometry)
        held = np.isin(groups, groups[body.cells & inside])
        own = np.flatnonzero(np.isin(column, column[held]) & ~geometry.is_angle)
        z, first, row = np.unique(geometry.centres_m[own, -1], True, True)
        thickness = geometry.sizes_m[own[first], -1]
        areas = geometry.sizes_m[own, :-1].prod(axis=1)
        shares = areas / np.bincount(row, areas)[row]
        self._means = sparse.csr_array((shares, (row, own)), shape=(len(z), len(parameters)))
        self.ground_m = float(z[0] - thickness[0] / 2)
        self._layers = thickness, self._means @ np.exp(-parameters)

        heights, rows = self._heights(parameters), np.unique(row[held[own]])
        peak, depth = rows[heights[rows].argmax()], z - self.ground_m
        self._contrast = max(float(heights[peak]), 1e-3)
        runs = ndimage.label((heights >= self._contrast / 2) | (np.arange(len(z)) == peak))[0]
        rows = np.flatnonzero((runs == runs[peak]) & (depth <= 2 * depth[rows[-1]]))
        if which == "top":
            outward = np.arange(rows[-1] + 1)[::-1]
        else:
            outward = np.arange(
                rows[0], np.searchsorted(depth, _DEEPEST * depth[rows[-1]], "right")
            )
        # The path ends before the next body, such as a cover.
        outward = outward[: np.argmax(np.append(~np.isin(runs[outward], (0, runs[peak])), True))]
        if self.is_growing:
            path = outward[min(len(rows) // 2, len(outward) - 1) :]
        else:
            beyond = heights[outward[len(rows) :]]
            path = outward[: len(rows) + (int(beyond.argmin()) + 1 if len(beyond) else 0)][::-1]
        self._means, self._z, self._thickness = self._means[path], z[path], thickness[path]
        self._scale_m = float(np.median(depth[rows]))
        self._is_to_the_ground = bool(path[-1] == 0)

    def __call__(self, parameters: FloatArray) -> float:
        return float(self._side * self._passed(parameters)[0].sum())

    def gradient(self, parameters: FloatArray) -> FloatArray:
        passed, is_open = self._passed(parameters)
        by_layer = np.cumsum(passed[::-1])[::-1] * ~is_open / (_FADE * self._contrast)
        powers = np.exp(self._sign * (parameters - self._host))
        by_cell = (by_layer / (self._means @ powers)) @ self._means * powers
        return np.asarray(by_cell * self._sign * self._side * (1 if self.is_growing else -1))

    def depth_m(self, parameters: FloatArray) -> float | None:
        """Return the edge's depth, moved on by half a cell, or None if it has left the path."""
        changed = self._changed(parameters)
        if (changed >= self._level).all():
            return self.ground_m if self._is_to_the_ground and self.is_growing else None
        at = int(np.argmax(changed < self._level))
        depth = self._z[0] - self._side * self._thickness[0] / 2
        if at:
            depth = np.interp(self._level, changed[[at, at - 1]], self._z[[at, at - 1]])
        return max(float(depth + self._side * self._thickness[at] / 2), self.ground_m)

    def skin_depth_m(self, period_s: float) -> float:
        """Return the z at which a field of this period has fallen to 1/e in the body's columns."""
        thickness, conductivity = self._layers
        decay = np.cumsum([0, *thickness * np.sqrt(np.pi * MU_0 * conductivity / period_s)])
        return self.ground_m + float(np.interp(1.0, decay, np.cumsum([0, *thickness])))

    def _heights(self, parameters: FloatArray) -> FloatArray:
        """Return each layer's contrast in mean conductivity or, for a resistor, resistivity."""
        return np.asarray(np.log(self._means @ np.exp(self._sign * (parameters - self._host))))

    def _changed(self, parameters: FloatArray) -> FloatArray:
        """Return 1 for a layer that is on the side that the push wants, and 0 for the other."""
        share = self._heights(parameters) / self._contrast
        return share if self.is_growing else 1 - share

    def _passed(self, parameters: FloatArray) -> tuple[FloatArray, BoolArray]:
        """Return each layer's thickness times the chance of passing it, and which are no bar."""
        changed = self._changed(parameters)
        chances = np.exp(np.cumsum(np.minimum(changed - self._level - _MARGIN, 0)) / _FADE)
        return chances * self._thickness / self._scale_m, changed >= self._level + _MARGIN
