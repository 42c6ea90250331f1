"""Bounds on a region: how conductive and how resistive can it be while the data still fit?

This is the question of Fischer & Le Quang (1982), asked of a region in place of a layer.
"""

import math
from typing import Literal

import numpy as np

from engine.appraisal.base import AppraisalSettings, Base, notes_on_place
from engine.appraisal.bulk import Bulk, Measure
from engine.appraisal.extremes import Extremes, Point, Side
from engine.appraisal.ratio import Ratio
from engine.conventions import Json
from engine.cost import Appetite
from engine.data.prose import plain
from engine.earth.anisotropy import AnisotropySettings
from engine.earth.regions import Region
from engine.earth.volume_design import BasisSettings
from engine.errors import InputError
from engine.inversion.settings import cells_in
from engine.method import Context, Findings, Inputs, Method
from engine.problem import Limited, Locked
from engine.settings import setting

_SIDES: dict[str, Side] = {"low": -1, "high": 1}

_FAR = 10
"""A free bound this many times beyond the fixed one owes most of its reach to other cells."""


class BoundsSettings(BasisSettings, AnisotropySettings, AppraisalSettings):
    """Settings of `bounds`."""

    region: Region = setting(
        ..., "Region", "A box [y0, y1, z0, z1] or a polygon [[y, z], ...], in metres.", unit="m"
    )
    quantity: Literal["resistivity", "ratio"] = setting(
        "resistivity",
        "Quantity",
        "resistivity is 1 / mean conductivity. ratio is the geometric mean of ρmax / ρmin, in an "
        "anisotropic model.",
    )
    max_roughness: float = setting(
        3.0,
        "Roughness allowed",
        "Only models at most this many times as rough as the base count. The bounds widen with it.",
        unit="× base",
        ge=1.1,
        le=1000,
    )
    quick: bool = setting(
        False,
        "Quick search",
        "Take longer strides and close in less. It is faster, and the range that "
        "it finds is somewhat narrower.",
        advanced=True,
    )


def region_bulk(inputs: Inputs, settings: BoundsSettings) -> tuple[Inputs, Measure]:
    """Return the problem with its locks and limits, and the bulk of the region in it."""
    geometry = inputs.problem.geometry
    inside, locked = cells_in(settings.region, geometry), settings.locked_cells(geometry)
    if (inside & locked).any():
        raise InputError("The region overlaps a locked region. Move it, or unlock those cells.")
    unlocked = Locked(inputs.problem, locked, inputs.parameters)
    start = inputs.parameters[unlocked.free]
    low, high = settings.limits_ohm_m(start, unlocked.geometry)
    problem = Limited(unlocked, math.log(low), math.log(high))
    if np.abs(problem.geometry.clip(start) - start).max() > 1e-9:
        held = np.exp(start[~problem.geometry.is_angle])
        raise InputError(
            f"The model runs from {plain(held.min())} to {plain(held.max())} Ωm, "
            f"beyond the limits of {plain(low)} to {plain(high)} Ωm. Widen the setting limits."
        )
    if not (inside & ~geometry.is_angle).any():
        raise InputError("The region's resistivities are held. Free them, or move the region.")
    kind = Ratio if settings.quantity == "ratio" else Bulk
    return Inputs(problem, start), kind(inside[unlocked.free], problem.geometry)


