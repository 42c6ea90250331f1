"""Solves with a symmetric positive definite matrix that may be too large to factor."""

from typing import Any

import numpy as np
from scipy import sparse

from tellurix_engine.conventions import FloatArray
from tellurix_engine.linalg.direct.definite import SparseLDL
from tellurix_engine.linalg.operators import Product

WIDEST_BAND = 1000
"""Factoring costs about the cube of the bandwidth, which only 3-D grids take beyond this."""
_TOLERANCE, _MAX_CYCLES = 1e-9, 500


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


def approximate_inverse(matrix: "sparse.csc_array[np.float64]") -> Product:
    """Return a symmetric preconditioner: one multigrid cycle."""
    cycle = _hierarchy(matrix).aspreconditioner()
    return lambda rhs: np.asarray(cycle @ rhs)


def _hierarchy(matrix: "sparse.csc_array[np.float64]") -> Any:
    from pyamg import ruge_stuben_solver  # Few runs need it, and it is slow to load.

    rows = sparse.csr_array(matrix)
    rows.indices, rows.indptr = rows.indices.astype(np.int32), rows.indptr.astype(np.int32)
    return ruge_stuben_solver(rows)


def _bandwidth(matrix: "sparse.csc_array[np.float64]") -> int:
    """Return the greatest distance of an entry from the diagonal, in a good ordering."""
    place = np.argsort(sparse.csgraph.reverse_cuthill_mckee(matrix, symmetric_mode=True))
    rows, columns = matrix.nonzero()
    return int(np.abs(place[rows] - place[columns]).max())
