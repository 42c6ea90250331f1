"""Sharp models: a smooth stage, then a stabiliser that favours compact bodies or clean edges."""

from typing import Literal

import numpy as np
from scipy import sparse

from engine.earth.anisotropy import LevelSettings
from engine.earth.volume_design import VolumeSettings
from engine.inversion.course import Course
from engine.inversion.minimum_support import SupportSteps
from engine.inversion.regularizer import Regularizer, by_direction, differences
from engine.inversion.search import Iterate
from engine.inversion.settings import SmoothingSettings, WeightSettings, lateral_average
from engine.inversion.smoothest import SmoothestSearch
from engine.inversion.stabilizers import Shape, Stabilizer, focusing_parameter
from engine.method import Context, Findings, Inputs, Method
from engine.settings import setting

_NAMES = {
    "support": "support",
    "gradient_support": "gradient support",
    "total_variation": "variation",
}
_STEADY = 0.01


class FocusingSettings(VolumeSettings, LevelSettings, WeightSettings, SmoothingSettings):
    """Settings of `focusing`. The choice of weight is that of the smooth stage."""

    stabilizer: Literal["support", "gradient_support", "total_variation"] = setting(
        "support",
        "Keep small",
        "support: the area that differs from the background. gradient_support: the length of the "
        "edges. total_variation: the sum of the steps across them.",
    )
    focusing: float | None = setting(
        None,
        "Focusing parameter",
        "e, in ln ρ. Changes well above it all cost the same, so a smaller one is sharper. By "
        "default it is chosen from the smooth model.",
        advanced=True,
        ge=1e-3,
        le=10,
    )
    smoothing: float = setting(
        0.03,
        "Smoothing kept",
        "The weight of roughness beside the support. It keeps a body from shrinking to a few "
        "cells on a limit. 0 is the paper's stabiliser.",
        advanced=True,
        ge=0,
        le=10,
    )


def run(inputs: Inputs, settings: FocusingSettings, context: Context) -> Findings:
    course = Course(inputs, settings)
    problem, cells, target = course.problem, course.problem.geometry, settings.target_rms
    roughness = course.smoothness(settings)
    rule, half = settings.rule(), (settings.max_iterations + 1) // 2
    smooth = SmoothestSearch(problem, roughness, course.start, target, half, rule=rule, steady=0.2)
    course.follow(smooth, context, share=(0.0, 0.4))
    last = smooth.history[-1]
    if not (most := settings.max_iterations - last.iteration):
        return course.findings(smooth, "the smoothest model found")
    # With no target, or one that no smooth model reaches, the misfit that was reached is kept.
    if smooth.stop_reason != "target_reached":
        target = last.rms
    reference, steps = roughness.reference, None

    if settings.stabilizer == "support":
        if course.given_reference is None and settings.reference_resistivity is None:
            assert inputs.survey is not None
            reference = lateral_average(
                last.parameters, cells, inputs.survey.data.site_y_m, np.median
            )
        squares = problem.linearize(last.parameters).jacobian.squares(
            1 / problem.observations.errors
        )
        smooth.forward_solves += 1
        weights = np.sqrt(squares / squares.mean()) + settings.reference_weight
        e = settings.focusing or focusing_parameter(last.parameters - reference, weights)
        kept = Regularizer.of(settings.smoothing * roughness.matrix, reference)
        stabilizer = Stabilizer(
            sparse.eye_array(len(cells), format="csr"), weights, "support", e, kept
        )
        steps = SupportSteps(problem, stabilizer, target, squares)
    else:
        jumps, weights = differences(cells), by_direction(cells, settings.lateral_smoothing)
        e = settings.focusing or focusing_parameter(jumps @ (last.parameters - reference), weights)
        pull = Regularizer.of(
            settings.reference_weight * sparse.eye_array(len(cells), format="csr"), reference
        )
        shape: Shape = "support" if settings.stabilizer == "gradient_support" else "variation"
        stabilizer = Stabilizer(jumps, weights, shape, e, pull)

    def measures(iterate: Iterate) -> dict[str, float]:
        alpha, misfit = iterate.alpha or 0.0, len(iterate.predicted) * iterate.rms**2
        return {
            "roughness": roughness(iterate.parameters),
            "stabilizer": iterate.structure,
            "functional": misfit + alpha * iterate.structure,
            "alpha": alpha,
        }

    sharp = SmoothestSearch(
        problem, stabilizer, last.parameters, target, most, steps=steps, steady=_STEADY
    )
    course.follow(sharp, context, measures, (0.4, 1.0))
    if smooth.stop_reason != "target_reached":
        sharp.missed = smooth.stop_reason
    found = f"the model of least {_NAMES[settings.stabilizer]} found"
    return course.findings(sharp, found, focusing=e, smooth_iterations=last.iteration)


METHOD = Method(
    name="focusing",
    kind="inversion",
    title="Focusing inversion",
    purpose="Sharpens a smooth model into compact bodies with clean edges, at the same misfit.",
    settings=FocusingSettings,
    run=run,
    check=Course,
)
