"""Occam's search by L-BFGS, for a solver that gives its Jacobian only as products.

Each iteration takes several quasi-Newton steps at one weight α, and each step costs one solve and
one adjoint solve. The curvature that the steps learn is the misfit's alone, so it is kept when α
changes. The first guess of the Hessian is the regulariser, which makes every step smooth.
"""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from tellurix_engine.conventions import FloatArray
from tellurix_engine.core.method import Context, Inputs
from tellurix_engine.core.problem import Linearization, Problem
from tellurix_engine.inversion.regularisation.regularizer import Matrix, Regularizer
from tellurix_engine.inversion.regularisation.weight_rules import MAX_COOLING, WeightRule
from tellurix_engine.inversion.search import Iterate, StopReason, objective
from tellurix_engine.inversion.smoothest import SmoothestSearch
from tellurix_engine.linalg.iterative.multigrid import VCycle
from tellurix_engine.linalg.iterative.secants import Secant, corrected, with_known_part
from tellurix_engine.linalg.operators import Product

_MOST_STEPS, _SPAN = 25, 3
_SETTLED = {"far": 0.01, "near": 0.003, "fixed": 0.0005}
"""An iteration ends once `_SPAN` steps remove less than this share of the objective. It is less
once α hardly changes, as the minimum itself is then the answer."""
_MEMORY, _REMEMBERED = (10, 60), 20_000_000
"""The least and the most steps that are remembered, and the most numbers in them."""
_SHIFT = 1e-3
"""The share by which the regulariser's diagonal is raised, so that a step reaches 13 cells."""
_BY_GRADIENTS = ("discrepancy", "cooling", "fixed")
"""The rules for the weight that need no more of the Jacobian than the gradient."""
_TOLERANCE = 1e-3
"""Of an iterative solver's fields: a fiftieth of a usual error."""
_MAX_CHANGE, _BACKTRACKS, _ARMIJO = 1.5, 5, 1e-4
_AIM, _SLOPES = 0.99, (0.06, 0.35)
"""The share of the target that is aimed at, and the limits on d ln RMS / d ln α."""
_NEAR, _GAIN, _STEER, _STEADY = 1.06, 4, (0.85, 1.5), 0.04
"""Within this multiple of the target, each step multiplies α by this power of aim / RMS, within
these limits. An iteration goes on while that changes α by more than the last share."""

Taken = tuple[Iterate, Linearization]


def quickest_search(
    inputs: Inputs,
    context: Context,
    problem: Problem,
    regularizer: Regularizer,
    start: FloatArray,
    rule: WeightRule,
    most: int,
    steady: float = 0.05,
) -> SmoothestSearch:
    """Return Occam's search by Gauss-Newton steps or, where products are dear, by L-BFGS."""
    if inputs.has_only_products and rule.name in _BY_GRADIENTS:
        inputs.control.tolerance = _TOLERANCE
        return QuasiNewtonSearch(problem, regularizer, start, rule, most, context.report, steady)
    return SmoothestSearch(
        problem, regularizer, start, rule.target_rms, most, rule=rule, steady=steady
    )


