"""Repeated solves with a real sparse matrix that is symmetric and positive definite."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from tellurix_engine.conventions import AnyArray, FloatArray
from tellurix_engine.linalg.compiled import kernel


class SparseLDL:
    """L D Lᵀ from SuperLU, whose own solve reads both triangles and takes twice as long."""

    def __init__(self, matrix: "sparse.csc_array[np.float64]") -> None:
        factors = splu(matrix, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
        lower, self._pivots = factors.L, factors.U.diagonal()
        self._lower = lower.indptr.astype(np.uint32), lower.indices.astype(np.uint32), lower.data
        self._place = factors.perm_c.astype(np.uint32)

    def solve(self, rhs: FloatArray) -> FloatArray:
        """Return A⁻¹ rhs, for a vector or for each column of a matrix."""
        rows = np.array(rhs.T, dtype=np.float64, order="C", ndmin=2)
        _solve(*self._lower, self._pivots, self._place, rows)
        return rows.T.reshape(rhs.shape)

    def whiten(self, columns: AnyArray) -> FloatArray:
        """Return C⁻¹ columns, where A = C Cᵀ."""
        rhs = np.empty(columns.shape)
        rhs[self._place] = columns
        _substitute(*self._lower, rhs, False)
        return np.asarray(np.divide(rhs, np.sqrt(self._pivots)[:, None], out=rhs))

    def colour(self, columns: AnyArray) -> FloatArray:
        """Return C⁻ᵀ columns."""
        rhs = np.ascontiguousarray(columns / np.sqrt(self._pivots)[:, None])
        _substitute(*self._lower, rhs, True)
        return rhs[self._place]


@kernel
def _solve(
    start: AnyArray,
    row: AnyArray,
    lower: FloatArray,
    pivots: FloatArray,
    place: AnyArray,
    rhs: FloatArray,
) -> None:
    """Solve in place. L is stored by columns, in any order, and with its diagonal of ones."""
    x = np.empty(len(pivots))
    for b in rhs:
        for j in range(len(x)):
            x[place[j]] = b[j]
        for j in range(len(x)):
            known = x[j]
            for at in range(start[j], start[j + 1]):
                x[row[at]] -= lower[at] * known
            x[j] = known / pivots[j]
        for j in range(len(x) - 1, -1, -1):
            total, x[j] = x[j], 0.0
            # Start with the values computed longest ago, so the sum need not wait for the latest.
            for at in range(start[j + 1] - 1, start[j] - 1, -1):
                total -= lower[np.uintp(at)] * x[row[np.uintp(at)]]
            x[j] = total
        for j in range(len(x)):
            b[j] = x[place[j]]


@kernel
def _substitute(
    start: AnyArray, row: AnyArray, lower: FloatArray, rhs: FloatArray, is_transposed: bool
) -> None:
    """Apply L⁻¹, or L⁻ᵀ if `is_transposed`, in place to all the columns at once."""
    count = len(rhs)
    for step in range(count):
        j = count - 1 - step if is_transposed else step
        for at in range(start[j], start[j + 1]):
            i, factor = np.intp(row[at]), lower[at]
            if i != j:
                known, changed = (rhs[i], rhs[j]) if is_transposed else (rhs[j], rhs[i])
                for k in range(len(known)):
                    changed[k] -= factor * known[k]
