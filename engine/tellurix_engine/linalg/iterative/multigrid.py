"""Solves with a symmetric positive definite matrix that may be too large to factor."""

from typing import Any, TypeAlias

import numpy as np
from scipy import linalg, sparse

from tellurix_engine.conventions import AnyArray, FloatArray
from tellurix_engine.linalg.compiled import inlined_fma, kernel
from tellurix_engine.linalg.direct.definite import SparseLDL
from tellurix_engine.linalg.operators import Product
from tellurix_engine.linalg.threads import blas_map

WIDEST_BAND = 1000
"""Factoring costs about the cube of the bandwidth, which only 3-D grids take beyond this."""
_TOLERANCE, _MAX_CYCLES = 1e-9, 500
_AT_ONCE, _PANEL = 32, 96
_Sparse: TypeAlias = "sparse.csr_array[np.float64] | sparse.csc_array[np.float64]"
_Parts = tuple[AnyArray, AnyArray, FloatArray]
"""The arrays of a CSR matrix."""


def definite_solver(matrix: "sparse.csc_array[np.float64]") -> Product:
    """Return x ↦ matrix⁻¹ x: by factors if they are affordable, or else by multigrid and CG."""
    if matrix.shape[0] <= 20 * WIDEST_BAND or _bandwidth(matrix) <= WIDEST_BAND:
        return SparseLDL(matrix).solve
    hierarchy = _hierarchy(matrix)

    def solve(rhs: FloatArray) -> FloatArray:
        answer, failure = hierarchy.solve(
            rhs, tol=_TOLERANCE, maxiter=_MAX_CYCLES, accel="cg", return_info=True
        )
        if failure:
            raise ArithmeticError(f"Multigrid did not converge in {_MAX_CYCLES} cycles.")
        return np.asarray(answer)

    return solve


class VCycle:
    """A symmetric approximation of a matrix's inverse: one cycle of algebraic multigrid.

    PyAMG makes the levels. Its own cycle takes one column at a time, at several times the cost.
    """

    def __init__(self, matrix: _Sparse) -> None:
        *finer, last = _hierarchy(matrix).levels
        self._levels = [(_parts(each.A), each.A.diagonal(), _parts(each.P)) for each in finer]
        self._coarsest = linalg.pinvh(last.A.toarray())

    def __call__(self, rhs: AnyArray) -> FloatArray:
        """Apply it to a vector, or to each column of a matrix."""
        fields, side = [], np.array(rhs.reshape(len(rhs), -1), np.float64, order="C")
        for matrix, diagonal, transfer in self._levels:
            u, coarse = np.zeros_like(side), np.zeros((transfer[1].max() + 1, side.shape[1]))
            _descend(matrix, diagonal, transfer, u, side, coarse)
            fields.append((u, side))
            side = coarse
        coarse = self._coarsest @ side
        for level, (u, side) in zip(self._levels[::-1], fields[::-1], strict=True):
            _ascend(*level, u, side, coarse)
            coarse = u
        return np.asarray(coarse.reshape(rhs.shape))

    def gram(self, columns: AnyArray) -> FloatArray:
        """Return columnsᵀ K columns, where K is this inverse, in the columns' own precision."""
        count = columns.shape[1]
        lower = np.zeros((count, count))

        def fill(first: int) -> None:
            own = columns[:, first : first + _PANEL]
            solved = np.empty_like(own)
            for at in range(0, own.shape[1], _AT_ONCE):
                solved[:, at : at + _AT_ONCE] = self(own[:, at : at + _AT_ONCE])
            lower[first:, first : first + _PANEL] = columns[:, first:].T @ solved

        blas_map(fill, range(0, count, _PANEL))
        return np.asarray(np.tril(lower) + np.tril(lower, -1).T)


def _parts(matrix: Any) -> _Parts:
    return matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), matrix.data


@inlined_fma
def _less_row(left: FloatArray, matrix: _Parts, row: int, u: FloatArray) -> None:
    """Subtract one row of matrix · u."""
    starts, columns, values = matrix
    for entry in range(starts[row], starts[row + 1]):
        column, value = columns[entry], values[entry]
        for k in range(len(left)):
            left[k] -= value * u[column, k]


@inlined_fma
def _relax(matrix: _Parts, diagonal: FloatArray, u: FloatArray, b: FloatArray, rows: range) -> None:
    """Make a Gauss-Seidel sweep."""
    left = np.empty(u.shape[1])
    for row in rows:
        for k in range(len(left)):
            left[k] = b[row, k]
        _less_row(left, matrix, row, u)
        inverse = 1 / diagonal[row]
        for k in range(len(left)):
            u[row, k] += inverse * left[k]


@kernel
def _descend(
    matrix: _Parts,
    diagonal: FloatArray,
    transfer: _Parts,
    u: FloatArray,
    b: FloatArray,
    coarse: FloatArray,
) -> None:
    """Relax, and add the residual to the coarser level."""
    _relax(matrix, diagonal, u, b, range(0, len(u), 1))
    left, (starts, columns, values) = np.empty(u.shape[1]), transfer
    for row in range(len(u)):
        for k in range(len(left)):
            left[k] = b[row, k]
        _less_row(left, matrix, row, u)
        for entry in range(starts[row], starts[row + 1]):
            column, value = columns[entry], values[entry]
            for k in range(len(left)):
                coarse[column, k] += value * left[k]


@kernel
def _ascend(
    matrix: _Parts,
    diagonal: FloatArray,
    transfer: _Parts,
    u: FloatArray,
    b: FloatArray,
    coarse: FloatArray,
) -> None:
    """Add the coarser level's solution, and relax in the opposite order."""
    starts, columns, values = transfer
    for row in range(len(u)):
        for entry in range(starts[row], starts[row + 1]):
            column, value = columns[entry], values[entry]
            for k in range(u.shape[1]):
                u[row, k] += value * coarse[column, k]
    _relax(matrix, diagonal, u, b, range(len(u) - 1, -1, -1))


def _hierarchy(matrix: _Sparse) -> Any:
    from pyamg import ruge_stuben_solver  # Few runs need it, and it is slow to load.

    rows = sparse.csr_array(matrix)
    rows.indices, rows.indptr = rows.indices.astype(np.int32), rows.indptr.astype(np.int32)
    return ruge_stuben_solver(rows)


def _bandwidth(matrix: "sparse.csc_array[np.float64]") -> int:
    """Return the greatest distance of an entry from the diagonal, in a good ordering."""
    place = np.argsort(sparse.csgraph.reverse_cuthill_mckee(matrix, symmetric_mode=True))
    rows, columns = matrix.nonzero()
    return int(np.abs(place[rows] - place[columns]).max())
