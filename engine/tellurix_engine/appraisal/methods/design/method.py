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
    BATCH_BYTES,
    candidate_rows,
    subsets,
    weighted_rows,
    with_every_mode,
)
from tellurix_engine.appraisal.second_solver import solver_bytes
from tellurix_engine.conventions import DECADE, AnyArray, FloatArray, Json
from tellurix_engine.core.cost import Workload
from tellurix_engine.core.method import Context, Findings, Inputs, Method, Survey
from tellurix_engine.data.table import DataTable
from tellurix_engine.inversion.weighted import weighted_operator
from tellurix_engine.linalg.dense.streamed import most_rank, streamed_bytes
from tellurix_engine.linalg.jacobians import row_blocks
from tellurix_engine.prose import count, listing, plain

_POOR_FIT, _FEW_CELLS = 3.0, 4
_CUT_SHORT = (
    "The data see more directions than the decomposition can hold, so the survey resolves somewhat "
    "more than these figures say, and a new site gains somewhat less."
)
_SITES_PER_INVERSION = 100
"""The rows of so many sites take as long as an inversion, where they come by reciprocity."""
_FLOPS = 3e10


def run(inputs: Inputs, settings: DesignSettings, context: Context) -> Findings:
    """Weigh the kinds of data, and rank the candidates."""
    assert inputs.survey
    survey, problem = inputs.survey, inputs.problem
    brief = make_target(inputs, settings)
    prior = Prior(problem.geometry, settings.prior_decades * DECADE, brief.correlation_m)
    rows, shares = with_every_mode(survey.data, settings.data, problem.geometry)
    recorded = rows.real_row < len(survey.data)
    information = _information(survey, rows, shares, brief, prior, context)
    maps = {"all": information.resolved(recorded)}
    whole, inside = float(maps["all"] @ brief.weights), brief.weights > 0
    kinds = []
    for subset in subsets(rows, recorded, settings.band_edges_s, problem.geometry):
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

    predicted, places = problem.predict(inputs.parameters), brief.candidates_m
    summary: Json = {
        "rms": problem.observations.rms(predicted),
        "planned": survey.is_planned,
        "cells": int(inside.sum()),
        "prior": {"decades": settings.prior_decades, "correlation_m": list(brief.correlation_m)},
        "resolved": whole,
        "subsets": kinds,
        "sites": [],
        "candidates_m": (places if places.shape[1] > 1 else places[:, 0]).tolist(),
        "gains": [],
        "rank": information.rank,
    }
    models = {"model": problem.model(inputs.parameters)}
    if settings.edits:
        models["edited"] = problem.model(brief.parameters)
    is_cut = information.is_cut_short

    def findings(notes: tuple[str, ...]) -> Findings:
        grids = {name: problem.lay_out(values) for name, values in maps.items()}
        said = summary | {"sentence": _sentence(summary)}
        return Findings(said, models, {"model": predicted}, grids, notes + (_CUT_SHORT,) * is_cut)

    if settings.new_sites:
        context.keep_interim(findings(_notes(summary, settings.updated({"new_sites": 0}))))
        seen, with_new, sites, curves = information.seen(recorded), maps["all"].copy(), [], []
        del information  # To keep the peak low.
        candidates = _candidates(inputs, settings, brief, prior, context)
        search = greedy(seen, candidates, prior, brief.weights, brief.allowed)
        del seen
        for rank, choice in enumerate(islice(search, settings.new_sites), start=1):
            context.report(f"Chose site {rank}", 0.8 + 0.2 * rank / settings.new_sites)
            context.check_cancelled()
            with_new += choice.resolved
            curves.append(choice.gains.tolist())
            at = zip(problem.geometry.axes, places[choice.best].tolist(), strict=False)
            site = {f"{axis}_m": metres for axis, metres in at}
            site["gain"] = float(choice.gains[choice.best])
            sites.append(site | {"resolved": float(with_new @ brief.weights)})
        maps["with_new_sites"] = with_new
        summary |= {"sites": sites, "gains": curves}
    return findings(_notes(summary, settings))


def _information(
    survey: Survey,
    rows: DataTable,
    shares: FloatArray,
    brief: DesignTarget,
    prior: Prior,
    context: Context,
) -> Information:
    def progress(done: float) -> None:
        context.report("Decomposing the survey's sensitivities", 0.3 * done)
        context.check_cancelled()

    progress(0.0)
    jacobian, errors, rotation = weighted_rows(survey, rows, shares, brief.parameters)
    if blocks := row_blocks(jacobian):
        scaled = ((own, block / errors[own, None]) for own, block in blocks)
        return Information.of_blocks(scaled, rotation, prior, progress)
    weighted = weighted_operator(jacobian, errors)
    del jacobian  # Its fields are freed, to keep the peak low.
    return Information.of_products(weighted, rotation, prior, context.check_cancelled)


