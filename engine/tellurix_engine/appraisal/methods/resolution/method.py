"""Resolution: what the data see of each cell, by linear theory and by two more inversions."""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from tellurix_engine.appraisal.base import Base
from tellurix_engine.appraisal.decomposition import caught_in_words, decompose
from tellurix_engine.appraisal.methods.resolution.deviation import SAMPLED, deviations, is_sampled
from tellurix_engine.appraisal.methods.resolution.inverse import (
    RegularizedInverse,
    Solver,
    Sums,
    alpha_for,
    bytes_needed,
    resolution_density,
)
from tellurix_engine.appraisal.methods.resolution.investigation import Investigation, investigate
from tellurix_engine.appraisal.methods.resolution.low_rank import LowRankInverse
from tellurix_engine.appraisal.methods.resolution.measures import MEASURES, investigated_depths_m
from tellurix_engine.appraisal.methods.resolution.settings import ALPHA_RANGE, ResolutionSettings
from tellurix_engine.appraisal.methods.resolution.spread import as_bytes, as_factors, stacked
from tellurix_engine.appraisal.methods.resolution.tensors import by_parameter
from tellurix_engine.appraisal.nullspace import cut_projector
from tellurix_engine.conventions import DECADE, AnyArray, FloatArray, Json
from tellurix_engine.core.cost import Solves, Workload
from tellurix_engine.core.method import Context, Findings, Inputs, Method
from tellurix_engine.core.problem import Locked, Observations
from tellurix_engine.earth.meshing.design import unseen_depth_m
from tellurix_engine.errors import InputError
from tellurix_engine.inversion.regularisation.regularizer import (
    Matrix,
    Regularizer,
    sensitivity_weights,
)
from tellurix_engine.inversion.weighted import weighted_operator
from tellurix_engine.linalg.dense.streamed import streamed_bytes
from tellurix_engine.linalg.iterative.low_rank import Svd
from tellurix_engine.linalg.jacobians import has_blocks
from tellurix_engine.linalg.operators import Operator, Product, Products
from tellurix_engine.prose import count, length, plain

ALPHA_FACTORS = (0.01, 0.1, 1.0, 10.0, 100.0)
"""The multiples of α at which the measures that depend on it are kept."""
OWN_ALPHA = ALPHA_FACTORS.index(1.0)
MAX_BYTES, MAX_PARAMETERS = 4_000_000_000, 250_000
_LEAST_RMS = 0.5
"""A closer fit than this, as to noise-free data, is not taken as a guide to α."""
_TRIALS, _TRIAL_DECADES, _TRIAL_PULL, _CORRECTIONS = 3, 0.3, 0.1, 2
_SPREAD_ERROR = 0.01
_FOOT_IS_SEEN = 0.5
"""The number of resolved combinations that the deepest layer may hold."""


def free_part(inputs: Inputs, settings: ResolutionSettings) -> Inputs:
    """Return the problem without its locked cells, or refuse one that is empty or too large."""
    locked = settings.constraints.locked_cells(inputs.problem.geometry)
    if locked.all():
        raise InputError("Setting locked covers every cell. Leave some free to be resolved.")
    if not inputs.has_only_products:
        _refuse_large(len(inputs.problem.observations.values), int(np.sum(~locked)), settings)
    if settings.doi and inputs.problem.geometry.is_angle[~locked].all():
        raise InputError("The depth of investigation needs a free resistivity. Set doi to false.")
    return replace(
        inputs,
        problem=Locked(inputs.problem, locked, inputs.parameters),
        parameters=inputs.parameters[~locked],
        reference=inputs.host.background[~locked] if inputs.host else None,
    )


def _refuse_large(data: int, cells: int, settings: ResolutionSettings) -> None:
    if cells > MAX_PARAMETERS:
        raise InputError(
            f"The model has {cells:,} free cells, and resolution takes up to {MAX_PARAMETERS:,}. "
            "Invert on a coarser mesh, or lock some regions."
        )
    if (needed := bytes_needed(data, cells, settings.solver)) > MAX_BYTES:
        others: tuple[Solver, ...] = ("sldm", "low_rank")
        fits = [other for other in others if bytes_needed(data, cells, other) <= MAX_BYTES]
        remedy = f"Set solver to {fits[0]}." if fits else "Use fewer periods, modes or cells."
        raise InputError(
            f"The resolution of {cells:,} cells by {data:,} data needs {needed / 1e9:.1f} GB, and "
            f"the limit is {MAX_BYTES / 1e9:g} GB. {remedy}"
        )


