"""Survey design: what each kind of data resolves, and where the next sites should go.

Muñoz & Rath (2006) suggest reading both from subsets of the Jacobian. The measure here is the
share of a stated prior variance that the data remove. It is linearised about one model, and
needs no measured values.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Annotated

import numpy as np
from pydantic import Field

from engine.appraisal.design_algebra import Information, Prior, compressed, greedy
from engine.appraisal.design_surveys import candidate_rows, subsets, weighted_rows, with_every_mode
from engine.appraisal.edits import EDITS_HELP, MAX_EDITS, Edit, apply_edits
from engine.conventions import DECADE, BoolArray, FloatArray, Json
from engine.data.planned import MAX_SITES, Period, Place, PlanSettings
from engine.data.prose import count, listing, plain
from engine.earth.design import MeshSettings
from engine.earth.regions import Region
from engine.errors import InputError
from engine.inversion.settings import cells_in
from engine.inversion.weighted import DENSE_BYTES
from engine.method import Context, Findings, FitSettings, Inputs, Method
from engine.settings import setting

_CANDIDATES, _BEYOND, _POOR_FIT, _FEW_CELLS = 61, 0.25, 3.0, 4
_Length = Annotated[float, Field(ge=0.01, le=1e7)]


class DesignSettings(PlanSettings, MeshSettings, FitSettings):
    """Settings of `design`."""

    region: Region = setting(
        ...,
        "Region",
        "The target: a box [y0, y1, z0, z1] or a polygon [[y, z], ...], in metres.",
        unit="m",
    )
    edits: list[Edit] = setting([], "Bodies", EDITS_HELP, advanced=True, max_length=MAX_EDITS)
    new_sites: int = setting(5, "Sites to add", "How many to rank.", ge=0, le=50)
    prior_decades: float = setting(
        0.5,
        "Prior uncertainty",
        "The standard deviation of each cell's resistivity before any data.",
        unit="decades",
        ge=0.01,
        le=3,
    )
    correlation_m: tuple[_Length, _Length] | None = setting(
        None,
        "Prior correlation lengths",
        "[along, down]. By default, the region's width and height.",
        unit="m",
        advanced=True,
    )
    candidates_m: list[Place] = setting(
        [],
        "Candidate sites",
        f"Places along the profile to choose from. By default {_CANDIDATES}, evenly over the "
        "line and the region and a quarter further each way.",
        unit="m",
        advanced=True,
        max_length=MAX_SITES,
    )
    min_distance_m: float | None = setting(
        None,
        "Least distance",
        "From a new site to any other. By default, a quarter of the median site spacing.",
        unit="m",
        advanced=True,
        ge=0,
    )
    band_edges_s: list[Period] = setting(
        [],
        "Band edges",
        "The periods at which one band ends and the next begins. By default, powers of ten.",
        unit="s",
        advanced=True,
        max_length=11,
    )


@dataclass(frozen=True, eq=False)
class Brief:
    """The model, the target and the candidates, with every default worked out."""

    parameters: FloatArray
    weights: FloatArray
    """Each cell's share of the region's area."""
    correlation_m: tuple[float, float]
    candidates_m: FloatArray
    sites_m: FloatArray
    min_distance_m: float

    def allowed(self, chosen: Sequence[int]) -> BoolArray:
        """Mark the candidates that keep their distance from the sites and the chosen ones."""
        taken = np.append(self.sites_m, self.candidates_m[list(chosen)])
        free = np.abs(self.candidates_m[:, None] - taken).min(axis=1) >= self.min_distance_m
        free[list(chosen)] = False
        return np.asarray(free)


def make_brief(inputs: Inputs, settings: DesignSettings) -> Brief:
    """Work out what to design for, or raise an `InputError`."""
    assert inputs.survey
    data, geometry = inputs.survey.data, inputs.problem.geometry
    parameters, _ = apply_edits(settings.edits, inputs.parameters, geometry)
    inside = cells_in(settings.region, geometry)
    reals = len(with_every_mode(data, settings)[0].real_row)
    if 4 * reals * len(geometry) > DENSE_BYTES:
        raise InputError(
            f"The sensitivities of {reals:,} data to {len(geometry):,} cells need more than "
            f"{DENSE_BYTES / 1e9:g} GB. Use fewer sites or periods, or a coarser mesh."
        )
    low, high = (geometry.centres_m + side * geometry.sizes_m / 2 for side in (-1, 1))
    first, last = low[inside].min(axis=0), high[inside].max(axis=0)
    left, right = low[:, 0].min(), high[:, 0].max()
    sites = np.unique(data.site_y_m)
    start, end = float(min(sites[0], first[0])), float(max(sites[-1], last[0]))
    even = start + (end - start) * np.linspace(-_BEYOND, 1 + _BEYOND, _CANDIDATES)
    even = even.round(2 - int(np.log10(even[1] - even[0]) // 1))
    candidates = np.unique(settings.candidates_m or even[(even > left) & (even < right)])
    if len(off := candidates[(candidates < left) | (candidates > right)]):
        raise InputError(
            f"The candidate at {off[0]:,.0f} m lies off the model, which spans {left:,.0f} to "
            f"{right:,.0f} m. Correct candidates_m."
        )
    distance = settings.min_distance_m
    if distance is None:
        distance = float(np.median(np.diff(sites if len(sites) > 1 else even))) / 4
    area = geometry.sizes_m.prod(axis=1) * inside
    width, height = settings.correlation_m or (last - first).tolist()
    brief = Brief(parameters, area / area.sum(), (width, height), candidates, sites, distance)
    if settings.new_sites and not brief.allowed([]).any():
        raise InputError(
            f"Every candidate lies within {distance:,.0f} m of a site. Lower min_distance_m, or "
            "give other candidates_m."
        )
    return brief


def run(inputs: Inputs, settings: DesignSettings, context: Context) -> Findings:
    """Weigh the kinds of data, and rank the candidates."""
    assert inputs.survey
    survey, problem = inputs.survey, inputs.problem
    brief = make_brief(inputs, settings)
    prior = Prior(problem.geometry, settings.prior_decades * DECADE, brief.correlation_m)
    rows, shares = with_every_mode(survey.data, settings)
    recorded = rows.real_row < len(survey.data)
    context.report("Decomposing the survey's sensitivities", 0.0)
    information = Information(
        prior.whitened(weighted_rows(survey, rows, shares, brief.parameters)),
        prior,
        context.check_cancelled,
    )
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
    inputs: Inputs, settings: DesignSettings, brief: Brief, prior: Prior, context: Context
) -> list[FloatArray]:
    assert inputs.survey
    places, geometry = brief.candidates_m, inputs.problem.geometry
    found: list[FloatArray] = []
    context.report("Solving for the candidate sites", 0.5)
    for rows in candidate_rows(inputs.survey, places, brief.parameters, geometry, settings):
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
    text = (
        f"The {'planned ' * summary['planned']}survey removes {whole:.0%} of the region's prior "
        f"variance, from ±{summary['prior']['decades']:g} to "
        f"±{deviation_left(summary, whole):.2f} decades. Alone, the modes remove: {alone}. The "
        f"best band is {band['label']}."
    )
    if sites := summary["sites"]:
        text += (
            f" The best next site is at y = {plain(sites[0]['y_m'] / 1e3)} km, and raises the "
            f"{whole:.1%} to {sites[0]['resolved']:.1%}"
        )
        more = f"; {count(len(sites), 'new site')} reach {sites[-1]['resolved']:.1%}"
        text += f"{more * (len(sites) > 1)}."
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
            "do better. Sites there help by pinning down the earth beyond the line, where the "
            "mesh is coarse; set candidates_m to try other places."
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
    check=make_brief,
)
