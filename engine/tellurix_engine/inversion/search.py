"""The base of iterative searches: forward evaluation, line search and stopping rules."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from tellurix_engine.conventions import FloatArray, Json
from tellurix_engine.core.checkpoint import Checkpoint
from tellurix_engine.core.problem import Linearization, Problem
from tellurix_engine.inversion.regularisation.knee import PAST_KNEE, knee, least_weight

StopReason = Literal[
    "target_reached", "settled", "stalled", "no_descent", "infeasible", "max_iterations"
]

_MAX_CHANGE = 4.0
"""No parameter moves further in one step."""
_BACKTRACKS, _NEAR_ENOUGH = 6, 0.8

_MIN_MARGIN, _USUAL_MARGIN, _MAX_MARGIN = 1.05, 1.1, 1.2
"""A target that was set is relaxed to the knee, within these multiples of the least misfit."""
_NEAR_MARGIN = 1.01
_SETTLED = 0.02
"""A step that removes a smaller share of the objective ends a search at its least weight."""
_TO_SMOOTH = 3
"""The iterations that are kept for smoothing at a relaxed target."""
_KEPT = 5
"""The iterates in a checkpoint: as many as `has_stalled` and the rules for α look back on."""

Relaxing = Literal["never", "when_stalled", "at_the_knee", "at_the_least_weight"]
"""When a search raises an unreachable target. The last needs roughness as its structure."""
StallRule = Callable[[Sequence[float], float], bool]
"""Says, from the misfit of each iteration so far and the target, whether to give up."""


def has_stalled(rms: Sequence[float], target: float, span: int = 3) -> bool:
    """Whether the last `span` iterations gained under 2%, and less than the gap to the target."""
    if len(rms) <= span:
        return False
    earlier, least = min(rms[:-span]), min(rms)
    return earlier - least < min(0.02 * earlier, least - target)


@dataclass(frozen=True, eq=False)
class Iterate:
    """One iteration's model, with its response and misfit from a full forward solve."""

    iteration: int
    parameters: FloatArray
    predicted: FloatArray
    rms: float
    """The misfit that the search measures, which is the RMS unless it says otherwise."""
    structure: float
    alpha: float | None = None
    step_length: float = 1.0


def objective(iterate: Iterate, alpha: float) -> float:
    """Return χ² + α × structure."""
    return len(iterate.predicted) * iterate.rms**2 + alpha * iterate.structure


@dataclass(frozen=True, eq=False)
class Proposal:
    """A proposed model, and the weight α of the objective that the step should lower."""

    parameters: FloatArray
    alpha: float
    downhill: FloatArray
    """Minus half the objective's gradient at the present model."""


