"""The depth of a body's top and of its base, as smooth functions of the model."""

from typing import Literal

import numpy as np
from scipy import ndimage, sparse
from scipy.special import expit

from engine.appraisal.cell_groups import connected_groups
from engine.appraisal.evidence.body import Body
from engine.conventions import BoolArray, FloatArray, IntArray
from engine.problem import Geometry

_WIDTH = 0.12
"""Of the step from host to body, as a share of the contrast."""
_DEEPEST = 4.0
"""A base is followed down to this many times its depth."""
_AT_THE_END = 0.15


class Edge:
    """The depth at which the bulk of a body's columns is half way from the host's to the core's.

    Each layer counts as body by a share u that rises smoothly through that level. Going outward
    from the core, u may only fall; the edge lies Σ u × thickness from the core. Its value is in
    units of `scale_m`.
    """

    def __init__(
        self,
        which: Literal["top", "base"],
        body: Body,
        inside: BoolArray,
        parameters: FloatArray,
        geometry: Geometry,
    ) -> None:
        self._sign, self._host, self._outward = body.sign, body.host, -1 if which == "top" else 1
        column = np.unique(geometry.centres_m[:, :-1], axis=0, return_inverse=True)[1].ravel()
        like = inside & (body.sign * (parameters - body.host) >= body.contrast / 2)
        groups = connected_groups(like | (body.cells & inside), geometry)
        held = np.isin(groups, groups[body.cells & inside])
        own = np.flatnonzero(np.isin(column, column[held]) & ~geometry.is_angle)
        z, first, row = np.unique(geometry.centres_m[own, -1], True, True)
        thickness = geometry.sizes_m[own[first], -1]
        areas = geometry.sizes_m[own, :-1].prod(axis=1)
        shares = areas / np.bincount(row, areas)[row]
        self._means = sparse.csr_array((shares, (row, own)), shape=(len(z), len(parameters)))

        heights, rows = self._heights(parameters), np.unique(row[held[own]])
        peak = rows[heights[rows].argmax()]
        self._contrast = max(float(heights[peak]), 1e-3)
        runs = ndimage.label((heights >= self._contrast / 2) | (np.arange(len(z)) == peak))[0]
        ground = z[0] - thickness[0] / 2
        rows = np.flatnonzero((runs == runs[peak]) & (z - ground <= 2 * (z[rows[-1]] - ground)))
        if which == "top":
            window = np.arange(rows[-1] + 1)[::-1]
        else:
            end = np.searchsorted(z - ground, _DEEPEST * (z[rows[-1]] - ground), "right")
            window = np.arange(rows[0], end)
        # The edge is followed no further than to the next body, such as a cover.
        window = window[: np.argmax(np.append(~np.isin(runs[window], (0, runs[peak])), True))]
        self._core = len(rows) // 2
        self._means, self._thickness = self._means[window], thickness[window]
        self._origin_m = float(z[window[0]] - self._outward * thickness[window[0]] / 2)
        self.ground_m, self.scale_m = float(ground), float(np.median(z[rows]) - ground)
        self._surface_m = max(float(thickness[0]), 0.05 * self.scale_m)
        self._reach_m = float(self._thickness.sum())
        self._start_m = self.depth_m(parameters)

    def __call__(self, parameters: FloatArray) -> float:
        return self.depth_m(parameters) / self.scale_m

    def depth_m(self, parameters: FloatArray) -> float:
        shares, leaders = self._shares(parameters)
        return float(self._origin_m + self._outward * shares[leaders] @ self._thickness)

    def gradient(self, parameters: FloatArray) -> FloatArray:
        shares, leaders = self._shares(parameters)
        slopes = np.bincount(leaders, self._thickness, len(shares)) * shares * (1 - shares)
        powers = np.exp(self._sign * (parameters - self._host))
        by_cell = (slopes / (self._means @ powers)) @ self._means * powers * self._sign
        return np.asarray(by_cell * self._outward / (_WIDTH * self._contrast * self.scale_m))

    def is_outward(self, side: int) -> bool:
        """Whether moving up (−1) or down (1) makes the body larger."""
        return side == self._outward

    def is_at_surface(self, parameters: FloatArray) -> bool:
        return bool(self.depth_m(parameters) - self.ground_m < self._surface_m)

    def is_at_end(self, parameters: FloatArray, side: int) -> bool:
        """Whether the edge has gone as far up (−1) or down (1) as it is followed."""
        end_m = self._origin_m + self._outward * self._reach_m * self.is_outward(side)
        return abs(end_m - self.depth_m(parameters)) <= _AT_THE_END * abs(end_m - self._start_m)

    def _heights(self, parameters: FloatArray) -> FloatArray:
        """Return each layer's contrast in mean conductivity or, for a resistor, resistivity."""
        return np.asarray(np.log(self._means @ np.exp(self._sign * (parameters - self._host))))

    def _shares(self, parameters: FloatArray) -> tuple[FloatArray, IntArray]:
        """Return each layer's u, and the layer that stands for it so that u falls outward."""
        shares = expit((self._heights(parameters) / self._contrast - 0.5) / _WIDTH)
        inward, outward = _records(shares[self._core :: -1]), _records(-shares[self._core :])
        return shares, self._core + np.concatenate([-inward[:0:-1], outward])


def _records(values: FloatArray) -> IntArray:
    """Return, for each place, that of the greatest value so far."""
    is_record = values >= np.maximum.accumulate(values)
    return np.maximum.accumulate(np.where(is_record, np.arange(len(values)), 0))
