"""The tensor mesh of layers, a section or a volume."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from tellurix_engine.conventions import FloatArray, IntArray
from tellurix_engine.errors import InputError
from tellurix_engine.shown import Shown

MAX_CELLS = 250_000
MAX_VOLUME_CELLS = 4_000_000
_SMALLEST_CELL_M, _FARTHEST_EDGE_M = 1e-6, 1e10
_EVERYWHERE_M = (-(2.0**20), 2.0**20)
"""The y edges of the one column of layers, by which they are recognised."""


def checked_edges(name: str, given: ArrayLike) -> FloatArray:
    """Return cell edges as an array, or raise an `InputError` that calls them `name`."""
    edges = np.asarray(given, dtype=np.float64)
    if edges.ndim != 1 or len(edges) < 2 or not np.isfinite(edges).all():
        raise InputError(f"{name} must be a list of two or more numbers.")
    if (falls := np.flatnonzero(np.diff(edges) <= 0)).size:
        at = falls[0]
        raise InputError(
            f"{name} must rise, but {edges[at + 1]:g} follows {edges[at]:g}. "
            "Sort the edges and remove repeats."
        )
    if np.abs(edges).max() > _FARTHEST_EDGE_M or np.diff(edges).min() < _SMALLEST_CELL_M:
        raise InputError(
            f"{name} must lie within ±{_FARTHEST_EDGE_M:g} and at least "
            f"{_SMALLEST_CELL_M:g} apart. Give the edges in metres, with no repeats."
        )
    return edges


@dataclass(frozen=True, eq=False)
class Mesh(Shown):
    """Rectangular cells between rising edges. Arrays are indexed [z][y], or [z][y][x] in 3-D."""

    y_edges_m: FloatArray
    z_edges_m: FloatArray
    x_edges_m: FloatArray | None = None

    def __post_init__(self) -> None:
        for axis, edges in self.edges_by_axis.items():
            object.__setattr__(self, f"{axis}_edges_m", checked_edges(f"{axis}_edges_m", edges))
        refuse_too_many(self.shape)

    def __repr__(self) -> str:
        return f"<Mesh: {self.size_in_words}>"

    @classmethod
    def of(cls, edges_by_axis: dict[str, FloatArray]) -> Self:
        """Return the mesh with these axes. With z alone, it is that of layers."""
        edges = {"y": np.array(_EVERYWHERE_M)} | edges_by_axis
        return cls(edges["y"], edges["z"], edges.get("x"))

    @property
    def edges_by_axis(self) -> dict[str, FloatArray]:
        """The edges in the order x, y, z, which is the reverse of an array's indices."""
        edges = {"x": self.x_edges_m, "y": self.y_edges_m, "z": self.z_edges_m}
        return {axis: along for axis, along in edges.items() if along is not None}

    @property
    def lateral_edges(self) -> dict[str, FloatArray]:
        """The edges along each horizontal axis: x and y of a volume, y of a section, or none."""
        edges = dict(list(self.edges_by_axis.items())[:-1])
        is_endless = len(edges) == 1 and np.array_equal(self.y_edges_m, _EVERYWHERE_M)
        return {} if is_endless else edges

    @property
    def edges_m(self) -> tuple[FloatArray, ...]:
        """The edges in the order x, y, z."""
        return tuple(self.edges_by_axis.values())

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of an array with a value for each cell."""
        return tuple(len(edges) - 1 for edges in reversed(self.edges_m))

    @property
    def size_in_words(self) -> str:
        cells = " × ".join(map(str, self.shape[::-1]))
        return f"{cells} cells" if self.lateral_edges else f"{self.shape[0]} layers"

    @property
    def y_centres_m(self) -> FloatArray:
        return centres(self.y_edges_m)

    @property
    def z_centres_m(self) -> FloatArray:
        return centres(self.z_edges_m)

    @property
    def centres_m(self) -> FloatArray:
        """Each cell's centre, as [*shape][axis]."""
        return _for_each_cell([centres(edges) for edges in self.edges_m])

    @property
    def sizes_m(self) -> FloatArray:
        """Each cell's lengths, as [*shape][axis]."""
        return _for_each_cell([np.diff(edges) for edges in self.edges_m])

    def columns_at(self, places_m: ArrayLike) -> tuple[IntArray, ...]:
        """Return the index [y] or [y][x] of the column under each place [place][x, y]."""
        along = zip(self.edges_m[-2::-1], np.transpose(places_m)[::-1], strict=False)
        return tuple(np.searchsorted(edges[1:-1], at) for edges, at in along)

    def shifted(self, **by_m: float) -> Self:
        """Return the mesh moved along some axes, as in `shifted(y=100)`."""
        edges = self.edges_by_axis
        return self.of({axis: edges[axis] + by_m.get(axis, 0.0) for axis in edges})


def centres(edges_m: FloatArray) -> FloatArray:
    return (edges_m[1:] + edges_m[:-1]) / 2


def nearest(nodes_m: FloatArray, places_m: FloatArray) -> IntArray:
    """Return the index of the nearest of some rising nodes to each place."""
    return np.searchsorted(centres(nodes_m), places_m)


def refuse_too_many(shape: tuple[int, ...]) -> None:
    """Refuse a mesh of this shape that is over the limit, before it is made."""
    what, limit = {2: ("mesh", MAX_CELLS), 3: ("volume", MAX_VOLUME_CELLS)}[len(shape)]
    if math.prod(map(int, shape)) > limit:
        raise InputError(
            f"The {what} has {' × '.join(map(str, shape[::-1]))} cells; the limit is {limit:,}. "
            "Use fewer, larger cells."
        )


def _for_each_cell(along: list[FloatArray]) -> FloatArray:
    return np.stack(np.meshgrid(*along[::-1], indexing="ij")[::-1], axis=-1)
