"""The singular values of a model, and what the place of the cut does to one trial change.

This is Muñoz & Rath's (2006) Fig. 1 and Fig. 5 for the user's own model, with every projected
model checked by the true forward solver.
"""

from dataclasses import dataclass, replace
from functools import cache
from typing import Literal, cast

import numpy as np

from tellurix_engine.appraisal.base import AppraisalSettings, Base
from tellurix_engine.appraisal.cell_groups import box_round, connected_groups
from tellurix_engine.appraisal.decomposition import (
    PAPER_EPSILON,
    caught,
    caught_in_words,
    decompose,
)
from tellurix_engine.appraisal.edits import Move, Paint, apply_edits
from tellurix_engine.appraisal.nullspace import (
    Projector,
    Stage,
    automatic_rank,
    rank_at,
    share_kept,
    unit_rank,
)
from tellurix_engine.conventions import FloatArray, Json
from tellurix_engine.core.constraints import cells_in
from tellurix_engine.core.cost import Solves, Workload
from tellurix_engine.core.method import Context, Findings, Inputs, Method
from tellurix_engine.core.problem import Geometry, Limited, Locked
from tellurix_engine.earth.meshing.volume_settings import BasisSettings
from tellurix_engine.earth.model import RESISTIVITY_RANGE_OHM_M
from tellurix_engine.earth.regions import REGION_HELP, Region, as_json, corners
from tellurix_engine.errors import InputError
from tellurix_engine.prose import length, plain
from tellurix_engine.settings import advanced_setting, group, setting

CUT_NAMES = {
    "too_high": "High cut",
    "automatic": "Automatic",
    "unit": "s > 1",
    "epsilon": "Muñoz & Rath's cut",
    "too_low": "Low cut",
}
COMPARED = ("too_high", "automatic", "too_low")
"""The cuts whose models are kept: the three panels of the paper's Fig. 5."""
_HIGH_EPSILON, _LOW_EPSILON = 1e-2, 1e-8
_NO_CHANGE = 1e-6


class SpectrumSettings(AppraisalSettings):
    """Settings of `spectrum`."""

    volume_solver: BasisSettings = group()
    region: Region | None = setting(
        None,
        "Region",
        f"What to change. By default, a box round the main conductor. {REGION_HELP}",
        unit="m",
    )
    change: Literal["move", "replace"] = setting(
        "move",
        "Trial change",
        "move takes the region down by half its height; replace gives it one resistivity.",
    )
    resistivity: float | None = setting(
        None,
        "Fill its place with",
        "What replaces the region, or fills the place it leaves. By default, the median along its "
        "outline.",
        unit="Ωm",
        ge=RESISTIVITY_RANGE_OHM_M[0],
        le=RESISTIVITY_RANGE_OHM_M[1],
    )
    epsilon: float = setting(
        PAPER_EPSILON,
        "ε of the cut",
        "Muñoz & Rath's cut: eigenvalues of J Jᵀ below this share of the largest count as zero.",
        ge=1e-12,
        le=0.5,
    )
    corrections: int = advanced_setting(
        3,
        "Corrections",
        "How often a projected model that does not fit may be corrected, for one forward solve "
        "each. 0 is the paper's projection alone.",
        ge=0,
        le=20,
    )


@dataclass(frozen=True, eq=False)
class Trial:
    inputs: Inputs
    """The problem with its locks and limits, and the base model's free parameters."""
    parameters: FloatArray
    region: Region
    words: str
    """What was done, such as "the main conductor moved down by 2 km"."""


