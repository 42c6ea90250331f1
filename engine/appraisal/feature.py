"""The feature test: do the data need what lies in this region?

The region is given one resistivity, and three models answer, each checked by the true forward
solver: the trial itself, its nullspace projection, and a refit with the region held. The refit
decides the verdict. The trial alone would overstate the need, because small changes elsewhere
often make up for it; the projection shows that the data see the feature, but not that it has
to lie there.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from engine.appraisal.nullspace import PAPER_EPSILON, Projector
from engine.conventions import DECADE, BoolArray, FloatArray, Json
from engine.earth.model import RESISTIVITY_RANGE_OHM_M
from engine.earth.regions import Region
from engine.errors import InputError
from engine.inversion.regularizer import Regularizer
from engine.inversion.settings import ConstraintSettings, cells_in
from engine.inversion.smoothest import SmoothestSearch, out_of_reach
from engine.method import Context, Findings, Inputs, Method, Step
from engine.problem import Geometry, Limited, Locked, Problem
from engine.settings import setting

Verdict = Literal["not_required", "replaceable", "required"]

_REFIT_PULL = 0.1
"""The weight of the change itself against its roughness: a change fades over about 3 cells."""
_CLEARLY_LARGE = 4.0
"""A refit whose largest change is this many times the threshold ends as soon as it just fits:
smoothing it further would not alter the verdict."""
_POOR_FIT = 1.5


class FeatureSettings(ConstraintSettings):
    """Settings of `feature`."""

    region: Region = setting(
        ...,
        "Region",
        "A box [y0, y1, z0, z1] or a polygon [[y, z], ...] round the feature, in metres.",
        unit="m",
    )
    resistivity: float | None = setting(
        None,
        "Replace it with",
        "The resistivity that the region is given. By default, the median along its outline.",
        unit="Ωm",
        ge=RESISTIVITY_RANGE_OHM_M[0],
        le=RESISTIVITY_RANGE_OHM_M[1],
    )
    tolerance: float = setting(
        1.05,
        "Fit tolerance",
        "A model fits when its RMS is at most this times the larger of the base model's and 1.",
        advanced=True,
        ge=1,
        le=10,
    )
    small_change: float = setting(
        0.3,
        "Small change",
        "A feature is not required if a model without it fits with no other cell changed by more "
        "than this.",
        unit="decades",
        advanced=True,
        gt=0,
        le=5,
    )
    epsilon: float = setting(
        PAPER_EPSILON,
        "Nullspace cut ε",
        "Eigenvalues of J Jᵀ below this share of the largest count as zero in the projection.",
        advanced=True,
        ge=1e-12,
        le=0.5,
    )
    max_iterations: int = setting(
        100, "Most iterations", "The limit for the refit.", advanced=True, ge=1, le=1000
    )


@dataclass(frozen=True, eq=False)
class Trial:
    """The model without the feature, and what a refit may not touch."""

    parameters: FloatArray
    inside: BoolArray
    held: BoolArray
    resistivity_ohm_m: float


def surroundings_ohm_m(inside: BoolArray, parameters: FloatArray, geometry: Geometry) -> float:
    """Return the median resistivity along a region's outline, just outside it."""
    crossing = inside[geometry.neighbours].sum(axis=1) == 1
    pairs = geometry.neighbours[crossing]
    outer = pairs[~inside[pairs]]
    sizes = geometry.sizes_m[outer]
    face = sizes.prod(axis=1) / sizes[np.arange(len(outer)), geometry.neighbour_axis[crossing]]
    return float(np.exp(np.quantile(parameters[outer], 0.5, weights=face, method="inverted_cdf")))


def make_trial(inputs: Inputs, settings: FeatureSettings) -> Trial:
    """Replace the region, or raise an `InputError` if that would test nothing."""
    geometry, base = inputs.problem.geometry, inputs.parameters
    inside = cells_in(settings.region, geometry)
    held = inside | settings.locked_cells(geometry)
    if held.all():
        raise InputError(
            "The region and the locked regions cover the whole model, so nothing could make up "
            "for the feature. Draw a smaller region."
        )
    resistivity = settings.resistivity or surroundings_ohm_m(inside, base, geometry)
    parameters = np.where(inside, math.log(resistivity), base)
    if np.abs(parameters - base).max() < 1e-6:
        raise InputError(
            f"The region already has {resistivity:.4g} Ωm throughout, so there is nothing to "
            "test. Draw it round a feature, or set another resistivity."
        )
    return Trial(parameters, inside, held, resistivity)


def _refit(
    problem: Problem, trial: FloatArray, limit: float, settings: FeatureSettings, context: Context
) -> SmoothestSearch:
    """Search for the least change to the trial that fits."""
    regularizer = Regularizer(problem.geometry, trial, _REFIT_PULL)
    search = SmoothestSearch(
        problem, regularizer, trial, limit, settings.max_iterations, out_of_reach
    )
    for iterate in search:
        context.report(
            f"Refitting, iteration {iterate.iteration}: RMS {iterate.rms:.2f}",
            0.3 + 0.7 * search.fraction_done,
            Step(iterate.iteration, iterate.rms, problem.model(iterate.parameters)),
        )
        context.check_cancelled()
        largest = np.abs(search.best.parameters - trial).max() / DECADE
        just_fits = iterate.rms <= limit and search.on_target(iterate.rms)
        if just_fits and largest > _CLEARLY_LARGE * settings.small_change:
            break
    return search


