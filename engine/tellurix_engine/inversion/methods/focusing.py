"""Sharp models: a smooth stage, then a stabiliser that favours compact bodies or clean edges."""

from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np
from scipy import sparse

from tellurix_engine.conventions import FloatArray
from tellurix_engine.core.cost import Workload
from tellurix_engine.core.method import Context, Findings, Inputs, Method
from tellurix_engine.core.problem import Geometry, Problem
from tellurix_engine.earth.anisotropy.settings import LevelSettings
from tellurix_engine.earth.meshing.volume_settings import BasisSettings, VolumeSettings
from tellurix_engine.inversion.driver import InversionDriver
from tellurix_engine.inversion.methods.minimum_support import SupportSteps
from tellurix_engine.inversion.quasi_newton import quickest_search
from tellurix_engine.inversion.regularisation.regularizer import (
    Matrix,
    Regularizer,
    by_direction,
    differences,
    sensitivity_weights,
)
from tellurix_engine.inversion.regularisation.stabilizers import (
    Shape,
    Stabilizer,
    focusing_parameter,
)
from tellurix_engine.inversion.regularisation.weight_rules import WeightRule
from tellurix_engine.inversion.search import Iterate
from tellurix_engine.inversion.settings import (
    InversionSettings,
    SmoothingSettings,
    WeightSettings,
    lateral_average,
)
from tellurix_engine.inversion.smoothest import SmoothestSearch
from tellurix_engine.settings import advanced_setting, group, setting

_NAMES = {
    "support": "support",
    "gradient_support": "gradient support",
    "total_variation": "variation",
}
_STEADY, _STAGES, _GAIN, _SHARE_OF_ANOMALY = 0.01, 3, 0.02, 0.25


class FocusingSettings(InversionSettings):
    """Settings of `focusing`. The choice of weight is that of the smooth stage."""

    roughness: SmoothingSettings = group()
    weighting: WeightSettings = group()
    mean_resistivity: LevelSettings = group()
    volume_solver: BasisSettings = group()
    volume_mesh: VolumeSettings = group()
    stabilizer: Literal["support", "gradient_support", "total_variation"] = setting(
        "support",
        "Keep small",
        "support: the area that differs from the background. gradient_support: the length of the "
        "edges. total_variation: the sum of the steps across them.",
    )
    focusing: float | None = advanced_setting(
        None,
        "Focusing parameter",
        "e, in ln ρ. Changes well above it all cost the same, so a smaller one is sharper. By "
        "default it is chosen from the smooth model.",
        ge=1e-3,
        le=10,
    )
    smoothing: float = advanced_setting(
        0.03,
        "Smoothing kept",
        "The weight of roughness beside the support. It keeps a body from shrinking to a few "
        "cells on a limit. 0 is the paper's stabiliser.",
        ge=0,
        le=10,
    )


def run(inputs: Inputs, settings: FocusingSettings, context: Context) -> Findings:
    if inputs.host and inputs.host.approximation and settings.max_iterations >= _STAGES:
        return _staged(inputs, inputs.host.approximation, settings, context)
    driver = InversionDriver(inputs, settings)
    problem, cells, target = driver.problem, driver.problem.geometry, driver.target
    roughness = driver.smoothness(settings.roughness)
    rule, half = settings.weighting.rule(target), (settings.max_iterations + 1) // 2
    search = partial(quickest_search, inputs, context, problem)
    smooth = search(roughness, driver.start, rule, half, steady=0.2)
    driver.follow(smooth, context, share=(0.0, 0.4))
    last = smooth.history[-1]
    if not (most := settings.max_iterations - last.iteration):
        return driver.findings(smooth, "the smoothest model found")
    # With no target, or one that no smooth model reaches, the misfit that was reached is kept.
    if smooth.stop_reason != "target_reached":
        target = smooth.target if smooth.missed else last.rms
    reference, squares = roughness.reference, None
    if settings.stabilizer == "support":
        is_given = driver.given_reference is not None or settings.roughness.reference_resistivity
        if not (is_given or inputs.host):
            assert inputs.survey is not None
            reference = lateral_average(
                last.parameters, cells, inputs.survey.data.site_y_m, np.median
            )
        squares = _squares(problem, last.parameters)
        smooth.forward_solves += 1
    stabilizer = _stabilizer(settings, cells, roughness, reference, last.parameters, squares)
    if inputs.has_only_products:
        sharp = search(stabilizer, last.parameters, WeightRule(target), most)
    else:
        sharp = _sharpening(problem, stabilizer, last.parameters, target, most, squares)
    driver.follow(sharp, context, partial(_measures, roughness), (0.4, 1.0), may_relax=False)
    if smooth.stop_reason != "target_reached":
        sharp.missed = smooth.stop_reason
    found = f"the model of least {_NAMES[settings.stabilizer]} found"
    return driver.findings(sharp, found, focusing=stabilizer.e, smooth_iterations=last.iteration)


