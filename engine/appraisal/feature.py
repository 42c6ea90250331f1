"""The feature test: do the data need what lies in this region?

The region is given one resistivity, and three models answer, each checked by the true forward
solver: the trial itself, its nullspace projection, and a refit with the region held. The refit
decides the verdict. The trial alone would overstate the need, because small changes elsewhere
often make up for it; the projection shows that the data see the feature, but not that it has
to lie there.

In an anisotropic model the trial may instead make the region isotropic. The refit then keeps it
so, and may change its resistivity.
"""

import math
from dataclasses import replace
from typing import Literal

import numpy as np

from engine.appraisal.base import Base, notes_on_place
from engine.appraisal.feature_trial import FeatureSettings, Trial, make_trial
from engine.appraisal.nullspace import cut_projector
from engine.appraisal.refit import Refit, refit
from engine.conventions import DECADE, FloatArray, Json
from engine.cost import Appetite
from engine.data.lengths import length
from engine.data.prose import plain
from engine.earth.regions import EVERYWHERE
from engine.method import Context, Findings, Inputs, Method
from engine.problem import Problem

__all__ = ["METHOD", "FeatureSettings", "Trial", "make_trial", "run"]

Verdict = Literal["not_required", "replaceable", "required"]

_CLEARLY_LARGE = 4.0
"""A refit whose largest change is this many times the threshold ends as soon as it just fits:
smoothing it further would not alter the verdict."""


def _refit(base: Base, trial: Trial, settings: FeatureSettings, context: Context) -> Refit:
    if (tied := trial.isotropic) is None:
        enough = _CLEARLY_LARGE * settings.small_change
        return refit(base, trial.parameters, trial.held, settings, context, enough)
    start = trial.parameters[tied.kept]
    base = replace(base, problem=tied, parameters=start)
    found = refit(base, start, trial.held[tied.kept], settings, context)
    return replace(found, parameters=tied.expand(found.parameters), at_trial=None)


def run(inputs: Inputs, settings: FeatureSettings, context: Context) -> Findings:
    """Test one feature of a model."""
    trial = make_trial(inputs, settings)
    base = Base.of(inputs, settings)
    problem, change = base.problem, trial.parameters - base.parameters
    projector = cut_projector(base, settings, [change], context)
    projected = problem.geometry.clip(base.parameters + projector(change))
    found, geometry = _refit(base, trial, settings, context), problem.geometry
    refitted, limits = found.parameters, settings.limits_ohm_m(base.parameters, geometry)
    elsewhere = np.where(trial.inside | geometry.is_angle, trial.parameters, refitted)

    models = {
        "model": base.parameters,
        "trial": trial.parameters,
        "projected": projected,
        "refitted": refitted,
    }
    predictions = {
        "model": base.predicted,
        "trial": problem.predict(trial.parameters) if found.at_trial is None else found.at_trial,
        "projected": problem.predict(projected),
        "refitted": found.predicted,
    }
    rms = {name: problem.observations.rms(values) for name, values in predictions.items()}
    summary: Json = {
        "rms": {"base": rms.pop("model"), **rms},
        "rms_limit": base.limit,
        "restored": projector.restored(change),
        "rank": projector.rank,
        "resistivity": trial.resistivity_ohm_m,
        "cells": len(np.unique(geometry.cell[trial.inside])),
        "limits": list(limits),
        "small_change": settings.small_change,
        **_largest_change(problem, trial.parameters, elsewhere, settings.small_change),
        "refit_stop_reason": found.stop_reason,
        "forward_solves": 2 + (found.at_trial is None) + found.forward_solves,
    }
    summary["verdict"] = _verdict(summary)
    summary["sentence"] = _sentence(summary, settings)
    return Findings(
        summary,
        {name: problem.model(parameters) for name, parameters in models.items()},
        predictions,
        notes=base.notes
        + notes_on_place(inputs, settings.region)
        + _notes(summary, settings, np.exp(base.parameters[~trial.held & ~geometry.is_angle])),
    )


