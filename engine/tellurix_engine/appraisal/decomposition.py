"""The SVD of a base model's error-weighted Jacobian, computed once and shared by the methods."""

import math
from functools import partial

import numpy as np

from tellurix_engine.appraisal.base import Base
from tellurix_engine.appraisal.cache import cached
from tellurix_engine.conventions import AnyArray, Json
from tellurix_engine.core.method import Context
from tellurix_engine.inversion.weighted import streamed, weighted_operator
from tellurix_engine.linalg.iterative.low_rank import Svd, leading_svd
from tellurix_engine.linalg.jacobians import has_blocks
from tellurix_engine.prose import plain

PAPER_EPSILON = 1e-6
"""Muñoz & Rath's cut. It applies to the eigenvalues of J Jᵀ, so it is 1e-3 on singular values."""


def decompose(base: Base, context: Context, epsilon: float = PAPER_EPSILON) -> Svd:
    """Return at least the triplets that the paper's cut, `epsilon` and the rule s > 1 keep.

    There are some more beyond those, which are less accurate. All are rounded to single precision,
    like the Jacobian, so that a stored decomposition and a new one are the same. A Jacobian that
    comes in blocks gives those above `LEAST_SINGULAR` that there is room for, whatever the cut.
    """
    errors, is_streamed = base.problem.observations.errors, has_blocks(base.jacobian)
    epsilon = PAPER_EPSILON if is_streamed else min(epsilon, PAPER_EPSILON)

    def compute() -> list[AnyArray]:
        context.report("Decomposing the sensitivities")
        svd = streamed(base.jacobian, errors, partial(report_rows, context)) or leading_svd(
            weighted_operator(base.jacobian, errors),
            lambda largest: min(math.sqrt(epsilon) * largest, 1.0),
            context.check_cancelled,
        )
        parts = svd.u, svd.s, svd.vt, svd.squares, svd.absolutes
        return [part.astype(np.float32, copy=False) for part in parts if part is not None]

    # The prediction stands for the physics, the mesh, the sites and the periods.
    key = np.array(epsilon), base.parameters, base.predicted, errors
    u, s, vt, *sums = cached("spectra", key, compute, base.worked_out)
    vt = vt if is_streamed else vt.astype(np.float64)
    return Svd(
        u.astype(np.float64), s.astype(np.float64), vt, *(each.astype(np.float64) for each in sums)
    )


def report_rows(context: Context, done: float) -> None:
    context.check_cancelled()
    context.report(f"Decomposing the sensitivities: {done:.0%} of the data", done)


def caught(svd: Svd) -> Json | None:
    """Say how much of the spectrum a decomposition holds, if the whole is known."""
    if svd.squares is None:
        return None
    share = min(float(svd.s @ svd.s / svd.squares.sum()), 1.0)
    return {"rank": len(svd.s), "share": share, "least": float(svd.s[-1])}


def caught_in_words(found: Json) -> str:
    return (
        f"The Jacobian's decomposition holds {found['rank']:,} singular values, down to "
        f"{plain(found['least'])}, and {math.floor(1e4 * found['share']) / 100:g}% of the sum of "
        "all their squares."
    )
