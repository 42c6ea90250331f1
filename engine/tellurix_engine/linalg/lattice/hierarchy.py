"""The levels of a network, and the V-cycle through them.

Columns are relaxed whole, so z is never coarsened. Along x and y only the nodes that lie close are
dropped, so that long padding cells wait until the others are as long. A dropped column takes the
values that it would have between its two neighbours (Schaffer, 1998), which follows any contrast.
"""

from dataclasses import dataclass, replace

import numpy as np

from tellurix_engine.conventions import AnyArray, FloatArray, IntArray
from tellurix_engine.linalg.lattice.kernels import Size, ascend, descend
from tellurix_engine.linalg.simd.singles import zero_vectors

_ALIKE = 3.5
"""A node is dropped if the gap that it leaves is within this multiple of the least such gap."""


@dataclass(frozen=True, eq=False)
class Network:
    """Arrays are [y][z][x], ring included. A link at an index joins it to the one before."""

    along_x: FloatArray
    along_y: FloatArray
    along_z: FloatArray
    x: FloatArray
    y: FloatArray
    """The places of the nodes."""

    def turned(self) -> "Network":
        """Return the network with x and y exchanged."""
        return Network(self.along_y.T, self.along_x.T, self.along_z.T, self.y, self.x)


@dataclass(frozen=True, eq=False)
class _Transfer:
    """The coarsening of an array's first axis."""

    before: IntArray
    """[index]: the coarse index at it, or else before it."""
    dropped: IntArray
    weights: FloatArray
    """[dropped][z][other axis]: the share of the neighbour before."""

    def lumped(self, values: FloatArray, weights: FloatArray | None = None) -> FloatArray:
        """Return the kept nodes' values, with their shares of the dropped ones'."""
        coarse, at = np.delete(values, self.dropped, axis=0), self.before[self.dropped]
        part = values[self.dropped] * (self.weights if weights is None else weights)
        coarse[at] += part
        coarse[at + 1] += values[self.dropped] - part
        return coarse

    def all_weights(self) -> AnyArray:
        whole = np.ones((len(self.before), *self.weights.shape[1:]), np.float32)
        whole[self.dropped] = self.weights
        return whole


@dataclass(frozen=True, eq=False)
class _Level:
    links: AnyArray
    size: Size
    along_x: _Transfer
    along_y: _Transfer
    transfer: tuple[AnyArray, AnyArray, AnyArray, AnyArray]


@dataclass(frozen=True, eq=False)
class Hierarchy:
    """An approximate inverse of a network's operator. It is symmetric."""

    levels: tuple[_Level, ...]

    @staticmethod
    def of(network: Network, shape: tuple[int, ...]) -> "Hierarchy":
        """Coarsen a network without masses. Its fields have `shape`, which may be larger."""
        levels = []
        while True:
            gaps = [places[2:] - places[:-2] for places in (network.x, network.y)]
            widest = _ALIKE * min((gap.min() for gap in gaps if len(gap) > 1), default=0.0)
            half, along_x = _coarsened(network.turned(), widest)
            coarse, along_y = _coarsened(half.turned(), widest)
            links = np.zeros((*shape, 4), np.float32)
            own = tuple(map(slice, network.along_x.shape))
            links[own] = np.stack(
                [network.along_x, network.along_y, network.along_z, _inverse_pivots(network)], -1
            )
            x_weights = np.ones(shape, np.float32)
            x_weights[own] = along_x.all_weights().T
            rows, layers, columns = (count - 2 for count in network.along_x.shape)
            transfer = along_x.before, along_y.before, x_weights, along_y.all_weights()
            levels.append(_Level(links, (rows, layers, columns), along_x, along_y, transfer))
            if not widest:
                return Hierarchy(tuple(levels))
            network, shape = coarse, coarse.along_x.shape

    def with_masses(self, masses: FloatArray) -> "Hierarchy":
        """Return the hierarchy of the same links, with these masses on the nodes."""
        levels = []
        for level in self.levels:
            own, links = tuple(slice(count + 2) for count in level.size), level.links.copy()
            links[own][..., 3] = masses = masses[own]
            levels.append(replace(level, links=links))
            masses = level.along_y.lumped(level.along_x.lumped(masses.T).T)
        return Hierarchy(tuple(levels))


