"""The nullspace projection of Muñoz & Rath (2006), equations 7 to 9."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from engine.conventions import FloatArray
from engine.inversion.weighted import weighted_operator
from engine.linalg.lowrank import Svd, leading_svd
from engine.method import Context
from engine.problem import Jacobian

PAPER_EPSILON = 1e-6
"""The paper's cut. It applies to the eigenvalues of J Jᵀ, so it is 1e-3 on singular values."""


@dataclass(frozen=True, eq=False)
class Projector:
    """P = I − V Vᵀ, where V spans what the data see of a change in ln ρ.

    It is linear theory about one model: only the true forward solver can say whether a
    projected model fits.
    """

    seen: Svd
    """The singular triplets of the error-weighted Jacobian that lie above the cut."""

    @classmethod
    def at_cut(
        cls, jacobian: Jacobian, errors: FloatArray, epsilon: float, context: Context
    ) -> Self:
        """Keep the eigenvalues of J Jᵀ that exceed `epsilon` times the largest."""
        share = math.sqrt(epsilon)
        operator = weighted_operator(jacobian, errors)
        svd = leading_svd(operator, lambda largest: share * largest, context.check_cancelled)
        return cls(svd.leading(int(np.sum(svd.s > share * svd.s[0]))))

    @property
    def rank(self) -> int:
        return len(self.seen.s)

    def __call__(self, change: FloatArray) -> FloatArray:
        """Return P Δm: the part of a change that the data do not see."""
        return change - (self.seen.vt @ change) @ self.seen.vt

    def restored(self, change: FloatArray) -> float:
        """Return Δmᵀ (I − P) Δm / ΔmᵀΔm: the share of a change that projection undoes."""
        return float(np.sum((self.seen.vt @ change) ** 2) / (change @ change))
