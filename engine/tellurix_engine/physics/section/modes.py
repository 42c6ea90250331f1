"""The TE and TM equations on the grid, and the transfer functions that their fields give.

Both modes are −∇·(p ∇u) + iωμ₀ q u = 0. In TE, u = Ex, p = 1 and q = σ; in TM, u = Hx, p = ρ and
q = 1. Node-based finite volumes make that A u = b with A = K + iωμ₀ M + √(iωμ₀) B + R.

* The sides let no flux through, which is exact where the edge columns go on for ever.
* B makes the bottom absorb a wave going straight down, as a half-space would.
* M takes u as linear down each cell, and R (see `thick`) adds what a plane wave does beyond
  that. The stencil keeps five points, and layered ground is exact on any mesh.
* TE is driven by Hy = 1 at the top of the air. TM has Hx = 1 on every node that touches air.

A site's vertical derivative is the flux that balances the two half cells beneath its node. On a
staircase, TM is read otherwise: see `dipoles`.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from tellurix_engine.conventions import MU_0, ComplexArray, FloatArray, IntArray
from tellurix_engine.linalg.direct.dissection import analyse, needed_fronts
from tellurix_engine.linalg.direct.multiple_rhs import Sweep
from tellurix_engine.linalg.simd.lanes import from_lanes
from tellurix_engine.physics.section.grid import Grid
from tellurix_engine.physics.section.reciprocity import Visits, plan_visits

Z_TE, Z_TM, TIPPER = range(3)
"""The channels: what a 2-D earth gives at one site and period, with x along strike."""

SITE_NODE = 1
"""The index of a site's own node in its patch: three nodes of its row, and three below."""


def term_scales(period_s: FloatArray) -> ComplexArray:
    """Return [period][1, iωμ₀, √(iωμ₀)], which multiply K, M and B."""
    induction = 2j * np.pi * MU_0 / period_s
    return np.column_stack([np.ones_like(induction), induction, np.sqrt(induction)])


@dataclass(frozen=True, eq=False)
class Cells:
    """What each cell adds to the matrix, as [z][y] arrays."""

    across: FloatArray
    """K between the two ends of its top, and of its bottom."""
    down: FloatArray
    """K between the two ends of each side."""
    mass: FloatArray
    """M between the two ends of each side; each corner gets twice this on the diagonal."""
    absorb: FloatArray
    """B at its two lower corners: zero but in the last row."""


@dataclass(frozen=True, eq=False)
class Receiver:
    """One channel's value at every [period][site], and its linearisation.

    d(value) = weights · d(u on the patch) + direct × d(flux at fixed u).
    """

    channel: int
    value: ComplexArray
    weights: ComplexArray
    direct: ComplexArray


