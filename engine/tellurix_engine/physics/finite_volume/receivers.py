"""From the field on the edges to Ex, Ey, Hx, Hy and Hz at the sites.

On the ground or the sea floor, H comes from the cell above and Ampère's law across its lower half,
which is of second order. Inside the rock it is interpolated between layers.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from tellurix_engine.conventions import MU_0, AnyArray, ComplexArray, FloatArray, IntArray
from tellurix_engine.earth.mesh import centres
from tellurix_engine.physics.finite_volume.layout import Layout
from tellurix_engine.physics.finite_volume.staggered import AXES, PLACE, Staggered, X, Y, Z

EX, EY, HX, HY, HZ = FIELDS = range(5)
_ON_THE_GROUND = 0.01
"""A site lies on a boundary between layers if it is within this share of a layer."""

Weights = list[FloatArray]
"""Along x, y and z. Their outer product weighs the entries of an array."""
Term = tuple[int, Weights]
"""The weights on one component of E."""


@dataclass(frozen=True, eq=False)
class Receivers:
    """Rows are [site][field]. In place of H they have curl E, which holds for any period."""

    edges: IntArray
    """The flat indices of the edges that are read."""
    matrix: "sparse.csr_array[np.float64]"
    nodes: IntArray
    charges: "sparse.csr_array[np.float64]"
    """The matrix times G, on `nodes`. The rows of curl E are exactly zero."""
    sheet_s: FloatArray
    """[site]: the conductance between the site and the level at which curl E is read."""
    unit_m: float

    @staticmethod
    def of(layout: Layout, grid: Staggered) -> "Receivers":
        sites = [_Site(layout, grid, place / grid.unit_m) for place in layout.places_m]
        size = int(np.prod(grid.shape))
        rows = [row for site in sites for row in site.rows()]
        matrix, edges = _compact([[(c * size, w) for c, w in row] for row in rows], grid)
        # Only the rows of E have charges: each weight becomes a difference along its edge.
        by_node = [
            [(0, _derivative(weights, axis, grid)) for axis, weights in row if at % 5 < HX]
            for at, row in enumerate(rows)
        ]
        charges, nodes = _compact(by_node, grid)
        sheets = np.array([site.sheet_s for site in sites])
        return Receivers(edges, matrix, nodes, charges, sheets, grid.unit_m)

    def read(self, values: AnyArray) -> ComplexArray:
        """Return [site][field][lane] from the complex values of `edges`, as [edge][lane]."""
        return np.asarray(self.matrix @ values, np.complex128).reshape(
            len(self.sheet_s), len(FIELDS), -1
        )

    def mixing(self, periods_s: FloatArray) -> ComplexArray:
        """Return the matrices [period][site] that turn what is read into the five fields."""
        mix = np.zeros((len(periods_s), len(self.sheet_s), 5, 5), np.complex128)
        mix[..., EX, EX] = mix[..., EY, EY] = 1
        for field in (HX, HY, HZ):
            mix[..., field, field] = (1j * periods_s / (2 * np.pi * MU_0 * self.unit_m))[:, None]
        mix[..., HX, EY], mix[..., HY, EX] = self.sheet_s, -self.sheet_s
        return mix


class _Site:
    def __init__(self, layout: Layout, grid: Staggered, place: FloatArray) -> None:
        self._grid, self._is_air = grid, layout.is_air
        i, j = (int(np.searchsorted(grid.edges[a][1:-1], place[a], "right")) for a in (X, Y))
        z = grid.edges[Z]
        k = int(np.abs(z - place[Z]).argmin())
        near = _ON_THE_GROUND * np.diff(z)[k - 1 : k + 1].min()
        self._is_on_top = abs(z[k] - place[Z]) <= near and layout.owner[j, k - 1, i] < 0
        self._above = k
        """The index of the cell above, on the ground or the sea floor."""
        self._half = self._is_on_top * grid.widths[Z][k] / 2
        self.sheet_s = float(layout.fixed_s_m[j, k - 1, i] * self._half * grid.unit_m)
        place = np.r_[place[:2], z[k]] if self._is_on_top else place
        self._nodes = [_linear(grid.edges[a], place[a], 0, 1) for a in AXES]
        self._cells = [_linear(centres(grid.edges[a]), place[a], 1, 1) for a in AXES]

    def rows(self) -> list[list[Term]]:
        nodes, cells, grid = self._nodes, self._cells, self._grid
        level = np.eye(1, len(cells[Z]), self._above)[0] if self._is_on_top else cells[Z]
        rows = [self._electric(X), self._electric(Y)]
        for axis in (X, Y):
            face = [nodes[a] if a == axis else cells[a] for a in (X, Y)]
            # From the middle of the cell above, H changes by ∂Hz/∂axis on its way down.
            across = nodes[axis][:-2] / grid.duals[axis][:-2] * self._half
            slope = np.pad(across, (1, 1)) - np.pad(across, (0, 2))
            vertical = [slope if a == axis else cells[a] for a in (X, Y)]
            rows.append(self._curl(axis, [*face, level]) + self._curl(Z, [*vertical, nodes[Z]]))
        return [*rows, self._curl(Z, [cells[X], cells[Y], nodes[Z]])]

    def _electric(self, axis: int) -> list[Term]:
        """Interpolate among the edges that touch the earth. The field in the air is another."""
        weights = [self._cells[a] if a == axis else self._nodes[a] for a in AXES]
        terms = [term for term in self._apart(axis, weights) if self._touches(*term)]
        total = sum(np.prod([w.sum() for w in each]) for _, each in terms)
        return [(axis, [each[X] / total, *each[1:]]) for _, each in terms]

    def _apart(self, axis: int, weights: Weights) -> list[Term]:
        """Return a term for each edge."""
        x, y, z = ([w * (np.arange(len(w)) == at) for at in np.flatnonzero(w)] for w in weights)
        return [(axis, [a, b, c]) for a in x for b in y for c in z]

    def _touches(self, axis: int, weights: Weights) -> bool:
        at = [int(w.argmax()) for w in weights]
        x, y, z = (slice(at[a] - 1, at[a] + (a != axis)) for a in AXES)
        return not self._is_air[y, z, x].all()

    def _curl(self, axis: int, weights: Weights) -> list[Term]:
        """Return the terms of one component of curl E, with these weights on its faces."""
        b, c = (axis + 1) % 3, (axis + 2) % 3
        minus = [-weights[X], *weights[1:]]
        return [(c, _derivative(weights, b, self._grid)), (b, _derivative(minus, c, self._grid))]


def _linear(points: FloatArray, place: float, before: int, after: int) -> FloatArray:
    """Return the weights of linear interpolation among points, padded with zeros."""
    at = int(np.clip(np.searchsorted(points, place), 1, len(points) - 1))
    share = np.clip((place - points[at - 1]) / (points[at] - points[at - 1]), 0, 1).round(9)
    weights = np.zeros(len(points))
    weights[at - 1 : at + 1] = 1 - share, share
    return np.pad(weights, (before, after))


def _derivative(weights: Weights, axis: int, grid: Staggered) -> Weights:
    """Turn weights on the cells along an axis into those on the nodes, for a derivative."""
    scaled = weights[axis] * grid.inverses[axis]
    return [scaled - np.roll(scaled, -1) if a == axis else w for a, w in enumerate(weights)]


def _compact(
    rows: list[list[tuple[int, Weights]]], grid: Staggered
) -> tuple["sparse.csr_array[np.float64]", IntArray]:
    """Return the matrix of terms that each start at a flat index, and its columns' indices."""
    numbers, columns, values = [], [], []
    for number, row in enumerate(rows):
        for start, weights in row:
            ordered = [weights[axis] for axis in np.argsort(PLACE)]
            index = np.ix_(*map(np.flatnonzero, ordered))
            columns.append(start + np.ravel_multi_index(index, grid.shape).ravel())
            values.append(
                (ordered[0][index[0]] * ordered[1][index[1]] * ordered[2][index[2]]).ravel()
            )
            numbers.append(np.full(len(values[-1]), number))
    used, column = np.unique(np.concatenate(columns), return_inverse=True)
    entries = np.concatenate(values), (np.concatenate(numbers), column)
    return sparse.csr_array(entries, (len(rows), len(used))), used
