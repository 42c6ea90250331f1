"""Tikhonov solutions for every weight at once, from one Krylov basis.

The problem is min ‖b − A x‖² + α xᵀ R x. Golub-Kahan bidiagonalisation in the inner product of
R builds a basis that does not depend on α, and in it the problem is a small SVD. Each step costs
one product with A, one with Aᵀ and one solve with R; large weights need few steps.
"""

import numpy as np

from tellurix_engine.conventions import FloatArray
from tellurix_engine.linalg.operators import Operator, Product
from tellurix_engine.linalg.roots import root

_EXHAUSTED = 1e-7
"""A new direction this much shorter than the longest is rounding in single precision."""
_SLIGHT = 0.1
"""If reorthogonalising changes u by more than this fraction, Aᵀ u is recomputed, not updated."""
_ALPHA_RANGE = (1e-16, 1e4)
"""The weights considered, relative to the largest eigenvalue of A R⁻¹ Aᵀ."""


class Tikhonov:
    """min ‖b − A y‖² + α ‖y‖² for a small dense A, for every α by its SVD."""

    @classmethod
    def of(cls, matrix: FloatArray, b: FloatArray) -> "Tikhonov":
        made = Tikhonov()
        made._decompose(matrix, b)
        return made

    def misfit(self, alpha: float) -> float:
        """Return ‖b − A x‖² at the solution for this weight."""
        left = self._b * alpha / (self._s**2 + alpha)
        return float(left @ left + self._outside)

    def alpha_for(self, misfit: float) -> float:
        """Return the weight whose solution has this misfit, or the nearest that there is."""
        low, high = np.log(_ALPHA_RANGE) + 2 * np.log(self._s.max(initial=1e-100))

        def excess(log_alpha: float) -> float:
            return self.misfit(float(np.exp(log_alpha))) - misfit

        if excess(low) >= 0 or excess(high) <= 0:
            return float(np.exp(low if excess(low) >= 0 else high))
        return float(np.exp(root(excess, low, high, 2e-12)))

    def norm(self, alpha: float) -> float:
        """Return ‖y‖²."""
        return float(np.sum((self._s * self._b / (self._s**2 + alpha)) ** 2))

    def fitted(self, alpha: float) -> float:
        """Return b · A y. For b of random signs, this estimates the sum of the filter factors."""
        return float(np.sum((self._s * self._b) ** 2 / (self._s**2 + alpha)))

    def trace(self, alpha: float) -> float:
        """Return the sum of the filter factors within the basis."""
        return float(np.sum(self._s**2 / (self._s**2 + alpha)))

    def coefficients(self, alpha: float) -> FloatArray:
        """Return y."""
        return np.asarray((self._s * self._b / (self._s**2 + alpha)) @ self._right)

    def _decompose(self, matrix: FloatArray, b: FloatArray) -> None:
        left, self._s, self._right = np.linalg.svd(matrix, full_matrices=False)
        self._b = b @ left
        self._outside = float(np.sum((b - left @ self._b) ** 2))


class TikhonovBasis(Tikhonov):
    """A growing Golub-Kahan basis, and the Tikhonov solutions within it."""

    def __init__(self, operator: Operator, solve: Product, b: FloatArray, limit: int) -> None:
        """`solve` applies R⁻¹. The basis grows to at most `limit` vectors."""
        self._operator, self._solve = operator, solve
        self._norm = float(np.linalg.norm(b))
        first = b / (self._norm or 1.0)
        gradient = operator.rmatvec(first)
        self._limit = min(limit, len(b), len(gradient))
        self._u = np.empty((self._limit + 1, len(b)))
        self._v = np.empty((self._limit + 1, len(gradient)))
        self._back = np.empty_like(self._v)
        """Aᵀ u, for each u."""
        self._u[0], self._back[0] = first, gradient
        self._diagonal: list[float] = []
        self._below: list[float] = []
        self._add_direction(gradient)
        self._factor()

    def __len__(self) -> int:
        return len(self._below)

    @property
    def complete(self) -> bool:
        """Whether the basis can grow no more."""
        return len(self) == self._limit or self._diagonal[-1] <= _EXHAUSTED * max(self._diagonal)

    def grow(self, steps: int) -> None:
        """Add up to `steps` vectors."""
        for _ in range(steps):
            if self.complete:
                break
            k = len(self)
            u, back = self._operator.fused_products(self._v[k], self._diagonal[k] * self._u[k])
            # Keeping one of the two bases orthogonal keeps the other so (Simon & Zha, 2000).
            drift = self._u[: k + 1] @ u
            u -= drift @ self._u[: k + 1]
            length = float(np.linalg.norm(u))
            is_slight = np.linalg.norm(drift) <= _SLIGHT * length
            back = back - drift @ self._back[: k + 1] if is_slight else self._operator.rmatvec(u)
            self._below.append(length)
            self._u[k + 1], self._back[k + 1] = u / (length or 1.0), back / (length or 1.0)
            self._add_direction(self._back[k + 1] - length * self._r_v)
        self._factor()

    def shortfall(self, alpha: float) -> float:
        """Return a bound on the share of the objective that a complete basis would yet remove."""
        if self.complete:
            return 0.0
        y = self.coefficients(alpha)
        gradient = self._diagonal[-1] * (self._below[-1] * y[-1] if len(self) else self._norm)
        return float(gradient**2 / alpha / (self.misfit(alpha) + alpha * y @ y))

    def solution(self, alpha: float) -> FloatArray:
        """Return x for this weight, corrected by one more product for single-precision error.

        The bidiagonal matrix lacks what reorthogonalisation removes, which can add a fifth to the
        misfit where one singular value dominates.
        """
        k, y, small = len(self), self.coefficients(alpha), self._small()
        missing = self._u[: k + 1] @ self._operator.matvec(y @ self._v[:k]) - small @ y
        b = self._norm * np.eye(k + 1)[0] - missing
        return Tikhonov.of(small, b).coefficients(alpha) @ self._v[:k]

    def _add_direction(self, r_v: FloatArray) -> None:
        v = self._solve(r_v)
        length = float(np.sqrt(max(float(v @ r_v), 0.0)))
        self._v[len(self._diagonal)] = v / (length or 1.0)
        self._r_v = r_v / (length or 1.0)
        self._diagonal.append(length)

    def _small(self) -> FloatArray:
        k = len(self)
        return np.eye(k + 1, k) * self._diagonal[:k] + np.eye(k + 1, k, -1) * self._below

    def _factor(self) -> None:
        self._decompose(self._small(), self._norm * np.eye(len(self) + 1)[0])
