"""Measures of structure that favour sharp models, and the choice of their focusing parameter."""

from typing import Literal

import numpy as np
from scipy import sparse

from tellurix_engine.conventions import FloatArray
from tellurix_engine.inversion.regularisation.regularizer import (
    Matrix,
    Regularizer,
    weighted_squares,
)

Shape = Literal["support", "variation"]


def focusing_parameter(values: FloatArray, weights: FloatArray) -> float:
    """Return the e at which the support Σ w v² / (v² + e²) of these values bends most.

    Far below that e every cell counts as anomalous, and far above it none does. The curve is taken
    against e itself, with both axes scaled to 1 (Zhdanov and Tolstaya, 2004).
    """
    largest = float(np.abs(values).max())
    if largest < 1e-6:
        return 0.1
    e = np.geomspace(1e-3, 1, 150)
    squares = (values / largest) ** 2
    support = np.array([weights @ (squares / (squares + one**2)) for one in e]) / weights.sum()
    slope = np.gradient(support, e)
    curvature = np.gradient(slope, e) / (1 + slope**2) ** 1.5
    return largest * float(e[curvature.argmax()])


class Stabilizer(Regularizer):
    """Σ w f(v) for v = operator · (m − reference), plus a quadratic part.

    For support f = e² v² / (v² + e²), and for variation f = 2e (√(v² + e²) − e). Both are v² for
    small v, and both lie under the quadratic that touches them, so reweighting only goes downhill.
    """

    def __init__(
        self, operator: Matrix, weights: FloatArray, shape: Shape, e: float, quadratic: Regularizer
    ) -> None:
        self.operator, self.weights, self.shape, self.e = operator, weights, shape, e
        self.quadratic, self.reference = quadratic, quadratic.reference
        self.move_to(self.reference)

    def __call__(self, parameters: FloatArray) -> float:
        squares, e = (self.operator @ (parameters - self.reference)) ** 2, self.e
        if self.shape == "support":
            each = e**2 * squares / (squares + e**2)
        else:
            each = 2 * e * (np.sqrt(squares + e**2) - e)
        return float(self.weights @ each) + self.quadratic(parameters)

    def move_to(self, parameters: FloatArray) -> None:
        own = weighted_squares(self.operator, self._reweighted(parameters))
        self.matrix = sparse.csr_array(own + self.quadratic.matrix)

    def half_gradient(self, parameters: FloatArray) -> FloatArray:
        values = self.operator @ (parameters - self.reference)
        own = self.operator.T @ (self._reweighted(parameters) * values)
        return np.asarray(own + self.quadratic.half_gradient(parameters))

    def _reweighted(self, parameters: FloatArray) -> FloatArray:
        share = self.e**2 / ((self.operator @ (parameters - self.reference)) ** 2 + self.e**2)
        return np.asarray(self.weights * share ** (2 if self.shape == "support" else 0.5))
