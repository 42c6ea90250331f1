"""Gauss-Newton descent on the objective, with cells held or tied, or with a measure pushed.

The gradient is exact, so the minimum is that of the true problem. The Hessian need not be: its
data part is of low rank and is renewed every few steps, and a diagonal learnt from the change of
the gradient stands in for the curvature that it lacks. Where it is too dear to renew, the last
steps correct it, as in L-BFGS.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np
from scipy import sparse

from tellurix_engine.appraisal.evidence.objective import Objective, Point
from tellurix_engine.appraisal.evidence.sensitivities import Sensitivities
from tellurix_engine.conventions import BoolArray, FloatArray, IntArray
from tellurix_engine.core.problem import Geometry, Linearization
from tellurix_engine.inversion.regularisation.regularizer import Matrix
from tellurix_engine.linalg.iterative.secants import Secant, corrected, with_known_part
from tellurix_engine.linalg.threads import blas_threads, thread_count

_RENEWAL, _SECANTS = 3, 20
_OUTLYING = 0.005
"""With kept sensitivities, this share of the cells is stopped short, and does not hold the rest."""
_MAX_CHANGE, _BACKTRACKS, _ARMIJO = 2.0, 5, 0.1
_SECANT, _LEAST_MOVE = 0.4, 0.1
_HARDLY, _NEAR_LIMIT, _LIMIT_ROUNDS = 0.1, 0.02, 3

Measured = Callable[[FloatArray], float]
Gradient = Callable[[FloatArray], FloatArray]


@dataclass(frozen=True, eq=False)
class Freedom:
    """Which parameters may move, which move as one, and how far."""

    group: IntArray
    """[parameter]: those with the same number move together, and those with −1 are held."""
    lower: FloatArray
    upper: FloatArray

    @classmethod
    def of(cls, geometry: Geometry) -> Self:
        """Let every parameter move by itself, within its limits."""
        return cls(np.arange(len(geometry)), geometry.lower, geometry.upper)

    def holding(self, held: BoolArray) -> Self:
        """Return this freedom with these parameters held too."""
        return replace(self, group=np.where(held, -1, self.group))

    def clip(self, parameters: FloatArray) -> FloatArray:
        return np.where(self.group < 0, parameters, np.clip(parameters, self.lower, self.upper))

    def blocked(self, parameters: FloatArray, step: FloatArray) -> BoolArray:
        """Mark the parameters that a limit would stop almost at once."""
        step = np.bincount(self.group + 1, step).astype(np.float64)[self.group + 1]
        room = np.where(step < 0, parameters - self.lower, self.upper - parameters)
        return np.asarray(room <= np.clip(_HARDLY * np.abs(step), 0, _NEAR_LIMIT))

    def spread(self, without: BoolArray | bool = False) -> Matrix:
        """Return [parameter][group]: 1 where a parameter moves with a group."""
        moving = np.flatnonzero((self.group >= 0) & np.logical_not(without))
        groups, column = np.unique(self.group[moving], return_inverse=True)
        return Matrix((np.ones(len(moving)), (moving, column)), (len(self.group), len(groups)))


@dataclass(frozen=True)
class Push:
    """A measure of the model, to be made as large as it can be while Φ stays at `ceiling`."""

    measure: Measured
    gradient: Gradient
    ceiling: float


class Descent:
    """Yields the start, then the model after each step, until no step helps. The caller stops it.

    With a push, each step goes to where the quadratic model of Φ meets the ceiling with the
    measure at its greatest, as in Jackson's (1976) most squares.
    """

    def __init__(
        self,
        objective: Objective,
        start: FloatArray,
        sensitivities: Sensitivities,
        freedom: Freedom,
        push: Push | None = None,
    ) -> None:
        self._objective, self._freedom, self._push = objective, freedom, push
        self._start, self.sensitivities = freedom.clip(start), sensitivities
        self._duals = np.zeros(len(objective.structure.weights))
        self._curvature = np.zeros(len(start))
        self._multiplier = 0.0
        self._secants: deque[Secant] = deque(maxlen=_SECANTS if sensitivities.is_kept else 0)
        self.forward_solves = 0

    def __iter__(self) -> Iterator[Point]:
        objective, age, foretold = self._objective, 0, None
        point, linear = self._solve(self._start)
        before = was = point.parameters
        yield point
        while True:
            if age >= _RENEWAL:
                self.sensitivities, age = self.sensitivities.at(objective, linear.jacobian), 0
            of_data = objective.misfit_gradient(linear)
            if foretold:
                self._secants.append((point.parameters - before, of_data - was))
                missed = _SECANT * np.abs(of_data - foretold[0]) / foretold[1]
                self._curvature = np.maximum(self._curvature / 2, missed)
            with blas_threads(thread_count() if self.sensitivities.is_kept else 1):
                step, slope = self._direction(point, of_data)
            if (taken := self._line_search(point, step, slope)) is None:
                if not age:
                    return
                age, foretold, self._duals = _RENEWAL, None, 0 * self._duals
                self._secants.clear()
                continue
            before, was, (point, linear, is_whole) = point.parameters, of_data, taken
            step = point.parameters - before
            self._duals = objective.structure.next_duals(before, self._duals, step)
            with blas_threads(1):
                foretold = of_data + self.sensitivities.times(step), np.abs(step).clip(_LEAST_MOVE)
            age = age + 1 if is_whole else _RENEWAL
            yield point

    def _direction(self, point: Point, of_data: FloatArray) -> tuple[FloatArray, float]:
        """Return the step, and the slope along it of Φ less the push."""
        structure, at = self._objective.structure, point.parameters
        gradient = of_data + structure.half_gradient(at)
        pushed = self._push.gradient(at) if self._push else 0 * at
        damping = sparse.diags_array(self.sensitivities.damping + self._curvature)
        rest = Matrix(structure.half_hessian(at, self._duals) + damping)
        held = self._freedom.blocked(at, self._multiplier * pushed - gradient)
        for _ in range(_LIMIT_ROUNDS):
            if not (spread := self._freedom.spread(held)).shape[1]:
                return 0 * at, 0.0
            sides = np.column_stack([-gradient, pushed])
            solve, is_free = partial(self.sensitivities.solve, rest, spread), ~held
            secants = with_known_part(self._secants, rest.dot)
            down, along = corrected(solve, secants, sides).T * is_free
            if self._push:
                room, give = self._push.ceiling - point.value - gradient @ down, pushed @ along
                self._multiplier = math.sqrt(max(room, 0.0) / give) if give > 1e-12 else 0.0
            step = down + self._multiplier * along
            # Cutting a step off at a limit would upset the balance among its parts.
            if not (stopped := self._freedom.blocked(at, step) & (step != 0)).any():
                break
            held |= stopped
        if self.sensitivities.is_kept:
            most = max(_MAX_CHANGE, float(np.quantile(np.abs(step), 1 - _OUTLYING)))
            step = step.clip(-most, most)
        return step, 2 * float((gradient - self._multiplier * pushed) @ step)

    def _line_search(
        self, start: Point, step: FloatArray, slope: float
    ) -> tuple[Point, Linearization, bool] | None:
        """Shorten the step, guided by a parabola, until it gains. Say whether it was left whole."""
        if not slope < 0:
            return None
        length, before = min(1.0, _MAX_CHANGE / np.abs(step).max()), self._merit(start)
        for attempt in range(_BACKTRACKS):
            with self._objective.control.warm():
                point, linear = self._solve(self._freedom.clip(start.parameters + length * step))
            change = self._merit(point) - before
            if change < _ARMIJO * length * slope:
                return point, linear, attempt == 0
            length *= float(np.clip(-slope * length / (2 * (change - slope * length)), 0.2, 0.6))
        return None

    def _merit(self, point: Point) -> float:
        reward = self._push.measure(point.parameters) if self._push else 0.0
        return point.value - 2 * self._multiplier * reward

    def _solve(self, parameters: FloatArray) -> tuple[Point, Linearization]:
        self.forward_solves += 1
        return self._objective.solve(parameters)
