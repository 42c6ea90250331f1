"""The free minimum of the objective, and the evidence against any model that is held from it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import Literal, Self

import numpy as np

from tellurix_engine.appraisal.base import AppraisalSettings, Base
from tellurix_engine.appraisal.cache import cached
from tellurix_engine.appraisal.decomposition import decompose, report_rows
from tellurix_engine.appraisal.evidence.descent import Descent, Freedom
from tellurix_engine.appraisal.evidence.noise import estimate_noise
from tellurix_engine.appraisal.evidence.objective import Objective, Point, Structure
from tellurix_engine.appraisal.evidence.sensitivities import KeptSensitivities, Sensitivities
from tellurix_engine.appraisal.evidence.tilt import Tilt
from tellurix_engine.conventions import AnyArray, FloatArray, Json
from tellurix_engine.core.method import Context, Step
from tellurix_engine.core.problem import Limited
from tellurix_engine.inversion.weighted import streamed
from tellurix_engine.linalg.iterative.low_rank import Svd
from tellurix_engine.linalg.jacobians import has_blocks
from tellurix_engine.settings import advanced_setting

Question = Literal["verdict", "stronger", "depth"]

THRESHOLDS: dict[Question, tuple[float, float, float]] = {
    "verdict": (8.0, 15.0, 8.0),
    "stronger": (40.0, 110.0, 60.0),
    "depth": (8.0, 40.0, 25.0),
}
"""The rise in Φ that rules a model out, in 1, 2 and 3 dimensions. See docs/methods/scorecard.md.

The structure makes every body too faint, so it takes more to rule out a stronger one."""
_CHANCE = 3.84
"""The part of a threshold that is due to noise: χ² of one degree of freedom, at 95%."""
_SETTLED, _SPAN = 0.07, 3
"""A search has converged once so many steps gain less than this share of the threshold."""
_NEARLY = 0.004
"""With kept sensitivities, the free search ends at this share of Φ, and its slope is taken off."""
_MOVED = 0.5
_FIRST_STEPS, MOST_STEPS, _ROUNDS, _SAME_SCALE = 6, 80, 3, 0.15


class EvidenceSettings(AppraisalSettings):
    """For an appraisal that compares minima of the objective."""

    threshold: float | None = advanced_setting(
        None,
        "Evidence needed",
        "The rise in misfit plus structure that rules a model out. By default, the value that was "
        "calibrated on test earths.",
        ge=0.1,
        le=1e6,
    )
    max_iterations: int = advanced_setting(
        100, "Most iterations", "The limit for each search.", ge=1, le=1000
    )


@dataclass(frozen=True, eq=False)
class Held:
    """The best model under some constraint."""

    point: Point
    free: Point
    """The optimum that it was compared with."""
    threshold: float
    imposed: float
    """The structure that the constraint itself adds, such as the edges of a painted body. That is
    the user's own proposal, and no evidence against it."""
    is_converged: bool = True

    @property
    def structure_rise(self) -> float:
        rise = self.point.structure - self.free.structure
        return rise - min(self.imposed, max(rise, 0.0))

    @property
    def evidence(self) -> float:
        return max(self.point.misfit - self.free.misfit + self.structure_rise, 0.0)

    @property
    def is_allowed(self) -> bool:
        return self.evidence <= self.threshold

    def to_json(self) -> Json:
        """Return the keys that every summary has for it."""
        return {
            "evidence": self.evidence,
            "threshold": self.threshold,
            "misfit_rise": self.point.misfit - self.free.misfit,
            "structure_rise": self.structure_rise,
            "refit_stop_reason": "converged" if self.is_converged else "max_iterations",
        }


