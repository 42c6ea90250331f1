"""The vertical section of a volume along a straight line."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from tellurix_engine.conventions import FloatArray, IntArray
from tellurix_engine.earth.mesh import Mesh, centres
from tellurix_engine.errors import InputError

_NEAR = 0.05
"""A site is marked on a section if it lies within this share of the section's length."""


@dataclass(frozen=True, eq=False)
class LineSection:
    ends_m: FloatArray
    """[end][x, y]."""
    edges_m: FloatArray
    """The distances from the first end at which the line passes from column to column."""
    columns: tuple[IntArray, ...]
    """The index [y][x] of each column that it crosses."""

    @classmethod
    def of(cls, mesh: Mesh, ends_m: FloatArray) -> Self:
        """Cut a mesh. Any part of the line beyond it is left out."""
        start, step = ends_m[0], ends_m[1] - ends_m[0]
        if not (length := float(np.hypot(*step))) > 1e-3:
            raise InputError("The line has no length. Give two different ends.")
        lateral = mesh.edges_m[:2]
        crossings = [(e - at) / by for e, at, by in zip(lateral, start, step, strict=True) if by]
        shares = np.unique(np.concatenate([[0.0, 1.0], *crossings]).clip(0, 1).round(9))
        middles = start + centres(shares)[:, None] * step
        low, high = np.array([edges[[0, -1]] for edges in lateral]).T
        if not (inside := np.flatnonzero(((middles >= low) & (middles <= high)).all(1))).size:
            raise InputError("The line misses the model. Draw it on the map.")
        return cls(
            ends_m, length * shares[[*inside, inside[-1] + 1]], mesh.columns_at(middles[inside])
        )

    @property
    def length_m(self) -> float:
        return float(np.hypot(*(self.ends_m[1] - self.ends_m[0])))

    def values(self, grid: FloatArray) -> FloatArray:
        """Return [z][column] of a grid [z][y][x]."""
        y, x = self.columns
        return np.asarray(grid[:, y, x])

    def along_m(self, places_m: FloatArray) -> FloatArray:
        """Return how far along the line each place [place][x, y] is; NaN if it is not near it."""
        start, end = self.ends_m @ [1, 1j]
        shares = (places_m @ [1, 1j] - start) / (end - start)
        is_near = (np.abs(shares.imag) <= _NEAR) & (np.abs(shares.real - 0.5) <= 0.5)
        return np.where(is_near, shares.real * self.length_m, np.nan)


def line_through(places_m: FloatArray, box_m: FloatArray) -> FloatArray:
    """Return [end][x, y] of the sites' long axis, from side to side of a box [axis][from, to]."""
    middle = places_m.mean(axis=0).clip(*box_m[:2].T)
    heading = np.linalg.svd(places_m - middle, full_matrices=False)[2][0]
    heading = np.where(np.abs(heading) < 1e-9, 1e-9, heading * (np.sign(heading[1]) or 1))
    reach = np.sort((box_m[:2] - middle[:, None]) / heading[:, None])
    return np.asarray(middle + 0.9 * np.outer([reach[:, 0].max(), reach[:, 1].min()], heading))
