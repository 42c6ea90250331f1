"""Gauss-Newton search for the model of least structure that reaches a target misfit.

This is Occam's inversion (Constable, Parker & Constable, 1987). Each iteration minimises
‖residuals‖² + α × structure for the linearised problem, with the weight α chosen by the
linearised misfit, and then checks the step with the true forward solver.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from engine.conventions import FloatArray
from engine.inversion.regularizer import Regularizer
from engine.inversion.weighted import weighted_operator
from engine.linalg.krylov import TikhonovBasis
from engine.problem import Linearization, Problem

StopReason = Literal["target_reached", "stalled", "no_descent", "max_iterations"]

MAX_COOLING = 6.0
"""α falls at most this much in one iteration. Left free it can fall a thousandfold, and the true
misfit then cycles for ever."""
_AIM = 0.995
"""The share of the target aimed at, so that iterates land below it."""
_REDUCTION = 0.25
"""One iteration asks for no less than this share of the present RMS."""
_MAX_CHANGE = 4.0
"""No parameter moves further in one step."""
_BACKTRACKS, _NEAR_ENOUGH = 6, 0.8
_BASIS_LIMIT, _SCOUT_STEPS, _SHORTFALL = 400, 24, 0.01
_STALL_ITERATIONS, _STALL_GAIN = 3, 0.02


@dataclass(frozen=True, eq=False)
class Iterate:
    """A model that the true forward solver has checked."""

    iteration: int
    parameters: FloatArray
    predicted: FloatArray
    rms: float
    structure: float
    alpha: float | None = None
    step_length: float = 1.0


@dataclass(frozen=True, eq=False)
class _Proposal:
    """The linearised problem's answer, and the weight that gave it."""

    parameters: FloatArray
    alpha: float
    downhill: FloatArray
    """Minus half the objective's gradient at the present model."""