@dataclass(eq=False)
class Optimum:
    """The model of least Φ found so far. Its problem carries the limits."""

    objective: Objective
    point: Point
    sensitivities: Sensitivities
    freedom: Freedom
    """Holds the locked cells."""
    correlation: float
    settings: EvidenceSettings
    forward_solves: int = 0

    @classmethod
    def of(cls, base: Base, settings: EvidenceSettings, context: Context) -> Self:
        """Find the optimum from the base model, or recall it."""
        whole, data = base.problem.geometry, base.problem.observations
        problem = Limited(
            base.problem, *np.log(settings.constraints.limits_ohm_m(base.parameters, whole))
        )
        locked = settings.constraints.locked_cells(whole)
        first, second = locked[whole.neighbours.T]
        structure = Structure.of(whole.without_links(first | second))
        objective = Objective(problem, data.values, data.errors, structure, base.control)
        freedom = Freedom.of(problem.geometry).holding(locked)
        key = [base.parameters, base.predicted, data.values, data.errors, structure.weights]
        key += [structure.anisotropy.data, freedom.group, freedom.lower, freedom.upper]
        parameters, predicted, errors, correlation, basis, rows, *tilt = cached(
            "optima", key, lambda: _find(base, objective, freedom, context), base.worked_out
        )
        objective = replace(objective, errors=errors)
        sensitivities = Sensitivities(basis, rows)
        if tilt:
            objective = replace(
                objective, structure=replace(structure, tilt=Tilt(tilt[0], parameters))
            )
            sensitivities = KeptSensitivities(basis, rows, errors)
        point = objective.point(parameters, predicted)
        return cls(objective, point, sensitivities, freedom, float(correlation), settings)

    @property
    def error_scale(self) -> float:
        """The typical factor on the stated errors."""
        return float(np.median(self.objective.errors / self.objective.problem.observations.errors))

    def threshold(self, question: Question) -> float:
        """Return the rise in Φ that rules a model out, raised if the residuals are correlated."""
        more = _CHANCE * 2 * self.correlation / (1 - self.correlation)
        return self.settings.threshold or _calibrated(question, self.objective) + more

    def hold(
        self,
        start: FloatArray,
        freedom: Freedom,
        context: Context,
        is_sign_enough: bool = False,
        question: Question = "verdict",
    ) -> Held:
        """Minimise Φ with less freedom. If that ends below the optimum, go on from there.

        With kept sensitivities it ends there: the optimum is too dear to find again.
        Far above the threshold the evidence is found to a few percent, or only roughly if it is
        enough to know on which side it lies.
        """
        problem, threshold = self.objective.problem, self.threshold(question)
        descent = Descent(self.objective, start, self.sensitivities, freedom)
        imposed = max(self.objective.structure(freedom.clip(start)) - self.point.structure, 0.0)
        is_kept = self.sensitivities.is_kept
        share, way, values = 0.25 if is_sign_enough else 0.05, [], []
        for number, point in enumerate(descent):
            context.check_cancelled()
            way.append(Held(point, self.point, threshold, imposed))
            values.append(point.value)
            rms, evidence = problem.observations.rms(point.predicted), way[-1].evidence
            context.report(
                f"Refitting, iteration {number}: RMS {rms:.2f}, evidence {evidence:,.0f}",
                number / (number + 10),
                Step(number, rms, problem.model(point.parameters)),
            )
            enough = max(_SETTLED * threshold, share * (evidence - threshold))
            is_converged = _gain(values) < enough or (is_kept and point.value < self.point.value)
            if is_converged or number == self.settings.max_iterations:
                break
        else:
            is_converged = True
        self.forward_solves += descent.forward_solves
        if not is_kept:
            self.improve_from(point, context)
        # The search may have given up some fit to be rid of the imposed structure.
        way = [replace(held, free=self.point, is_converged=is_converged) for held in reversed(way)]
        return way[0] if way[0].is_allowed else min(way, key=lambda held: held.evidence)

    def improve_from(self, point: Point, context: Context) -> None:
        """Take up the free search again from a model that is clearly better than the optimum."""
        if point.value > self.point.value - 2 * _SETTLED * self.threshold("verdict"):
            return
        descent = Descent(self.objective, point.parameters, self.sensitivities, self.freedom)
        self.point = min(point, _converged(descent, self.objective, context), key=lambda p: p.value)
        self.sensitivities = descent.sensitivities
        self.forward_solves += descent.forward_solves


