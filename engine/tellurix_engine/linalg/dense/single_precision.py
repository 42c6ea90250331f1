"""A large dense matrix in single precision, since products are limited by memory bandwidth."""

import numpy as np

from tellurix_engine.conventions import AnyArray, FloatArray, IntArray
from tellurix_engine.linalg.compiled import kernel, vectorised_sums
from tellurix_engine.linalg.operators import Operator
from tellurix_engine.linalg.threads import blas_map, thread_map

DENSE_BYTES = 2_000_000_000
"""A larger Jacobian is never stored: each product solves the forward systems again."""
PART_BYTES, _MAX_PARTS = 8_000_000, 16


def row_parts(rows: int, size_bytes: int) -> list[slice]:
    """Split rows into blocks for threads. The split is the same for any number of threads."""
    count = min(1 + size_bytes // PART_BYTES, _MAX_PARTS)
    size = -(-rows // (count + (count > 1) * (count % 2)))
    return [slice(at, at + size) for at in range(0, rows, size)]


class SinglePrecisionMatrix(Operator):
    """diag(scale) × matrix. Vectors come and go in double precision."""

    def __init__(self, matrix: AnyArray, scale: FloatArray) -> None:
        self.shape = len(matrix), matrix.shape[1]
        self._matrix, self._scale = np.ascontiguousarray(matrix), scale
        self._parts = row_parts(len(matrix), matrix.nbytes)

    def matmat(self, steps: FloatArray, /) -> FloatArray:
        return np.asarray(self._matrix @ steps.astype(np.float32) * self._scale[:, None])

    def rmatmat(self, weights: FloatArray, /) -> FloatArray:
        scaled = (weights.T * self._scale).astype(np.float32)
        return np.asarray((scaled @ self._matrix).T, dtype=np.float64)

    def matvec(self, step: FloatArray, /) -> FloatArray:
        single = step.astype(np.float32)
        parts = blas_map(lambda rows: self._matrix[rows] @ single, self._parts)
        return np.asarray(np.concatenate(parts) * self._scale)

    def rmatvec(self, weights: FloatArray, /) -> FloatArray:
        scaled = (weights * self._scale).astype(np.float32)
        parts = blas_map(lambda rows: scaled[rows] @ self._matrix[rows], self._parts)
        return np.asarray(np.sum(parts, axis=0, dtype=np.float64))

    def fused_products(self, step: FloatArray, shift: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Compute both products in one pass over the matrix, which halves the time."""
        single, there = step.astype(np.float32), -shift

        def part(rows: slice) -> AnyArray:
            return _fused_products(self._matrix[rows], self._scale[rows], single, there[rows])

        return there, np.sum(thread_map(part, self._parts), axis=0, dtype=np.float64)


@vectorised_sums
def _four_dots(
    a: AnyArray, b: AnyArray, c: AnyArray, d: AnyArray, step: AnyArray
) -> tuple[float, float, float, float]:
    s0 = s1 = s2 = s3 = np.float32(0)
    for j in range(len(step)):
        s0, s1 = s0 + a[j] * step[j], s1 + b[j] * step[j]
        s2, s3 = s2 + c[j] * step[j], s3 + d[j] * step[j]
    return float(s0), float(s1), float(s2), float(s3)


@kernel
def _fused_products(
    matrix: AnyArray, scale: FloatArray, step: AnyArray, there: FloatArray
) -> AnyArray:
    """Add scale × (matrix · step) to `there`, and return matrixᵀ · (scale × there)."""
    back, weights, last = np.zeros_like(step), np.zeros(4, np.float32), len(matrix) - 1
    for i in range(0, len(matrix), 4):
        a, b = matrix[i], matrix[min(i + 1, last)]
        c, d = matrix[min(i + 2, last)], matrix[min(i + 3, last)]
        dots = _four_dots(a, b, c, d, step)
        weights[:] = 0
        for k in range(min(4, len(matrix) - i)):
            there[i + k] += scale[i + k] * dots[k]
            weights[k] = scale[i + k] * there[i + k]
        w0, w1, w2, w3 = weights
        for j in range(len(back)):
            back[j] += (w0 * a[j] + w1 * b[j]) + (w2 * c[j] + w3 * d[j])
    return back


@kernel
def keep_columns(matrix: AnyArray, columns: IntArray) -> AnyArray:
    """Return the ascending `columns`, compacted in place, which destroys the matrix."""
    flat, count = matrix.reshape(-1), len(columns)
    for i in range(len(matrix)):
        row, kept = matrix[i], flat[i * count : (i + 1) * count]
        for j in range(count):
            kept[j] = row[np.uintp(columns[j])]
    return flat[: len(matrix) * count].reshape(len(matrix), count)
