"""The Jacobian divided by the data errors, in the form whose products are fastest."""

import numpy as np

from engine.conventions import FloatArray
from engine.linalg.jacobians import SparseJacobian
from engine.linalg.operators import Operator, Products
from engine.linalg.stored import DENSE_BYTES, Stored
from engine.problem import Jacobian


def weighted_operator(jacobian: Jacobian, errors: FloatArray) -> Operator:
    """Return diag(1 / errors) J.

    Stored, it is in single precision. That is ample for choosing a step or a subspace, since
    every model that comes of it is then judged by the true forward solver.
    """
    rows, columns = jacobian.shape
    if isinstance(jacobian, SparseJacobian) or 4 * rows * columns > DENSE_BYTES:
        return Products(
            jacobian.shape,
            lambda step: jacobian.matvec(step) / errors,
            lambda weights: jacobian.rmatvec(weights / errors),
        )
    return Stored(jacobian.dense(np.float32), 1 / errors)
