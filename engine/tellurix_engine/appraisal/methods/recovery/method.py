"""The recovery test: would this survey and this inversion find a known anomaly?

Synthetic data are inverted twice, with the anomaly and without it, with the same noise and from
the same half-space. The difference is the anomaly recovered. Taking the background itself away
instead would count the inversion's blurring of the background as part of the anomaly.
"""

import math
from dataclasses import replace

import numpy as np

from tellurix_engine.appraisal.cell_groups import box_round
from tellurix_engine.appraisal.methods.recovery.patterns import (
    Pattern,
    RecoverySettings,
    make_pattern,
    median_apparent_ohm_m,
)
from tellurix_engine.appraisal.second_solver import solver_bytes
from tellurix_engine.appraisal.subcontext import Subcontext
from tellurix_engine.conventions import DECADE, BoolArray, FloatArray, Json
from tellurix_engine.core.cost import Workload
from tellurix_engine.core.method import Context, Findings, Inputs, Method, Result
from tellurix_engine.core.problem import Geometry, Problem
from tellurix_engine.data.planned import relative_errors, with_relative_errors
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.meshing.editing import EditSettings
from tellurix_engine.inversion.methods import occam
from tellurix_engine.prose import length

RECOVERED = 0.5
"""A layer of the mesh counts as recovered when this share of its anomaly came back."""
_REVERSED = -0.25
FLATTERY = (
    "The same mesh and solver make and fit these data, which {}have only Gaussian noise. That "
    "flatters the result: field data will recover less."
)
_IN_3D = {"check_mesh": False}
"""The check is of the base model, whose own run has made it."""
_OF_THE_DESIGN = ("start_resistivity", "first_layer_m", "relief", "terrain")
_WHAT = {"checkerboard": "checkerboard", "bodies": "drawn anomaly"}
_MOST_PARTS, _MOST_LISTED, _NOISIER = 20, 6, 1.5


def like_start_of(inversion: Result) -> Json:
    """Return the settings that stand for an inversion's starting model, if it was given one.

    The smoothest model depends on its start only through the mesh, the locked cells and the
    median, which is the default reference. The start itself may already hold the answer.
    A volume's solver takes no setting of a mesh's design, so there the reference stands for it.
    """
    start = inversion.models.get("start")
    median = start and float(f"{math.exp(np.nanmedian(np.log(start.resistivity_ohm_m))):.4g}")
    if "x" not in inversion.model.mesh.edges_by_axis:
        return {"start_resistivity": median} if median else {}
    usual = RecoverySettings().to_json()
    found = _IN_3D | {name: usual[name] for name in _OF_THE_DESIGN}
    level = inversion.summary.get("reference_ohm_m")
    return found | ({"reference_resistivity": level} if level else {})


def synthetic(like: DataTable, exact: FloatArray, noise: float, seed: int) -> DataTable:
    """Return a response with the relative errors of `like`, and noise of exactly this RMS.

    A draw that happened to exceed the target misfit would make the inversion fit noise.
    """
    clean = with_relative_errors(like.with_reals(exact), relative_errors(like))
    draws = np.random.default_rng(seed).standard_normal(len(exact))
    draws *= noise / np.sqrt(np.mean(draws**2))
    noisy = clean.with_reals(exact + draws * clean.real_error)
    return replace(noisy, error=clean.error / clean.error_unit * noisy.error_unit)