def _staged(
    inputs: Inputs, approximation: Problem, settings: FocusingSettings, context: Context
) -> Findings:
    """Invert a volume: minimum norm and focusing on the approximation, then rigorous focusing."""
    driver = InversionDriver(inputs, settings)
    quick = InversionDriver(replace(inputs, problem=approximation), settings).problem
    roughness, target = driver.smoothness(settings.roughness), driver.target
    reference, most = roughness.reference, settings.max_iterations
    share = max(1, most // 4)  # The most that each approximate stage takes.

    def follow(search: SmoothestSearch, stage: int, part: tuple[float, float]) -> Iterate:
        measures = partial(_measures, roughness, stage=stage)
        driver.follow(search, context, measures, part, stage < _STAGES, may_relax=False)
        return search.history[-1]

    weights = sparse.diags_array(
        sensitivity_weights(_squares(quick, driver.start), settings.roughness.reference_weight)
    )
    norm = Regularizer.of(Matrix(weights + settings.smoothing * roughness.matrix), reference)

    def is_spent(*_: object) -> bool:
        """Whether the true misfit has stopped falling, so that only the approximation gains."""
        return driver.misfits[-1] > (1 - _GAIN) * min(driver.misfits[:-1], default=np.inf)

    first = SmoothestSearch(
        quick,
        norm,
        driver.start,
        target,
        share,
        is_spent,
        rule=settings.weighting.rule(target),
        steady=0.2,
    )
    smooth = follow(first, 1, (0.0, 0.15))

    squares = _squares(quick, smooth.parameters) if settings.stabilizer == "support" else None
    if squares is not None and not settings.focusing:
        # The approximation understates a conductor. A smaller e would freeze it at that.
        e = _SHARE_OF_ANOMALY * float(np.abs(smooth.parameters - reference).max())
        settings = settings.model_copy(update={"focusing": max(e, 0.1)})
    stabilizer = _stabilizer(
        settings, quick.geometry, roughness, reference, smooth.parameters, squares
    )
    reached = max(target, (1 + 2 * _GAIN) * smooth.rms)  # A compact model needs a little room.
    second = _sharpening(quick, stabilizer, smooth.parameters, reached, share, squares, 3 * _STEADY)
    sharp = follow(second, 2, (0.15, 0.45))

    left = most - smooth.iteration - sharp.iteration
    third = _sharpening(
        driver.problem, stabilizer, sharp.parameters, target, left, squares, 10 * _STEADY
    )
    follow(third, 3, (0.45, 1.0))
    return driver.findings(
        third,
        f"the model of least {_NAMES[settings.stabilizer]} found",
        focusing=stabilizer.e,
        smooth_iterations=smooth.iteration,
        approximate_iterations=smooth.iteration + sharp.iteration,
    )


def _squares(problem: Problem, parameters: FloatArray) -> FloatArray:
    return problem.linearize(parameters).jacobian.squares(1 / problem.observations.errors)


def _stabilizer(
    settings: FocusingSettings,
    cells: Geometry,
    roughness: Regularizer,
    reference: FloatArray,
    smooth: FloatArray,
    squares: FloatArray | None,
) -> Stabilizer:
    """Build the chosen stabiliser. `squares`, the diagonal of JᵀJ, is for minimum support alone."""
    unit = sparse.eye_array(len(cells), format="csr")
    if squares is not None:
        weights = sensitivity_weights(squares, settings.roughness.reference_weight)
        e = settings.focusing or focusing_parameter(smooth - reference, weights)
        kept = Regularizer.of(settings.smoothing * roughness.matrix, reference)
        return Stabilizer(unit, weights, "support", e, kept)
    jumps, weights = differences(cells), by_direction(cells, settings.roughness.lateral_smoothing)
    e = settings.focusing or focusing_parameter(jumps @ (smooth - reference), weights)
    pull = Regularizer.of(settings.roughness.reference_weight * unit, reference)
    shape: Shape = "support" if settings.stabilizer == "gradient_support" else "variation"
    return Stabilizer(jumps, weights, shape, e, pull)


def _sharpening(
    problem: Problem,
    stabilizer: Stabilizer,
    start: FloatArray,
    target: float,
    most: int,
    squares: FloatArray | None,
    steady: float = _STEADY,
) -> SmoothestSearch:
    steps = None if squares is None else SupportSteps(problem, stabilizer, target, squares)
    return SmoothestSearch(problem, stabilizer, start, target, most, steps=steps, steady=steady)


def _measures(roughness: Regularizer, iterate: Iterate, **more: float) -> dict[str, float]:
    alpha, misfit = iterate.alpha or 0.0, len(iterate.predicted) * iterate.rms**2
    return {
        "roughness": roughness(iterate.parameters),
        "stabilizer": iterate.structure,
        "functional": misfit + alpha * iterate.structure,
        "alpha": alpha,
        **more,
    }


METHOD = Method(
    name="focusing",
    kind="inversion",
    title="Focusing inversion",
    purpose="Sharpens a smooth model into compact bodies with clean edges, at the same misfit.",
    settings=FocusingSettings,
    run=run,
    workload=Workload(3.5, formed=6),
    check=InversionDriver,
)