def run(inputs: Inputs, settings: BoundsSettings, context: Context) -> Findings:
    """Find both extremes, first with the other cells fixed and then with them free."""
    free, bulk = region_bulk(inputs, settings)
    base = Base.of(free, settings)
    search = Extremes(base, bulk, settings.max_roughness, context, settings.quick)
    chosen, fixed, adjusted = {"model": search.start}, [search.start], [search.start]
    for number, (name, side) in enumerate(_SIDES.items()):
        context.report("Scaling the region with the other cells fixed", number / 2)
        fixed += search.scale(side)
        scaled = search.furthest(fixed, side)
        adjusted += search.adjust(side, scaled, 0.25 + number / 2)
        chosen[name], chosen[f"{name}_fixed"] = search.furthest([scaled, *adjusted], side), scaled

    def extremes(suffix: str) -> Json:
        ends = {name: chosen[name + suffix] for name in _SIDES}
        found: Json = {name: math.exp(point.bulk) for name, point in ends.items()}
        found["open"] = {name: search.is_open(ends[name], side) for name, side in _SIDES.items()}
        if isinstance(bulk, Bulk):
            found["conductance_s"] = [bulk.mean_thickness_m / found[n] for n in ("high", "low")]
        return found

    def curve(points: list[Point]) -> list[Json]:
        return [
            {
                "value": math.exp(p.bulk),
                "rms": p.rms,
                "roughness": p.roughness_ratio,
                "fits": search.fits(p),
            }
            for p in sorted(points, key=lambda point: point.bulk)
        ]

    summary: Json = {
        "quantity": settings.quantity,
        **extremes(""),
        "fixed": extremes("_fixed"),
        "base": math.exp(search.start.bulk),
        "rms": {"base" if name == "model" else name: point.rms for name, point in chosen.items()},
        "rms_limit": base.limit,
        "roughness": {name: p.roughness_ratio for name, p in chosen.items() if name != "model"},
        "max_roughness": settings.max_roughness,
        "limits": list(settings.limits_ohm_m(base.parameters, base.problem.geometry)),
        "curve": {"free": curve(adjusted), "fixed": curve(fixed)},
        "forward_solves": 1 + search.forward_solves,
    }
    summary["sentence"] = _sentence(summary)
    order = ("model", "low", "high", "low_fixed", "high_fixed")
    return Findings(
        summary,
        {name: base.problem.model(chosen[name].parameters) for name in order},
        {name: chosen[name].predicted for name in order},
        notes=base.notes + notes_on_place(inputs, settings.region),
    )


def span(extremes: Json) -> str:
    """Write a pair of bounds, marking an end that the limits have set."""
    low, high = (plain(extremes[n]) + " (open)" * extremes["open"][n] for n in _SIDES)
    return f"{low} to {high}" + " Ωm" * ("conductance_s" in extremes)


def _sentence(summary: Json) -> str:
    if summary["quantity"] == "ratio":
        return (
            f"The region's ratio ρmax / ρmin is {plain(summary['base'])} in the base model. Models "
            f"that fit (RMS up to {summary['rms_limit']:.3f}, and at most "
            f"{summary['max_roughness']:g} times as rough) were found from {span(summary)}. With "
            f"the other cells fixed the range is {span(summary['fixed'])}. The data hardly see the "
            "vertical resistivity, so the upper end rests on the roughness allowed."
        )
    least, most = (
        f"{plain(conductance_s)} (open)" if summary["open"][end] else plain(conductance_s)
        for conductance_s, end in zip(summary["conductance_s"], ("high", "low"), strict=True)
    )
    fixed = summary["fixed"]
    is_open = any([*summary["open"].values(), *fixed["open"].values()])
    has_moved = bool(max(summary["high"] / fixed["high"], fixed["low"] / summary["low"]) > _FAR)
    return (
        f"The region's resistivity (1 / mean conductivity) is {plain(summary['base'])} Ωm in the "
        f"base model. Models that fit (RMS up to {summary['rms_limit']:.3f}, and at most "
        f"{summary['max_roughness']:g} times as rough) were found from {span(summary)}, a "
        f"conductance of {least} to {most} S. With the other cells fixed the range is "
        f"{span(summary['fixed'])}."
        + " The wider range relies on large changes outside the region, such as the same body "
        "beside it, which geology may rule out."
        * has_moved
        + " An open end is where the resistivity limits, not the data, stopped the search."
        * is_open
    )


METHOD = Method(
    name="bounds",
    kind="appraisal",
    title="Bounds",
    purpose="Finds how conductive and how resistive a region can be while the data still fit.",
    settings=BoundsSettings,
    run=run,
    appetite=Appetite(8, jacobians=2, formed=30),
    check=region_bulk,
)