def run(inputs: Inputs, settings: RecoverySettings, context: Context) -> Findings:
    """Bury the pattern, invert its data, and measure what came back."""
    assert inputs.survey
    survey, problem = inputs.survey, inputs.problem
    pattern = make_pattern(inputs, settings)
    base, response = problem.predict(inputs.parameters), problem.predict(pattern.parameters)
    is_own = settings.background == "model"
    plain_response = base if is_own else problem.predict(pattern.background)
    without, data = (
        synthetic(survey.data, exact, settings.noise, settings.seed)
        for exact in (plain_response, response)
    )
    signal = float(np.sqrt(np.mean(((response - plain_response) / data.real_error) ** 2)))
    kind = "bodies" if settings.edits else "checkerboard"
    context.announce(f"{_signal(kind, signal)}.")
    locked = settings.constraints.locked_cells(problem.geometry)
    start = np.where(locked, pattern.background, _start(inputs, settings, data))
    control, found = (
        _inverted(inputs, table, start, settings, part)
        for table, part in (
            (without, Subcontext(context, "Without the anomaly", 0.0, 0.5)),
            (data, Subcontext(context, "With the anomaly", 0.5, 1.0, with_steps=True)),
        )
    )
    control_parameters, recovered = (_parameters(problem, f) for f in (control, found))
    put = (pattern.parameters - pattern.background) / DECADE
    got = (recovered - control_parameters) / DECADE

    fitted = replace(problem.observations, values=data.to_reals(), errors=data.real_error)
    summary: Json = {
        "rms": {
            "base": problem.observations.rms(base),
            "input": fitted.rms(response),
            "recovered": found.summary["rms"],
            "control": control.summary["rms"],
        },
        "pattern": kind,
        "signal": signal,
        **measures(put, got, pattern.part >= 0, problem.geometry),
        "parts": _parts(pattern, put, got, recovered, problem.geometry),
        "converged": found.summary["converged"] and control.summary["converged"],
        "iterations": found.summary["iterations"],
        "forward_solves": 3 - is_own + sum(f.summary["forward_solves"] for f in (found, control)),
    }
    if (row := reversed_row(summary)) is not None:
        top_m = summary["parts"][row]["box_m"][-2]
        above = [each for each in summary["layers"] if each["top_m"] + each["bottom_m"] < 2 * top_m]
        summary["recovered_to_m"] = _deepest_recovered(above)
    summary["sentence"] = _sentence(summary)
    models = {
        "model": problem.model(inputs.parameters),
        "input": problem.model(pattern.parameters),
        "recovered": found.models["model"],
        "control": control.models["model"],
    }
    arrays = {
        "anomaly_input": problem.lay_out(put),
        "anomaly_recovered": problem.lay_out(got),
        "synthetic": fitted.values,
        "synthetic_error": data.error,
        "recovered_response": found.predictions["model"],
    }
    return Findings(
        summary, models, {"model": base}, arrays, _notes(summary, settings, problem.geometry)
    )


def _start(inputs: Inputs, settings: RecoverySettings, data: DataTable) -> FloatArray | float:
    """Return the ln ρ that the inversions start from: a volume's background, or a half-space."""
    if inputs.host:
        return inputs.host.background
    level = settings.mesh.start_resistivity
    if "x" in inputs.problem.geometry.axes:
        level = level or settings.roughness.reference_resistivity
    return math.log(level or median_apparent_ohm_m(data))


def _inverted(
    inputs: Inputs, data: DataTable, start: FloatArray, settings: RecoverySettings, context: Context
) -> Findings:
    """Run `occam` as its own job would, with the solver's quickest search and warm starts."""
    assert inputs.survey
    own = replace(
        inputs,
        problem=inputs.survey.problem_for(data),
        parameters=start,
        survey=replace(inputs.survey, data=data),
        noise_rms=None,
    )
    control = inputs.control
    before, control.warm_start = (control.warm_start, control.tolerance), True
    try:
        return occam.run(own, settings, context)
    finally:
        control.warm_start, control.tolerance = before


def _parameters(problem: Problem, found: Findings) -> FloatArray:
    """Return the parameters of an inversion's model."""
    number = problem.lay_out(np.arange(len(problem.geometry), dtype=np.float64))
    used = ~np.isnan(number)
    return np.log(found.models["model"].resistivity_ohm_m[used][np.argsort(number[used])])


def _share(put: FloatArray, got: FloatArray, cells: BoolArray) -> float:
    """Return the factor on the anomaly put in that best matches the one recovered."""
    return float(put[cells] @ got[cells] / (put[cells] @ put[cells]))


def measures(put: FloatArray, got: FloatArray, changed: BoolArray, geometry: Geometry) -> Json:
    """Compare two anomalies, as a whole and layer by layer. Every cell counts alike."""
    z, height = geometry.centres_m[:, -1], geometry.sizes_m[:, -1]
    layers = []
    for depth in np.unique(z[changed]):
        cells = changed & (z == depth)
        half = float(height[cells][0]) / 2
        top, bottom = float(depth) - half, float(depth) + half
        layers.append({"top_m": top, "bottom_m": bottom, "share": _share(put, got, cells)})
    return {
        "recovered_share": _share(put, got, changed),
        "recovered_to_m": _deepest_recovered(layers),
        "input_to_m": layers[-1]["bottom_m"],
        "largest_elsewhere": float(np.abs(got[~changed]).max(initial=0.0)),
        "layers": layers,
    }


def _deepest_recovered(layers: list[Json]) -> float | None:
    return max((each["bottom_m"] for each in layers if each["share"] >= RECOVERED), default=None)


def reversed_row(summary: Json) -> int | None:
    """Return the index of a checkerboard's first row that came back with the wrong sign.

    The row above has been smeared down through it, which gives the next row its right sign too.
    """
    rows = summary["parts"] if summary["pattern"] == "checkerboard" else []
    return next((at for at, row in enumerate(rows) if at and row["share"] < _REVERSED), None)


