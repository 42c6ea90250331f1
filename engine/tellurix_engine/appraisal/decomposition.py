"""The SVD of a base model's error-weighted Jacobian, computed once and shared by the methods."""

import math

import numpy as np

from tellurix_engine.appraisal.base import Base
from tellurix_engine.appraisal.cache import cached
from tellurix_engine.conventions import AnyArray
from tellurix_engine.core.method import Context
from tellurix_engine.inversion.weighted import weighted_operator
from tellurix_engine.linalg.iterative.low_rank import Svd, leading_svd

PAPER_EPSILON = 1e-6
"""Muñoz & Rath's cut. It applies to the eigenvalues of J Jᵀ, so it is 1e-3 on singular values."""


def decompose(base: Base, context: Context, epsilon: float = PAPER_EPSILON) -> Svd:
    """Return at least the triplets that the paper's cut, `epsilon` and the rule s > 1 keep.

    There are some more beyond those, which are less accurate. All are rounded to single precision,
    like the Jacobian, so that a stored decomposition and a new one are the same.
    """
    epsilon = min(epsilon, PAPER_EPSILON)
    errors = base.problem.observations.errors

    def compute() -> list[AnyArray]:
        context.report("Decomposing the sensitivities")
        svd = leading_svd(
            weighted_operator(base.jacobian, errors),
            lambda largest: min(math.sqrt(epsilon) * largest, 1.0),
            context.check_cancelled,
        )
        return [part.astype(np.float32) for part in (svd.u, svd.s, svd.vt)]

    # The prediction stands for the physics, the mesh, the sites and the periods.
    key = np.array(epsilon), base.parameters, base.predicted, errors
    return Svd(*(part.astype(np.float64) for part in cached("spectra", key, compute)))
