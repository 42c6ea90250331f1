"""Refitting a trial model: the least change to its other cells that makes it fit."""

import math
from dataclasses import dataclass

import numpy as np

from engine.appraisal.base import AppraisalSettings, Base
from engine.conventions import DECADE, BoolArray, FloatArray
from engine.inversion.regularizer import Regularizer
from engine.inversion.smoothest import SmoothestSearch, StopReason, out_of_reach
from engine.method import Context, Step
from engine.problem import Limited, Locked
from engine.settings import setting

_PULL = 0.1
"""The weight of the change itself against its roughness: a change fades over about 3 cells."""


class RefitSettings(AppraisalSettings):
    max_iterations: int = setting(
        100, "Most iterations", "The limit for a refit.", advanced=True, ge=1, le=1000
    )


@dataclass(frozen=True, eq=False)
class Refit:
    """The least-changed model that fits or, if none was found, the one that came closest."""

    parameters: FloatArray
    predicted: FloatArray
    rms: float
    stop_reason: StopReason
    forward_solves: int
    at_trial: FloatArray | None
    """The trial's own response, unless the limits made the search start elsewhere."""


def refit(
    base: Base,
    trial: FloatArray,
    held: BoolArray,
    settings: RefitSettings,
    context: Context,
    enough_decades: float = math.inf,
) -> Refit:
    """Search with some cells held at the trial's values, and the rest within the limits.

    A model that just fits with a change above `enough_decades` is not smoothed further.
    """
    outside = Locked(base.problem, held, trial)
    start = trial[outside.free]
    problem = Limited(
        outside, *np.log(settings.limits_ohm_m(base.parameters, base.problem.geometry))
    )
    regularizer = Regularizer(problem.geometry, start, _PULL)
    search = SmoothestSearch(
        problem, regularizer, start, base.limit, settings.max_iterations, out_of_reach
    )
    for iterate in search:
        context.report(
            f"Refitting, iteration {iterate.iteration}: RMS {iterate.rms:.2f}",
            0.3 + 0.7 * search.fraction_done,
            Step(iterate.iteration, iterate.rms, problem.model(iterate.parameters)),
        )
        context.check_cancelled()
        largest = (
            np.abs((search.best.parameters - start) * ~problem.geometry.is_angle).max() / DECADE
        )
        if iterate.rms <= base.limit and search.on_target(iterate.rms) and largest > enough_decades:
            break
    found = search.best if search.stop_reason == "target_reached" else search.closest
    whole = outside.expand(found.parameters)
    at_trial = search.history[0].predicted if np.array_equal(search.start, start) else None
    return Refit(
        whole, found.predicted, found.rms, search.stop_reason, search.forward_solves, at_trial
    )
