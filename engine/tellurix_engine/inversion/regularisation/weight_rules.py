"""Rules that choose α, the weight of structure against misfit, at each iteration."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np

from tellurix_engine.inversion.search import Iterate, Search, StopReason

RuleName = Literal["discrepancy", "cooling", "fixed", "l_curve", "gcv"]

Trace = Callable[[float], float]
"""Gives the trace of the resolution matrix for a weight."""

MAX_COOLING = 6.0
"""α falls at most this much in one iteration. Left free it can fall a thousandfold, and the true
misfit then cycles for ever."""
_AIM = 0.995
"""The fraction of the target that is aimed at, so that iterates land below it."""
_MIN_CURVATURE = 0.05
_SCAN = np.geomspace(1 / 30, 30, 61)


class Linearized(Protocol):
    """The Tikhonov solutions of one linearised problem, as functions of the weight α."""

    def misfit(self, alpha: float) -> float:
        """Return the sum of the squared residuals."""

    def alpha_for(self, misfit: float) -> float:
        """Return the weight that gives this misfit, or the nearest that there is."""

    def norm(self, alpha: float) -> float:
        """Return the measure of structure."""

    def trace(self, alpha: float) -> float:
        """Return the sum of the filter factors within the present basis."""


@dataclass
class WeightRule:
    target_rms: float
    """The target misfit. A search raises it if the target proves out of reach."""
    name: RuleName = "discrepancy"
    alpha: float | None = None
    """The fixed weight, or the first of a cooling."""
    cooling: float = 2.0
    reduction: float = 0.25
    """One iteration asks for no less than this share of the present RMS."""
    is_confined: bool = False
    """Whether the steps lie in a subspace, where the last of the misfit costs great roughness."""
    least_alpha: float = 0.0
    """A lower limit on α for the rules with a target. A search may set it before each step."""

    @property
    def has_target(self) -> bool:
        return self.name in ("discrepancy", "cooling")

    def choose(
        self,
        answers: Linearized,
        current: Iterate,
        damping: float = 1.0,
        trace: Trace | None = None,
    ) -> float:
        """Return α × damping for the step from `current`. Only gcv needs `trace`."""
        least = self.least_alpha * damping if self.has_target and current.alpha else 0.0
        return max(self._wanted(answers, current, damping, trace), least)

    def _wanted(
        self, answers: Linearized, current: Iterate, damping: float, trace: Trace | None
    ) -> float:
        count = len(current.predicted)
        goal = max(_AIM * self.target_rms * self.has_target, self.reduction * current.rms)
        if current.alpha is None or self.is_confined:
            # With no weight to cool from, or few directions, ask only for what is plainly in reach.
            least = math.sqrt(answers.misfit(answers.alpha_for(0.0)) / count)
            goal = max(goal, min(1.2 * least, (least + current.rms) / 2))
        if current.alpha is None:
            if self.name == "cooling" and self.alpha:
                return self.alpha
            return max(answers.alpha_for(count * goal**2), self.alpha or 0.0)
        # A step that was cut short or damped has not yet used the weight that it had.
        used, last = current.step_length / damping, damping * current.alpha
        floor = last / MAX_COOLING**used
        if self.name == "cooling":
            return float(last / self.cooling**used)
        if self.name == "discrepancy":
            return float(max(answers.alpha_for(count * goal**2), floor))
        if self.alpha:
            return float(np.clip(self.alpha * damping, floor, last * MAX_COOLING))
        # The curve changes with the model. Going part of the way keeps the two from chasing
        # each other, and a damped step's curve is not the problem's own.
        wanted = float(np.clip(_by_curve(answers, count, last, trace), floor, last * MAX_COOLING))
        return float(last * (wanted / last) ** (used / max(1.0, current.iteration / 3)))

    def has_settled(self, history: Sequence[Iterate]) -> bool:
        """For a rule with no target: whether the weight, misfit and structure have all steadied."""
        if len(history) < 3:
            return False
        before, now = history[-2:]
        assert before.alpha
        assert now.alpha
        on_weight = abs(math.log(now.alpha / (self.alpha or before.alpha))) < (
            1e-9 if self.alpha else 0.25
        )
        steady = abs(now.rms - before.rms) < 0.005 * now.rms
        return (
            on_weight and steady and abs(now.structure - before.structure) <= 0.05 * now.structure
        )

    def outcome(self, search: Search) -> StopReason:
        """Return the stop reason of a rule with no target. No descent at its α is "settled"."""
        at_weight = self.alpha is None or search.history[-1].alpha == self.alpha
        is_flat = search.ended == "no_descent" and at_weight and len(search.history) > 2
        return "settled" if is_flat else search.ended


def _by_curve(answers: Linearized, count: int, near: float, trace: Trace | None) -> float:
    """Return the weight of least cross-validation or, with no trace, of the L-curve's corner."""
    weights = near * _SCAN
    misfit = np.array([answers.misfit(weight) for weight in weights])
    if trace:
        free = count - np.array([trace(weight) for weight in weights])
        return float(weights[np.argmin(misfit / np.maximum(free, 1) ** 2)])
    x, y = np.log(misfit), np.log([max(answers.norm(weight), 1e-300) for weight in weights])
    dx, dy = np.gradient(x), np.gradient(y)
    speed = np.maximum(np.hypot(dx, dy), 1e-9)
    curvature = (dx * np.gradient(dy) - dy * np.gradient(dx)) / speed**3
    # The model's level costs next to no structure, and makes a false corner of its own.
    curvature *= [answers.trace(weight) > 2 for weight in weights]
    corner = int(curvature[2:-2].argmax()) + 2
    # The search comes from above, so a corner that is not in view lies below.
    return float(weights[corner if curvature[corner] > _MIN_CURVATURE else 0])
