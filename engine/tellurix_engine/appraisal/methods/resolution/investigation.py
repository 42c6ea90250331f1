"""The depth-of-investigation index: how much of a change of reference each cell follows.

The data are inverted twice, pulled towards a conductive and a resistive half-space. A cell that
the data decide comes out the same both times, and one that they do not see follows the pull.

Smoothing ties even the deepest cells to those above, so they follow only a part of the change, and
that part grows with the pull. Divided by it, the index hardly depends on the pull, if that is weak.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from tellurix_engine.appraisal.base import Base
from tellurix_engine.conventions import BoolArray, FloatArray
from tellurix_engine.core.method import Context, Inputs
from tellurix_engine.core.problem import Limited
from tellurix_engine.inversion.quasi_newton import quickest_search
from tellurix_engine.inversion.regularisation.regularizer import Regularizer
from tellurix_engine.inversion.regularisation.weight_rules import WeightRule
from tellurix_engine.inversion.search import Iterate

_MAX_ITERATIONS, _HARDLY = 30, 1e-3
_MARGIN, _CLOSEST = 1.05, 0.3
"""Both inversions fit to this multiple of the model's own RMS, but to no less than the second."""


@dataclass(frozen=True, eq=False)
class Investigation:
    """The two references in ln ρ, and the model that each gave."""

    references: tuple[float, float]
    low: Iterate
    high: Iterate
    deepest: BoolArray
    """The cells of the lowest layer that is not wholly beyond the data's reach."""
    foot_is_seen: bool = False
    """Whether the data decide those too, as they often do the half-space under layers."""

    @property
    def followed(self) -> FloatArray:
        """|m_high − m_low| / (reference_high − reference_low)."""
        low, high = self.references
        return np.abs(self.high.parameters - self.low.parameters) / (high - low)

    @property
    def scale(self) -> float:
        """The most that a cell of the lowest layer follows, unless the data hold it back."""
        return 1.0 if self.foot_is_seen else float(self.followed[self.deepest].max())

    @property
    def index(self) -> FloatArray:
        """How far each cell follows, as a share of `scale`. It can overshoot 1."""
        return self.followed / (self.scale or 1.0)


def target_rms(base: Base) -> float:
    """Return the misfit to aim at. Stopping at 1 under a high floor would waste the deep data."""
    return min(base.limit, max(_MARGIN * base.rms, _CLOSEST))


def investigate(
    inputs: Inputs,
    base: Base,
    limits: tuple[float, float],
    offset: float,
    pull: float,
    lateral: float,
    unseen_m: float,
    context: Context,
) -> Investigation:
    """Invert with references `offset` below and above the base's median, all in ln ρ.

    Cells below the depth `unseen_m` are not pulled, so that a deeper mesh changes nothing.
    """
    is_level = ~base.problem.geometry.is_angle
    middle = float(np.clip(np.median(base.parameters[is_level]), *limits))
    references = max(middle - offset, limits[0]), min(middle + offset, limits[1])
    problem = Limited(base.problem, *limits)
    tops = problem.geometry.centres_m[:, -1] - problem.geometry.sizes_m[:, -1] / 2
    foot = tops[is_level & (tops < tops[is_level].min() + unseen_m)].max()
    pulls = pull * np.where(tops <= foot, 1.0, _HARDLY)
    work = partial(
        _invert,
        replace(inputs, problem=problem, survey=None, execute=None, worked_out={}),
        target_rms(base),
        pulls,
        lateral,
    )
    context.report("Depth of investigation: inverting with two references", 0.4)
    found = []
    for iterate in context.map(work, references):
        found.append(iterate)
        done = f"Depth of investigation: inversion {len(found)} of 2 has RMS {iterate.rms:.2f}"
        context.report(done, 0.4 + 0.29 * len(found))
    return Investigation(references, found[0], found[1], is_level & (tops == foot))


def _invert(
    inputs: Inputs,
    target: float,
    pulls: FloatArray,
    lateral: float,
    level: float,
) -> Iterate:
    problem, start = inputs.problem, inputs.parameters
    reference = problem.geometry.uniform(start, level)
    regularizer = Regularizer(problem.geometry, reference, pulls, lateral)
    rule = WeightRule(target)
    with inputs.control.warm():
        history = list(
            quickest_search(inputs, Context(), problem, regularizer, start, rule, _MAX_ITERATIONS)
        )
    # The start fits, but has not felt the reference: taking it would call every cell resolved.
    moved = history[1:] or history
    enough = max(target, min(iterate.rms for iterate in moved))
    return min((it for it in moved if it.rms <= enough), key=lambda it: it.structure)
