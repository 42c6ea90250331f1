"""The furthest models that fit at all: how conductive, and how resistive, can a region be made?

This is the question of Fischer & Le Quang (1982), asked of a region in place of a layer.
"""

import math

from tellurix_engine.appraisal.base import Base, notes_on_place
from tellurix_engine.appraisal.bulk import Bulk
from tellurix_engine.appraisal.methods.bounds.extreme_search import Extremes, Point, Side
from tellurix_engine.appraisal.methods.bounds.settings import BoundsSettings, region_bulk
from tellurix_engine.appraisal.methods.bounds.words import span
from tellurix_engine.conventions import Json
from tellurix_engine.core.method import Context, Findings, Inputs
from tellurix_engine.prose import plain

_SIDES: dict[str, Side] = {"low": -1, "high": 1}

_FAR = 10
"""A free bound this many times beyond the fixed one owes most of its reach to other cells."""


def find_extremes(inputs: Inputs, settings: BoundsSettings, context: Context) -> Findings:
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
        "limits": list(settings.constraints.limits_ohm_m(base.parameters, base.problem.geometry)),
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
    sentence = (
        f"The region's resistivity (1 / mean conductivity) is {plain(summary['base'])} Ωm in the "
        f"base model. Models that fit (RMS up to {summary['rms_limit']:.3f}, and at most "
        f"{summary['max_roughness']:g} times as rough) were found from {span(summary)}, a "
        f"conductance of {least} to {most} S. With the other cells fixed the range is "
        f"{span(summary['fixed'])}."
    )
    if max(summary["high"] / fixed["high"], fixed["low"] / summary["low"]) > _FAR:
        sentence += (
            " The wider range relies on large changes outside the region, such as the same body "
            "beside it, which geology may rule out."
        )
    if any([*summary["open"].values(), *fixed["open"].values()]):
        sentence += (
            " An open end is where the resistivity limits, not the data, stopped the search."
        )
    return sentence
