"""The standard appraisal of a model, in one run: fit, depth of investigation, bodies, ensemble.

It computes nothing of its own. Each part is `resolution`, `feature`, `bounds` or `ensemble`, run
on the same problem, so that they share one decomposition. A part that fails is reported as such.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from string import ascii_uppercase
from typing import Any

import numpy as np

from engine.appraisal import bounds, ensemble, feature, resolution
from engine.appraisal import overview_facts as facts
from engine.appraisal.base import fit_limit, notes_on_fit
from engine.appraisal.edits import surroundings_ohm_m
from engine.appraisal.ensemble_reading import cells_within
from engine.appraisal.overview_bodies import Body, find_bodies, under_the_sites
from engine.appraisal.overview_settings import OverviewSettings
from engine.appraisal.overview_stage import Stage, attempt
from engine.appraisal.overview_words import tell
from engine.appraisal.resolution_inverse import bytes_needed
from engine.conventions import AnyArray, BoolArray, Json
from engine.cost import Appetite
from engine.data.table import DataTable
from engine.earth.model import Model
from engine.errors import InputError
from engine.inversion.settings import cells_in
from engine.method import Context, Findings, Inputs, Method

_EFFORT = {"resolution": 4, "feature": 1, "bounds": 5, "ensemble": 2}
"""Roughly how long each takes, for the progress bar."""
_MAPS = ("doi_index", "resolution", "spread", "median", "percentile_5", "percentile_95")
_EVIDENCE = ("refitted", "low", "high")


@dataclass
class _Work:
    """Runs the parts, and gathers what is kept of them."""

    inputs: Inputs
    settings: OverviewSettings
    context: Context
    effort: int
    said: tuple[str, ...]
    """The notes of its parts that the summary's own first sentence covers."""
    spent: int = 0
    models: dict[str, Model] = field(default_factory=dict)
    arrays: dict[str, AnyArray] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    failed: list[Json] = field(default_factory=list)

    def piece(
        self, title: str, method: Method[Any], spreads: bool = False, **own: Any
    ) -> tuple[Method[Any], Any, Context]:
        start, self.spent = self.spent, self.spent + _EFFORT[method.name]
        stage = Stage(self.context, title, start / self.effort, self.spent / self.effort, spreads)
        return method, self.settings.of_part(method.settings, **own), stage

    def alone(self, title: str, method: Method[Any], **own: Any) -> Findings | None:
        return self.take(title, attempt(self.inputs, self.piece(title, method, True, **own)))

    def take(self, title: str, found: Findings | str, label: str = "") -> Findings | None:
        if isinstance(found, str):
            self.failed.append({"part": title, "reason": found})
            return None
        self.arrays |= {name: found.arrays[name] for name in _MAPS if name in found.arrays}
        self.models |= {f"{label}_{n}": found.models[n] for n in _EVIDENCE if n in found.models}
        self.models |= {f"member_{m.index + 1:02}": m.model for m in found.members if m.accepted}
        own = (note for note in found.notes if note not in self.said)
        self.notes += [f"{title}: {note[:1].lower()}{note[1:]}" for note in own]
        return found


def searched(inputs: Inputs, settings: OverviewSettings) -> tuple[Model, DataTable, BoolArray]:
    """Return the model, its data, and the free cells [z][y] in which bodies are looked for."""
    assert inputs.survey
    problem, data = inputs.problem, inputs.survey.data
    model, locked = problem.model(inputs.parameters), settings.locked_cells(problem.geometry)
    area = under_the_sites(model, data)
    if settings.within:
        cells_in(settings.within, problem.geometry, "Setting within")
        area = cells_within(settings.within, model.mesh)
    area = area & ~np.isnan(problem.lay_out(np.where(locked, np.nan, 1.0)))
    if not area.any():
        raise InputError(
            "Every cell in which bodies would be looked for is locked or held. Lock less, or name "
            "another place in the setting within."
        )
    return model, data, area


