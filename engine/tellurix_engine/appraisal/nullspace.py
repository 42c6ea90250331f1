"""The nullspace projection of Muñoz & Rath (2006), equations 7 to 9, and where to cut."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from tellurix_engine.appraisal.base import Base
from tellurix_engine.appraisal.decomposition import PAPER_EPSILON, caught, decompose
from tellurix_engine.conventions import FloatArray, Json
from tellurix_engine.core.method import Context
from tellurix_engine.linalg.iterative.low_rank import Svd
from tellurix_engine.linalg.threads import blas_threads
from tellurix_engine.settings import Settings, advanced_setting

Cut = Literal["epsilon", "unit", "automatic"]
CUT_HELP = (
    "Where the spectrum is split into what the data see and the nullspace. epsilon is Muñoz & "
    "Rath's share of the largest eigenvalue; unit keeps singular values above 1; automatic is the "
    "highest cut at which trial changes still fit, by true forward solves."
)
_RUNGS = 6
_DAMPINGS, _MARGIN = (1.0, 0.3, 0.1, 0.03), 0.5


class CutSettings(Settings):
    cut: Cut = advanced_setting("epsilon", "Nullspace cut", CUT_HELP)
    epsilon: float = advanced_setting(
        PAPER_EPSILON,
        "ε of the cut",
        "For Muñoz & Rath's cut: a pattern counts as unseen if its squared singular value is below "
        "this share of the largest.",
        ge=1e-12,
        le=0.5,
    )


@dataclass(frozen=True, eq=False)
class Stage:
    """A model on the way from a trial to an equivalent one, with its true response."""

    parameters: FloatArray
    predicted: FloatArray
    rms: float


@dataclass(frozen=True, eq=False)
class Projector:
    """P = I − V Vᵀ, where V spans what the data see of a change in ln ρ.

    It is linear theory about one model: only the true forward solver can say whether a
    projected model fits.
    """

    seen: Svd
    """The singular triplets of the error-weighted Jacobian that lie above the cut."""
    reserve: Svd | None = None
    """Those and the weaker ones, if corrections may draw on them."""
    caught: Json | None = None
    """How much of the spectrum the decomposition holds, if it had no room for all."""

    @property
    def rank(self) -> int:
        return len(self.seen.s)

    def __call__(self, change: FloatArray) -> FloatArray:
        """Return P Δm: the part of a change that the data do not see."""
        with blas_threads(1):  # A forward solve follows, and needs the cores.
            return np.asarray(change - self.seen.combined(self.seen.along(change)))

    def restored(self, change: FloatArray) -> float:
        """Return Δmᵀ (I − P) Δm / ΔmᵀΔm: the share of a change that projection undoes."""
        return float(np.sum(self.seen.along(change) ** 2) / (change @ change))

    def stages(self, base: Base, change: FloatArray, corrections: int) -> Iterator[Stage]:
        """Yield the projected model, then corrections of it until one fits or none helps.

        Each stage costs one forward solve.
        """
        problem = base.problem
        parameters, before = base.parameters + self(change), math.inf
        for left in reversed(range(corrections + 1)):
            parameters = problem.geometry.clip(parameters)
            predicted = problem.predict(parameters)
            rms = problem.observations.rms(predicted)
            yield Stage(parameters, predicted, rms)
            # Each correction gains less than the one before.
            if rms <= base.limit or not left or left * (before - rms) < rms - base.limit:
                return
            with blas_threads(1):
                parameters, before = parameters + self._correction(base, predicted), rms

    def _correction(self, base: Base, predicted: FloatArray) -> FloatArray:
        """Return V diag(s / (s² + λ)) Uᵀ (f(m₀) − f(m)) / error, with the base's own U, s and V.

        At first λ is 1 and the triplets are those above the cut. A large change also shows through
        the many weak directions below it, so if linear theory says that this step would not fit,
        the reserve is taken in, with the largest λ that would.
        """
        data = base.problem.observations
        missing, residuals = (base.predicted - predicted) / data.errors, data.residuals(predicted)
        aim = base.limit - _MARGIN * (base.limit - base.rms)
        deeper = [(self.reserve, damping) for damping in _DAMPINGS] if self.reserve else []
        for svd, damping in [(self.seen, 1.0), *deeper]:
            step = svd.s / (svd.s**2 + damping) * (missing @ svd.u)
            if np.mean((residuals - svd.u @ (svd.s * step)) ** 2) <= aim**2:
                break
        return svd.combined(step)


def share_kept(left: FloatArray, change: FloatArray) -> float:
    """Return how much of a trial's change is in what is left of it."""
    return float(left @ change / (change @ change)) if change.any() else 1.0


def rank_at(svd: Svd, epsilon: float) -> int:
    """Count the eigenvalues of J Jᵀ that exceed `epsilon` times the largest."""
    return int(np.sum(svd.s > math.sqrt(epsilon) * svd.s[0]))


def unit_rank(svd: Svd) -> int:
    """Count the directions along which a unit step in ln ρ is seen by the data."""
    return int(np.sum(svd.s > 1))


def cut_projector(
    base: Base,
    settings: CutSettings,
    changes: Sequence[FloatArray],
    context: Context,
    corrections: int = 0,
    with_reserve: bool = False,
) -> Projector:
    """Return the projector at the settings' cut. Only the automatic cut tries the changes."""
    svd = decompose(base, context, settings.epsilon)
    if settings.cut == "automatic":
        rank = automatic_rank(base, svd, changes, corrections, context)
    else:
        rank = unit_rank(svd) if settings.cut == "unit" else rank_at(svd, settings.epsilon)
    return Projector(svd.leading(rank), svd if with_reserve else None, caught(svd))


def automatic_rank(
    base: Base, svd: Svd, changes: Sequence[FloatArray], corrections: int, context: Context
) -> int:
    """Return the least rank at which all these changes, projected and corrected, truly fit.

    A higher cut keeps more of a change, and the boldest model that fits says the most. The ranks
    tried rise evenly in log s, from s = 10 to the lower of s = 1 and the paper's cut, and take in
    s = 1 itself. If none will do, the answer is the one that came closest.
    """
    lowest = min(1.0, math.sqrt(PAPER_EPSILON) * float(svd.s[0]))
    levels = 1.0, *np.geomspace(10, lowest, _RUNGS)
    ranks = sorted({int(np.sum(svd.s > level)) for level in levels})
    worst = {}
    for rank in ranks:
        context.report(f"Choosing the cut: trying rank {rank}")
        projector, worst[rank] = Projector(svd.leading(rank)), 0.0
        for change in changes:
            context.check_cancelled()
            least = min(stage.rms for stage in projector.stages(base, change, corrections))
            worst[rank] = max(worst[rank], least)
            if least > base.limit:
                break
        else:
            return rank
    return min(worst, key=worst.__getitem__)