class Mode:
    """The parts of one mode's problem that do not depend on the model."""

    def __init__(self, name: Literal["TE", "TM"], grid: Grid, with_tipper: bool = False) -> None:
        self.name, self.grid, self._with_tipper = name, grid, with_tipper
        width = len(grid.y_m)
        node = np.arange(grid.node_count).reshape(-1, width)
        fixed = np.zeros(node.shape, dtype=np.bool_)
        if name == "TM":
            for rows in (slice(None, -1), slice(1, None)):
                for columns in (slice(None, -1), slice(1, None)):
                    fixed[rows, columns] |= grid.parameter < 0
        self.fixed = fixed.ravel()
        first = np.concatenate([node.ravel(), node[:-1].ravel(), node[:, :-1].ravel()])
        second = np.concatenate([node.ravel(), node[1:].ravel(), node[:, 1:].ravel()])
        self._kept = np.flatnonzero(~(self.fixed[first] | self.fixed[second]))
        self.entries = first[self._kept], second[self._kept]
        self.fronts = analyse(*self.entries, *np.divmod(node.ravel(), width))
        place = np.full(len(first) + width, -1)
        place[self._kept] = np.arange(len(self._kept))
        place[2 * node.size - width :] = -1
        self.place: IntArray = place[: 2 * node.size].reshape(2, -1).T.copy()
        """[node]: the entries of its diagonal and of its link down, or −1. These come first."""
        self.placed = int(self.place.max()) + 1

        own = grid.site_row * width + grid.site_column
        self.patch: IntArray = own[:, None] + np.array([-1, 0, 1, width - 1, width, width + 1])
        self.corner: IntArray = np.array([1, 0])
        """A site is the top right corner of the cell on its left, and top left of the next."""
        self.under = grid.site_row[:, None], grid.site_column[:, None] - self.corner
        """The row and column of the cells whose flux each site reads, as [site][cell]."""
        self.share: FloatArray = np.ones(2)
        """The weight of each of those cells' flux."""
        dy = np.diff(grid.y_m)
        self._left_m, self._right_m = dy[grid.site_column - 1], dy[grid.site_column]
        # Solving for Hx − 1 keeps precision where Hx is near 1. It loses precision where Hx is
        # tiny, as it may be at a buried site.
        self._all_ones = name == "TM" and self.fixed[own].all()
        self.base: FloatArray = (self.fixed | self._all_ones).astype(np.float64)
        """[node]: the field is this plus the unknown, which is zero on the fixed nodes."""
        edge = np.flatnonzero(self.fixed[first] != self.fixed[second])
        self._edge = edge, np.where(self.fixed[first[edge]], second[edge], first[edge])

    @cached_property
    def at_sites(self) -> tuple[IntArray, IntArray]:
        """The fronts that a solve needs to give the field on the sites' patches."""
        return needed_fronts(self.fronts, self.patch)

    @cached_property
    def visits(self) -> tuple[Sweep, Visits]:
        """The order in which the adjoint solves for many probes visit the fronts and cells."""
        return plan_visits(self.fronts, self.at_sites[0], self.grid.parameter, self.under_cell)

    @property
    def under_cell(self) -> IntArray:
        """`under`, as flat indices."""
        return np.asarray(self.under[0] * self.grid.parameter.shape[1] + self.under[1])

    def cells(self, resistivity_ohm_m: FloatArray) -> Cells:
        """Return the cells' contributions for one resistivity for each parameter."""
        grid = self.grid
        earth = grid.parameter >= 0
        rho = resistivity_ohm_m[grid.parameter]
        one = np.ones(earth.shape)
        p, q = (one, earth / rho) if self.name == "TE" else (earth * rho, earth * one)
        dy, dz = np.diff(grid.y_m), np.diff(grid.z_m)[:, None]
        absorb = np.zeros(earth.shape)
        absorb[-1] = np.sqrt(p[-1] * q[-1]) * dy / 2
        across = grid.link_heights_m[:, None] / 2 / dy
        return Cells(p * across, p * (dy / 2 / dz), q * (dy * dz / 12), absorb)

    def derivative(self, cells: Cells) -> FloatArray:
        """Return ∂(across, down, mass, absorb) / ∂ ln ρ, as [z][y][4]."""
        powers = (0.0, 0.0, -1.0, -0.5) if self.name == "TE" else (1.0, 1.0, 0.0, 0.5)
        return np.stack([cells.across, cells.down, cells.mass, cells.absorb], axis=-1) * powers

    def assemble(self, cells: Cells) -> tuple[FloatArray, FloatArray]:
        """Return K, M, B as [entry][3], and the source's three terms as [node][3]."""
        across = _to_nodes(cells.across, axis=0)
        down, mass = _to_nodes(cells.down, axis=1), _to_nodes(cells.mass, axis=1)
        absorb = _to_nodes(cells.absorb[-1], axis=0)
        nodes, links = self.grid.node_count, self.grid.node_count + down.size
        terms = np.zeros((links + across.size, 3)).T
        terms[0, :nodes] = (_to_nodes(across, axis=1) + _to_nodes(down, axis=0)).ravel()
        terms[1, :nodes] = 2 * _to_nodes(mass, axis=0).ravel()
        terms[2, nodes - len(absorb) : nodes] = absorb
        terms[0, nodes:links], terms[1, nodes:links] = -down.ravel(), mass.ravel()
        terms[0, links:] = -across.ravel()

        source = np.zeros((nodes, 3))
        if self.name == "TE":
            source[: len(absorb), 1] = _to_nodes(np.diff(self.grid.y_m) / 2, axis=0)
        elif self._all_ones:
            source[:, 1], source[:, 2] = -1.5 * terms[1, :nodes], -terms[2, :nodes]
            source[self.fixed] = 0
        else:
            link, free_end = self._edge
            np.subtract.at(source, free_end, terms.T[link])
        return terms.T.take(self._kept, axis=0), source

    def remainder_at_sites(self, remainder: FloatArray) -> ComplexArray:
        """Return what `receivers` needs of R, for the four periods of a lane array."""
        return from_lanes(remainder[self.under].sum(axis=1))

    def receivers(
        self, cells: Cells, patch: ComplexArray, scales: ComplexArray, remainder: ComplexArray
    ) -> list[Receiver]:
        """Return the channels, from the solution on the patches as [period][site][6].

        `remainder` is R of the two cells under each site, summed, as [period][site][2].
        """
        row, column = self.grid.site_row, self.grid.site_column
        left, right = cells.across[row, column - 1], cells.across[row, column]
        down = cells.down[row, column - 1] + cells.down[row, column]
        mass = cells.mass[row, column - 1] + cells.mass[row, column]
        none = np.zeros(len(row))
        stiff = np.column_stack([-left, left + right + down, -right, none, -down, none])
        induction = scales[:, 1, None, None]
        inert = np.zeros_like(patch)
        inert[..., [SITE_NODE, SITE_NODE + 3]] = induction * np.outer(mass, [2, 1]) + remainder
        balance = stiff + inert
        flux = (balance * patch).sum(axis=-1)
        here = np.eye(6)[SITE_NODE]
        width = ((self._left_m + self._right_m) / 2)[:, None]

        if self.name == "TM":
            # The flux is −Ey × width. K gives nothing on a constant.
            base = self.base[self.patch]
            flux += (stiff * (base - base[:, [SITE_NODE]]) + inert * base).sum(axis=-1)
            hx = patch[..., SITE_NODE] + base[:, SITE_NODE]
            direct = -1 / (width[:, 0] * hx)
            value = direct * flux
            weights = direct[..., None] * balance - (value / hx)[..., None] * here
            return [Receiver(Z_TM, value, weights, direct)]

        # The flux is iωμ₀ Hy × width, and iωμ₀ Hz is ∂Ex/∂y.
        numerators = {Z_TE: induction * width * here}
        if self._with_tipper:
            ratio = self._left_m / self._right_m
            slope = np.column_stack([-1 / ratio, 1 / ratio - ratio, ratio, none, none, none]) / 2
            numerators[TIPPER] = slope + 0j
        found = []
        for channel, numerator in numerators.items():
            value = (numerator * patch).sum(axis=-1) / flux
            weights = (numerator - value[..., None] * balance) / flux[..., None]
            found.append(Receiver(channel, value, weights, -value / flux))
        return found


def _to_nodes(values: FloatArray, axis: int) -> FloatArray:
    """Give each interval's value to the nodes at both its ends, along one axis."""
    values = np.moveaxis(values, axis, 0)
    total = np.zeros_like(values, shape=(len(values) + 1, *values.shape[1:]))
    total[:-1] = values
    total[1:] += values
    return np.moveaxis(total, 0, axis)
