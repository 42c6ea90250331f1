"""The staggered grid: E on the edges of the cells, and the operators that follow from its widths.

Arrays are [y][z][x], two longer than the cells along each axis. Node i lies between cells i and
i + 1, which count from 1. Axes and components are numbered x, y, z.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from tellurix_engine.conventions import AnyArray, FloatArray, IntArray
from tellurix_engine.earth.mesh import centres
from tellurix_engine.linalg.lattice.hierarchy import Hierarchy, Network

X, Y, Z = AXES = range(3)
PLACE = (2, 0, 1)
"""Where each axis comes among an array's indices."""


def along(axis: int, values: AnyArray) -> AnyArray:
    """Return values along one axis, shaped to broadcast over the others."""
    return values.reshape([-1 if place == PLACE[axis] else 1 for place in range(3)])


def part_of(axis: int, indices: slice | int) -> tuple[slice | int, ...]:
    """Return the index that takes a part along one axis."""
    return tuple(indices if place == PLACE[axis] else slice(None) for place in range(3))


@dataclass(frozen=True, eq=False)
class Staggered:
    """Lengths are in a unit near the cells' own width, which keeps single precision in range."""

    edges: tuple[FloatArray, ...]
    unit_m: float

    @staticmethod
    def of(edges_m: tuple[FloatArray, ...]) -> "Staggered":
        unit_m = float(np.median(np.diff(edges_m[X])))
        return Staggered(tuple(edges / unit_m for edges in edges_m), unit_m)

    @property
    def shape(self) -> tuple[int, int, int]:
        x, y, z = (len(edges) + 1 for edges in self.edges)
        return y, z, x

    @cached_property
    def widths(self) -> list[FloatArray]:
        return [np.pad(np.diff(edges), 1) for edges in self.edges]

    @cached_property
    def inverses(self) -> list[FloatArray]:
        return [np.pad(1 / np.diff(edges), 1) for edges in self.edges]

    @cached_property
    def duals(self) -> list[FloatArray]:
        """The length that belongs to each node."""
        return [(widths + np.roll(widths, -1)) / 2 for widths in self.widths]

    @cached_property
    def metric(self) -> AnyArray:
        table = np.zeros((3, 3, max(self.shape) + 1), np.float32)
        for axis, rows in enumerate(zip(self.widths, self.inverses, self.duals, strict=True)):
            table[axis, :, : len(rows[0])] = rows
        return table

    @cached_property
    def is_inner(self) -> AnyArray:
        """[component][y][z][x]: the edges that do not lie in the boundary."""
        inner = np.zeros((3, *self.shape), np.bool_)
        for axis in AXES:
            inner[axis][tuple(slice(1, -1 if at == PLACE[axis] else -2) for at in range(3))] = True
        return inner

    @cached_property
    def _quarters(self) -> FloatArray:
        x, y, z = (along(axis, self.widths[axis]) for axis in AXES)
        return np.asarray(x * y * z / 4)

    def masses(self, conductivity: FloatArray) -> FloatArray:
        """Give each edge a quarter of σ × volume from each cell round it. Cells are not padded."""
        cells = np.pad(conductivity, 1) * self._quarters
        return np.array([_spread(cells, axis, -1) for axis in AXES])

    def flows(self, masses: FloatArray) -> AnyArray:
        """Return the masses over the edges' lengths, in single precision."""
        return np.array([masses[a] * along(a, self.inverses[a]) for a in AXES], np.float32)

    def to_cells(self, by_edge: FloatArray) -> FloatArray:
        """Apply the transpose of `masses`."""
        cells = sum(_spread(by_edge[axis], axis, 1) for axis in AXES) * self._quarters
        return np.asarray(cells[1:-1, 1:-1, 1:-1])

    def to_parameters(self, owner: IntArray, axis: int) -> "sparse.csr_array[np.float32]":
        """Return `to_cells` for one component's edges, summed over the cells of each parameter."""
        owner = np.pad(owner, 1, constant_values=-1).ravel()
        cells, (_, layers, row) = np.flatnonzero(owner >= 0), self.shape
        a, b = ((1, layers * row, row)[other] for other in (axis - 1, axis - 2))
        at = np.repeat(owner[cells], 4), (cells[:, None] - np.array([0, a, b, a + b])).ravel()
        shares = np.repeat(self._quarters.ravel()[cells], 4).astype(np.float32)
        return sparse.csr_array((shares, at), (owner.max() + 1, len(owner)))

    def direct_current(self, masses: FloatArray) -> Hierarchy:
        """Return the levels of Gᵀ M G, for a potential that is 0 on the boundary."""
        x, y, z = ((masses[a] * along(a, self.inverses[a] ** 2))[:-1, :-1, :-1] for a in AXES)
        return Hierarchy.of(Network(x, y, z, self.edges[X], self.edges[Y]), self.shape)

    @cached_property
    def laplacians(self) -> list[Hierarchy]:
        """The levels of each component of curl curl − grad div, in which they do not mix."""
        return [Hierarchy.of(self._laplacian(component), self.shape) for component in AXES]

    def _laplacian(self, component: int) -> Network:
        sizes = [self.duals[axis][:-1] for axis in AXES]
        links, places = [self.inverses[axis][:-1] for axis in AXES], list(self.edges)
        edges, sizes[component] = self.edges[component], self.widths[component]
        links[component] = np.pad(1 / self.duals[component][1:-2], (2, 1))
        middles = centres(edges)
        places[component] = np.r_[2 * edges[0] - middles[0], middles, 2 * edges[-1] - middles[-1]]
        x, y, z = (
            along(a, links[a]) * along(a - 1, sizes[a - 1]) * along(a - 2, sizes[a - 2])
            for a in AXES
        )
        return Network(x, y, z, places[X], places[Y])


def _spread(values: FloatArray, component: int, shift: int) -> FloatArray:
    """Add each value to its neighbour along both of the other axes."""
    for axis in (component - 1, component - 2):
        values = values + np.roll(values, shift, PLACE[axis])
    return values
