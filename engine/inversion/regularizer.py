"""The measure of structure that a smooth inversion keeps small."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from engine.conventions import BoolArray, FloatArray
from engine.problem import Geometry


@dataclass(frozen=True, eq=False)
class Restriction:
    """The regulariser over some parameters, with the others held."""

    centre: FloatArray
    """The values of those parameters that make it least."""
    solve: Callable[[FloatArray], FloatArray]
    """Applies the inverse of their block of R."""


class Regularizer:
    """(m − reference)ᵀ R (m − reference): squared first differences, plus a pull to the reference.

    Differences are between neighbouring cells whatever their size. Cells grow with depth and
    into the padding as resolution falls, so this asks for the same smoothness in those terms.
    """

    def __init__(
        self, geometry: Geometry, reference: FloatArray, pull: float, lateral: float = 1.0
    ) -> None:
        """`pull` weighs (m − reference)², and `lateral` the differences along x and y."""
        self.reference = reference
        pairs, size = len(geometry.neighbours), len(geometry)
        difference = sparse.csr_array(
            (np.tile([-1.0, 1.0], pairs), geometry.neighbours.ravel(), 2 * np.arange(pairs + 1)),
            shape=(pairs, size),
        )
        weights = np.where(np.array(geometry.axes)[geometry.neighbour_axis] == "z", 1.0, lateral)
        self._matrix = sparse.csc_array(
            difference.T @ sparse.diags_array(weights) @ difference + pull * sparse.eye_array(size)
        )
        self._last: tuple[BoolArray, Callable[[FloatArray], FloatArray]] | None = None

    def __call__(self, parameters: FloatArray) -> float:
        return float((parameters - self.reference) @ self.half_gradient(parameters))

    def half_gradient(self, parameters: FloatArray) -> FloatArray:
        """Return R (m − reference)."""
        return np.asarray(self._matrix @ (parameters - self.reference))

    def restricted(self, free: BoolArray, parameters: FloatArray) -> Restriction:
        """Hold the parameters that are not free where they are."""
        if self._last is None or not np.array_equal(self._last[0], free):
            block = sparse.csc_array(self._matrix[free][:, free])
            options = {"SymmetricMode": True}
            factor = splu(block, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options)
            self._last = free, factor.solve
        solve = self._last[1]
        held = self.half_gradient(np.where(free, self.reference, parameters))
        return Restriction(self.reference[free] - solve(held[free]), solve)