def main_conductor(parameters: FloatArray, geometry: Geometry) -> Region:
    """Return a box round the largest body that is conductive for its depth, outside the padding.

    A body is a connected set of cells with at least half the greatest such contrast in ln ρ.
    """
    centres, sizes = geometry.centres_m, geometry.sizes_m
    if not np.ptp(centres[:, 0]):
        return _main_layer(parameters, geometry)
    core = sizes[:, 0] <= 3 * np.median(sizes[:, 0])
    core &= centres[:, -1] <= centres[:, -1].min() + 0.6 * np.ptp(centres[core, 0])
    contrast = np.zeros(len(geometry))
    for depth in np.unique(centres[core, -1]):
        layer = core & (centres[:, -1] == depth)
        contrast[layer] = np.median(parameters[layer]) - parameters[layer]
    if contrast.max() < 0.1:
        raise InputError(
            "The model has no conductor that stands out from its layer. Give a region to change."
        )
    strong = contrast >= contrast.max() / 2
    body = connected_groups(strong, geometry)
    box = box_round(body == np.bincount(body[strong], contrast[strong]).argmax(), geometry)
    return cast(Region, tuple(box.ravel().tolist()))


def _main_layer(parameters: FloatArray, geometry: Geometry) -> Region:
    """Return the layers of the strongest dip in resistivity; failing that, of its least."""
    above, below = (np.maximum.accumulate(parameters[::way])[::way] for way in (1, -1))
    contrast = np.minimum(above, below) - parameters
    if contrast.max() < 0.1:  # The conductor is the top or the base.
        contrast = parameters.max() - parameters
    if contrast.max() < 0.1:
        raise InputError("The model has no conductor that stands out. Give depths to change.")
    body = connected_groups(contrast >= contrast.max() / 2, geometry)
    box = box_round(body == body[contrast.argmax()], geometry)
    return float(box[0, 0]), float(box[0, 1]), float(box[-1, 0]), float(box[-1, 1])


def make_trial(inputs: Inputs, settings: SpectrumSettings) -> Trial:
    """Make the change, or raise an `InputError` if it would change nothing."""
    geometry, base = inputs.problem.geometry, inputs.parameters
    region = settings.region or main_conductor(base, geometry)
    inside = cells_in(region, geometry)
    what = "the region" if settings.region else "the main conductor"
    edit: Move | Paint
    if settings.change == "move":
        down = float(max(np.ptp(corners(region)[:, 1]) / 2, geometry.sizes_m[inside, -1].max()))
        edit = Move(region=region, by=(0.0, down), resistivity=settings.resistivity)
        words = f"{what} moved down by {length(down)}"
    else:
        edit = Paint(region=region, resistivity=settings.resistivity)
        fill = f"{plain(settings.resistivity)} Ωm" if settings.resistivity else "its surroundings"
        words = f"{what} replaced with {fill}"
    edited = apply_edits([edit], base, geometry)[0]
    free = ~settings.constraints.locked_cells(geometry)
    if np.abs(edited - base)[free].max(initial=0) < _NO_CHANGE:
        raise InputError(
            f"With {words} the model is the same as before. Draw the region round a feature that "
            "is not locked, or set a resistivity."
        )
    limits = np.log(settings.constraints.limits_ohm_m(np.concatenate([base, edited])))
    problem = Limited(Locked(inputs.problem, ~free, base), *limits)
    return Trial(
        replace(inputs, problem=problem, parameters=base[free]), edited[free], region, words
    )


