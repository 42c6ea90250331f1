"""Ranges for a region: its bulk resistivity and conductance, and its body's top and base.

Each end is the model that goes furthest before the evidence against it reaches a calibrated
threshold. With `extreme`, the ends are the furthest models that fit at all.
"""

import math
from collections.abc import Iterator
from typing import Literal

from scipy.optimize import brentq

from tellurix_engine.appraisal.base import Base, notes_on_place
from tellurix_engine.appraisal.bulk import Bulk, Measure, rests_on_limits
from tellurix_engine.appraisal.evidence.body import Body, follow_body
from tellurix_engine.appraisal.evidence.edges import Edge
from tellurix_engine.appraisal.evidence.ends import End, Side, find_end
from tellurix_engine.appraisal.evidence.objections import premises
from tellurix_engine.appraisal.evidence.objective import Point
from tellurix_engine.appraisal.evidence.optimum import Optimum
from tellurix_engine.appraisal.methods.bounds import words
from tellurix_engine.appraisal.methods.bounds.extreme import find_extremes
from tellurix_engine.appraisal.methods.bounds.ratio import Ratio
from tellurix_engine.appraisal.methods.bounds.settings import BoundsSettings, region_bulk
from tellurix_engine.appraisal.outlines import region_round
from tellurix_engine.appraisal.subcontext import Subcontext
from tellurix_engine.conventions import BoolArray, Json
from tellurix_engine.core.constraints import cells_in
from tellurix_engine.core.cost import Solves, Workload
from tellurix_engine.core.method import Context, Findings, Inputs, Method
from tellurix_engine.earth.regions import as_json
from tellurix_engine.prose import rounded

__all__ = ["METHOD", "BoundsSettings", "region_bulk", "run"]

_SIDES: dict[str, Side] = {"low": -1, "high": 1}
_EDGES: tuple[Literal["top", "base"], ...] = ("top", "base")
_RUN_OFF = 1.5
"""A base that went this many times deeper, with no objection from the data, is not seen."""


def run(inputs: Inputs, settings: BoundsSettings, context: Context) -> Findings:
    """Find both ends of the bulk or the ratio, and then those of the top and the base."""
    if settings.extreme:
        return find_extremes(inputs, settings, context)
    base = Base.of(inputs, settings)
    optimum = Optimum.of(base, settings, Subcontext(context, "Optimum", 0.0, 0.3))
    problem, best = optimum.objective.problem, optimum.point
    inside = cells_in(settings.region, problem.geometry)
    body = follow_body(inside, best.parameters, problem.geometry, settings.kind)
    measure: Measure
    if settings.quantity == "ratio":
        measure, growing, has_body = Ratio(inside, problem.geometry), [1], False
    else:
        has_body = body.stands_out and not body.is_blur
        sign = body.sign if has_body or settings.kind else -1
        measure, growing = Bulk(inside, problem.geometry, sign), [sign] if has_body else [-1, 1]

    thresholds, ends, fixed = {"depth": optimum.threshold("depth")}, {}, {}
    for number, (name, side) in enumerate(_SIDES.items()):
        context.report(f"Finding the {name} end of the {settings.quantity}", 0.3 + 0.12 * number)
        threshold = thresholds[name] = optimum.threshold(
            "stronger" if side in growing else "verdict"
        )
        ends[name] = find_end(optimum, measure, side, threshold, context, side in growing)
        fixed[name] = _scaled(optimum, measure, side, threshold)
    points = {name: end.point for name, end in ends.items()}
    points |= {f"{name}_fixed": end.point for name, end in fixed.items()}

    summary: Json = {
        "quantity": settings.quantity,
        "kind": body.kind if has_body else None,
        **_range(ends, measure, optimum),
        "fixed": _range(fixed, measure, optimum),
        "base": math.exp(measure(base.parameters)),
        "best": math.exp(measure(best.parameters)),
        "top_m": [None, None],
        "base_m": [None, None],
        "body": None,
        "curve": {"free": _curve(ends, measure, optimum), "fixed": _curve(fixed, measure, optimum)},
    }
    if has_body:
        outline = region_round(body.cells, problem, problem.model(best.parameters))
        summary["body"] = {"share": body.share, "outline": as_json(outline)}
        for which, at, depth_m, name, point in _depths(optimum, body, inside, context):
            summary[f"{which}_m"][at], points[name] = depth_m, point
        if None not in summary["base_m"]:  # Its two ends are read at different levels.
            summary["base_m"].sort()
    shown = {"model": (base.parameters, base.predicted)}
    shown |= {name: (p.parameters, p.predicted) for name, p in {**points, "optimum": best}.items()}
    summary |= premises(optimum) | {
        "evidence": {name: max(point.value - best.value, 0.0) for name, point in points.items()},
        "thresholds": thresholds,
        "rms": base.misfits(shown),
        "rms_limit": base.limit,
        "limits": list(settings.constraints.limits_ohm_m(base.parameters, problem.geometry)),
        "forward_solves": 1 + optimum.forward_solves,
    }
    has_width = bool(problem.model(best.parameters).mesh.lateral_edges)
    summary["sentence"] = " ".join(_sentences(summary, body.is_cut and has_body, has_width))
    return base.findings(summary, shown, notes_on_place(inputs, settings.region))


