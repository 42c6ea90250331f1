"""Survey design: what each kind of data resolves, and where the next sites should go.

Muñoz & Rath (2006) suggest reading both from subsets of the Jacobian. The measure here is the
share of a stated prior variance that the data remove. It is linearised about one model, and
needs no measured values.
"""

from itertools import islice

import numpy as np

from tellurix_engine.appraisal.methods.design.algebra import Information, Prior, compressed, greedy
from tellurix_engine.appraisal.methods.design.settings import (
    DesignSettings,
    DesignTarget,
    make_target,
)
from tellurix_engine.appraisal.methods.design.surveys import (
    candidate_rows,
    subsets,
    weighted_rows,
    with_every_mode,
)
from tellurix_engine.conventions import DECADE, FloatArray, Json
from tellurix_engine.core.cost import Workload
from tellurix_engine.core.method import Context, Findings, Inputs, Method
from tellurix_engine.inversion.weighted import weighted_operator
from tellurix_engine.prose import count, listing, plain

_POOR_FIT, _FEW_CELLS = 3.0, 4


def run(inputs: Inputs, settings: DesignSettings, context: Context) -> Findings:
    """Weigh the kinds of data, and rank the candidates."""
    assert inputs.survey
    survey, problem = inputs.survey, inputs.problem
    brief = make_target(inputs, settings)
    prior = Prior(problem.geometry, settings.prior_decades * DECADE, brief.correlation_m)
    rows, shares = with_every_mode(survey.data, settings.data)
    recorded = rows.real_row < len(survey.data)
    context.report("Decomposing the survey's sensitivities", 0.0)
    jacobian, errors, rotation = weighted_rows(survey, rows, shares, brief.parameters)
    weighted = weighted_operator(jacobian, errors)
    del jacobian  # Its fields and then its matrix are freed, to keep the peak low.
    information = Information(weighted, rotation, prior, context.check_cancelled)
    del weighted
    maps = {"all": information.resolved(recorded)}
    whole, inside = float(maps["all"] @ brief.weights), brief.weights > 0
    kinds = []
    for subset in subsets(rows, recorded, settings.band_edges_s):
        context.report("Weighing each kind of data", 0.3)
        context.check_cancelled()
        maps[subset.name] = information.resolved(subset.reals)
        in_hand = bool(recorded[subset.reals].all())
        other = information.resolved(recorded ^ subset.reals, inside) @ brief.weights[inside]
        kinds.append(
            {
                "name": subset.name,
                "label": subset.label,
                "kind": subset.kind,
                "in_survey": in_hand,
                "data": int(subset.reals.sum()),
                "alone": float(maps[subset.name] @ brief.weights),
                "lost" if in_hand else "added": abs(whole - float(other)),
            }
        )

    sites, curves = [], []
    if settings.new_sites:
        maps["with_new_sites"] = maps["all"].copy()
        candidates = _candidates(inputs, settings, brief, prior, context)
        search = greedy(information.seen(recorded), candidates, prior, brief.weights, brief.allowed)
        for rank, choice in enumerate(islice(search, settings.new_sites), start=1):
            context.report(f"Chose site {rank}", 0.8 + 0.2 * rank / settings.new_sites)
            context.check_cancelled()
            maps["with_new_sites"] += choice.resolved
            curves.append(choice.gains.tolist())
            sites.append(
                {
                    "y_m": float(brief.candidates_m[choice.best]),
                    "gain": float(choice.gains[choice.best]),
                    "resolved": float(maps["with_new_sites"] @ brief.weights),
                }
            )

    predicted = problem.predict(inputs.parameters)
    summary: Json = {
        "rms": problem.observations.rms(predicted),
        "planned": survey.is_planned,
        "cells": int(inside.sum()),
        "prior": {"decades": settings.prior_decades, "correlation_m": list(brief.correlation_m)},
        "resolved": whole,
        "subsets": kinds,
        "sites": sites,
        "candidates_m": brief.candidates_m.tolist(),
        "gains": curves,
        "rank": information.rank,
    }
    summary["sentence"] = _sentence(summary)
    models = {"model": problem.model(inputs.parameters)}
    if settings.edits:
        models["edited"] = problem.model(brief.parameters)
    grids = {name: problem.lay_out(values) for name, values in maps.items()}
    return Findings(summary, models, {"model": predicted}, grids, _notes(summary, settings))


