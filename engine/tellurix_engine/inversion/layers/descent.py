"""Levenberg-Marquardt within limits, from many starts at once."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tellurix_engine.conventions import BoolArray, FloatArray, IntArray

Objective = Callable[[FloatArray, IntArray], tuple[FloatArray, FloatArray, FloatArray]]
"""Takes models and the numbers of their starts. Returns the value, the gradient, and a positive
semi-definite curvature of each. The value has no unit; where it is infinite no step is taken."""

_LONGEST_STEP = 2.0


@dataclass(frozen=True, eq=False)
class Descent:
    """The final model, objective and gradient of each start, and whether it converged."""

    models: FloatArray
    value: FloatArray
    gradient: FloatArray
    settled: BoolArray
    iterations: int


def descend(
    objective: Objective,
    starts: FloatArray,
    lower: FloatArray,
    upper: FloatArray,
    iterations: int,
    tolerance: float,
) -> Descent:
    """Minimise the objective from each start, until the predicted gain is below `tolerance`.

    `lower` and `upper` hold for all the starts, or have a row for each.
    """
    models = np.clip(starts, lower, upper)
    lower, upper = np.broadcast_to(lower, models.shape), np.broadcast_to(upper, models.shape)
    value, gradient, curvature = objective(models, np.arange(len(models)))
    damping, patience = np.full(len(models), 0.3), np.full(len(models), 2.0)
    settled = np.zeros(len(models), dtype=np.bool_)
    active = np.flatnonzero(np.isfinite(value))
    made = 0
    while len(active) and made < iterations:
        made += 1
        here, slope, hess = models[active], gradient[active], curvature[active]
        step = _step(slope, hess, damping[active], lower[active] - here, upper[active] - here)
        predicted = -np.einsum("kp,kp->k", step, slope + 0.5 * np.einsum("kpq,kq->kp", hess, step))
        there = np.clip(here + step, lower[active], upper[active])
        trial = objective(there, active)
        gain = value[active] - trial[0]
        better = gain > 0
        moved = active[better]
        models[moved] = there[better]
        for kept, new in zip((value, gradient, curvature), trial, strict=True):
            kept[moved] = new[better]
        # Nielsen's rule, which sets the damping by the ratio of actual to predicted gain.
        share = np.clip(np.where(better, gain, 0) / np.maximum(predicted, 1e-300), 0, 1)
        factor = np.where(better, np.maximum(0.2, 1 - (2 * share - 1) ** 3), patience[active])
        patience[active] = np.where(better, 2.0, 2 * patience[active])
        # A small predicted gain under heavy damping means only that the step was kept short.
        done = (np.abs(predicted) < tolerance) & ((damping[active] < 1e-3) | (share < 0.75))
        damping[active] = np.clip(damping[active] * factor, 1e-9, 1e15)
        settled[active[done]] = True
        active = active[~done]
    return Descent(models, value, gradient, settled, made)


def _step(
    slope: FloatArray, hess: FloatArray, damping: FloatArray, below: FloatArray, above: FloatArray
) -> FloatArray:
    """Return damped Newton steps that stay between `below` and `above`."""
    unit = np.eye(slope.shape[1])
    least = 1e-13 * np.einsum("kpp->k", hess)  # Less would be lost in rounding.
    matrix = hess + np.maximum(damping, least)[:, None, None] * unit
    held = ((below >= 0) & (slope >= 0)) | ((above <= 0) & (slope <= 0)) | (below >= above)

    def solve(rows: BoolArray | slice, fixed: FloatArray) -> FloatArray:
        system = np.where(held[rows, :, None], unit, matrix[rows])
        wanted = np.where(held[rows], fixed, -slope[rows])
        found = np.linalg.solve(system, wanted[:, :, None])[:, :, 0]
        return np.asarray(found / np.maximum(np.abs(found).max(axis=1) / _LONGEST_STEP, 1)[:, None])

    step = solve(slice(None), np.zeros_like(slope))
    # Fix the parameters that cross a limit on it, and solve again for the others.
    crossed = (step < below - 1e-12) | (step > above + 1e-12)
    if (again := np.asarray(crossed.any(axis=1))).any():
        held |= crossed
        step[again] = solve(again, np.clip(step, below, above)[again])
    return np.clip(step, below, above)
