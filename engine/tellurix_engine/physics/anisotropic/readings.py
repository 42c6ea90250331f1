"""The weights that give each site's fields from the values at cell corners."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from tellurix_engine.conventions import FloatArray, IntArray
from tellurix_engine.physics.anisotropic.elements import EX, HX
from tellurix_engine.physics.section.dipoles import along_slope
from tellurix_engine.physics.section.grid import Grid
from tellurix_engine.physics.section.slopes import Slope


@dataclass(frozen=True, eq=False)
class Readings:
    """Arrays are [site][k]. The first two cells lie under the site, on its left and its right.

    The residuals of a corner's two equations in its cell are Hy and Ey times a length. A site on a
    slope reads Ey and Hx from more corners, as `section.dipoles` has it.
    """

    row: IntArray
    column: IntArray
    corner: IntArray
    shares: FloatArray
    """[site][k][2]: the weights of the corner's residuals in Hy and in Ey."""
    mean: FloatArray
    """The weight of the corner's Hx in the site's Hx."""
    tilt: FloatArray
    """The weight of the corner's Hx in the site's Ey."""

    @classmethod
    def of(cls, grid: Grid, slopes: dict[int, Slope]) -> Self:
        dipoles = {site: along_slope(slope, grid, site) for site, slope in slopes.items()}
        shape = len(grid.site_row), 2 + max((len(d.row) for d in dipoles.values()), default=0)
        row, column = (np.tile(at[:, None], shape[1]) for at in (grid.site_row, grid.site_column))
        corner, (mean, tilt), shares = 0 * row, np.zeros((2, *shape)), np.zeros((*shape, 2))
        column[:, 0] -= 1
        corner[:, 0] = mean[:, 1] = 1
        width = (grid.y_m[grid.site_column + 1] - grid.y_m[grid.site_column - 1]) / 2
        shares[:, :2] = 1 / width[:, None, None]
        for site, dipole in dipoles.items():
            own = site, slice(2, 2 + len(dipole.row))
            shares[site, :2, HX] = mean[site, 1] = 0
            row[own], column[own], corner[own] = dipole.row, dipole.column, dipole.corner
            shares[*own, HX] = dipole.share / dipole.length_m
            mean[own], tilt[own] = dipole.mean, dipole.tilt / dipole.length_m
        return cls(row, column, corner, shares, mean, tilt)

    @property
    def unknown(self) -> IntArray:
        """[site][k][2]: the places of the corner's Ex and Hx among its cell's eight."""
        return np.asarray(2 * self.corner[..., None] + [EX, HX])
