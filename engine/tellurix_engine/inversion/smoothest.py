"""Gauss-Newton search for the model of least structure that reaches a target misfit.

This is Occam's inversion (Constable, Parker & Constable, 1987). Each iteration minimises
‖residuals‖² + α × structure for the linearised problem, with the weight α chosen by a rule, and
then checks the step with the true forward solver.
"""

import math
from typing import Protocol

from tellurix_engine.conventions import FloatArray
from tellurix_engine.core.checkpoint import Checkpoint
from tellurix_engine.core.problem import Linearization, Problem
from tellurix_engine.inversion.regularisation.regularizer import Regularizer
from tellurix_engine.inversion.regularisation.weight_rules import WeightRule
from tellurix_engine.inversion.search import (
    Iterate,
    Proposal,
    Search,
    StallRule,
    StopReason,
    has_stalled,
)
from tellurix_engine.inversion.step import Stepper

_NO_STRUCTURE = 1e-4


class Steps(Protocol):
    """Proposes steps from the linearised problem, and adapts to how they turned out."""

    def propose(self, current: Iterate, linear: Linearization) -> Proposal: ...

    def learn(self, old: Iterate, new: Iterate) -> None: ...

    def forget(self) -> None:
        """Reset the damping, when the search returns to an earlier model."""


class SmoothestSearch(Search):
    is_resumable = True

    def __init__(
        self,
        problem: Problem,
        regularizer: Regularizer,
        start: FloatArray,
        target_rms: float,
        max_iterations: int,
        stall_rule: StallRule = has_stalled,
        max_structure: float = math.inf,
        *,
        rule: WeightRule | None = None,
        steps: Steps | None = None,
        steady: float = 0.05,
    ) -> None:
        """With `max_structure`, the search gives up misfit before it adds structure beyond that.

        It ends once an iteration changes the structure by less than the share `steady`.
        """
        super().__init__(problem, regularizer, start, target_rms, max_iterations, stall_rule)
        self._rule, self._steady = rule or WeightRule(target_rms), steady
        self._steps = steps or Stepper(problem, regularizer, self._rule, max_structure)

    def resume(self, checkpoint: Checkpoint) -> None:
        super().resume(checkpoint)
        self._rule.target_rms = self.target

    def advance(
        self, current: Iterate, linear: Linearization
    ) -> tuple[Iterate, Linearization] | StopReason:
        self._rule.least_alpha = self.least_weight(current)
        if (taken := self.line_search(current, self._steps.propose(current, linear))) is None:
            return "no_descent"
        self._steps.learn(current, taken[0])
        return taken

    def smooth_from(self, earlier: Iterate) -> tuple[Iterate, Linearization] | StopReason:
        if self._rule.name != "discrepancy":
            return "stalled"
        self._rule.target_rms = self.target
        self._steps.forget()
        self.forward_solves += 1
        return self.advance(earlier, self.problem.linearize(earlier.parameters))

    def is_done(self) -> bool:
        """Whether further iterations would hardly change the model."""
        if self._rule.name == "cooling":
            return super().is_done()
        if not self._rule.has_target:
            return self._rule.has_settled(self.history)
        best = self.best
        if best.rms > self.target:
            return False
        if best.structure < _NO_STRUCTURE or len(self.history) == 1:
            return best.structure < _NO_STRUCTURE
        before, now = self.history[-2:]
        margin = self._steady * now.structure
        if max(abs(before.structure - now.structure), best.structure - now.structure) > margin:
            return False
        worse = max(before.rms, now.rms)
        return worse <= self.target or (self.on_target(best.rms) and self.on_target(worse))

    def is_stalled(self) -> bool:
        return self._rule.has_target and super().is_stalled()

    def may_relax(self) -> bool:
        return self._rule.has_target and super().may_relax()

    @property
    def stop_reason(self) -> StopReason:
        return super().stop_reason if self._rule.has_target else self._rule.outcome(self)

    @property
    def best(self) -> Iterate:
        return super().best if self._rule.has_target else self.history[-1]