def run(inputs: Inputs, settings: ResolutionSettings, context: Context) -> Findings:
    """Compute every measure of one model."""
    base = Base.of(free := free_part(inputs, settings), settings)
    problem = base.problem
    trials = _smooth_changes(base) if settings.nullspace.cut == "automatic" else []
    projector = cut_projector(base, settings.nullspace, trials, context, _CORRECTIONS)
    svd = decompose(base, context) if has_blocks(base.jacobian) else None
    summary, arrays, notes = _linear_measures(base, svd, free.reference, settings, context)
    arrays["truncated_resolution"] = problem.lay_out(
        np.einsum("ij,ij->j", *[projector.seen.vt] * 2)
    )
    summary |= {"rms": {"base": base.rms}, "rms_limit": base.limit, "rank": projector.rank}
    models, predictions = {"model": problem.model(base.parameters)}, {"model": base.predicted}

    if settings.doi:
        low, high = np.log(settings.constraints.limits_ohm_m(base.parameters, problem.geometry))
        offset, pull = DECADE * settings.doi_offset, settings.doi_weight
        waves = inputs.survey.data.magnetotelluric if inputs.survey else None
        shape = settings.lateral_smoothing, unseen_depth_m(waves) if waves else np.inf
        found = investigate(free, base, (low, high), offset, pull, *shape, context)
        foot = ~np.isnan(problem.lay_out(np.where(found.deepest, 1.0, np.nan)))
        if arrays["resolution"][foot].sum() > _FOOT_IS_SEEN:
            found = replace(found, foot_is_seen=True)
        arrays["doi_index"] = problem.lay_out(found.index)
        summary["doi_references_ohm_m"] = np.exp(found.references).tolist()
        summary["doi_scale"] = found.scale
        for name, iterate in (("doi_low", found.low), ("doi_high", found.high)):
            models[name], predictions[name] = problem.model(iterate.parameters), iterate.predicted
            summary["rms"][name] = iterate.rms
        notes += _doi_notes(found, base.limit)
        if found.foot_is_seen:
            notes.append(
                "The data see the deepest cells, so the depth-of-investigation index is not scaled "
                "by them, and may be too low. To find where the data end, use a deeper model."
            )

    summary["measures"] = [name for name in arrays if name in MEASURES]
    summary["sentence"] = (
        f"The {summary['data']:,} data fix about {summary['resolved']:,.0f} independent quantities "
        f"in a model of {count(summary['cells'], 'cell')}, at a smoothing weight α of "
        f"{plain(summary['alpha'])}. With no smoothing and no noise they would fix "
        f"{projector.rank:,}. These figures hold for small changes to this one model."
    )
    if held := projector.caught:
        summary["decomposition"] = held
        summary["sentence"] += f" {caught_in_words(held)}"
    if shares := summary.get("resolved_by_parameter"):
        parts = ", ".join(f"{name} {share:.1f}" for name, share in shares.items())
        summary["sentence"] += f" By parameter, they fix: {parts}."
    result = Findings(summary, models, predictions, arrays, base.notes + tuple(notes))
    if settings.doi and inputs.survey:
        reach = _reach(result, inputs.survey.data.site_places_m)
        summary["sentence"] = f"{reach} {summary['sentence']}"
    return result


def _reach(result: Findings, places_m: FloatArray) -> str:
    mesh = result.models["model"].mesh
    depths = investigated_depths_m(result, MEASURES["doi_index"].threshold or 0.0)
    depth = float(np.median(depths[mesh.columns_at(places_m)]))
    where = "its foot" if depth >= mesh.z_edges_m[-1] else f"about {length(float(f'{depth:.2g}'))}"
    return f"Under the sites, the data decide the model down to {where}."


