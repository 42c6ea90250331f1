"""The feature test: do the data need what lies in this region?

The best model that has one resistivity throughout the region is compared with the best model of
all, by one measure of misfit plus structure. The rise is the evidence for the feature. Beside that
stand the base model with the region replaced, and Muñoz & Rath's projection of it.

In an anisotropic model the test may instead make the region isotropic.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tellurix_engine.appraisal.base import Base, notes_on_place
from tellurix_engine.appraisal.evidence.body import Body, follow_body, grown
from tellurix_engine.appraisal.evidence.objections import (
    VERDICTS,
    objections_to,
    premises,
    weighed,
    who_objects,
)
from tellurix_engine.appraisal.evidence.optimum import Optimum
from tellurix_engine.appraisal.evidence.removal import Removal, make_isotropic, remove
from tellurix_engine.appraisal.methods.feature.quick import quick_tests
from tellurix_engine.appraisal.methods.feature.trial import FeatureSettings, Trial, make_trial
from tellurix_engine.appraisal.outlines import region_round
from tellurix_engine.appraisal.subcontext import Subcontext
from tellurix_engine.conventions import DECADE, BoolArray, FloatArray, Json
from tellurix_engine.core.constraints import cells_in
from tellurix_engine.core.cost import Solves, Workload
from tellurix_engine.core.method import Context, Findings, Inputs, Method
from tellurix_engine.earth.regions import EVERYWHERE, as_json
from tellurix_engine.prose import length, plain

__all__ = ["METHOD", "FeatureSettings", "Trial", "judge", "make_trial", "run"]

_OTHER_HOST = math.log(3.0)
_WORKLOADS = {
    "forward": Workload(0.1, jacobians=0, derives=False, formed=0, by_products=Solves(2)),
    "projection": Workload(0.5, decomposes=True, formed=1, by_products=Solves(3, decomposes=True)),
    "verdict": Workload(
        6, jacobians=2, decomposes=True, formed=18, by_products=Solves(5, searches=1)
    ),
}


def run(inputs: Inputs, settings: FeatureSettings, context: Context) -> Findings:
    """Test one feature of a model, and keep each answer before the next and dearer one."""
    trial, base = make_trial(inputs, settings), Base.of(inputs, settings)
    for found in quick_tests(base, trial, settings, context):
        found = replace(found, notes=(*found.notes, *_notes_on_region(inputs, trial, settings)))
        if found.summary["through"] == settings.through:
            return found
        context.keep_interim(found)
    return judge(inputs, settings, context)


def judge(inputs: Inputs, settings: FeatureSettings, context: Context) -> Findings:
    """Give the verdict, with no answers before it."""
    trial, base = make_trial(inputs, settings), Base.of(inputs, settings)
    found = _judged(base, trial, settings, context)
    notes = *_notes_on_region(inputs, trial, settings), *_notes(found.summary, settings)
    return replace(found, notes=(*found.notes, *notes))


def _judged(base: Base, trial: Trial, settings: FeatureSettings, context: Context) -> Findings:
    """Refit without the feature, and without the whole body if the region cuts one."""
    optimum = Optimum.of(base, settings, Subcontext(context, "Optimum", 0.0, 0.5))
    problem, geometry = base.problem, base.problem.geometry
    small, testing = DECADE * settings.small_change, Subcontext(context, "Test", 0.5, 0.8, True)
    if trial.resistivity_ohm_m is None:
        body, found = None, make_isotropic(optimum, trial.inside, small, testing)
        replaced = trial.parameters
    else:
        body = _body_in(trial.inside, base, optimum, settings)
        found = remove(optimum, trial.inside, body, settings.resistivity, small, testing)
        filled = trial.inside & ~geometry.is_angle
        replaced = np.where(filled, found.held.point.parameters, base.parameters)

    summary: Json = _facts(found, optimum, settings) | premises(optimum)
    summary["kind"] = body.kind if body and body.is_distinct else None
    summary["body"] = None
    points = {"refitted": found.held.point, "optimum": found.held.free}
    is_settled = optimum.sensitivities.is_kept and not found.held.is_allowed
    if body and body.is_cut and not is_settled:
        summary["body"], whole = _test_whole(body, optimum, settings, context)
        points["refitted_body"] = whole.held.point
        if found.held.is_allowed and body.is_major_part and whole.verdict != "not_required":
            summary["verdict"] = "replaceable"  # The rest of the body stands in for this part.

    # Again, now with the resistivity that the refit gave the region.
    *_, quick = quick_tests(base, replace(trial, parameters=replaced), settings, context)
    models = {name: problem.model(point.parameters) for name, point in points.items()}
    predictions = {name: point.predicted for name, point in points.items()}
    misfits = {name: problem.observations.rms(each) for name, each in predictions.items()}
    summary |= {
        "through": "verdict",
        "rms": quick.summary["rms"] | misfits,
        "limits": list(settings.constraints.limits_ohm_m(base.parameters, geometry)),
        "small_change": settings.small_change,
        "forward_solves": 5 + optimum.forward_solves,
    }
    summary["sentence"] = " ".join(filter(None, _sentences(summary, settings, body)))
    models, predictions = {**quick.models, **models}, {**quick.predictions, **predictions}
    return Findings(quick.summary | summary, models, predictions, notes=quick.notes)


def _body_in(inside: BoolArray, base: Base, optimum: Optimum, settings: FeatureSettings) -> Body:
    """Return the optimum's body, or the base model's if the optimum has extended it everywhere.

    That happens to a cover under which the data see nothing.
    """
    best, drawn = (
        follow_body(inside, model, base.problem.geometry, settings.kind)
        for model in (optimum.point.parameters, base.parameters)
    )
    if drawn.stands_out and drawn.sign < 0 < best.sign:  # The user asks about a conductor's smear.
        best = follow_body(inside, optimum.point.parameters, base.problem.geometry, "conductor")
    is_extended = drawn.stands_out and drawn.sign * (best.host - drawn.host) > _OTHER_HOST
    return drawn if is_extended and not best.stands_out else best


def _test_whole(
    body: Body, optimum: Optimum, settings: FeatureSettings, context: Context
) -> tuple[Json, Removal]:
    """Take away the body with a rim of one cell."""
    problem, parameters = optimum.objective.problem, optimum.point.parameters
    geometry, model = problem.geometry, problem.model(parameters)
    region = region_round(grown(body.cells, geometry), problem, model)
    inside = cells_in(region, geometry) & (optimum.freedom.group >= 0)
    whole, small = replace(body, share=1.0), settings.small_change
    part = Subcontext(context, "Whole body", 0.8, 1.0)
    found = remove(optimum, inside, whole, settings.resistivity, DECADE * small, part)
    return _facts(found, optimum, settings) | {
        "share": body.share,
        "is_major_part": body.is_major_part,
        "outline": as_json(region_round(body.cells, problem, model)),
        "region": as_json(region),
    }, found


def _facts(found: Removal, optimum: Optimum, settings: FeatureSettings) -> Json:
    geometry, held = optimum.objective.problem.geometry, found.held
    before, after = found.before, held.point.parameters
    change = np.abs(after - before) * ~(found.inside | geometry.is_angle) / DECADE
    at = int(np.argmax(change * found.new_body if found.new_body.any() else change))
    level: FloatArray = after[found.inside & ~geometry.is_angle]
    is_uniform = settings.trial == "uniform"
    return {
        "verdict": found.verdict,
        **held.to_json(),
        "objections": objections_to(held, optimum),
        "resistivity": (settings.resistivity or math.exp(level[0])) if is_uniform else None,
        "cells": len(np.unique(geometry.cell[found.inside])),
        "largest_change": float(change[at]),
        "largest_change_at_m": {
            axis: float(centres[at])
            for axis, centres in zip(geometry.axes, geometry.centres_m.T, strict=True)
            if np.ptp(centres)  # Layers have no place along a profile.
        },
        "largest_change_ohm_m": [math.exp(before[at]), math.exp(after[at])],
        "cells_changed_much": len(np.unique(geometry.cell[change > settings.small_change])),
    }


def _sentences(summary: Json, settings: FeatureSettings, found: Body | None) -> Iterator[str]:
    if settings.trial == "isotropic":
        where = "whole model" if settings.region == EVERYWHERE else "region"
        yield from _verdict(summary, "this anisotropy", f"with the {where} isotropic")
        return
    what, body = summary["kind"] or "feature", summary["body"]
    if found and settings.resistivity and found.is_distinct:
        kept = found.sign * (math.log(settings.resistivity) - found.host) / found.contrast
        if kept > 0.5:  # That value does not remove the body.
            verb = "rule out" if summary["verdict"] == "required" else "allow"
            yield (
                f"The data {verb} {plain(settings.resistivity)} Ωm in all {summary['cells']:,} "
                f"cells of the region ({weighed(summary)}). That value keeps the {what}; to test "
                "whether it is needed, leave resistivity out."
            )
            return
    if body is None:
        without = f"with the region set to {plain(summary['resistivity'])} Ωm"
        yield from _verdict(summary, f"this {what}", without)
        if found and found.stands_out and found.is_blur:
            yield f"The region holds only the blur of a {found.kind} nearby."
        return
    yield f"The region cuts through a {what}, and holds {max(body['share'], 0.01):.0%} of it."
    yield from _verdict(
        body, f"the whole {what}", f"with it set to {plain(body['resistivity'])} Ωm"
    )
    yield f"The part in the region alone is {VERDICTS[summary['verdict']]} ({weighed(summary)})."


def _verdict(test: Json, what: str, without: str) -> Iterator[str]:
    if test["verdict"] == "required":
        failed = f"no comparably simple model fits ({weighed(test)})"
        yield f"The data require {what}: {without}, {failed}."
        yield who_objects(test["objections"])
    elif test["verdict"] == "replaceable":
        at = test["largest_change_at_m"].items()
        place = ", ".join(f"{axis} = {length(metres)}" for axis, metres in at)
        before, after = map(plain, test["largest_change_ohm_m"])
        yield (
            f"The data need something like {what}, but do not fix its place or shape: {without}, "
            f"a model fits ({weighed(test)}) only by growing a new body nearby, from {before} to "
            f"{after} Ωm at {place}."
        )
    else:
        yield (
            f"The data do not require {what}: {without}, an equally simple model fits "
            f"({weighed(test)}), with no new body nearby."
        )


def _notes_on_region(inputs: Inputs, trial: Trial, settings: FeatureSettings) -> Iterator[str]:
    yield from notes_on_place(inputs, settings.region)
    geometry = inputs.problem.geometry
    locked = trial.inside & settings.constraints.locked_cells(geometry)
    if locked.any() and settings.trial == "uniform":
        some, every = (len(np.unique(geometry.cell[cells])) for cells in (locked, trial.inside))
        yield (
            f"The region has {some:,} locked cells among its {every:,}, and the test replaces them "
            "too. It shows what the data alone need, without what you know of those cells."
        )


def _notes(summary: Json, settings: FeatureSettings) -> Iterator[str]:
    if any(t and t["refit_stop_reason"] == "max_iterations" for t in (summary, summary["body"])):
        yield (
            f"The refit was still improving when it reached its {settings.max_iterations} "
            "iterations, so the evidence is too high. Allow more before relying on this verdict."
        )


METHOD = Method(
    name="feature",
    kind="appraisal",
    title="Feature test",
    purpose="Removes a feature from a model and searches for a model that fits without it.",
    settings=FeatureSettings,
    run=run,
    workload=lambda _, settings: _WORKLOADS[settings.through],
    check=make_trial,
)
