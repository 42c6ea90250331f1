"""The Jacobian divided by the data errors, in the form whose products are fastest."""

import numpy as np
from scipy.sparse.linalg import LinearOperator

from engine.conventions import FloatArray
from engine.linalg.jacobians import SparseJacobian
from engine.problem import Jacobian

DENSE_BYTES = 2_000_000_000
"""A larger Jacobian is never stored: each product solves the forward systems again."""


def weighted_operator(jacobian: Jacobian, errors: FloatArray) -> "LinearOperator[np.float64]":
    """Return diag(1 / errors) J.

    Stored, it is in single precision. That is ample for choosing a step or a subspace, since
    every model that comes of it is then judged by the true forward solver.
    """
    rows, columns = jacobian.shape
    if isinstance(jacobian, SparseJacobian) or 4 * rows * columns > DENSE_BYTES:

        def by_solving(step: FloatArray) -> FloatArray:
            return jacobian.matvec(step.ravel()) / errors

        def back_by_solving(weights: FloatArray) -> FloatArray:
            return jacobian.rmatvec(weights.ravel() / errors)

        return LinearOperator(jacobian.shape, by_solving, back_by_solving, dtype=np.float64)

    matrix = jacobian.dense(np.float32)
    matrix *= (1 / errors).astype(np.float32)[:, None]

    def forward(steps: FloatArray) -> FloatArray:
        return np.asarray(matrix @ steps.astype(np.float32), dtype=np.float64)

    def back(weights: FloatArray) -> FloatArray:
        return np.asarray(matrix.T @ weights.astype(np.float32), dtype=np.float64)

    return LinearOperator(jacobian.shape, forward, back, forward, np.float64, back)