def _linear_measures(
    base: Base,
    svd: Svd | None,
    background: FloatArray | None,
    settings: ResolutionSettings,
    context: Context,
) -> tuple[Json, dict[str, AnyArray], list[str]]:
    """Return the summary, the arrays and the notes that come from the regularised inverse.

    `svd` stands for a Jacobian that is too large to hold.
    """
    problem, size = base.problem, len(base.parameters)
    data, share = problem.observations, 0.35 if settings.doi else 0.95
    context.report("Building the regularised inverse", 0.05)
    matrix = None
    if svd or settings.solver == "low_rank":
        weighted = svd or weighted_operator(base.jacobian, data.errors)
    else:
        matrix = base.jacobian.dense()
        matrix /= data.errors[:, None]
        weighted = Products(matrix.shape, matrix.dot, matrix.T.dot)
    regularizer = _regularizer(base, svd, settings)
    solve = regularizer.solver(np.ones(size, np.bool_), np.zeros(size))

    notes = [SAMPLED] if is_sampled(regularizer.matrix) else []
    plain_earth = problem.geometry.uniform(base.parameters) if background is None else background
    alpha = settings.alpha or _implied_alpha(base, plain_earth, weighted, solve, context)
    if alpha is None:
        alpha = 1.0
        notes.append(
            "A half-space fits as well as this model, so the model implies no weight, and α = 1 "
            "was used. Set alpha to that of the inversion you have in mind."
        )
    alphas = [alpha * factor for factor in ALPHA_FACTORS]
    inverse = (
        LowRankInverse(weighted, solve, min(alphas), context)
        if matrix is None
        else RegularizedInverse(matrix, solve, settings.solver, context)
    )
    sensitivity = inverse.absolute_sums() / problem.geometry.sizes_m.prod(axis=1)
    sums = inverse.sums(
        alphas, data.errors, lambda done: context.report("Resolving each cell", 0.05 + share * done)
    )
    deviation = deviations(inverse, sums, alphas, regularizer.matrix, solve, context)
    by_alpha, epsilon = _by_alpha(sums, deviation, data, settings)
    stored, diagonal = (
        as_bytes(inverse, alpha, problem, regularizer.matrix.diagonal())
        if svd and isinstance(inverse, LowRankInverse) and settings.regularizer == "weighted_norm"
        else as_factors(inverse, alpha, problem)
    )
    resolution, importance = sums.resolution[OWN_ALPHA], sums.importance[OWN_ALPHA]
    terms, spread_error = len(next(iter(stored.values()))), float(abs(diagonal - resolution).max())
    tensors = problem.geometry.tensors
    arrays: dict[str, AnyArray] = {
        "sensitivity": problem.lay_out(sensitivity / sensitivity.max()),
        **{name: problem.lay_out(values[OWN_ALPHA]) for name, values in by_alpha.items()},
        **{f"{name}_by_alpha": stacked(problem, values) for name, values in by_alpha.items()},
        **stored,
        "importance": importance,
    }
    summary: Json = {
        "alpha": alpha,
        "alphas": alphas,
        "data": len(importance),
        "cells": len(np.unique(problem.geometry.cell)),
        "resolved": float(resolution.sum()),
        "resolved_by_alpha": sums.resolution.sum(axis=1).tolist(),
        "relative_noise": epsilon,
        "spread_rank": terms,
        "spread_error": spread_error,
        "importance": _totals(importance, data),
    }
    if tensors:
        is_earth = problem.model(base.parameters).is_earth
        measures = resolution, deviation[OWN_ALPHA], sensitivity / sensitivity.max()
        grids, summary["resolved_by_parameter"] = by_parameter(tensors, is_earth, *measures)
        arrays |= grids
    return summary, arrays, notes + notes_on_spread(summary)


def notes_on_spread(summary: Json) -> list[str]:
    """Warn if the point-spread functions that a summary describes are only rough."""
    if (error := summary.get("spread_error", 0.0)) <= _SPREAD_ERROR:
        return []
    return [
        f"Point-spread functions, which show how one cell is blurred, are only rough here: "
        f"their {summary['spread_rank']:,} stored terms leave errors of about {error:.2g}. The "
        "other measures do not depend on them."
    ]


def _regularizer(base: Base, svd: Svd | None, settings: ResolutionSettings) -> Regularizer:
    problem, zeros, pull = base.problem, np.zeros(len(base.parameters)), settings.reference_weight
    if settings.regularizer == "roughness":
        return Regularizer(problem.geometry, zeros, pull, settings.lateral_smoothing)
    if (squares := svd.squares if svd else None) is None:
        squares = base.jacobian.squares(1 / problem.observations.errors)
    return Regularizer.of(Matrix(sparse.diags_array(sensitivity_weights(squares, pull))), zeros)


