"""Least absolute values within a box, as a linear programme for HiGHS."""

import numpy as np
import scipy
from scipy import sparse

from tellurix_engine.conventions import FloatArray

_SECONDS = 600.0


def least_absolute(
    matrix: "sparse.csr_array[np.float64]",
    wanted: FloatArray,
    weights: FloatArray,
    lower: FloatArray,
    upper: FloatArray,
) -> FloatArray | None:
    """Minimise Σ weights × |matrix · x − wanted| for lower ≤ x ≤ upper; `None` if HiGHS cannot.

    The dual is solved, as it has a constraint for each x and not for each row: maximise
    wanted · y + lower · p − upper · q, with matrixᵀ y + p − q = 0, |y| ≤ weights and p, q ≥ 0.
    """
    if np.any(lower > upper) or not (np.isfinite(matrix.data).all() and np.isfinite(wanted).all()):
        return None
    unit = sparse.eye_array(matrix.shape[1])
    ranges = np.vstack(
        [np.column_stack([-weights, weights]), np.tile([0, np.inf], (2 * len(lower), 1))]
    )
    found = scipy.optimize.linprog(  # type: ignore[call-overload]
        np.concatenate([-wanted, -lower, upper]),
        A_eq=sparse.hstack([matrix.T, unit, -unit], format="csc"),
        b_eq=np.zeros(len(lower)),
        bounds=ranges,
        method="highs-ipm",
        options={"time_limit": _SECONDS, "presolve": False},
    )
    return np.clip(-found.eqlin.marginals, lower, upper) if found.success else None
