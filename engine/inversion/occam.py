"""The default inversion: the smoothest model that reaches the target misfit."""

import math

import numpy as np

from engine.errors import InputError
from engine.inversion.regularizer import Regularizer
from engine.inversion.settings import InversionSettings
from engine.inversion.smoothest import SmoothestSearch
from engine.inversion.step import Iterate
from engine.method import Context, Findings, Inputs, Method, Step
from engine.problem import Limited, Locked, Observations
from engine.settings import setting


class OccamSettings(InversionSettings):
    """Settings of `occam`."""

    lateral_smoothing: float = setting(
        1.0,
        "Lateral smoothing",
        "The weight of horizontal against vertical roughness. Above 1 favours layers.",
        advanced=True,
        ge=0.01,
        le=100,
    )
    reference_resistivity: float | None = setting(
        None,
        "Reference resistivity",
        "The half-space that the model tends to where the data see nothing, unless a reference "
        "model is given. By default, the median of the starting model.",
        unit="Ωm",
        advanced=True,
        ge=1e-3,
        le=1e7,
    )
    reference_weight: float = setting(
        1e-4,
        "Reference weight",
        "The pull towards the reference, against a weight of 1 on roughness. Structure fades over "
        "about 1 / √weight cells.",
        advanced=True,
        ge=1e-6,
        le=100,
    )


def _unlocked(inputs: Inputs, settings: OccamSettings) -> Locked:
    locked = settings.locked_cells(inputs.problem.geometry)
    if locked.all():
        raise InputError("Setting locked covers every cell. Leave some free to change.")
    return Locked(inputs.problem, locked, inputs.parameters)


def run(inputs: Inputs, settings: OccamSettings, context: Context) -> Findings:
    """Invert, reporting each iteration's model."""
    unlocked = _unlocked(inputs, settings)
    start = inputs.parameters[unlocked.free]
    low, high = settings.limits_ohm_m(start)
    problem = Limited(unlocked, math.log(low), math.log(high))
    if inputs.reference is not None:
        reference = inputs.reference[unlocked.free]
    else:
        level = settings.reference_resistivity
        reference = np.full(len(start), math.log(level) if level else np.median(start))
    regularizer = Regularizer(
        problem.geometry, reference, settings.reference_weight, settings.lateral_smoothing
    )

    search = SmoothestSearch(
        problem, regularizer, start, settings.target_rms, settings.max_iterations
    )
    history = []
    for iterate in search:
        measures = {"roughness": iterate.structure}
        if iterate.alpha is not None:
            measures["alpha"] = iterate.alpha
        history.append({"iteration": iterate.iteration, "rms": iterate.rms, **measures})
        context.report(
            f"Iteration {iterate.iteration}: RMS {iterate.rms:.2f}",
            search.fraction_done,
            Step(iterate.iteration, iterate.rms, problem.model(iterate.parameters), measures),
        )
        context.check_cancelled()

    best = search.best
    notes = []
    if moved := np.count_nonzero(np.abs(problem.geometry.clip(start) - start) > 1e-9):
        notes.append(
            f"{moved} of {len(start)} cells of the starting model lay outside the resistivity "
            "limits, and were first moved to them."
        )
    at_limit = (best.parameters <= problem.geometry.lower) | (
        best.parameters >= problem.geometry.upper
    )
    if best.iteration and at_limit.any():
        notes.append(
            f"{at_limit.sum()} of {len(start)} cells rest on the resistivity limits "
            f"({low:g} to {high:g} Ωm)."
        )
    summary = {
        "rms": best.rms,
        "iterations": len(history) - 1,
        "forward_solves": search.forward_solves,
        "converged": search.stop_reason == "target_reached",
        "stop_reason": search.stop_reason,
        "sentence": _sentence(search, settings, problem.observations),
        "target_rms": settings.target_rms,
        "chosen_iteration": best.iteration,
        "roughness": best.structure,
        "alpha": best.alpha,
        "history": history,
    }
    model = problem.model(best.parameters)
    return Findings(summary, {"model": model}, {"model": best.predicted}, notes=tuple(notes))


def _sentence(search: SmoothestSearch, settings: OccamSettings, data: Observations) -> str:
    best, target = search.best, settings.target_rms
    if settings.max_iterations == 0:
        return f"The starting model has RMS {best.rms:.2f}; no iteration was asked for."
    if search.stop_reason == "target_reached":
        return (
            f"Reached the target of {target:g}: the smoothest model found has RMS {best.rms:.2f}."
        )
    missed = f"Stopped at RMS {best.rms:.2f}, above the target of {target:g}"
    if search.stop_reason == "max_iterations":
        return f"{missed}, at the limit of {settings.max_iterations} iterations. Allow more."
    cause = {
        "stalled": "more structure no longer improved the fit",
        "no_descent": "no further step improved the model",
    }[search.stop_reason]
    return (
        f"{missed}: {cause}. This is the best stable model, from iteration {best.iteration}. "
        f"{_worst_sites(best, data)}Data like these are often distorted, noisy or not 2-D: look "
        "at the fit, then mask points, leave out sites or raise the error floor."
    )


def _worst_sites(best: Iterate, data: Observations) -> str:
    names, site = np.unique(data.labels["site"], return_inverse=True)
    if len(names) <= 3:
        return ""
    share = np.bincount(site, data.residuals(best.predicted) ** 2) / (len(site) * best.rms**2)
    worst = np.argsort(-share)[:3]
    a, b, c = names[worst]
    return f"Sites {a}, {b} and {c} hold {share[worst].sum():.0%} of the misfit. "


METHOD = Method(
    name="occam",
    kind="inversion",
    title="Smooth inversion (Occam)",
    purpose="Finds the smoothest model that fits the data to the target misfit.",
    settings=OccamSettings,
    run=run,
    check=_unlocked,
)