def _implied_alpha(
    base: Base, reference: FloatArray, weighted: Operator, solve: Product, context: Context
) -> float | None:
    """Return the weight that Occam's search would choose here to keep the model's own misfit."""
    residuals = base.problem.observations.residuals(base.predicted)
    data = residuals + weighted.matvec(base.parameters - reference)
    misfit = len(data) * max(base.rms, _LEAST_RMS) ** 2
    if data @ data <= 1.01 * misfit:
        return None
    return float(np.clip(alpha_for(weighted, solve, data, misfit, context), *ALPHA_RANGE))


def _by_alpha(
    sums: Sums, deviation: FloatArray, data: Observations, settings: ResolutionSettings
) -> tuple[dict[str, FloatArray], float]:
    """Return the measures that depend on α, with ln ρ turned to decades, and the bound's ε."""
    is_plain = settings.data_norm == "plain"
    rows, unit = (sums.plain_noise, 1.0) if is_plain else (sums.noise, data.errors)
    values = data.values / unit
    implied = float(np.linalg.norm(data.errors / unit) / np.linalg.norm(values))
    epsilon, density = settings.relative_noise or implied, resolution_density(rows / DECADE, values)
    measures = {
        "resolution": sums.resolution,
        "standard_deviation": deviation / DECADE,
        "noise_deviation": sums.noise / DECADE,
        "resolution_density": density,
        "upper_bound": epsilon / density,
    }
    return measures, epsilon


def _totals(importance: FloatArray, data: Observations) -> Json:
    """Return [value, summed importance] for each site, period and component."""
    totals = {}
    for label in ("site", "period_s", "component"):
        if label in data.labels:
            values, group = np.unique(data.labels[label], return_inverse=True)
            sums = np.bincount(group, importance).tolist()
            pairs = zip(values.tolist(), sums, strict=True)
            totals[label] = [list(pair) for pair in pairs if pair[0] != np.inf]  # DC has no period.
    return totals


def _smooth_changes(base: Base) -> list[FloatArray]:
    """Return a few fixed, smooth changes to the whole model, for the automatic cut to try."""
    size = len(base.parameters)
    regularizer = Regularizer(base.problem.geometry, np.zeros(size), _TRIAL_PULL)
    smooth = regularizer.solver(np.ones(size, np.bool_), np.zeros(size))
    fields = map(smooth, np.random.default_rng(0).standard_normal((_TRIALS, size)))
    return [_TRIAL_DECADES * DECADE * field / math.sqrt(np.mean(field**2)) for field in fields]


def _doi_notes(found: Investigation, limit: float) -> list[str]:
    return [
        f"The inversion with the {name} reference "
        + (f"stopped at RMS {end.rms:.2f}, above {limit:.2f}" if end.iteration else "did not move")
        + ", so the depth-of-investigation index is only a rough guide. Try a smaller doi_offset."
        for name, end in (("conductive", found.low), ("resistive", found.high))
        if end.rms > limit or not end.iteration
    ]


def workload(inputs: Inputs, solver: Solver, with_doi: bool) -> Workload:
    """Return the work and memory of a solver. `exact` also holds a matrix of data by data."""
    if inputs.has_only_products:
        size = len(inputs.problem.observations.values), len(inputs.parameters)
        solves = Solves(inversions=2.0 * with_doi, decomposes=True)
        return Workload(6, own_bytes=streamed_bytes(*size) // 2, by_products=solves)
    if solver == "low_rank":
        size = len(inputs.problem.observations.values), len(inputs.parameters)
        return Workload(6, jacobians=2, decomposes=True, own_bytes=bytes_needed(*size, solver))
    whole = 8 * 4 * len(inputs.problem.observations.values) ** 2 * (solver == "exact")
    return Workload(6, jacobians=6, always_dense=True, decomposes=True, own_bytes=whole)


METHOD = Method(
    name="resolution",
    kind="appraisal",
    title="Resolution",
    purpose="Maps how well the data see each cell of a model, and which data matter most.",
    settings=ResolutionSettings,
    run=run,
    workload=lambda inputs, settings: workload(inputs, settings.solver, settings.doi),
    check=free_part,
    inherits=("lateral_smoothing", "reference_weight"),
    for_volumes={"doi": False, "regularizer": "weighted_norm"},
)
