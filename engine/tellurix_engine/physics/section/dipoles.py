"""TM on a staircase: the electric field of the slope that the steps stand for.

Along a tread E runs from nothing in the inner corner to infinity at the outer one, however small
the steps. The voltage across several steps is that of the smooth slope, and it is what a dipole
measures. It is the flux out of the solid cells at the nodes of their surface, summed here under
a cos² taper, so that it matters little where on a step the dipole ends.

On a slope s = dz / dy, under water of resistivity ρ, the horizontal field just above the ground is

    Ey = (dV / dy + s ρ dHx / dy) / (1 + s²),

with both derivatives along the ground. On land Hx is constant there.
"""

from dataclasses import dataclass

import numpy as np

from tellurix_engine.conventions import AnyArray, ComplexArray, FloatArray, IntArray
from tellurix_engine.earth.mesh import centres, nearest
from tellurix_engine.linalg.simd.lanes import from_lanes
from tellurix_engine.physics.section.grid import Grid
from tellurix_engine.physics.section.modes import Z_TM, Cells, Mode, Receiver
from tellurix_engine.physics.section.slopes import Slope


@dataclass(frozen=True, eq=False)
class Dipole:
    """One site's reading, as sums over corners of cells."""

    row: IntArray
    column: IntArray
    corner: IntArray
    share: FloatArray
    """The weight of the corner's flux in the voltage."""
    mean: FloatArray
    """The weight of the corner's Hx in the site's Hx."""
    tilt: FloatArray
    """The weight of the corner's Hx in the term for the current that crosses the sea floor."""
    length_m: float


def _at_a_point(grid: Grid, site: int) -> Dipole:
    row, column = grid.site_row[site], grid.site_column[site]
    length = float(grid.y_m[column + 1] - grid.y_m[column - 1]) / 2
    cells = np.full(2, row), column - np.array([1, 0]), np.array([1, 0])
    return Dipole(*cells, np.ones(2), np.full(2, 0.5), np.zeros(2), length)


def along_slope(slope: Slope, grid: Grid, site: int) -> Dipole:
    y = grid.y_m
    ground = slope.ground_m[np.searchsorted(slope.edges_m, centres(y))]
    top = nearest(grid.z_m, ground)
    away = np.abs(y - y[grid.site_column[site]]) / slope.reach_m
    taper = np.where(away < 1 - 1e-9, np.cos(np.pi / 2 * away) ** 2, 0.0)
    taper[[0, -1]] = 0
    run = taper * np.gradient(y)
    gradient = float(taper[1:-1] @ np.diff(ground) / run.sum())

    # Each line of nodes meets the surface at one node, or all the way down a riser.
    corners = [
        (row - below, line - right, 2 * below + right, line)
        for line in np.flatnonzero(taper)
        for row in range(top[line - 1 : line + 1].min(), top[line - 1 : line + 1].max() + 1)
        for below in (0, 1)
        for right in (0, 1)
        if row - below >= top[line - right]
    ]
    row, column, corner, line = np.array(corners).T
    # By parts, ∫ taper dHx is −∫ Hx d(taper). The two ends of a line's riser count alike.
    each = 1 / np.bincount(line)[line]
    between = np.minimum(taper[1:], taper[:-1]).astype(bool) * centres(taper)
    along = -np.diff(between)[line - 1] * each
    along *= run.sum() / (between @ np.diff(y) or np.inf)
    return Dipole(
        row,
        column,
        corner,
        taper[line],
        run[line] * each / run.sum(),
        gradient * slope.water_ohm_m * along,
        float(run.sum() * (1 + gradient**2)),
    )


class DipoleMode(Mode):
    """TM with sites on slopes. A patch holds each corner and its two neighbours in the cell."""

    def __init__(self, grid: Grid, slopes: dict[int, Slope]) -> None:
        super().__init__("TM", grid)
        dipoles = [
            along_slope(slopes[site], grid, site) if site in slopes else _at_a_point(grid, site)
            for site in range(len(grid.site_row))
        ]
        most = max(len(dipole.row) for dipole in dipoles)

        def table(name: str, is_weight: bool = False) -> AnyArray:
            """Return [site][corner], filled up with repeats that have no weight."""
            parts = (getattr(dipole, name) for dipole in dipoles)
            mode = "constant" if is_weight else "edge"
            return np.array([np.pad(part, (0, most - len(part)), mode) for part in parts])  # type: ignore[call-overload]

        row, column = self.under = table("row"), table("column")
        self.corner, self.share = table("corner"), table("share", True)
        self._mean, self._tilt = table("mean", True), table("tilt", True)
        self._length_m = np.array([dipole.length_m for dipole in dipoles])
        below, right = np.divmod(self.corner, 2)
        self.patch = np.hstack(
            [
                (row + down) * len(grid.y_m) + column + across
                for down, across in ((below, right), (below, 1 - right), (1 - below, right))
            ]
        )

    def remainder_at_sites(self, remainder: FloatArray) -> ComplexArray:
        """Return R of each corner's cell, as [lane][site][corner][2]."""
        return from_lanes(remainder[self.under])

    def receivers(
        self, cells: Cells, patch: ComplexArray, scales: ComplexArray, remainder: ComplexArray
    ) -> list[Receiver]:
        across, down, mass = (
            self.share * term[self.under] for term in (cells.across, cells.down, cells.mass)
        )
        none = np.zeros_like(across)
        stiff = np.hstack([across + down - self._tilt, -across, -down])
        induced = scales[:, 1, None, None] * mass
        own, link = np.moveaxis(self.share[..., None] * remainder, -1, 0)
        inert = np.concatenate([2 * induced + own, np.zeros_like(own), induced + link], axis=-1)
        balance, mean = stiff + inert, np.hstack([self._mean, none, none])

        # As at a point, the flux is −Ey × length, and `stiff` gives nothing on a constant.
        base = self.base[self.patch]
        flux = (balance * patch + stiff * (base - base[:, :1]) + inert * base).sum(axis=-1)
        hx = (mean * (patch + base)).sum(axis=-1)
        direct = -1 / (self._length_m * hx)
        value = direct * flux
        weights = direct[..., None] * balance - (value / hx)[..., None] * mean
        return [Receiver(Z_TM, value, weights, direct)]
