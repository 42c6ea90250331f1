"""Minimum support by the non-linear parameterisation of Zhdanov and Tolstaya (2006).

In m̃ = v / √(v² + e²), for v = m − reference, the support is the quadratic Σ w m̃². Regularised
conjugate gradients lower the linearised misfit plus α times that, in m̃.
"""

import math

import numpy as np

from tellurix_engine.conventions import FloatArray
from tellurix_engine.core.problem import Linearization, Problem
from tellurix_engine.inversion.regularisation.stabilizers import Stabilizer
from tellurix_engine.inversion.search import Iterate, Proposal
from tellurix_engine.inversion.weighted import weighted_operator

_GRADIENT_STEPS, _STEPS_PER_WEIGHT, _HALVINGS = 60, 15, 8
_AIM = 0.99


def to_support(anomaly: FloatArray, e: float) -> FloatArray:
    return anomaly / np.sqrt(anomaly**2 + e**2)


def from_support(transformed: FloatArray, e: float) -> FloatArray:
    return e * transformed / np.sqrt(1 - transformed**2)


class SupportSteps:
    def __init__(
        self, problem: Problem, stabilizer: Stabilizer, target_rms: float, squares: FloatArray
    ) -> None:
        """`squares` is the diagonal of JᵀJ, which preconditions the gradients."""
        self._problem, self._stabilizer = problem, stabilizer
        self._target, self._squares = target_rms, squares
        self._radius = 1.0
        """The trust radius: the largest change of ln ρ in a cell in one linearisation."""

    def propose(self, current: Iterate, linear: Linearization) -> Proposal:
        data, cells = self._problem.observations, self._problem.geometry
        stabilizer, e, prior = self._stabilizer, self._stabilizer.e, self._stabilizer.reference
        jacobian = weighted_operator(linear.jacobian, data.errors)
        start, first = current.parameters, data.residuals(current.predicted)
        box = (cells.clip(start + sign * self._radius) for sign in (-1, 1))
        lower, upper = (to_support(ends - prior, e) for ends in box)
        m, residuals, fit = start, first, jacobian.rmatvec(first)
        alpha = current.alpha or self._balancing(fit, start)
        goal = len(first) * max(_AIM * self._target, 0.8 * current.rms) ** 2
        last: tuple[FloatArray, FloatArray, FloatArray] | None = None

        for number in range(_GRADIENT_STEPS):
            if number % _STEPS_PER_WEIGHT == 0 and number:
                alpha *= float(np.clip((goal / (residuals @ residuals)) ** 4, 0.7, 1.4))
                last = None
            tilde = to_support(m - prior, e)
            stretch = e / (1 - tilde**2) ** 1.5  # dm / dm̃
            own = alpha * e**2 * stabilizer.weights
            downhill = stretch * (jacobian.rmatvec(residuals) - alpha * stabilizer.half_gradient(m))
            free = np.where(downhill < 0, tilde > lower + 1e-12, tilde < upper - 1e-12)
            downhill *= free
            diagonal = (
                stretch**2 * (self._squares + alpha * stabilizer.quadratic.matrix.diagonal()) + own
            )
            direction = steepest = downhill / diagonal
            if last:
                beta = max(
                    0.0,
                    float(steepest @ (downhill - last[0]) / max(float(last[0] @ last[1]), 1e-300)),
                )
                direction = steepest + beta * last[2] * free
                direction = direction if direction @ downhill > 0 else steepest
            last = downhill, steepest, direction
            moved = stretch * direction
            seen = jacobian.matvec(moved)
            curvature = (
                seen @ seen + own @ direction**2 + alpha * moved @ stabilizer.quadratic.times(moved)
            )
            length = direction @ downhill / max(float(curvature), 1e-300)
            value = residuals @ residuals + alpha * stabilizer(m)
            for _ in range(_HALVINGS):
                trial = prior + from_support(np.clip(tilde + length * direction, lower, upper), e)
                left = first - jacobian.matvec(trial - start)
                if left @ left + alpha * stabilizer(trial) < value:
                    m, residuals = trial, left
                    break
                length /= 2
            else:
                last = None
        return Proposal(m, alpha, fit - alpha * stabilizer.half_gradient(start))

    def learn(self, old: Iterate, new: Iterate) -> None:
        self._radius = min(
            1.0, self._radius * (max(new.step_length, 0.5) if new.step_length < 1 else 1.3)
        )

    def forget(self) -> None:
        self._radius = 1.0

    def _balancing(self, fit: FloatArray, start: FloatArray) -> float:
        """Return the weight at which shrinking the whole anomaly gains as much as it costs."""
        anomaly = start - self._stabilizer.reference
        gain = float(anomaly @ self._stabilizer.half_gradient(start))
        alpha = abs(float(fit @ anomaly)) / gain if gain > 0 else 0.0
        return alpha if alpha > 0 and math.isfinite(alpha) else 1.0
