"""Point-spread functions: how a result stores the resolution matrix, and its columns."""

import numpy as np

from tellurix_engine.appraisal.methods.resolution.inverse import RegularizedInverse
from tellurix_engine.appraisal.methods.resolution.low_rank import LowRankInverse
from tellurix_engine.conventions import AnyArray, FloatArray
from tellurix_engine.core.method import Result
from tellurix_engine.core.problem import Problem

Stored = tuple[dict[str, AnyArray], FloatArray]
"""The arrays, whose first has a row for each term, and the diagonal that they give."""
_MOST_BYTE = 127


def as_factors(inverse: RegularizedInverse, alpha: float, problem: Problem) -> Stored:
    """Store H A as leftᵀ right."""
    (left, right), tensors = inverse.spread_factors(alpha), problem.geometry.tensors
    arrays = {
        "spread_left": stacked(problem, left),
        "spread_right": stacked(problem, right * (3 / tensors.slots) if tensors else right),
    }
    return arrays, np.einsum("ij,ij->j", left, right)


def as_bytes(inverse: LowRankInverse, alpha: float, problem: Problem, norm: FloatArray) -> Stored:
    """Store H A = diag(1 / norm) Bᵀ B, with B in bytes. That holds eight times as many terms."""
    root = inverse.spread_root(alpha)
    unit = np.maximum(root.max(axis=0, initial=1e-30), -root.min(axis=0, initial=0)) / _MOST_BYTE
    root = np.rint(np.divide(root, unit, out=root), out=root)
    scales = np.array([unit / norm, unit])
    terms = np.empty((len(root), *problem.lay_out(unit).shape), np.int8)
    for layer, values in zip(terms, root, strict=True):
        layer[...] = np.nan_to_num(problem.lay_out(values))
    arrays = {"spread_terms": terms, "spread_scales": stacked(problem, scales)}
    return arrays, np.einsum("ij,ij->j", root, root) * scales.prod(axis=0)


def point_spread(result: Result, cell: tuple[int, ...]) -> FloatArray:
    """Return what the inversion makes of a unit change in one cell: a column of H A.

    It is NaN throughout for a cell of air or a locked one.
    """
    arrays = result.arrays
    if (terms := arrays.get("spread_terms")) is None:
        weights = np.moveaxis(arrays["spread_right"], 0, -1)[cell]
        spread = np.tensordot(weights, arrays["spread_left"], 1).astype(np.float64)
    else:
        left, right = arrays["spread_scales"].astype(np.float64)
        weights = np.moveaxis(terms, 0, -1)[cell].astype(np.float32)
        spread = left * right[cell] * np.einsum("k,k...->...", weights, terms)
    free = ~np.isnan(arrays["resolution"])
    return np.where(free & free[cell], spread, np.nan)


def stacked(problem: Problem, rows: FloatArray) -> AnyArray:
    """Lay each row out like the model's cells, in single precision."""
    stack = np.empty((len(rows), *problem.lay_out(np.zeros(rows.shape[1])).shape), np.float32)
    with np.errstate(over="ignore"):  # The density of a cell that nothing sees is infinite.
        for layer, values in zip(stack, rows, strict=True):
            layer[...] = problem.lay_out(values)
    return stack