def _depths(
    optimum: Optimum, body: Body, inside: BoolArray, context: Context
) -> Iterator[tuple[str, int, float | None, str, Point]]:
    """Yield the edge, 0 or 1 for least or greatest, the depth unless it is open, and its model."""
    geometry, threshold = optimum.objective.problem.geometry, optimum.threshold("depth")
    longest_s = float(optimum.objective.problem.observations.labels["period_s"].max())
    for number, which in enumerate(_EDGES):
        for at, (word, side) in enumerate(zip(("least", "greatest"), _SIDES.values(), strict=True)):
            edge = Edge(which, side, body, inside, optimum.point.parameters, geometry)
            done = 0.54 + 0.115 * (2 * number + at)
            context.report(f"Finding the {word} depth of the {which}", done)
            end = find_end(optimum, edge, side, threshold, context, edge.is_growing)
            depth_m = edge.depth_m(end.point.parameters)
            if depth_m is not None and end.is_open:
                start_m = edge.depth_m(optimum.point.parameters) or depth_m
                has_run_off = depth_m - edge.ground_m > _RUN_OFF * (start_m - edge.ground_m)
                # The data would see a conductor that rose much further, though not at once.
                is_hidden = body.sign > 0 and depth_m > edge.ground_m
                depth_m = None if (is_hidden if which == "top" else has_run_off) else depth_m
            if depth_m is not None and (which, word) == ("base", "least"):
                # Below this it is the cost of a new edge, and not the data, that holds a base down.
                depth_m = min(depth_m, edge.skin_depth_m(longest_s))
            yield which, at, depth_m, f"{which}_{word}", end.point


def _scaled(optimum: Optimum, measure: Measure, side: Side, threshold: float) -> End:
    """Scale the optimum's region as a whole, with every other cell fixed."""
    best, objective = optimum.point, optimum.objective
    way = {0.0: best}

    def excess(distance: float) -> float:
        if distance not in way:
            parameters = measure.shifted(best.parameters, side * distance)
            way[distance] = objective.point(parameters, objective.problem.predict(parameters))
        return math.sqrt(max(way[distance].value - best.value, 0.0) / threshold) - 1

    near, far, reach = 0.0, 0.1, measure.reach(best.parameters, side)
    while near < reach and excess(min(far, reach)) < 0:
        near, far = far, 4 * far
    if near < reach:
        brentq(excess, near, min(far, reach), xtol=5e-3, rtol=0.02)
    optimum.forward_solves += len(way) - 1
    furthest = max(distance for distance in way if excess(distance) <= 0)
    return End(way[furthest], False, [(way[at], excess(at) <= 0) for at in way])


def _range(ends: dict[str, End], measure: Measure, optimum: Optimum) -> Json:
    geometry = optimum.objective.problem.geometry
    at = {name: end.point.parameters for name, end in ends.items()}
    found: Json = {name: math.exp(measure(at[name])) for name in ends}
    found["open"] = {
        name: ends[name].is_open or rests_on_limits(measure, at[name], side, geometry)
        for name, side in _SIDES.items()
    }
    if isinstance(measure, Bulk):
        # A resistor's mean resistivity, which is what was pushed, does not bound its conductance.
        values = sorted(measure.mean_thickness_m / found[name] for name in ends)
        found["conductance_s"] = values if measure.sign < 0 else [None, None]
    return found


def _curve(ends: dict[str, End], measure: Measure, optimum: Optimum) -> list[Json]:
    data = optimum.objective.problem.observations
    visited = {id(point): (point, fits) for end in ends.values() for point, fits in end.way}
    entries = [
        {
            "value": math.exp(measure(point.parameters)),
            "rms": data.rms(point.predicted),
            "evidence": max(point.value - optimum.point.value, 0.0),
            "fits": fits,
        }
        for point, fits in visited.values()
    ]
    return sorted(entries, key=lambda entry: entry["value"])


def _sentences(summary: Json, is_cut: bool, has_width: bool) -> Iterator[str]:
    best = f"the best model has {rounded(summary['best'])}"
    if summary["quantity"] == "ratio":
        yield f"The region's ratio ρmax / ρmin is {words.ratios(summary)}; {best}."
        return
    if all(summary["open"].values()):
        yield f"The data do not bound the region's resistivity; {best} Ωm."
    else:
        what = "mean resistivity" if summary["kind"] == "resistor" else "bulk resistivity"
        yield f"The region's {what} is {words.resistivities(summary)}; {best} Ωm."
    if summary["kind"] is None:
        yield "No body stands out in it, so there is no top or base to give."
        return
    if is_cut:
        yield f"It cuts through a {summary['kind']}, and holds only a part of it."
    else:
        yield f"A {summary['kind']} lies in it."
    holder = "the region, across its width," if has_width else "the region"
    yield words.body_in_words(summary, holder, repeats=False)


def _workload(_: Inputs, settings: BoundsSettings) -> Workload:
    solves = Solves(inversions=30) if settings.extreme else Solves(16, searches=4)
    return Workload(12, jacobians=2, formed=36, by_products=solves)


METHOD = Method(
    name="bounds",
    kind="appraisal",
    title="Ranges",
    purpose="Finds the range of a region's resistivity and conductance, and of its body's top and "
    "base.",
    settings=BoundsSettings,
    run=run,
    workload=_workload,
    check=region_bulk,
)