def run(inputs: Inputs, settings: OverviewSettings, context: Context) -> Findings:
    """Describe a model and, if it fits, put its main bodies to the test."""
    context.report("Measuring the fit and finding the bodies", 0.0)
    model, data, area = searched(inputs, settings)
    predicted = inputs.problem.predict(inputs.parameters)
    rms = inputs.problem.observations.rms(predicted)
    every = find_bodies(model, data, area, settings.contrast)
    bodies = dict(zip(ascii_uppercase[: settings.bodies], every, strict=False))
    summary: Json = {
        "rms": rms,
        "rms_limit": fit_limit(rms, settings.tolerance, settings.attainable_rms),
        "tested": rms <= settings.max_base_rms or settings.is_attained(rms),
        "attained": settings.is_attained(rms),
        "fit": facts.of_fit(data, predicted),
        "investigation": None,
        "bodies_found": len(every),
        "bodies": [facts.of_body(label, body, model, data) for label, body in bodies.items()],
        "ensemble": None,
    }
    effort = _EFFORT["resolution"] + _EFFORT["ensemble"] * bool(settings.count)
    effort += len(bodies) * (_EFFORT["feature"] + _EFFORT["bounds"] * settings.bounds)
    plain = Inputs(inputs.problem, inputs.parameters)
    work = _Work(plain, settings, context, effort, notes_on_fit(rms, settings))
    if summary["tested"]:
        _test(work, summary, bodies, model, data, area)
    summary["failed"] = work.failed
    return Findings(
        tell(summary, settings, model) | summary,
        {"model": model, **work.models},
        {"model": predicted},
        work.arrays,
        tuple(work.notes),
    )


def _test(
    work: _Work,
    summary: Json,
    bodies: dict[str, Body],
    model: Model,
    data: DataTable,
    area: BoolArray,
) -> None:
    """Run every part, and enter what it finds in the summary."""
    settings, entries = work.settings, dict(zip(bodies, summary["bodies"], strict=True))
    seen = area
    size = len(data.real_row), len(work.inputs.parameters)
    solver = "exact" if bytes_needed(*size, "exact") <= resolution.MAX_BYTES else "sldm"
    # This comes first and alone, as it makes the decomposition that the others read.
    if found := work.alone("Depth of investigation", resolution.METHOD, solver=solver):
        work.arrays["investigated_m"] = depths = facts.investigated_m(found)
        summary["investigation"] = facts.of_investigation(found, depths, data)
        above = model.mesh.z_centres_m[:, None] < depths
        seen = area & above if (area & above).any() else area
        for label, body in bodies.items():
            entries[label] |= facts.of_reach(body, above)

    parts: list[tuple[str, str, Method[Any], Json]] = [
        (label, f"Test of body {label}", feature.METHOD, _removal(body, work.inputs))
        for label, body in bodies.items()
    ]
    parts += [
        (label, f"Bounds of body {label}", bounds.METHOD, {"region": body.region, "quick": True})
        for label, body in bodies.items()
        if settings.bounds
    ]
    pieces = [work.piece(title, method, **own) for _, title, method, own in parts]
    answers = work.context.map(partial(attempt, work.inputs), pieces)
    for (label, title, method, _), answer in zip(parts, answers, strict=True):
        if found := work.take(title, answer, label):
            entries[label] |= (facts.of_test if method is feature.METHOD else facts.of_bounds)(
                found
            )

    if settings.count and (found := work.alone("Ensemble", ensemble.METHOD, generator="fields")):
        summary["ensemble"] = facts.of_ensemble(found, seen, area & ~seen)


def _removal(body: Body, inputs: Inputs) -> Json:
    """Return the settings of the test that takes a body away.

    The level along the region's edge is the mildest replacement. But where a body goes on beyond
    the area searched, that edge runs through it, and the test would replace the body by itself.
    """
    geometry, own = inputs.problem.geometry, {"region": body.region}
    with suppress(InputError):  # The test meets this too, and is reported as failed.
        edge = surroundings_ohm_m(cells_in(body.region, geometry), inputs.parameters, geometry)
        if (
            abs(math.log(edge / body.ohm_m))
            < abs(math.log(body.surroundings_ohm_m / body.ohm_m)) / 2
        ):
            return own | {"resistivity": body.surroundings_ohm_m}
    return own


def _appetite(inputs: Inputs, settings: OverviewSettings) -> Appetite:
    """The resolution takes the most memory, and the bodies' bounds the most time."""
    inversions = 5 + settings.bodies * (5 if settings.bounds else 1.25)
    most = resolution.appetite(inputs, "exact")
    return replace(most, inversions=inversions, members=settings.count)


METHOD = Method(
    name="overview",
    kind="appraisal",
    title="Summary",
    purpose="Gives the standard appraisal: the fit, the depth of investigation, the main bodies "
    "with their verdicts and bounds, and an ensemble.",
    settings=OverviewSettings,
    run=run,
    appetite=_appetite,
    check=searched,
    inherits=("lateral_smoothing",),
)