class SmoothestSearch:
    """Iterate over this to run the search; then read `best` and `stop_reason`."""

    def __init__(
        self,
        problem: Problem,
        regularizer: Regularizer,
        start: FloatArray,
        target_rms: float,
        max_iterations: int,
    ) -> None:
        self._problem, self._regularizer, self._start = problem, regularizer, start
        self._target, self._max_iterations = target_rms, max_iterations
        self.history: list[Iterate] = []
        self.forward_solves = 0
        self._damping = 1.0
        """Levenberg's damping, in the regulariser's own norm: (α + λ) / α. It rises after a step
        that had to be cut short, and adds λ × the structure of the step to the objective."""
        self.stop_reason: StopReason = "max_iterations"

    def __iter__(self) -> Iterator[Iterate]:
        """Yield the starting model and then each iteration."""
        current, linear = self._evaluate(0, self._problem.geometry.clip(self._start))
        while True:
            self.history.append(current)
            yield current
            if self._settled():
                break
            if self._stalled():
                self.stop_reason = "stalled"
                break
            if current.iteration == self._max_iterations:
                break
            if (taken := self._line_search(current, self._propose(current, linear))) is None:
                self.stop_reason = "no_descent"
                break
            current, linear = taken
            change = 0.7 / current.step_length if current.step_length < 1 else 1 / 3
            self._damping = max(1.0, self._damping * change)
        if self.best.rms <= self._target:
            self.stop_reason = "target_reached"

    @property
    def best(self) -> Iterate:
        """The smoothest model that reaches the target, or else the best stable one.

        After a stall, that is the smoothest within 1% of the least misfit: the last iterations
        bought almost nothing with their structure.
        """
        least = min(iterate.rms for iterate in self.history)
        enough = least * 1.01 if self.stop_reason == "stalled" else least
        limit = self._target if least <= self._target else enough
        return min((it for it in self.history if it.rms <= limit), key=lambda it: it.structure)

    @property
    def fraction_done(self) -> float:
        """A guess for progress bars: how much of the way from the first misfit to the target."""
        first, least = self.history[0].rms, min(iterate.rms for iterate in self.history)
        if least <= self._target:
            return 0.95
        return 0.9 * math.log(first / least) / math.log(first / self._target)

    def _evaluate(self, iteration: int, parameters: FloatArray) -> tuple[Iterate, Linearization]:
        self.forward_solves += 1
        linear = self._problem.linearize(parameters)
        rms = self._problem.observations.rms(linear.predicted)
        structure = self._regularizer(parameters)
        return Iterate(iteration, parameters, linear.predicted, rms, structure), linear

    def _propose(self, current: Iterate, linear: Linearization) -> _Proposal:
        observations, geometry = self._problem.observations, self._problem.geometry
        m, residuals = current.parameters, observations.residuals(current.predicted)
        jacobian = weighted_operator(linear.jacobian, observations.errors)

        # A parameter at a limit stays there for as long as the objective pushes it outward.
        fit, smooth = jacobian.rmatvec(residuals), -self._regularizer.half_gradient(m)
        downhill = fit + (current.alpha or 0.0) * smooth
        free = np.where(downhill < 0, m > geometry.lower, m < geometry.upper)
        if not free.any():
            return _Proposal(m, current.alpha or 1.0, downhill)
        restriction = self._regularizer.restricted(free, m)
        centre = m[free] + (restriction.centre - m[free]) / self._damping

        def forward(step: FloatArray) -> FloatArray:
            whole = np.zeros(len(m))
            whole[free] = step
            return jacobian.matvec(whole)

        basis = TikhonovBasis(
            forward,
            lambda weights: jacobian.rmatvec(weights)[free],
            restriction.solve,
            residuals + forward(m[free] - centre),
            _BASIS_LIMIT,
        )
        weight = self._choose_weight(basis, current, len(residuals))
        alpha = weight / self._damping
        proposal = m.copy()
        proposal[free] = centre + basis.solution(weight)
        return _Proposal(proposal, alpha, fit + alpha * smooth)

    def _choose_weight(self, basis: TikhonovBasis, current: Iterate, count: int) -> float:
        """Grow the basis until it has converged at the weight, α + λ, that is wanted."""
        goal = max(_AIM * self._target, _REDUCTION * current.rms)
        if current.alpha is None:
            # With no weight to cool from, ask only for what a small basis shows is in reach.
            basis.grow(_SCOUT_STEPS)
            in_reach = 1.2 * math.sqrt(basis.misfit(basis.alpha_for(0.0)) / count)
            goal, floor = max(goal, min(in_reach, current.rms)), 0.0
        else:
            # A step that was cut short or damped has not yet used the weight that it had.
            cooling = MAX_COOLING ** (current.step_length / self._damping)
            floor = self._damping * current.alpha / cooling
        while True:
            basis.grow(4 + len(basis) // 10)
            weight = max(basis.alpha_for(count * goal**2), floor)
            if basis.shortfall(weight) < _SHORTFALL:
                return weight

    def _line_search(
        self, current: Iterate, proposal: _Proposal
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
        now = self.history[-1]
        if now.rms > self._target:
            return False
        if now.structure < 1e-4 or len(self.history) == 1:
            return now.structure < 1e-4
        before = self.history[-2]
        steady = abs(now.structure - before.structure) < 0.05 * now.structure
        return steady and (now.rms > 0.98 * self._target or before.rms <= self._target)

    def _stalled(self) -> bool:
        """Whether the last iterations have brought the misfit no nearer to the target."""
        rms = [iterate.rms for iterate in self.history[1:]]
        if len(rms) <= _STALL_ITERATIONS or min(rms) <= self._target:
            return False
        earlier, gain = min(rms[:-_STALL_ITERATIONS]), min(rms[:-_STALL_ITERATIONS]) - min(rms)
        return gain < _STALL_GAIN * earlier and gain < min(rms) - self._target
