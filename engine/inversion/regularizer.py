"""The measure of structure that a smooth inversion keeps small."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from engine.conventions import BoolArray, FloatArray
from engine.problem import Geometry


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

    def __call__(self, parameters: FloatArray) -> float:
        return float((parameters - self.reference) @ self.half_gradient(parameters))

    def half_gradient(self, parameters: FloatArray) -> FloatArray:
        """Return R (m − reference)."""
        return self.times(parameters - self.reference)

    def times(self, step: FloatArray) -> FloatArray:
        """Return R · step."""
        return np.asarray(self._matrix @ step)

    def solver(self, free: BoolArray, diagonal: FloatArray) -> Callable[[FloatArray], FloatArray]:
        """Factor the free parameters' block of R + diag(diagonal), and return its solve."""
        matrix = sparse.csc_array(self._matrix + sparse.diags_array(diagonal))
        block, options = sparse.csc_array(matrix[free][:, free]), {"SymmetricMode": True}
        return splu(block, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options).solve