def _largest_change(
    problem: Problem, trial: FloatArray, refitted: FloatArray, small: float
) -> Json:
    change = np.abs(refitted - trial) / DECADE
    at = int(change.argmax())
    return {
        "largest_change": float(change[at]),
        "largest_change_at_m": {
            axis: float(centres[at])
            for axis, centres in zip(
                problem.geometry.axes, problem.geometry.centres_m.T, strict=True
            )
            if np.ptp(centres)  # Layers have no place along a profile.
        },
        "largest_change_ohm_m": [math.exp(trial[at]), math.exp(refitted[at])],
        "cells_changed_much": len(np.unique(problem.geometry.cell[change > small])),
    }


def _verdict(summary: Json) -> Verdict:
    if summary["rms"]["refitted"] > summary["rms_limit"]:
        return "required"
    return "replaceable" if summary["cells_changed_much"] else "not_required"


def _sentence(summary: Json, settings: FeatureSettings) -> str:
    rms = f"RMS {summary['rms']['refitted']:.3f}"
    limit = f"limit {summary['rms_limit']:.3f}"
    if settings.trial == "isotropic":
        where = "whole model" if settings.region == EVERYWHERE else "region"
        feature, without = "anisotropy", f"with the {where} isotropic"
    else:
        feature = "feature"
        without = f"with the region set to {plain(summary['resistivity'])} Ωm"
    largest, small = summary["largest_change"], settings.small_change
    if summary["verdict"] == "not_required":
        rest = (
            f"no other cell changed by more than {max(largest, 0.01):.2f} decades (up to "
            f"{small:g} is small)"
            if largest
            else "nothing else had to change"
        )
        return (
            f"The data do not require this {feature}: {without}, a model still fits "
            f"({rms}, {limit}), and {rest}."
        )
    if summary["verdict"] == "replaceable":
        place = ", ".join(
            f"{axis} = {length(metres)}" for axis, metres in summary["largest_change_at_m"].items()
        )
        before, after = map(plain, summary["largest_change_ohm_m"])
        return (
            f"The data need something like this {feature}, but do not fix its place or shape: "
            f"{without}, the refit fits ({rms}, {limit}) only after a change of {largest:.2f} "
            f"decades elsewhere (up to {small:g} is small), from {before} to {after} Ωm at {place}."
        )
    low, high = map(plain, summary["limits"])
    locks = " and the locked regions held" if settings.locked else ""
    cut_short = summary["refit_stop_reason"] == "max_iterations"
    free = "resistivities" if settings.trial == "isotropic" else "other cells"
    ending = " It was cut short by the limit on iterations." if cut_short else ""
    return (
        f"The data require this {feature}: {without}, the best model found has {rms} ({limit}), "
        f"with the {free} free from {low} to {high} Ωm{locks}. This is the end of a search, "
        f"not a proof.{ending}"
    )


def _notes(summary: Json, settings: FeatureSettings, free_ohm_m: FloatArray) -> tuple[str, ...]:
    notes = []
    low, high = summary["limits"]
    if beyond := np.count_nonzero(np.abs(np.clip(free_ohm_m, low, high) / free_ohm_m - 1) > 1e-9):
        notes.append(
            f"Outside the region, {beyond} of the base model's cells lie beyond the limits "
            f"({plain(low)} to {plain(high)} Ωm) and had to move too. The verdict may be due to "
            "that, and not to the feature."
        )
    if summary["refit_stop_reason"] == "max_iterations":
        notes.append(
            f"The refit was still improving when it reached its {settings.max_iterations} "
            "iterations. Allow more before relying on this verdict."
        )
    return tuple(notes)


METHOD = Method(
    name="feature",
    kind="appraisal",
    title="Feature test",
    purpose="Removes a feature from a model and searches for a model that fits without it.",
    settings=FeatureSettings,
    run=run,
    appetite=Appetite(2, decomposes=True),
    check=make_trial,
)