class Cycle:
    """The work arrays of a V-cycle, for hierarchies of one shape and for one thread."""

    def __init__(self, like: Hierarchy) -> None:
        shapes = [level.links.shape[:3] for level in like.levels[1:]]
        shapes.append((3, like.levels[0].size[1] + 2, 3))  # Below the last level, which is exact.
        self._fields = [(zero_vectors(*shape), zero_vectors(*shape)) for shape in shapes]
        self._scratch = zero_vectors(*like.levels[0].links.shape[1:3])

    def __call__(self, hierarchy: Hierarchy, u: AnyArray, b: AnyArray, omega: AnyArray) -> None:
        """Set u ≈ N⁻¹ b. `omega` is the `multiplier` of iω, or empty if there are no masses."""
        fields = [(u, b), *self._fields]
        steps = list(zip(hierarchy.levels, fields, fields[1:], strict=False))
        for level, fine, (_, coarse) in steps:
            coarse.fill(0)
            descend(*fine, coarse, level.links, level.size, level.transfer, omega, self._scratch)
        for level, fine, (coarse, _) in steps[-2::-1]:
            ascend(*fine, coarse, level.links, level.size, level.transfer, omega, self._scratch)


def _coarsened(network: Network, widest: float) -> tuple[Network, _Transfer]:
    """Drop nodes along y, no two of them neighbours, that leave gaps of at most `widest`."""
    places, chosen = network.y, [-1]
    for index in range(1, len(places) - 1 if len(places) > 3 else 0):
        if index > chosen[-1] + 1 and places[index + 1] - places[index - 1] <= widest:
            chosen.append(index)
    dropped = np.array(chosen[1:], dtype=np.int64)
    before = np.arange(len(places)) - np.searchsorted(dropped, np.arange(len(places)), "right")
    back, ahead = network.along_y[dropped], network.along_y[dropped + 1]
    weights = _shares(back, ahead, network.along_z[dropped])
    transfer = _Transfer(before, dropped, weights)
    along_y = np.delete(network.along_y, dropped, axis=0)
    along_y[before[dropped] + 1] = (back * (1 - weights) + ahead * weights) / 2
    along_x = transfer.lumped(network.along_x, _on_links(weights, 2))
    along_z = transfer.lumped(network.along_z, _on_links(weights, 1))
    return Network(along_x, along_y, along_z, network.x, np.delete(places, dropped)), transfer


def _shares(back: FloatArray, ahead: FloatArray, along_z: FloatArray) -> FloatArray:
    """Return the values of columns whose neighbours are 1 before them and 0 after them."""
    shares, leak = back.copy(), back + ahead + 1e-300
    last = shares.shape[1] - 2
    for k in range(2, last + 1):
        passed = along_z[:, k] / (along_z[:, k] + leak[:, k - 1])
        leak[:, k] += passed * leak[:, k - 1]
        shares[:, k] += passed * shares[:, k - 1]
    shares[:, last] /= leak[:, last]
    for k in range(last - 1, 0, -1):
        down = along_z[:, k + 1]
        shares[:, k] = (shares[:, k] + down * shares[:, k + 1]) / (leak[:, k] + down)
    shares[:, 0], shares[:, -1] = shares[:, 1], shares[:, -2]
    shares[..., 0], shares[..., -1] = shares[..., 1], shares[..., -2]
    return shares


def _on_links(weights: FloatArray, axis: int) -> FloatArray:
    return (weights + np.roll(weights, 1, axis)) / 2


def _inverse_pivots(network: Network) -> FloatArray:
    """Eliminate each column from the top down, without a subtraction."""
    x, y, z = network.along_x, network.along_y, network.along_z
    leak = x + np.roll(x, -1, 2) + y + np.roll(y, -1, 0) + 1e-30
    inverse, passed = np.zeros_like(leak), z[:, 1]
    for k in range(1, leak.shape[1] - 1):
        own = leak[:, k] + passed
        inverse[:, k] = 1 / (own + z[:, k + 1])
        passed = z[:, k + 1] * own * inverse[:, k]
    return inverse
