"""Conjugate residuals for many right-hand sides, where A is symmetric in a weighted product.

That is, diag(w) A equals its own transpose, without conjugation. It needs one product in each
iteration and keeps no basis (COCR; Sogabe and Zhang, 2007). Vectors are columns.
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import LinearOperator, gcrotmk

from tellurix_engine.conventions import AnyArray, FloatArray

Product = Callable[[AnyArray], AnyArray]
_CYCLE = 200
"""Iterations after which the recurrence starts again from the true residual."""
_SLACK = 3.0
"""The true residual may exceed the recurrence's by this factor."""


class NotConverged(ArithmeticError):
    """The iteration limit was reached. The argument is the worst residual over the tolerance."""


def lengths(weights: AnyArray, columns: AnyArray) -> FloatArray:
    """Return √Σ |w| |x|² for each column."""
    squares = np.square(np.ascontiguousarray(columns).view(weights.dtype))
    return np.asarray(np.sqrt((np.abs(weights) @ squares).reshape(-1, 2).sum(axis=1)))


def solve_symmetric(
    product: Product, weights: AnyArray, rhs: AnyArray, tolerance: float, max_products: int
) -> tuple[AnyArray, AnyArray]:
    """Return x and rhs − A x, whose `lengths` are about `tolerance` or less."""
    answer, residual, used = np.zeros_like(rhs), rhs, 0
    worst = float(lengths(weights, rhs).max())
    while not worst <= _SLACK * tolerance:
        if used >= max_products:
            raise NotConverged(worst / tolerance)
        most = min(_CYCLE, max_products - used)
        step, count = _cocr(product, weights, residual, tolerance, most)
        left = rhs - product(answer + step)
        if not lengths(weights, left).max() < worst / 2:
            # With weights of both signs COCR can break down. GCROT, a minimal residual, cannot.
            step, count = _gcrot(product, residual, tolerance / worst, most), count + most
            left = rhs - product(answer + step)
        answer, residual, used = answer + step, left, used + count
        worst = float(lengths(weights, residual).max())
    return answer, residual


def _cocr(
    product: Product, weights: AnyArray, rhs: AnyArray, tolerance: float, most: int
) -> tuple[AnyArray, int]:
    form = weights.astype(rhs.dtype)
    answer, residual = np.zeros_like(rhs), rhs.copy()
    direction, turned, before = np.zeros_like(rhs), np.zeros_like(rhs), np.zeros_like(rhs[0])
    for count in range(most):
        if not (active := lengths(weights, residual) > tolerance).any():
            return answer, count
        image = product(residual)
        now = form @ (residual * image)
        share = _ratio(now, before * active)
        for kept, new in ((direction, residual), (turned, image)):
            kept *= share
            kept += new
        step = _ratio(now, active * (form @ np.square(turned)))
        answer += step * direction
        residual -= step * turned
        before = now
    return answer, most


def _ratio(above: AnyArray, below: AnyArray) -> AnyArray:
    return np.asarray(np.divide(above, below, out=np.zeros_like(above), where=below != 0))


def _gcrot(product: Product, rhs: AnyArray, share: float, most: int) -> AnyArray:
    size, inner = len(rhs), min(20, most)
    operator = LinearOperator((size, size), lambda v: product(v.reshape(-1, 1)), dtype=rhs.dtype)
    steps = [gcrotmk(operator, b, rtol=share, m=inner, maxiter=most // inner)[0] for b in rhs.T]
    return np.column_stack(steps).astype(rhs.dtype)