def run(inputs: Inputs, settings: FeatureSettings, context: Context) -> Findings:
    """Test one feature of a model."""
    problem, base = inputs.problem, inputs.parameters
    trial = make_trial(inputs, settings)
    context.report("Solving for the base model and its sensitivities", 0.0)
    linear = problem.linearize(base)
    limit = settings.tolerance * max(problem.observations.rms(linear.predicted), 1.0)

    context.report("Projecting the change onto the nullspace", 0.1)
    errors = problem.observations.errors
    projector = Projector.at_cut(linear.jacobian, errors, settings.epsilon, context)
    projected = problem.geometry.clip(base + projector(trial.parameters - base))

    outside = Locked(problem, trial.held, trial.parameters)
    start = trial.parameters[outside.free]
    limits = settings.limits_ohm_m(base)
    search = _refit(Limited(outside, *np.log(limits)), start, limit, settings, context)
    refit = search.best if search.stop_reason == "target_reached" else search.closest
    refitted = outside.expand(refit.parameters)

    models = {
        "model": base,
        "trial": trial.parameters,
        "projected": projected,
        "refitted": refitted,
    }
    predictions = {
        "model": linear.predicted,
        "trial": problem.predict(trial.parameters),
        "projected": problem.predict(projected),
        "refitted": refit.predicted,
    }
    rms = {name: problem.observations.rms(values) for name, values in predictions.items()}
    summary: Json = {
        "rms": {"base": rms.pop("model"), **rms},
        "rms_limit": limit,
        "restored": projector.restored(trial.parameters - base),
        "rank": projector.rank,
        "resistivity": trial.resistivity_ohm_m,
        "cells": int(trial.inside.sum()),
        "limits": list(limits),
        "small_change": settings.small_change,
        **_largest_change(problem, trial.parameters, refitted, settings.small_change),
        "refit_stop_reason": search.stop_reason,
        "forward_solves": 3 + search.forward_solves,
    }
    summary["verdict"] = _verdict(summary)
    summary["sentence"] = _sentence(summary, settings)
    return Findings(
        summary,
        {name: problem.model(parameters) for name, parameters in models.items()},
        predictions,
        notes=_notes(summary, settings, np.exp(start)),
    )


def _largest_change(problem: Problem, trial: FloatArray, refit: FloatArray, small: float) -> Json:
    change = np.abs(refit - trial) / DECADE
    at = int(change.argmax())
    return {
        "largest_change": float(change[at]),
        "largest_change_at_m": dict(
            zip(problem.geometry.axes, problem.geometry.centres_m[at].tolist(), strict=True)
        ),
        "largest_change_ohm_m": [math.exp(trial[at]), math.exp(refit[at])],
        "cells_changed_much": int(np.sum(change > small)),
    }


def _verdict(summary: Json) -> Verdict:
    if summary["rms"]["refitted"] > summary["rms_limit"]:
        return "required"
    return "replaceable" if summary["cells_changed_much"] else "not_required"


def _sentence(summary: Json, settings: FeatureSettings) -> str:
    rms = f"RMS {summary['rms']['refitted']:.3f}"
    limit = f"limit {summary['rms_limit']:.3f}"
    without = f"with the region set to {_plain(summary['resistivity'])} Ωm"
    largest, small = summary["largest_change"], settings.small_change
    if summary["verdict"] == "not_required":
        rest = (
            f"no other cell changed by more than {max(largest, 0.01):.2f} decades (up to "
            f"{small:g} is small)"
            if largest
            else "nothing else had to change"
        )
        return (
            f"The data do not require this feature: {without}, a model still fits "
            f"({rms}, {limit}), and {rest}."
        )
    if summary["verdict"] == "replaceable":
        place = ", ".join(
            f"{axis} = {_plain(metres / 1000)} km"
            for axis, metres in summary["largest_change_at_m"].items()
        )
        before, after = map(_plain, summary["largest_change_ohm_m"])
        return (
            f"The data need something like this feature, but not in this place: {without}, the "
            f"refit fits ({rms}, {limit}) only after a change of {largest:.2f} decades elsewhere "
            f"(up to {small:g} is small), from {before} to {after} Ωm at {place}."
        )
    low, high = map(_plain, summary["limits"])
    locks = " and the locked regions held" if settings.locked else ""
    cut_short = summary["refit_stop_reason"] == "max_iterations"
    ending = " It was cut short by the limit on iterations." if cut_short else ""
    return (
        f"The data require this feature: {without}, the best model found has {rms} ({limit}), "
        f"with the other cells free from {low} to {high} Ωm{locks}. This is the end of a search, "
        f"not a proof.{ending}"
    )


def _notes(summary: Json, settings: FeatureSettings, free_ohm_m: FloatArray) -> tuple[str, ...]:
    notes = []
    if summary["rms"]["base"] > _POOR_FIT:
        notes.append(
            f"The base model itself fits poorly (RMS {summary['rms']['base']:.2f}), so the limit "
            "is loose, and a refit can make up for the feature by fitting other data better. "
            "Check that the modes and the error floor are those of its inversion."
        )
    low, high = summary["limits"]
    if beyond := np.count_nonzero(np.abs(np.clip(free_ohm_m, low, high) / free_ohm_m - 1) > 1e-9):
        notes.append(
            f"Outside the region, {beyond} of the base model's cells lie beyond the limits "
            f"({_plain(low)} to {_plain(high)} Ωm) and had to move too. The verdict may be due to "
            "that, and not to the feature."
        )
    if summary["refit_stop_reason"] == "max_iterations":
        notes.append(
            f"The refit was still improving when it reached its {settings.max_iterations} "
            "iterations. Allow more before relying on this verdict."
        )
    return tuple(notes)


def _plain(number: float) -> str:
    """Write three significant figures without an exponent."""
    return np.format_float_positional(number, 3, fractional=False, trim="-")


METHOD = Method(
    name="feature",
    kind="appraisal",
    title="Feature test",
    purpose="Removes a feature from a model and searches for a model that fits without it.",
    settings=FeatureSettings,
    run=run,
    check=make_trial,
)