class QuasiNewtonSearch(SmoothestSearch):
    def __init__(
        self,
        problem: Problem,
        regularizer: Regularizer,
        start: FloatArray,
        rule: WeightRule,
        max_iterations: int,
        report: Callable[[str], None],
        steady: float,
    ) -> None:
        """`report` is told of each step."""
        target = rule.target_rms
        super().__init__(
            problem, regularizer, start, target, max_iterations, rule=rule, steady=steady
        )
        self._regularizer, self._report = regularizer, report
        memory = int(np.clip(_REMEMBERED // len(start), *_MEMORY))
        self._pairs: deque[Secant] = deque(maxlen=memory)
        """Each step, and the change that it made in the misfit's half gradient."""
        self._gradient: tuple[FloatArray, FloatArray] | None = None
        self._has_lagged = False
        self._smoothed: Matrix | None = None
        self._smooth: Product = np.copy
        """An approximate inverse of that matrix."""

    def advance(self, current: Iterate, linear: Linearization) -> Taken | StopReason:
        self._regularizer.move_to(current.parameters)
        if (matrix := self._regularizer.matrix) is not self._smoothed:
            shift = _SHIFT * matrix.diagonal().mean() * sparse.eye_array(matrix.shape[0])
            self._smoothed, self._smooth = matrix, VCycle(matrix + shift)
        alpha, now, way = self._weight(current, linear), (current, linear), [current]
        is_near = current.alpha and alpha > current.alpha / 2
        enough = _SETTLED[("near" if is_near else "far") if self._rule.has_target else "fixed"]
        self._has_lagged = False
        for number in range(1, _MOST_STEPS + 1):
            if (taken := self._step(*now, alpha)) is None:
                break
            now = taken
            way.append(now[0])
            self._report(f"Iteration {current.iteration + 1}, step {number}: RMS {now[0].rms:.2f}")
            before, left = (objective(way[max(at, 0)], alpha) for at in (number - _SPAN, number))
            earlier, alpha = alpha, self._steered(alpha, now[0])
            is_steady = abs(math.log(alpha / earlier)) < _STEADY
            if number > _SPAN and left > (1 - enough) * before and is_steady:
                break
        else:
            self._has_lagged = True
        if len(way) == 1:
            return "no_descent"
        return replace(now[0], iteration=current.iteration + 1, alpha=alpha), now[1]

    def _steered(self, alpha: float, now: Iterate) -> float:
        """Near the target, move α a little after each step, so that the misfit settles on it."""
        if not self._is_steering(now):
            return alpha
        factor = np.clip((_AIM * self._rule.target_rms / max(now.rms, 1e-9)) ** _GAIN, *_STEER)
        return max(alpha * float(factor), self.least_weight(now))

    def _is_steering(self, now: Iterate) -> bool:
        return self._rule.name == "discrepancy" and now.rms < _NEAR * self._rule.target_rms

    def _weight(self, current: Iterate, linear: Linearization) -> float:
        """Return the rule's α, or else move it towards the one that would meet the target."""
        rule, last = self._rule, current.alpha
        if rule.alpha and (rule.name == "fixed" or last is None):
            return rule.alpha
        if last is None:
            return self._first_weight(current, linear)
        factor = 1.0 if self._is_steering(current) else 1 / rule.cooling
        if rule.name == "discrepancy" and factor < 1:
            slope, before = _SLOPES[1] / 2, self.history[-2]
            if before.alpha and abs(turn := math.log(last / before.alpha)) > 0.3:
                slope = float(np.clip(math.log(current.rms / before.rms) / turn, *_SLOPES))
            change = math.log(_AIM * rule.target_rms / max(current.rms, 1e-9)) / slope
            # The misfit of an iteration that had not settled would have fallen further anyway.
            factor = math.exp(max(change, -math.log(MAX_COOLING)) / (2 if self._has_lagged else 1))
        return max(last * factor, self.least_weight(current))

    def _first_weight(self, start: Iterate, linear: Linearization) -> float:
        """Return the α at which a start with structure is nearest to rest, within plain limits.

        A start without any gets one at which some structure would cost as much as its misfit.
        """
        misfit, little = len(start.predicted) * start.rms**2, len(start.parameters) / 1000
        if start.structure < little:
            return max(misfit / (4 * little), 1.0)
        away = start.parameters - self._regularizer.reference
        paid = -float(self._misfit_gradient(start, linear) @ away)
        cost = float(self._regularizer.half_gradient(start.parameters) @ away)
        return float(np.clip(paid, misfit / 50, misfit / 2)) / cost

    def _misfit_gradient(self, at: Iterate, linear: Linearization) -> FloatArray:
        """Return half the gradient of χ², and learn from how it has changed."""
        if self._gradient and self._gradient[0] is at.parameters:
            return self._gradient[1]
        data = self.problem.observations
        gradient = -linear.jacobian.rmatvec(data.residuals(at.predicted) / data.errors)
        if self._gradient:
            self._pairs.append((at.parameters - self._gradient[0], gradient - self._gradient[1]))
        self._gradient = at.parameters, gradient
        return gradient

    def _step(self, at: Iterate, linear: Linearization, alpha: float) -> Taken | None:
        m, cells = at.parameters, self.problem.geometry
        gradient = self._misfit_gradient(at, linear) + alpha * self._regularizer.half_gradient(m)
        free = np.where(gradient > 0, m > cells.lower, m < cells.upper)
        while True:
            step = -self._inverse_hessian(gradient * free, alpha) * free
            length = min(1.0, _MAX_CHANGE / max(float(np.abs(step).max()), 1e-300))
            for _ in range(_BACKTRACKS):
                trial = cells.clip(m + length * step)
                if not (slope := 2 * float(gradient @ (trial - m))) < 0:
                    break
                found, solved = self.evaluate(at.iteration, trial)
                change = objective(found, alpha) - objective(at, alpha)
                if change < _ARMIJO * slope:
                    return found, solved
                length *= float(np.clip(-slope / (2 * (change - slope)), 0.1, 0.6))
            if not self._pairs:
                return None
            self._pairs.clear()

    def _inverse_hessian(self, gradient: FloatArray, alpha: float) -> FloatArray:
        pairs, scale = (
            with_known_part(self._pairs, lambda s: alpha * self._regularizer.times(s)),
            1 / alpha,
        )
        if pairs:
            s, y = pairs[-1]
            scale = float(s @ y / (y @ self._smooth(y)))
        return corrected(lambda left: scale * self._smooth(left), pairs, gradient)
