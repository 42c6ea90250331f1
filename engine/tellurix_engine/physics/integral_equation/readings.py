"""The interface between a survey type and the 3-D solver: sources and receivers at one period."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import sparse

from tellurix_engine.conventions import AnyArray, FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class Reading:
    """The predictions. A change in them is Re(mix · [adjoint · d(currents), for each pair])."""

    predicted: FloatArray
    adjoint: Callable[[], AnyArray]
    """Makes fields [y][x][function][z][adjoint source]."""
    pairs: IntArray
    """[pair][adjoint source, source]."""
    mix: "sparse.csr_array[np.complex128]"


class Period(Protocol):
    """The rows of one period."""

    @property
    def period_s(self) -> float: ...

    @property
    def reals(self) -> IntArray:
        """The indices of these rows in the table's real vector."""

    def incident(self) -> AnyArray:
        """Return the background's fields, [y][x][function][z][source]."""

    def read(self, currents: AnyArray) -> Reading:
        """Return the response of the anomalous currents of each source."""


def as_fields(by_source: AnyArray, shape: tuple[int, ...]) -> AnyArray:
    """Turn [source][unknown] into [y][x][function][z][source]."""
    return np.ascontiguousarray(by_source.T).reshape(*shape, -1)