def run(inputs: Inputs, settings: SpectrumSettings, context: Context) -> Findings:
    """Project one change at each cut."""
    trial = make_trial(inputs, settings)
    base = Base.of(trial.inputs, settings)
    problem, change = base.problem, trial.parameters - base.parameters
    svd = decompose(base, context, settings.epsilon)

    @cache
    def stages(rank: int) -> list[Stage]:
        context.check_cancelled()
        context.report(f"Projecting at rank {rank}")
        return list(Projector(svd.leading(rank)).stages(base, change, settings.corrections))

    def best(rank: int) -> Stage:
        return min(stages(rank), key=lambda stage: stage.rms)

    def described(rank: int) -> Json:
        return {
            "rank": rank,
            "singular_value": float(svd.s[rank - 1]) if rank else None,
            "rms_projected": stages(rank)[0].rms,
            "rms": best(rank).rms,
            "corrections": stages(rank).index(best(rank)),
            "fits": best(rank).rms <= base.limit,
            "kept": share_kept(best(rank).parameters - base.parameters, change),
        }

    right = automatic_rank(base, svd, [change], settings.corrections, context)
    high = min(rank_at(svd, _HIGH_EPSILON), right // 2)
    while high and best(high).rms <= base.limit:
        high //= 2
    ranks = {
        "too_high": high,
        "automatic": right,
        "unit": unit_rank(svd),
        "epsilon": rank_at(svd, settings.epsilon),
        "too_low": max(rank_at(svd, _LOW_EPSILON), min(2 * right, len(svd.s))),
    }
    predicted = problem.predict(trial.parameters)
    shown = {
        "model": Stage(base.parameters, base.predicted, base.rms),
        "trial": Stage(trial.parameters, predicted, problem.observations.rms(predicted)),
    } | {name: best(ranks[name]) for name in COMPARED}
    summary: Json = {
        "rms": {"base" if name == "model" else name: stage.rms for name, stage in shown.items()},
        "rms_limit": base.limit,
        "region": as_json(trial.region),
        "change": trial.words,
        "cuts": {name: described(rank) for name, rank in ranks.items()},
        "data": len(base.predicted),
        "parameters": len(change),
        "singular_values": svd.s.tolist(),
    }
    summary["sentence"] = _sentence(summary)
    if held := caught(svd):
        summary |= {
            "decomposition": held,
            "sentence": f"{_sentence(summary)} {caught_in_words(held)}",
        }
    return Findings(
        summary,
        {name: problem.model(stage.parameters) for name, stage in shown.items()},
        {name: stage.predicted for name, stage in shown.items()},
        notes=base.notes,
    )


def compared_titles(summary: Json) -> dict[str, str]:
    """Return the title of each of the result's models."""
    return {
        "model": f"Base model: RMS {summary['rms']['base']:.3f}",
        "trial": f"Trial: RMS {summary['rms']['trial']:.3f}",
    } | {name: _cut_title(name, summary["cuts"][name]) for name in COMPARED}


def _cut_title(name: str, cut: Json) -> str:
    """Name a compared cut by how it turned out: a high cut that fits is not too high."""
    if name == "automatic":
        verdict = "Right" if cut["fits"] else "Closest found"
    elif name == "too_high":
        verdict = "High" if cut["fits"] else "Too high"
    else:
        verdict = "Too low" if cut["fits"] else "Low"
    return f"{verdict}: rank {cut['rank']}, RMS {cut['rms']:.3f}, {max(cut['kept'], 0):.0%} kept"


def _sentence(summary: Json) -> str:
    cuts, limit = summary["cuts"], summary["rms_limit"]
    right, trial = cuts["automatic"], summary["rms"]["trial"]
    start = (
        f"Of the model's {summary['parameters']:,} independent patterns, the data see "
        f"{cuts['unit']['rank']:,} above their errors, and Muñoz & Rath's cut counts "
        f"{cuts['epsilon']['rank']:,} as seen. With {summary['change']} the RMS is {trial:.3f} "
        f"(limit {limit:.3f})"
    )
    if trial <= limit:
        return f"{start}, so this change fits as it is. A larger one would tell the cuts apart."
    if not right["fits"]:
        return (
            f"{start}, and the automatic cut cannot make it fit: it comes closest at rank "
            f"{right['rank']:,}, with RMS {right['rms']:.3f}. The change is too large for the "
            "linear theory. Try a smaller one, or more corrections."
        )
    return (
        f"{start}. The automatic cut, at rank {right['rank']:,}, makes it fit (RMS "
        f"{right['rms']:.3f}) and keeps {max(right['kept'], 0):.0%} of the change."
    )


METHOD = Method(
    name="spectrum",
    kind="appraisal",
    title="Spectrum and cut",
    purpose="Shows how many directions the data see, and what the cut does to a trial change.",
    settings=SpectrumSettings,
    run=run,
    workload=Workload(1, decomposes=True, by_products=Solves(25, decomposes=True)),
    check=make_trial,
)
