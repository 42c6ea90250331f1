"""The depth test: replace everything below a depth, and see from where the data object."""

import math
from bisect import bisect_left
from dataclasses import dataclass

import numpy as np

from engine.appraisal.base import Base
from engine.appraisal.part import Part
from engine.appraisal.refit import Refit, RefitSettings, refit
from engine.conventions import BoolArray, FloatArray, Json
from engine.cost import Appetite
from engine.data.lengths import length
from engine.data.prose import plain
from engine.earth.model import RESISTIVITY_RANGE_OHM_M
from engine.earth.regions import Region
from engine.errors import InputError
from engine.inversion.settings import cells_in
from engine.method import Context, Findings, Inputs, Method
from engine.settings import setting


class DepthSettings(RefitSettings):
    """Settings of `depth`."""

    region: Region | None = setting(
        None,
        "Region",
        "Replace only the columns that this box or polygon spans, and scan from its top down. By "
        "default, the whole model.",
        unit="m",
    )
    resistivity: float | None = setting(
        None,
        "Replace it with",
        "What lies below the depth. By default, the model's median.",
        unit="Ωm",
        ge=RESISTIVITY_RANGE_OHM_M[0],
        le=RESISTIVITY_RANGE_OHM_M[1],
    )
    refit: bool = setting(
        False,
        "Also refit",
        "Also find the shallowest depth at which the other cells can make up for the replacement. "
        "That takes about as long as five inversions.",
    )


@dataclass(frozen=True, eq=False)
class Scan:
    """The depths to try, shallowest first, and what is replaced below each."""

    depths_m: FloatArray
    resistivity_ohm_m: float
    replaceable: BoolArray
    centres_m: FloatArray

    def below(self, index: int) -> BoolArray:
        return np.asarray(self.replaceable & (self.centres_m > self.depths_m[index]))

    def trial(self, index: int, parameters: FloatArray) -> FloatArray:
        return np.where(self.below(index), math.log(self.resistivity_ohm_m), parameters)


def plan_scan(inputs: Inputs, settings: DepthSettings) -> Scan:
    """Scan the top of every layer, or raise an `InputError` if there is nothing to replace."""
    geometry, parameters = inputs.problem.geometry, inputs.parameters
    z, replaceable = geometry.centres_m[:, -1], ~settings.locked_cells(geometry)
    if settings.region is None:
        replaceable &= z > z.min()
    else:
        inside = cells_in(settings.region, geometry)
        _, column = np.unique(geometry.centres_m[:, :-1], axis=0, return_inverse=True)
        replaceable &= np.isin(column.ravel(), column.ravel()[inside]) & (z >= z[inside].min())
    if not replaceable.any():
        raise InputError("There is no cell to replace: all are locked, or the model has one layer.")
    tops = np.unique((z - geometry.sizes_m[:, -1] / 2)[replaceable])
    return Scan(tops, settings.resistivity or math.exp(np.median(parameters)), replaceable, z)


def run(inputs: Inputs, settings: DepthSettings, context: Context) -> Findings:
    """Solve for each depth, and then search among the refits if asked."""
    scan, base = plan_scan(inputs, settings), Base.of(inputs, settings)
    problem, count = base.problem, len(scan.depths_m)
    scanning = 0.3 if settings.refit else 1.0
    predicted = []
    for response in context.map(
        problem.predict, (scan.trial(k, base.parameters) for k in range(count))
    ):
        predicted.append(response)
        context.report("Scanning the depths", scanning * len(predicted) / count)
    rms = np.array([problem.observations.rms(response) for response in predicted])
    first = int(np.flatnonzero(rms > base.limit).max(initial=-1)) + 1

    shown = {"model": (base.parameters, base.predicted)}
    if first < count:
        shown["cut"] = scan.trial(first, base.parameters), predicted[first]
    refits: dict[int, Refit] = {}

    def can_be_refitted(index: int) -> bool:
        held = scan.below(index) | settings.locked_cells(problem.geometry)
        if held.all():
            return False
        share = (1 - scanning) / max(first, 1).bit_length()
        done = scanning + share * len(refits)
        part = Part(context, f"Below {length(scan.depths_m[index])}", done, done + share)
        refits[index] = refit(base, scan.trial(index, base.parameters), held, settings, part, 0.0)
        return refits[index].rms <= base.limit

    def depth_at(index: int) -> float | None:
        return float(scan.depths_m[index]) if index < count else None

    summary: Json = {
        "depth_m": depth_at(first),
        "open": first == 0,
        "resistivity": scan.resistivity_ohm_m,
        "rms_limit": base.limit,
        "curve": [{"depth_m": depth_at(k), "rms": float(rms[k])} for k in range(count)],
    }
    if settings.refit:
        shallowest = bisect_left(range(first), True, key=can_be_refitted)
        if shallowest in refits:
            shown["refitted"] = refits[shallowest].parameters, refits[shallowest].predicted
        summary["refitted_depth_m"] = depth_at(shallowest)
        summary["refits"] = [{"depth_m": depth_at(k), "rms": refits[k].rms} for k in sorted(refits)]
    summary["rms"] = base.misfits(shown)
    summary["forward_solves"] = 1 + count + sum(found.forward_solves for found in refits.values())
    summary["sentence"] = _sentence(summary, settings)
    return base.findings(summary, shown)


def _sentence(summary: Json, settings: DepthSettings) -> str:
    where = "everything" if settings.region is None else "the region's columns"
    change = f"With {where} below a depth set to {plain(summary['resistivity'])} Ωm"
    limit = f"(RMS up to {summary['rms_limit']:.3f})"
    if summary["open"]:
        return f"{change}, the model fits {limit} at every depth tried."
    if summary["depth_m"] is None:
        found = f"{change}, the model fits {limit} at no depth: the data reach the last layer."
    else:
        depth = length(summary["depth_m"])
        found = f"{change}, the model fits {limit} if that depth is {depth} or more."
    if not settings.refit:
        return (
            f"{found} That is how deep the data sense this model, not proof of structure there. "
            "A refit would show how deep structure must reach."
        )
    if summary["refitted_depth_m"] is None:
        return f"{found} No refit was found that fits."
    depth = length(summary["refitted_depth_m"])
    return (
        f"{found} With the other cells refitted, {depth} will do: the data require nothing "
        "deeper, unless geology rules that refit out."
    )


METHOD = Method(
    name="depth",
    kind="appraisal",
    title="Depth test",
    purpose="Replaces everything below a depth, scans that depth, and shows where the fit is lost.",
    settings=DepthSettings,
    run=run,
    appetite=Appetite(1),
    check=plan_scan,
)
