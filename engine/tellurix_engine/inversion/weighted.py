"""The Jacobian divided by the data errors, in the form whose products are fastest."""

from collections.abc import Callable

import numpy as np

from tellurix_engine.conventions import FloatArray
from tellurix_engine.core.problem import Jacobian
from tellurix_engine.linalg.dense.quantised import MIN_COLUMNS, QuantisedMatrix
from tellurix_engine.linalg.dense.single_precision import DENSE_BYTES, SinglePrecisionMatrix
from tellurix_engine.linalg.dense.streamed import streamed_svd
from tellurix_engine.linalg.iterative.low_rank import Svd
from tellurix_engine.linalg.jacobians import Columns, SparseJacobian, row_blocks
from tellurix_engine.linalg.operators import ColumnSubset, Operator, Products

CACHED_BYTES = 8_000_000
"""A smaller matrix stays in the processor's cache, and gains nothing from being rounded."""
LEAST_SINGULAR = 0.1
"""Along a weaker singular vector, a step of 10 in ln ρ changes χ² by less than 1."""
_SKIP_ABOVE = 0.8
"""If this fraction of the columns is kept, skipping the rest is quicker than removing them."""


def streamed(
    jacobian: Jacobian, errors: FloatArray, progress: Callable[[float], None]
) -> Svd | None:
    """Return the leading triplets of diag(1 / errors) J, if its rows come in blocks."""
    if (blocks := row_blocks(jacobian)) is None:
        return None
    weighted = ((rows, block / errors[rows, None].astype(np.float32)) for rows, block in blocks)
    return streamed_svd(weighted, jacobian.shape, LEAST_SINGULAR, progress)


def weighted_operator(jacobian: Jacobian, errors: FloatArray, is_rough: bool = False) -> Operator:
    """Return diag(1 / errors) J.

    Stored, it is in single precision, or in 16 bits if `is_rough` permits. That is ample
    for choosing a step, since every model that comes of it is judged by the true forward solver.
    """
    rows, columns = jacobian.shape
    size_bytes = 4 * rows * columns
    if not jacobian.has_rows or isinstance(jacobian, SparseJacobian) or size_bytes > DENSE_BYTES:
        return Products(
            jacobian.shape,
            lambda step: jacobian.matvec(step) / errors,
            lambda weights: jacobian.rmatvec(weights / errors),
        )
    if not is_rough or size_bytes < CACHED_BYTES or columns < MIN_COLUMNS:
        return SinglePrecisionMatrix(jacobian.dense(np.float32), 1 / errors)
    if isinstance(jacobian, Columns) and jacobian.keep.mean() >= _SKIP_ABOVE:
        return ColumnSubset(_quantised(jacobian.whole, errors), jacobian.keep)
    return _quantised(jacobian, errors)


def _quantised(jacobian: Jacobian, errors: FloatArray) -> QuantisedMatrix:
    return QuantisedMatrix(np.ascontiguousarray(jacobian.dense(np.float32)), 1 / errors)
