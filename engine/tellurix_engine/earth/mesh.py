"""The tensor mesh of a 2-D section."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tellurix_engine.conventions import FloatArray
from tellurix_engine.errors import InputError

MAX_CELLS = 250_000
_SMALLEST_CELL_M, _FARTHEST_EDGE_M = 1e-6, 1e10


def checked_edges(name: str, given: ArrayLike) -> FloatArray:
    """Return the edges of cells along one axis, or refuse them by that name."""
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
class Mesh:
    """Rectangular cells between rising edges. Arrays on a mesh are indexed [z][y]."""

    y_edges_m: FloatArray
    z_edges_m: FloatArray

    def __post_init__(self) -> None:
        for name in ("y_edges_m", "z_edges_m"):
            object.__setattr__(self, name, checked_edges(name, getattr(self, name)))
        rows, columns = self.shape
        if rows * columns > MAX_CELLS:
            raise InputError(
                f"The mesh has {columns} × {rows} cells; the limit is {MAX_CELLS:,}. "
                "Use fewer, larger cells."
            )

    @property
    def shape(self) -> tuple[int, int]:
        """The number of layers and of columns."""
        return len(self.z_edges_m) - 1, len(self.y_edges_m) - 1

    @property
    def y_centres_m(self) -> FloatArray:
        return (self.y_edges_m[1:] + self.y_edges_m[:-1]) / 2

    @property
    def z_centres_m(self) -> FloatArray:
        return (self.z_edges_m[1:] + self.z_edges_m[:-1]) / 2