def _parts(
    pattern: Pattern, put: FloatArray, got: FloatArray, recovered: FloatArray, geometry: Geometry
) -> list[Json]:
    """Describe each body or row of checkers; of very many, the largest."""
    numbers, sizes = np.unique(pattern.part[pattern.part >= 0], return_counts=True)
    parts = []
    for number in np.sort(numbers[np.argsort(-sizes, kind="stable")[:_MOST_PARTS]]):
        cells = pattern.part == number
        parts.append(
            {
                "box_m": box_round(cells, geometry).ravel().tolist(),
                "cells": int(cells.sum()),
                "share": _share(put, got, cells),
                "input_ohm_m": math.exp(pattern.parameters[cells].mean()),
                "recovered_ohm_m": math.exp(recovered[cells].mean()),
            }
        )
    return parts


def percent(share: float) -> str:
    """Write a share as a whole percentage, and never as −0%."""
    return f"{round(100 * share)}%"


def _shares(summary: Json, what: str, part: str) -> str:
    """Give each part its own share: one figure for all would be that of the smallest cells."""
    shares = [each["share"] for each in summary["parts"]]
    if len(shares) == 1:
        return f"{percent(shares[0])} of the {what}"
    if len(shares) <= _MOST_LISTED:
        listed = ", ".join(map(percent, shares))
        return f"these shares of the {what}, {part} by {part} from the top: {listed}"
    good = sum(share >= RECOVERED for share in shares)
    return (
        f"from {percent(min(shares))} to {percent(max(shares))} of each {part} of the {what}, and "
        f"half or more in {good} of the {len(shares)} measured"
    )


def _signal(pattern: str, signal: float) -> str:
    return f"The {_WHAT[pattern]} changes the data by {signal:.2f} times their errors (RMS)"


def _sentence(summary: Json) -> str:
    board = summary["pattern"] == "checkerboard"
    what = _WHAT[summary["pattern"]]
    text = f"The inversion brought back {_shares(summary, what, 'row' if board else 'body')}"
    reached, bottom = summary["recovered_to_m"], summary["input_to_m"]
    depth = length(bottom)
    if (row := reversed_row(summary)) is not None:
        text += f". Row {row + 1} has the wrong sign, so it and all below are smeared from above"
        text += f": the {what} is recovered " + (
            f"to {length(reached)}." if reached else "nowhere."
        )
    elif reached is None:
        text += f". At no depth did half of it come back. Its bottom is at {depth}."
    elif reached == bottom:
        text += f". Half or more came back as deep as its bottom, at {depth}."
    else:
        text += f". Below {length(reached)} less than half came back; its bottom is at {depth}."
    above = [layer for layer in summary["layers"] if layer["bottom_m"] < (reached or 0)]
    if missed := [layer for layer in above if layer["share"] < RECOVERED]:
        span = length(missed[0]["top_m"], missed[-1]["bottom_m"])
        text += f" Higher up, less than half came back at depths within {span}."
    return (
        f"{text} {_signal(summary['pattern'], summary['signal'])}, and the inversion fitted them "
        f"to RMS {summary['rms']['recovered']:.2f}."
    )


def _notes(summary: Json, settings: RecoverySettings, geometry: Geometry) -> tuple[str, ...]:
    rms, target = summary["rms"], settings.target_rms or 1.0
    flat = f"are exactly {geometry.dimensions}-D and " if geometry.dimensions < 3 else ""
    notes = [FLATTERY.format(flat)]
    if not summary["converged"]:
        notes.append(
            f"The inversions with and without the anomaly stopped at RMS {rms['recovered']:.2f} "
            f"and {rms['control']:.2f}, and did not both reach the target of "
            f"{target:g}. What is missing may be due to that, and not to the survey."
        )
    if rms["base"] > _NOISIER * max(settings.noise, target):
        notes.append(
            f"The base model fits the survey's own data only to RMS {rms['base']:.2f}. If no "
            "model does better, raise noise and target_rms to that for a fairer test."
        )
    return tuple(notes)


def _workload(inputs: Inputs, settings: RecoverySettings) -> Workload:
    """Two inversions in turn. A direct solver's are quicker than most, as their data are clean."""
    if "x" not in inputs.problem.geometry.axes:
        return Workload(1.5)
    return Workload(2, solves=4, formed=12, own_bytes=solver_bytes(inputs))


METHOD = Method(
    name="recovery",
    kind="appraisal",
    title="Recovery test",
    purpose="Buries drawn bodies or a checkerboard under the survey, and inverts their data.",
    settings=RecoverySettings,
    run=run,
    workload=_workload,
    for_volumes=_IN_3D,
    check=make_pattern,
    like_start=like_start_of,
    # What was drawn on the inversion's start is in its model already.
    inherits=tuple(occam.SmoothestSettings.fields().keys() - {"solver", *EditSettings.fields()}),
)