def _candidates(
    inputs: Inputs, settings: DesignSettings, brief: DesignTarget, prior: Prior, context: Context
) -> list[AnyArray]:
    assert inputs.survey
    places, model = brief.candidates_m, inputs.problem.model(brief.parameters)
    dtype = np.float32 if inputs.has_only_products else np.float64
    found: list[AnyArray] = []
    context.report("Solving for the candidate sites", 0.5)
    for rows in candidate_rows(inputs.survey, places, brief.parameters, model, settings.data):
        context.check_cancelled()
        found.append(compressed(prior.whitened(rows)).astype(dtype, copy=False))
        context.report("Solving for the candidate sites", 0.5 + 0.3 * len(found) / len(places))
    return found


def place_of(site: Json) -> list[float]:
    """Return the (x,) y of a chosen site."""
    return [site[name] for name in ("x_m", "y_m") if name in site]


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
        f"The {survey} removes {whole:.0%} of the uncertainty in the region, counted as a "
        f"variance: it narrows ±{summary['prior']['decades']:g} decades to "
        f"±{deviation_left(summary, whole):.2f}. Alone, the modes remove: {alone}. The "
        f"best band is {band['label']}."
    )
    if sites := summary["sites"]:
        at = ((axis, sites[0].get(f"{axis}_m")) for axis in "xy")
        place = ", ".join(f"{axis} = {plain(m / 1e3)}" for axis, m in at if m is not None)
        text += (
            f" The best next site is at {place} km, and raises the "
            f"{whole:.1%} to {sites[0]['resolved']:.1%}"
        )
        if len(sites) > 1:
            text += f"; {count(len(sites), 'new site')} reach {sites[-1]['resolved']:.1%}"
        text += "."
    return text


def _notes(summary: Json, settings: DesignSettings) -> tuple[str, ...]:
    *lateral, down = (plain(metres / 1e3) for metres in summary["prior"]["correlation_m"])
    along, line = " by ".join(lateral), "array" if len(lateral) > 1 else "line"
    notes = [
        "The figures compare choices, and are not error bars. They hold for small changes to this "
        f"model, and suppose that without data it is known to ±{settings.prior_decades:g} decades, "
        f"in patches of {along} km along and {down} km down."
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
    places = np.reshape(summary["candidates_m"], (-1, len(lateral)))
    ends = np.array([places.min(axis=0), places.max(axis=0)])
    if not settings.candidates_m and any((ends == place_of(s)).any() for s in summary["sites"]):
        notes.append(
            f"A chosen site is the last candidate at its end of the {line}, so one further out may "
            f"do better. The earth beyond the {line} affects the data too, and a site there keeps "
            "it from being taken for the region. To try other places, name the candidate sites "
            "(candidates_m)."
        )
    if len(summary["sites"]) < settings.new_sites:
        notes.append(
            f"There was room for only {count(len(summary['sites']), 'new site')}. Lower "
            "min_distance_m, or give more candidates_m."
        )
    return tuple(notes)


def _workload(inputs: Inputs, settings: DesignSettings) -> Workload:
    """Count the rows of the survey and of the candidates, and the algebra in their basis."""
    assert inputs.survey
    data, geometry = inputs.survey.data, inputs.problem.geometry
    if "x" not in geometry.axes:
        return Workload(3, jacobians=5, decomposes=True)
    brief, cells = make_target(inputs, settings), len(geometry)
    reals = len(with_every_mode(data, settings.data, geometry)[0].real_row)
    candidates = len(brief.candidates_m) if settings.new_sites else 0
    new = candidates * int(np.bincount(data.site[data.real_row]).max())
    rank = most_rank(reals, cells) if inputs.has_only_products else min(reals, cells)
    # The basis is held with its maps and D; then D twice, with the candidates and their reaches.
    ranking = cells * (16 * rank + 4 * new) + 8 * new * int(np.count_nonzero(brief.weights))
    own_bytes = max(streamed_bytes(reals, cells), 20 * rank * cells, ranking)
    own_seconds = cells * rank * (24 * rank + 4 * reals + 2 * new) / _FLOPS
    # The rows are solved on a problem of their own, while the model's fields are still held.
    own_bytes += solver_bytes(inputs) + min(4 * cells * new, 2 * BATCH_BYTES)
    sites = len(data.sites) + candidates
    return Workload(
        sites / _SITES_PER_INVERSION,
        solves=1,
        formed=sites / len(data.sites),
        own_bytes=own_bytes,
        own_seconds=own_seconds,
    )


METHOD = Method(
    name="design",
    kind="appraisal",
    title="Survey design",
    purpose="Shows what each kind of data resolves, and ranks the best next sites for a region.",
    settings=DesignSettings,
    run=run,
    workload=_workload,
    check=make_target,
)