def _candidates(
    inputs: Inputs, settings: DesignSettings, brief: DesignTarget, prior: Prior, context: Context
) -> list[FloatArray]:
    assert inputs.survey
    places, geometry = brief.candidates_m, inputs.problem.geometry
    found: list[FloatArray] = []
    context.report("Solving for the candidate sites", 0.5)
    for rows in candidate_rows(inputs.survey, places, brief.parameters, geometry, settings.data):
        context.check_cancelled()
        found.append(compressed(prior.whitened(rows)))
    return found


def deviation_left(summary: Json, resolved: float) -> float:
    """Return the RMS standard deviation, in decades, once this share of the variance is gone."""
    return float(summary["prior"]["decades"] * np.sqrt(max(1 - resolved, 0.0)))


def _sentence(summary: Json) -> str:
    whole = summary["resolved"]
    modes = [kind for kind in summary["subsets"] if kind["kind"] == "mode"]
    alone = listing(
        f"{kind['name']} {kind['alone']:.0%}" + ("" if kind["in_survey"] else " (if added)")
        for kind in modes
    )
    bands = [kind for kind in summary["subsets"] if kind["kind"] == "band"]
    band = max(bands, key=lambda kind: kind["alone"])
    survey = "planned survey" if summary["planned"] else "survey"
    text = (
        f"The {survey} removes {whole:.0%} of the region's prior "
        f"variance, from ±{summary['prior']['decades']:g} to "
        f"±{deviation_left(summary, whole):.2f} decades. Alone, the modes remove: {alone}. The "
        f"best band is {band['label']}."
    )
    if sites := summary["sites"]:
        text += (
            f" The best next site is at y = {plain(sites[0]['y_m'] / 1e3)} km, and raises the "
            f"{whole:.1%} to {sites[0]['resolved']:.1%}"
        )
        if len(sites) > 1:
            text += f"; {count(len(sites), 'new site')} reach {sites[-1]['resolved']:.1%}"
        text += "."
    return text


def _notes(summary: Json, settings: DesignSettings) -> tuple[str, ...]:
    along, down = (plain(metres / 1e3) for metres in summary["prior"]["correlation_m"])
    notes = [
        f"The figures are linearised about this model, and rest on the prior: "
        f"±{settings.prior_decades:g} decades, correlated over {along} km along and {down} km "
        "down. They compare choices, and are not error bars."
    ]
    if summary["planned"]:
        notes.append(
            "No measured values were used: the errors are the floors on the model's own response, "
            "and the run's RMS means nothing."
        )
    elif summary["rms"] > _POOR_FIT:
        notes.append(
            f"The base model does not fit the table (RMS {summary['rms']:.3g}), whose relative "
            "errors were used. If its values are only dummies, set planned to true."
        )
    best = max((site["gain"] for site in summary["sites"]), default=1.0)
    modes = (kind for kind in summary["subsets"] if kind["kind"] == "mode")
    unused = [kind["name"] for kind in modes if kind.get("added", 0.0) > best]
    if unused and not summary["planned"]:
        notes.append(
            f"Fitting {listing(unused)} would gain more than any one new site. If that has been "
            "measured already, invert again with it before going to the field."
        )
    if summary["cells"] < _FEW_CELLS:
        notes.append(
            f"The region holds only {count(summary['cells'], 'cell')}. Draw it larger, or use a "
            "finer mesh."
        )
    places = summary["candidates_m"]
    ends = () if settings.candidates_m else (places[0], places[-1])
    if any(site["y_m"] in ends for site in summary["sites"]):
        notes.append(
            "A chosen site is the last candidate at its end of the line, so one further out may "
            "do better. The earth beyond the line affects the data too, and a site there keeps it "
            "from being taken for the region. To try other places, name the candidate sites "
            "(candidates_m)."
        )
    if len(summary["sites"]) < settings.new_sites:
        notes.append(
            f"There was room for only {count(len(summary['sites']), 'new site')}. Lower "
            "min_distance_m, or give more candidates_m."
        )
    return tuple(notes)


METHOD = Method(
    name="design",
    kind="appraisal",
    title="Survey design",
    purpose="Shows what each kind of data resolves, and ranks the best next sites for a region.",
    settings=DesignSettings,
    run=run,
    workload=Workload(3, jacobians=5, decomposes=True),
    check=make_target,
)
