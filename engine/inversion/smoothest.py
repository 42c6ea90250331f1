"""Gauss-Newton search for the model of least structure that reaches a target misfit.

This is Occam's inversion (Constable, Parker & Constable, 1987). Each iteration minimises
‖residuals‖² + α × structure for the linearised problem, with the weight α chosen by the
linearised misfit, and then checks the step with the true forward solver.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from engine.conventions import FloatArray
from engine.inversion.regularizer import Regularizer
from engine.inversion.step import Iterate, Proposal, Stepper
from engine.problem import Linearization, Problem

StopReason = Literal["target_reached", "stalled", "no_descent", "max_iterations"]

_MAX_CHANGE = 4.0
"""No parameter moves further in one step."""
_BACKTRACKS, _NEAR_ENOUGH = 6, 0.8
_NO_STRUCTURE, _STEADY = 1e-4, 0.05

StallRule = Callable[[Sequence[float], float], bool]
"""Says, from the RMS of each iteration so far and the target, whether to give up."""


def hardly_improving(rms: Sequence[float], target: float) -> bool:
    """Give up once three iterations gain under 2%, and less than is still missing."""
    if len(rms) <= 3:
        return False
    earlier, least = min(rms[:-3]), min(rms)
    return earlier - least < min(0.02 * earlier, least - target)


def out_of_reach(rms: Sequence[float], target: float) -> bool:
    """Give up only when, at the pace of the last five iterations, a hundred more would not do."""
    return len(rms) > 5 and 20 * (min(rms[:-5]) - min(rms)) < min(rms) - target


class SmoothestSearch:
    """Iterate over this to run the search; then read `best` and `stop_reason`."""

    def __init__(
        self,
        problem: Problem,
        regularizer: Regularizer,
        start: FloatArray,
        target_rms: float,
        max_iterations: int,
        stall_rule: StallRule = hardly_improving,
        max_structure: float = math.inf,
    ) -> None:
        """With `max_structure`, the search gives up misfit before it adds structure beyond that."""
        self._max_structure = max_structure
        self._problem, self._regularizer, self._start = problem, regularizer, start
        self._target, self._max_iterations = target_rms, max_iterations
        self._stall_rule = stall_rule
        self.history: list[Iterate] = []
        self.forward_solves = 0
        self._gave_up: StopReason = "max_iterations"

    def __iter__(self) -> Iterator[Iterate]:
        """Yield the starting model and then each iteration."""
        stepper = Stepper(self._problem, self._regularizer, self._target, self._max_structure)
        current, linear = self._evaluate(0, self._problem.geometry.clip(self._start))
        while True:
            self.history.append(current)
            yield current
            if self._settled():
                break
            if self._stalled():
                self._gave_up = "stalled"
                break
            if current.iteration == self._max_iterations:
                break
            if (taken := self._line_search(current, stepper.propose(current, linear))) is None:
                self._gave_up = "no_descent"
                break
            stepper.learn(current, taken[0])
            current, linear = taken

    @property
    def stop_reason(self) -> StopReason:
        return "target_reached" if self.closest.rms <= self._target else self._gave_up

    @property
    def closest(self) -> Iterate:
        """The model of least misfit."""
        return min(self.history, key=lambda iterate: iterate.rms)

    @property
    def best(self) -> Iterate:
        """The smoothest model that reaches the target, or else the best stable one.

        After a stall, that is the smoothest within 1% of the least misfit: the last iterations
        bought almost nothing with their structure.
        """
        least = self.closest.rms
        enough = least * 1.01 if self.stop_reason == "stalled" else least
        limit = self._target if least <= self._target else enough
        return min((it for it in self.history if it.rms <= limit), key=lambda it: it.structure)

    @property
    def fraction_done(self) -> float:
        """A guess for progress bars: how much of the way from the first misfit to the target."""
        first, least = self.history[0].rms, self.closest.rms
        if least <= self._target:
            return 0.95
        return 0.9 * math.log(first / least) / math.log(first / self._target)

    def on_target(self, rms: float) -> bool:
        """Whether a misfit is within 2% of the target."""
        return abs(rms / self._target - 1) < 0.02

    def _evaluate(self, iteration: int, parameters: FloatArray) -> tuple[Iterate, Linearization]:
        self.forward_solves += 1
        linear = self._problem.linearize(parameters)
        rms = self._problem.observations.rms(linear.predicted)
        structure = self._regularizer(parameters)
        return Iterate(iteration, parameters, linear.predicted, rms, structure), linear

    def _line_search(
        self, current: Iterate, proposal: Proposal
    ) -> tuple[Iterate, Linearization] | None:
        """Shorten the step, guided by a parabola, until the true objective is near its least."""
        geometry, count = self._problem.geometry, len(current.predicted)

        def objective(iterate: Iterate) -> float:
            return count * iterate.rms**2 + proposal.alpha * iterate.structure

        step = proposal.parameters - current.parameters
        clipped = geometry.clip(proposal.parameters) - current.parameters
        slope = -2 * float(proposal.downhill @ clipped)
        length = _MAX_CHANGE / max(float(np.abs(clipped).max()), _MAX_CHANGE)
        taken, least = None, objective(current)
        for _ in range(_BACKTRACKS if clipped.any() else 0):
            trial = geometry.clip(current.parameters + length * step)
            iterate, linear = self._evaluate(current.iteration + 1, trial)
            if objective(iterate) < least:
                taken = replace(iterate, alpha=proposal.alpha, step_length=length), linear
                least = objective(iterate)
            elif taken:
                break
            bend = objective(iterate) - objective(current) - slope * length
            share = -slope * length / (2 * bend) if slope < 0 < bend else 1.0
            if taken and share > _NEAR_ENOUGH:
                break
            length *= min(max(share, 0.3), _NEAR_ENOUGH)
        return taken

    def _settled(self) -> bool:
        """Whether the target is reached and further iterations would hardly smooth the model."""
        best = self.best
        if best.rms > self._target:
            return False
        if best.structure < _NO_STRUCTURE or len(self.history) == 1:
            return best.structure < _NO_STRUCTURE
        before, now = self.history[-2:]
        margin = _STEADY * now.structure
        if max(abs(before.structure - now.structure), best.structure - now.structure) > margin:
            return False
        worse = max(before.rms, now.rms)
        return worse <= self._target or (self.on_target(best.rms) and self.on_target(worse))

    def _stalled(self) -> bool:
        rms = [iterate.rms for iterate in self.history[1:]]
        return self.closest.rms > self._target and self._stall_rule(rms, self._target)
