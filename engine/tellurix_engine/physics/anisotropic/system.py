"""The unknowns of the coupled problem, and the assembly of its matrix from the cells' weights.

Each node has Ex and Hx, and Hx is fixed where the node touches air. One polarisation is driven by
Hy = 1 at the top of the air, and the other by Hx = 1.

Where dipping axes reach a side, layered ground sends current through it. Each side therefore has a
1-D *boundary problem*: its column of cells again, with left and right nodes made one. These are
solved first, and *feeding* cells put their flux into the section's sides.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from tellurix_engine.conventions import BoolArray, FloatArray, IntArray
from tellurix_engine.linalg.direct.dissection import Fronts, analyse
from tellurix_engine.linalg.direct.multifrontal import BLOCK
from tellurix_engine.linalg.direct.solver import Factor, Pencil
from tellurix_engine.linalg.simd.lanes import LANES, empty_lanes
from tellurix_engine.physics.anisotropic.elements import EX, FORMS, HX, SLOPING, sizes
from tellurix_engine.physics.anisotropic.readings import Readings
from tellurix_engine.physics.section.grid import Grid
from tellurix_engine.physics.section.slopes import Slope

Matrix = sparse.csr_array


@dataclass(frozen=True, eq=False)
class Factors:
    """The matrices of four periods, ready to solve with. x is a lane array [unknown][BLOCK]."""

    section: Factor
    boundaries: Factor
    feed: Matrix
    """The coupling from the boundary problems' unknowns (columns) to the section's (rows)."""
    fixed: BoolArray

    def solve(self, x: FloatArray, transposed: bool = False) -> None:
        """Overwrite x with A⁻¹ x, or with A⁻ᵀ x."""
        x[self.fixed] = 0
        flat = x.reshape(len(x), -1)
        first, second = (
            (self.section, self.boundaries) if transposed else (self.boundaries, self.section)
        )
        feed = sparse.coo_array(self.feed.T if transposed else self.feed)
        touched = np.asarray(flat.any(axis=-1))
        first.solve_blocks(x, touched[None])
        np.subtract.at(flat, feed.row, feed.data[:, None] * flat[feed.col])
        touched[feed.row] = True
        second.solve_blocks(x, touched[None])


class System:
    """The parts of the problem that do not depend on the model. Earth cells come before air."""

    def __init__(self, grid: Grid, slopes: dict[int, Slope]) -> None:
        height, width = len(grid.z_m), len(grid.y_m)
        # Two more columns of nodes are the boundary problems', and the last is a dummy.
        node = np.arange(height * (width + 3)).reshape(height, -1)
        row, column = np.divmod(np.arange((height - 1) * (width - 1)), width - 1)
        parts: list[tuple[IntArray, ...]] = [(row, column, column, column + 1, column, column + 1)]
        down, dummy = np.arange(height - 1), width + 2
        for edge, boundary in ((0, width), (width - 2, width + 1)):
            parts.append((down, *np.outer([edge, boundary, boundary, boundary, boundary], down**0)))
        for edge, boundary, left, right in (
            (0, width, 0, dummy),
            (-1, width + 1, dummy, width - 1),
        ):
            parts.append((down, *np.outer([edge, left, right, boundary, boundary], down**0)))
        cells = np.hstack([np.array(part) for part in parts])
        home = grid.parameter[cells[0], cells[1]]
        order = np.argsort(home < 0, kind="stable")
        row, column, *sides = cells[:, order]

        def unknowns(left: IntArray, right: IntArray) -> IntArray:
            corners = np.column_stack(
                [node[row + k, side] for k in (0, 1) for side in (left, right)]
            )
            return np.asarray(2 * corners[..., None] + [EX, HX]).reshape(-1, 8)

        self.rows, self.columns = unknowns(*sides[:2]), unknowns(*sides[2:])
        """[cell][8]: the equations that a cell adds to, and the unknowns that it reads."""
        self.home: IntArray = home[order][: np.count_nonzero(home >= 0)]
        """[cell of ground]: the model's earth cell that fills it."""
        dy, self.dz = np.diff(grid.y_m)[column], np.diff(grid.z_m)[row]
        self.sizes = sizes(dy, grid.link_heights_m[row], row == height - 2)
        is_feeding = sides[0] != sides[2]
        self.sizes[is_feeding] *= -np.eye(len(FORMS))[SLOPING].sum(axis=0)

        self.fixed = np.zeros(2 * node.size, dtype=np.bool_)
        self.fixed[self.columns[len(self.home) :, HX::2]] = True
        self.fixed.reshape(-1, 2)[node[:, dummy]] = True
        self.readings = Readings.of(grid, slopes)
        self.under: IntArray = np.argsort(order)[
            self.readings.row * (width - 1) + self.readings.column
        ]
        """[site][k]: the cells that it reads."""
        self.widths_m: FloatArray = dy[self.under[:, :2]]
        # Solving for Hx − 1 keeps precision where Hx is near 1, but loses it at a buried site.
        is_buried = not self.fixed[self.columns[self.under[:, 1], HX]].all()
        self.base: FloatArray = (
            (np.arange(len(self.fixed)) % 2 == HX) * (self.fixed | (not is_buried)) * 1.0
        )
        """[unknown]: the second polarisation is this plus its solution."""
        top = np.flatnonzero((row == 0) & ~is_feeding)
        self._top = np.bincount(
            self.rows[top][:, [EX, 2 + EX]].ravel(), (dy[top] / 2).repeat(2), len(self.fixed)
        )
        self._plan(np.divmod(np.arange(len(self.fixed)) // 2, width + 3), width)

    def _plan(self, places: tuple[IntArray, IntArray], width: int) -> None:
        """Make the matrices that take the weights to the entries, and to the base's residual."""
        form, a, b = np.nonzero(FORMS)
        count, shape = len(self.fixed), self.sizes.shape
        cell, at = np.nonzero(self.sizes[:, form])
        weight, value = cell * shape[1] + form[at], FORMS[form, a, b][at]
        row, column = self.rows[cell, a[at]], self.columns[cell, b[at]]
        self._on_base = _summed(value * self.base[column], row, weight, (count, self.sizes.size))
        is_free, is_boundary = ~(self.fixed[row] | self.fixed[column]), places[1] >= width

        def entries(chosen: BoolArray) -> tuple[IntArray, IntArray, Matrix]:
            keys, entry = np.unique((row * count + column)[chosen], return_inverse=True)
            size = len(keys), self.sizes.size
            return *np.divmod(keys, count), _summed(value[chosen], entry, weight[chosen], size)

        self._feed = entries(is_free & (is_boundary[row] != is_boundary[column]))
        self._parts: list[tuple[Pencil, Matrix]] = []
        for part in (~is_boundary, is_boundary):
            first, second, matrix = entries(is_free & part[row] & part[column] & (row >= column))
            fronts = analyse(first, second, *places)
            self._parts.append((Pencil(fronts, np.zeros((len(first), 3))), matrix))

    @property
    def fronts(self) -> Fronts:
        """The fronts of the section's own matrix."""
        return self._parts[0][0].fronts

    def factors(self, weights: FloatArray) -> Factors:
        """Factor the matrices of the lane array weights[cell][form]."""
        flat, unused = weights.reshape(-1, 2 * LANES), np.zeros((LANES, 3), dtype=np.complex128)
        section, boundaries = (
            pencil.factor(unused, (matrix @ flat).reshape(-1, 2, LANES))
            for pencil, matrix in self._parts
        )
        row, column, matrix = self._feed  # These weights are real, and the same at every period.
        feed = Matrix((matrix @ flat[:, 0], (row, column)), shape=(len(self.fixed),) * 2)
        return Factors(section, boundaries, feed, self.fixed)

    def zeros(self) -> FloatArray:
        """Return a lane array [unknown][BLOCK] of right-hand sides."""
        x = empty_lanes(len(self.fixed), BLOCK)
        x.fill(0.0)
        return x

    def sources(self, weights: FloatArray) -> FloatArray:
        """Return the right-hand sides, the first two of which are the polarisations."""
        x = self.zeros()
        x[:, 0, 0] = self._top[:, None]
        x[:, 1] = -(self._on_base @ weights.reshape(-1, 2 * LANES)).reshape(-1, 2, LANES)
        return x


def _summed(values: FloatArray, row: IntArray, column: IntArray, shape: tuple[int, int]) -> Matrix:
    matrix = Matrix((values, (row, column)), shape=shape)
    matrix.eliminate_zeros()
    return matrix
