"""The depth test: replace everything below a depth, and see from where the data object."""

import math
from bisect import bisect_left
from dataclasses import dataclass

import numpy as np

from tellurix_engine.appraisal.base import Base
from tellurix_engine.appraisal.evidence.objections import premises
from tellurix_engine.appraisal.evidence.optimum import EvidenceSettings, Held, Optimum
from tellurix_engine.appraisal.subcontext import Subcontext
from tellurix_engine.conventions import BoolArray, FloatArray, Json
from tellurix_engine.core.constraints import cells_in
from tellurix_engine.core.cost import Solves, Workload
from tellurix_engine.core.method import Context, Findings, Inputs, Method
from tellurix_engine.earth.meshing.volume_settings import BasisSettings
from tellurix_engine.earth.model import RESISTIVITY_RANGE_OHM_M
from tellurix_engine.earth.regions import REGION_HELP, Region
from tellurix_engine.errors import InputError
from tellurix_engine.prose import length, plain
from tellurix_engine.settings import group, setting


class DepthSettings(EvidenceSettings):
    """Settings of `depth`."""

    volume_solver: BasisSettings = group()
    region: Region | None = setting(
        None,
        "Region",
        "Replace only the columns that this region spans, and scan from its top down. By "
        f"default, the whole model. {REGION_HELP}",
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
        True,
        "Refit",
        "Find the shallowest depth at which the other cells can make up for the replacement. "
        "Without it there is only the quick scan, which overstates the depth.",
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
    z, replaceable = geometry.centres_m[:, -1], ~settings.constraints.locked_cells(geometry)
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
    scanning = 0.1 if settings.refit else 1.0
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

    def depth_at(index: int) -> float | None:
        return float(scan.depths_m[index]) if index < count else None

    summary: Json = {
        "depth_m": depth_at(first),
        "open": first == 0,
        "resistivity": scan.resistivity_ohm_m,
        "rms_limit": base.limit,
        "curve": [{"depth_m": depth_at(k), "rms": float(rms[k])} for k in range(count)],
    }
    summary["forward_solves"] = 1 + count
    if settings.refit:
        optimum = Optimum.of(base, settings, Subcontext(context, "Optimum", scanning, 0.3))
        shallowest, refits = _refits(scan, optimum, context)
        if shallowest in refits:
            shown["refitted"] = (
                refits[shallowest].point.parameters,
                refits[shallowest].point.predicted,
            )
            summary["evidence"] = refits[shallowest].evidence
        summary |= premises(optimum) | {
            "refitted_depth_m": depth_at(shallowest),
            "refitted_open": shallowest == 0,
            "threshold": optimum.threshold("depth"),
            "refits": [
                {
                    "depth_m": depth_at(k),
                    "rms": problem.observations.rms(refits[k].point.predicted),
                    "evidence": refits[k].evidence,
                }
                for k in sorted(refits)
            ],
        }
        summary["forward_solves"] += optimum.forward_solves
    summary["rms"] = base.misfits(shown)
    summary["sentence"] = _sentence(summary, settings)
    return base.findings(summary, shown)


def _refits(scan: Scan, optimum: Optimum, context: Context) -> tuple[int, dict[int, Held]]:
    """Bisect for the shallowest depth that the evidence allows. Also return the refits made."""
    refits: dict[int, Held] = {}
    count = len(scan.depths_m)

    def is_allowed(index: int) -> bool:
        share = 0.7 / count.bit_length()
        done = 0.3 + share * len(refits)
        part = Subcontext(context, f"Below {length(scan.depths_m[index])}", done, done + share)
        freedom = optimum.freedom.holding(scan.below(index))
        start = scan.trial(index, optimum.point.parameters)
        refits[index] = optimum.hold(start, freedom, part, is_sign_enough=True, question="depth")
        return refits[index].is_allowed

    return bisect_left(range(count), True, key=is_allowed), refits


def _sentence(summary: Json, settings: DepthSettings) -> str:
    where = "everything" if settings.region is None else "the region's columns"
    change = f"{where} below a depth set to {plain(summary['resistivity'])} Ωm"
    fits = f"the model fits (RMS up to {summary['rms_limit']:.3f})"
    if summary["open"]:
        scanned = f"{fits} at every depth tried."
    elif summary["depth_m"] is None:
        scanned = f"{fits} at no depth: the data reach the last layer."
    else:
        scanned = f"{fits} if that depth is {length(summary['depth_m'])} or more."
    if not settings.refit:
        return (
            f"With {change}, {scanned} That is how deep the data sense this model, not proof of "
            "structure there. A refit would show how deep structure must reach."
        )
    if summary["refitted_depth_m"] is None:
        found = f"The data rule out every model with {change}, down to the last layer."
    elif summary["refitted_open"]:
        found = f"The data require no structure here: with {change}, every depth will do."
    else:
        found = (
            f"Structure must reach {length(summary['refitted_depth_m'])}, and need go no deeper: "
            f"with {change}, that is the least at which a comparably simple model fits."
        )
    scan_m, refit_m = (summary[name] for name in ("depth_m", "refitted_depth_m"))
    if scan_m is not None and (refit_m is None or refit_m > scan_m):
        return f"{found} A limit on the RMS is more lenient: with nothing else changed, {scanned}"
    return f"{found} With nothing else changed, {scanned}"


def _workload(inputs: Inputs, settings: DepthSettings) -> Workload:
    layers = len(np.unique(inputs.problem.geometry.centres_m[:, -1]))
    if not settings.refit:
        return Workload(1, by_products=Solves(layers))
    solves = Solves(layers, searches=0.6 * layers.bit_length())
    return Workload(15, jacobians=2, formed=45, by_products=solves)


METHOD = Method(
    name="depth",
    kind="appraisal",
    title="Depth test",
    purpose="Replaces everything below a depth, scans that depth, and shows where the fit is lost.",
    settings=DepthSettings,
    run=run,
    workload=_workload,
    check=plan_scan,
)