def _calibrated(question: Question, objective: Objective) -> float:
    """Return the calibrated threshold. It is lower where the structure weighs less."""
    return THRESHOLDS[question][objective.problem.geometry.dimensions - 1]


def _gain(values: Sequence[float]) -> float:
    return values[-1 - _SPAN] - values[-1] if len(values) > _SPAN else np.inf


def _converged(descent: Descent, objective: Objective, context: Context) -> Point:
    values, enough = [], _SETTLED * _calibrated("verdict", objective)
    share = _NEARLY if descent.sensitivities.is_kept else 0.0
    for point in islice(descent, MOST_STEPS):
        context.check_cancelled()
        values.append(point.value)
        rms = objective.problem.observations.rms(point.predicted)
        done = len(values) / (len(values) + 10)
        context.report(f"Finding the simplest model that fits: RMS {rms:.2f}", done)
        if _gain(values) < max(enough, share * point.value):
            break
    return point


def _find(base: Base, objective: Objective, freedom: Freedom, context: Context) -> list[AnyArray]:
    """Estimate the errors and take a few steps, in turn, until the errors stay; then converge."""
    svd = decompose(base, context) if has_blocks(base.jacobian) else None
    context.report("Estimating the size of the errors")
    data, parameters = base.problem.observations, base.parameters
    predicted, jacobian = base.predicted, base.jacobian
    objective = replace(objective, errors=data.errors * np.clip(base.rms, 0.3, None))
    for number in range(_ROUNDS + 1):
        found, s = (
            KeptSensitivities.from_svd(objective, parameters, svd)
            if svd
            else Sensitivities.of(objective, parameters, jacobian)
        )
        noise = estimate_noise(data, predicted, objective.errors, found.basis, s)
        change = abs(np.median(np.log(noise.errors / objective.errors)))
        objective = replace(objective, errors=noise.errors)
        descent = Descent(objective, parameters, found.at(objective, jacobian), freedom)
        if number == _ROUNDS or (number and change < _SAME_SCALE):
            break
        for point in islice(descent, _FIRST_STEPS + 1):
            context.check_cancelled()
            context.report(
                f"Estimating the size of the errors: RMS {data.rms(point.predicted):.2f}"
            )
        parameters, predicted = point.parameters, point.predicted
        jacobian = objective.problem.linearize(parameters).jacobian
    point = _converged(descent, objective, context)
    if svd and _has_moved(svd, point.parameters - base.parameters):
        jacobian = objective.problem.linearize(point.parameters).jacobian
        again = streamed(jacobian, data.errors, partial(report_rows, context))
        found = KeptSensitivities.from_svd(objective, point.parameters, again or svd)[0]
        del again
        descent = Descent(objective, point.parameters, found, freedom)
        point = _converged(descent, objective, context)
    found = descent.sensitivities
    solved = [point.parameters, point.predicted, noise.errors, np.array(noise.correlation)]
    return [*solved, found.basis, found.rows, *([_slope(objective, point, freedom)] if svd else [])]


def _has_moved(svd: Svd, change: FloatArray) -> bool:
    """Whether the cells that the data sense have changed so much that the Jacobian is another."""
    return bool(np.average(change**2, weights=svd.squares) > _MOVED**2)


def _slope(objective: Objective, point: Point, freedom: Freedom) -> FloatArray:
    """Return the half gradient that a search has left, but for what the limits hold.

    With that taken off Φ, the point is a minimum. A refit then cannot pay for a feature with gains
    that the free search would have made too, had it gone on.
    """
    with objective.control.warm():
        linear = objective.problem.linearize(point.parameters)
    slope = objective.misfit_gradient(linear) + objective.structure.half_gradient(point.parameters)
    return np.where(freedom.blocked(point.parameters, -slope) | (freedom.group < 0), 0.0, slope)
