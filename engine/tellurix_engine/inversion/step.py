"""One damped Gauss-Newton step, within the limits on the parameters."""

import math
from collections.abc import Callable

import numpy as np

from tellurix_engine.conventions import BoolArray, FloatArray
from tellurix_engine.core.problem import Linearization, Problem
from tellurix_engine.inversion.regularisation.regularizer import Matrix, Regularizer
from tellurix_engine.inversion.regularisation.weight_rules import WeightRule
from tellurix_engine.inversion.search import Iterate, Proposal
from tellurix_engine.inversion.weighted import weighted_operator
from tellurix_engine.linalg.iterative.krylov import TikhonovBasis
from tellurix_engine.linalg.operators import ColumnSubset, Operator, Product
from tellurix_engine.linalg.roots import root
from tellurix_engine.linalg.threads import blas_threads

_BASIS_LIMIT, _SCOUT_STEPS, _SHORTFALL = 400, 24, 0.01
_FIXED_SHORTFALL = 3e-4
_LIMIT_ROUNDS, _GAIN_KEPT = 3, 0.8
_MIN_MOVE = 0.1
"""A parameter that moved less says little of its own curvature, and counts as moving this far."""


class Stepper:
    """Proposes steps δ that minimise ‖r − J δ‖² + α × structure + δᵀ (λ R + D) δ.

    The last term stands in for the curvature that linearisation drops, and vanishes as the steps
    do. λ is Levenberg's damping. The diagonal D holds back only those parameters whose
    sensitivities changed over the last steps: without it a few cells at the edge of a conductor
    overshoot, every step is cut short for their sake, and the search crawls.
    """

    def __init__(
        self, problem: Problem, regularizer: Regularizer, rule: WeightRule, max_structure: float
    ) -> None:
        self._max_structure = max_structure
        self._observations, self._geometry = problem.observations, problem.geometry
        self._regularizer, self._rule = regularizer, rule
        self._is_fixed = rule.name == "fixed"
        """With a fixed α the linear problem is solved more exactly: its solution is the result."""
        self._damping = 1.0
        """(α + λ) / α."""
        self._curvature = np.zeros(len(problem.geometry))
        """D."""
        self._jacobian: Operator | None = None
        self._solved: tuple[Matrix, bytes, Product] | None = None
        self._secant: tuple[FloatArray, FloatArray] | None = None
        """The misfit's gradient as the last Jacobian predicted it, and how far each cell moved."""

    def propose(self, current: Iterate, linear: Linearization) -> Proposal:
        """Choose α, and return the model that the linearised problem prefers at that weight."""
        errors = self._observations.errors
        jacobian = self._jacobian = weighted_operator(linear.jacobian, errors, not self._is_fixed)
        with blas_threads(1):
            return self._propose(current, jacobian)

    def _propose(self, current: Iterate, jacobian: Operator) -> Proposal:
        m, residuals = current.parameters, self._observations.residuals(current.predicted)
        self._regularizer.move_to(m)
        fit, smooth = jacobian.rmatvec(residuals), -self._regularizer.half_gradient(m)
        if self._secant:
            predicted, move = self._secant
            self._curvature = np.maximum(self._curvature / 2, np.abs(fit - predicted) / move)
        diagonal = self._curvature / ((current.alpha or 1.0) * self._damping)

        def solve(free: BoolArray, moved: FloatArray) -> Proposal:
            """Solve for the free parameters, given how far the others have moved."""
            inverse = self._solver(free, diagonal)
            centre = moved.copy()
            centre[free] = inverse((smooth / self._damping - self._regularizer.times(moved))[free])
            columns, rest = ColumnSubset(jacobian, free), residuals - jacobian.matvec(centre)
            basis = TikhonovBasis(columns, inverse, rest, _BASIS_LIMIT)
            probe = None
            if self._rule.name == "gcv":
                signs = np.random.default_rng(0).choice([-1.0, 1.0], len(rest))
                probe = TikhonovBasis(columns, inverse, signs, _BASIS_LIMIT)
            weight = self._choose_weight(basis, current, probe)

            def model(weight: float) -> FloatArray:
                parameters = m + centre
                parameters[free] += basis.solution(weight)
                return parameters

            weight = self._within_structure(weight, model)
            alpha = weight / self._damping
            return Proposal(model(weight), alpha, fit + alpha * smooth)

        def gain(parameters: FloatArray, alpha: float) -> float:
            left = residuals - jacobian.matvec(parameters - m)
            smoothing = current.structure - self._regularizer(parameters)
            return float(residuals @ residuals - left @ left + alpha * smoothing)

        # A parameter at a limit stays there for as long as the objective pushes it outward. Where
        # stopping others at their limits spoils the step, they are held there too.
        downhill = fit + (current.alpha or 0.0) * smooth
        free = np.where(downhill < 0, m > self._geometry.lower, m < self._geometry.upper)
        proposal, moved = Proposal(m, current.alpha or 1.0, downhill), np.zeros(len(m))
        for _ in range(_LIMIT_ROUNDS):
            if not free.any():
                break
            proposal = solve(free, moved)
            wanted, alpha = proposal.parameters, proposal.alpha
            allowed = self._geometry.clip(wanted)
            beyond = free & (allowed != wanted)
            if not beyond.any() or gain(allowed, alpha) > _GAIN_KEPT * gain(wanted, alpha):
                break
            free, moved = free & ~beyond, np.where(beyond, allowed - m, moved)
        return proposal

    def _solver(self, free: BoolArray, diagonal: FloatArray) -> Product:
        """Return the regulariser's solver, reusing the last one if nothing has changed."""
        matrix, key = self._regularizer.matrix, free.tobytes() + diagonal.tobytes()
        if not self._solved or self._solved[0] is not matrix or self._solved[1] != key:
            self._solved = matrix, key, self._regularizer.solver(free, diagonal)
        return self._solved[2]

    def learn(self, old: Iterate, new: Iterate) -> None:
        """Update the damping λ, and the data for D, after a step.

        D is a secant estimate that fades by half each iteration. It stays zero until a step has
        had to be cut short, since it would only slow a search that is going well.
        """
        change = 0.7 / new.step_length if new.step_length < 1 else 1 / 3
        self._damping = max(1.0, self._damping * change)
        jacobian, self._jacobian = self._jacobian, None  # Two need never be stored at once.
        if jacobian is not None and (new.step_length < 1 or self._secant):
            move = np.maximum(np.abs(new.parameters - old.parameters), _MIN_MOVE)
            self._secant = jacobian.rmatvec(self._observations.residuals(new.predicted)), move

    def forget(self) -> None:
        self._damping, self._secant = 1.0, None

    def _within_structure(self, weight: float, model: Callable[[float], FloatArray]) -> float:
        """Raise a weight, if need be, until its model has no more structure than is allowed."""

        def excess(log_factor: float) -> float:
            return self._regularizer(model(weight * math.exp(log_factor))) - self._max_structure

        if math.isinf(self._max_structure) or excess(0.0) <= 0:
            return weight
        most = 30.0
        return weight * math.exp(root(excess, 0, most, 1e-6) if excess(most) < 0 else most)

    def _choose_weight(
        self, basis: TikhonovBasis, current: Iterate, probe: TikhonovBasis | None
    ) -> float:
        """Grow the basis until it has converged at the weight, α + λ, that is wanted."""
        if current.alpha is None:
            basis.grow(_SCOUT_STEPS)
        # A curve is read well below the weight that it ends on, and needs more of the basis.
        margin = 10.0 if self._rule.name in ("l_curve", "gcv") else 1.0
        while True:
            basis.grow(4 + len(basis) // 10)
            if probe is not None:
                probe.grow(len(basis) - len(probe))
            trace = None if probe is None else probe.fitted
            weight = self._rule.choose(basis, current, self._damping, trace)
            enough = _FIXED_SHORTFALL if self._is_fixed else _SHORTFALL
            if basis.shortfall(weight / margin) < enough:
                return weight