class Search:
    """An iterative search. Iterate over it to run it; then read `best` and `stop_reason`."""

    is_resumable = False
    """Whether its last few iterates are all that it needs to go on."""

    def __init__(
        self,
        problem: Problem,
        structure: Callable[[FloatArray], float],
        start: FloatArray,
        target_rms: float,
        max_iterations: int,
        stall_rule: StallRule = has_stalled,
    ) -> None:
        self.problem, self.structure, self.start = problem, structure, problem.geometry.clip(start)
        self.target, self.max_iterations, self._stall_rule = target_rms, max_iterations, stall_rule
        self.history: list[Iterate] = []
        self.forward_solves = 0
        self.ended: StopReason = "max_iterations"
        """Why the iterations ended, whether or not one of them reached the target."""
        self.missed: StopReason | None = None
        """Why the target was given up for a higher one, or `None` if it was not."""
        self.relaxing: Relaxing = "never"
        self.near = 1.0
        """Within this multiple of the target, the knee is ignored and relaxing is by 1%."""

    def __iter__(self) -> Iterator[Iterate]:
        """Yield the starting model, or the one that was resumed from, and then each iteration."""
        if self.history:
            current = self.history.pop()
            linear = self.evaluate(current.iteration, current.parameters)[1]
        else:
            current, linear = self.evaluate(0, self.start)
        while True:
            self.history.append(current)
            yield current
            if self.is_done():
                self.ended = "settled"
                return
            taken: tuple[Iterate, Linearization] | StopReason
            if self.is_stalled() or self._is_past_the_knee():
                taken = "stalled"
            elif current.iteration == self.max_iterations:
                return
            else:
                taken = self.advance(current, linear)
            if isinstance(taken, str):
                self.ended = taken
                if (smoothed := self._relax(current.iteration)) is None:
                    return
                taken = smoothed
            current, linear = taken

    def checkpoint(self, history: list[Json]) -> Checkpoint:
        """Return the state after the iteration that was yielded last."""
        last = self.history[-_KEPT:]
        numbers = [[it.iteration, it.rms, it.structure, it.alpha, it.step_length] for it in last]
        state = {"target": self.target, "missed": self.missed, "solves": self.forward_solves}
        return Checkpoint(
            np.array([it.parameters for it in last]),
            np.array([it.predicted for it in last]),
            state | {"iterates": numbers},
            history,
        )

    def resume(self, checkpoint: Checkpoint) -> None:
        """Go on from a checkpoint, in place of the start."""
        state = checkpoint.search
        rows = zip(checkpoint.parameters, checkpoint.predicted, state["iterates"], strict=True)
        self.history = [Iterate(number, m, d, *rest) for m, d, (number, *rest) in rows]
        self.target, self.missed = state["target"], state["missed"]
        self.forward_solves = state["solves"]

    def smooth_from(self, earlier: Iterate) -> tuple[Iterate, Linearization] | StopReason:
        """Step from an earlier model towards the relaxed target. By default it is kept as it is."""
        return "stalled"

    def _knee(self) -> Iterate | None:
        at = knee([it.rms for it in self.history], [it.structure for it in self.history])
        return None if at is None else self.history[at]

    @property
    def _is_near(self) -> bool:
        return self.closest.rms <= self.near * self.target

    def may_relax(self) -> bool:
        return self.relaxing != "never" and not self.missed and self.closest.rms > self.target

    def least_weight(self, current: Iterate) -> float:
        """Return the least α for the step from a model."""
        if self.relaxing != "at_the_least_weight":
            return 0.0
        is_3d = "x" in self.problem.geometry.axes
        return least_weight(current.rms, current.structure, len(current.predicted), is_3d)

    def has_settled(self) -> bool:
        """Whether further steps at the last weight would gain little."""
        before, now = self.history[-2:]
        was, left = (objective(iterate, now.alpha or 0.0) for iterate in (before, now))
        return 1 - left / was < _SETTLED * now.step_length

    def _is_at_the_least_weight(self) -> bool:
        now = self.history[-1]
        return bool(now.alpha and now.alpha < 1.2 * self.least_weight(now))

    def _is_past_the_knee(self) -> bool:
        now = self.history[-1]
        if not self.may_relax() or self._is_near:
            return False
        if self.relaxing == "at_the_least_weight":
            return self._is_at_the_least_weight() and self.has_settled()
        if self.relaxing == "when_stalled" and now.iteration < self.max_iterations - _TO_SMOOTH:
            return False
        return (found := self._knee()) is not None and now.structure > PAST_KNEE * found.structure

    def _relax(self, iteration: int) -> tuple[Iterate, Linearization] | None:
        """Raise the target to the knee's misfit. Return the next iteration, if there is one."""
        if not self.may_relax() or len(self.history) == 1:
            return None
        self.missed = self.ended
        if self._is_at_the_least_weight():
            self.target = self.history[-1].rms
            return None
        least, found, is_near = self.closest.rms, self._knee(), self._is_near
        self.target = max(found.rms, _MIN_MARGIN * least) if found else _USUAL_MARGIN * least
        if is_near:
            self.target = _NEAR_MARGIN * least
        elif self.relaxing == "when_stalled":
            self.target = min(self.target, _MAX_MARGIN * least)
        if iteration == self.max_iterations:
            return None
        taken = self.smooth_from(replace(self.best, iteration=iteration))
        return None if isinstance(taken, str) else taken

    def advance(
        self, current: Iterate, linear: Linearization
    ) -> tuple[Iterate, Linearization] | StopReason:
        """Return the next iteration, or why there is none."""
        raise NotImplementedError

    def is_done(self) -> bool:
        return self.history[-1].rms <= self.target

    def is_stalled(self) -> bool:
        rms = [iterate.rms for iterate in self.history[1:]]
        return self.closest.rms > self.target and self._stall_rule(rms, self.target)

    def misfit(self, predicted: FloatArray) -> float:
        return self.problem.observations.rms(predicted)

    @property
    def stop_reason(self) -> StopReason:
        return self.missed or ("target_reached" if self.closest.rms <= self.target else self.ended)

    @property
    def closest(self) -> Iterate:
        """The model of least misfit."""
        return min(self.history, key=lambda iterate: iterate.rms)

    @property
    def best(self) -> Iterate:
        """The model of least structure that reaches the target, or else the best stable one.

        After a stall with no relaxed target, that is the simplest within 1% of the least misfit.
        """
        least = self.closest.rms
        enough = least * 1.01 if self.stop_reason == "stalled" else least
        limit = self.target if least <= self.target else enough
        return min((it for it in self.history if it.rms <= limit), key=lambda it: it.structure)

    @property
    def fraction_done(self) -> float:
        """Progress from the first misfit to the target, from 0 to 0.95, on a log scale."""
        first, least = self.history[0].rms, self.closest.rms
        if least <= self.target:
            return 0.95
        return 0.9 * math.log(first / least) / math.log(first / self.target)

    def on_target(self, rms: float) -> bool:
        """Whether a misfit is within 2% of the target."""
        return abs(rms / self.target - 1) < 0.02

    def evaluate(self, iteration: int, parameters: FloatArray) -> tuple[Iterate, Linearization]:
        """Solve for a model. One whose response is not finite has an infinite misfit."""
        self.forward_solves += 1
        linear = self.problem.linearize(parameters)
        rms = self.misfit(linear.predicted) if np.isfinite(linear.predicted).all() else math.inf
        return Iterate(
            iteration, parameters, linear.predicted, rms, self.structure(parameters)
        ), linear

    def line_search(
        self, current: Iterate, proposal: Proposal
    ) -> tuple[Iterate, Linearization] | None:
        """Shorten the step, guided by a parabola, until the true objective is near its least."""
        geometry, merit = self.problem.geometry, partial(objective, alpha=proposal.alpha)
        step = proposal.parameters - current.parameters
        if not np.isfinite(step).all():
            return None
        clipped = geometry.clip(proposal.parameters) - current.parameters
        slope = -2 * float(proposal.downhill @ clipped)
        length = _MAX_CHANGE / max(float(np.abs(clipped).max()), _MAX_CHANGE)
        taken, least = None, merit(current)
        for _ in range(_BACKTRACKS if clipped.any() else 0):
            trial = geometry.clip(current.parameters + length * step)
            iterate, linear = self.evaluate(current.iteration + 1, trial)
            if merit(iterate) < least:
                taken = replace(iterate, alpha=proposal.alpha, step_length=length), linear
                least = merit(iterate)
            elif taken:
                break
            curvature = merit(iterate) - merit(current) - slope * length
            share = -slope * length / (2 * curvature) if slope < 0 < curvature else 1.0
            if taken and share > _NEAR_ENOUGH:
                break
            length *= min(max(share, 0.3), _NEAR_ENOUGH)
        return taken
