"""Does a body survive other choices? Invert again in several ways, and test it in each model.

Oldenburg & Ellis (1993) argue that a feature deserves trust when it stays in models made from
different data and with different measures of structure.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from string import ascii_uppercase
from typing import Any

import numpy as np

from tellurix_engine.appraisal.bulk import Bulk
from tellurix_engine.appraisal.evidence.body import follow_body
from tellurix_engine.appraisal.evidence.objections import VERDICTS
from tellurix_engine.appraisal.methods.feature import method as feature
from tellurix_engine.appraisal.methods.overview.bodies import find_bodies, searched
from tellurix_engine.appraisal.methods.overview.facts import of_test
from tellurix_engine.appraisal.methods.overview.settings import BodySettings
from tellurix_engine.appraisal.methods.overview.stage import Stage
from tellurix_engine.conventions import DECADE, Json
from tellurix_engine.core.constraints import cells_in
from tellurix_engine.core.cost import Workload
from tellurix_engine.core.method import Context, Findings, Inputs, Method, Origin, Result
from tellurix_engine.core.problem import Geometry
from tellurix_engine.earth.model import Model
from tellurix_engine.earth.regions import Region, as_json
from tellurix_engine.errors import InputError
from tellurix_engine.inversion.methods import focusing, occam
from tellurix_engine.prose import listing, rounded
from tellurix_engine.settings import setting

_LEAST = math.log(1.25)
"""By this, the region as a whole must differ from the host for its body to be present."""


class RobustnessSettings(BodySettings):
    """Settings of `robustness`."""

    region: Region | None = setting(
        None,
        "Region",
        "A box [y0, y1, z0, z1] or a polygon [[y, z], ...] round one body, in metres. By default, "
        "the main bodies of the summary.",
        unit="m",
    )
    verdicts: bool = setting(
        True, "Test in each model", "Also run the feature test, which takes most of the time."
    )


@dataclass(frozen=True)
class Choice:
    name: str
    title: str
    own: Json = field(default_factory=dict)
    method: Method[Any] = occam.METHOD
    start_decades: float = 0.0
    """The starting half-space, against the model's median."""


CHOICES = (
    Choice("tm", "TM alone", {"modes": ["TM"]}),
    Choice("te_tm", "TE + TM", {"modes": ["TE", "TM"]}),
    Choice("tipper", "With the tipper", {"modes": ["TE", "TM", "tipper"]}),
    Choice("determinant", "Determinant", {"modes": ["det"]}),
    Choice("start", "Another start", start_decades=-1.0),
    Choice("blocky", "A blocky norm", {"stabilizer": "total_variation"}, focusing.METHOD),
)


def main_bodies(inputs: Inputs, settings: RobustnessSettings) -> list[Json]:
    """Return the `label`, `kind` and `region` of each body, or refuse a model that has none."""
    geometry = inputs.problem.geometry
    if settings.region:
        body = follow_body(cells_in(settings.region, geometry), inputs.parameters, geometry)
        found = [(body.kind, settings.region)]
    else:
        every = find_bodies(*searched(inputs, settings), settings.contrast)[: settings.bodies]
        found = [("conductor" if body.is_conductor else "resistor", body.region) for body in every]
    if not found:
        raise InputError("No body stands out in this model. Give a region to ask about.")
    return [
        {"label": label, "kind": kind, "region": as_json(region)}
        for label, (kind, region) in zip(ascii_uppercase, found, strict=False)
    ]


def run(inputs: Inputs, settings: RobustnessSettings, context: Context) -> Findings:
    """Make each choice on the model's own mesh. One that the data do not allow is reported."""
    bodies, problem = main_bodies(inputs, settings), inputs.problem
    predicted, model = problem.predict(inputs.parameters), problem.model(inputs.parameters)
    pieces = [
        (choice, Stage(context, choice.title, at / len(CHOICES), (at + 1) / len(CHOICES)))
        for at, choice in enumerate(CHOICES)
    ]
    rows, models = [], {"model": model}
    for row, found in context.map(partial(_try, inputs, settings, bodies), pieces):
        rows.append(row)
        models |= {row["name"]: found} if found else {}
        cells = (f"{b['label']}: {_cell(b)}" for b in row["bodies"])
        context.announce(f"{row['title']}. {row['reason'] or '; '.join(cells)}")
    rms = problem.observations.rms(predicted)
    summary = {
        "rms": rms,
        "bodies": [body | _measured(model, body) for body in bodies],
        "choices": rows,
    }
    return Findings(
        summary | {"sentence": " ".join(_sentences(summary))}, models, {"model": predicted}
    )


def _try(
    inputs: Inputs, settings: RobustnessSettings, bodies: list[Json], piece: tuple[Choice, Context]
) -> tuple[Json, Model | None]:
    choice, context = piece
    assert inputs.execute
    row: Json = {
        "name": choice.name,
        "title": choice.title,
        "rms": None,
        "reason": None,
        "bodies": [],
    }
    geometry, at = inputs.problem.geometry, inputs.parameters
    level = float(np.median(at[~geometry.is_angle])) + DECADE * choice.start_decades
    level = float(np.clip(level, *np.log(settings.constraints.limits_ohm_m(at, geometry))))
    start = np.where(settings.constraints.locked_cells(geometry), at, geometry.uniform(at, level))
    own = choice.method.inherited(settings.to_json()) | choice.own | {"check_mesh": False}
    try:
        result = inputs.execute(choice.method.name, own, inputs.problem.model(start), context)
        if "tipper" in choice.own.get("modes", ()) and not result.observed.has("Ty").any():
            raise InputError("These data have no tipper.")
    except InputError as error:
        return row | {"reason": str(error)}, None
    found = [body | _measured(result.model, body) for body in bodies]
    for body in found if settings.verdicts else ():
        body |= _tested(inputs, result, body, context)
    kept = [{name: value for name, value in body.items() if name != "region"} for body in found]
    return row | {"rms": result.rms, "bodies": kept}, result.model


def _measured(model: Model, body: Json) -> Json:
    """Return the region's bulk in a model, and whether a body of that kind stands out there."""
    geometry, logs = Geometry.of(model), np.log(model.resistivity_ohm_m[model.is_earth])
    inside = cells_in(body["region"], geometry)
    found = follow_body(inside, logs, geometry, body["kind"])
    bulk = Bulk(inside, geometry, found.sign)(logs)
    return {
        "resistivity": math.exp(bulk),
        "host": math.exp(found.host),
        "present": found.stands_out and found.sign * (bulk - found.host) > _LEAST,
        "verdict": None,
        "evidence": None,
    }


def _tested(inputs: Inputs, result: Result, body: Json, context: Context) -> Json:
    assert inputs.execute
    own = feature.METHOD.defaults_from(Origin.of(result))
    own |= {"region": body["region"], "kind": body["kind"]}
    try:
        found = of_test(inputs.execute(feature.METHOD.name, own, result.model, context))
    except InputError:  # The model does not fit, which its row's RMS shows.
        return {}
    return {"verdict": found["verdict"], "evidence": found["test"]["evidence"]}


def table(summary: Json) -> tuple[list[str], list[list[str]]]:
    """Return the heads, and a row for the model itself and for each choice that could be made."""
    heads = ["Choice", "RMS", *(_name(body) for body in summary["bodies"])]
    own = {"title": "This model", "rms": summary["rms"], "bodies": summary["bodies"]}
    made = [own, *(row for row in summary["choices"] if not row["reason"])]
    return heads, [[r["title"], f"{r['rms']:.2f}", *map(_cell, r["bodies"])] for r in made]


def _name(body: Json) -> str:
    return f"{body['kind'].capitalize()} {body['label']}"


def _cell(body: Json) -> str:
    seen = f"{rounded(body['resistivity'])} Ωm in {rounded(body['host'])} Ωm"
    seen = seen if body["present"] else "absent"
    if body["verdict"] is None:
        return seen
    return f"{seen}; {VERDICTS[body['verdict']]} (evidence {body['evidence']:,.0f})"


def _sentences(summary: Json) -> Iterator[str]:
    if not (made := [row for row in summary["choices"] if not row["reason"]]):
        yield "None of the other choices could be made with these data."
        return
    for at, body in enumerate(summary["bodies"]):
        entries = {row["title"]: row["bodies"][at] for row in made}
        absent = [title for title, entry in entries.items() if not entry["present"]]
        tested = [entry["verdict"] for entry in entries.values() if entry["verdict"]]
        seen = f"{len(made) - len(absent)} of the {len(made)}" if absent else f"all {len(made)}"
        required = f", and is required in {tested.count('required')}" if tested else ""
        yield f"{_name(body)} appears in {seen} other models{required}."
        if 0 < len(absent) < len(made):
            yield f"It is absent from: {listing(absent)}."


def _workload(_: Inputs, settings: RobustnessSettings) -> Workload:
    tests = 4 + 2.5 * (1 if settings.region else settings.bodies) if settings.verdicts else 0
    return Workload(4 + len(CHOICES) * (1 + tests), jacobians=3, decomposes=True)


METHOD = Method(
    name="robustness",
    kind="appraisal",
    title="Other choices",
    purpose="Inverts again with other modes, another start and a blocky norm, and shows which "
    "bodies survive.",
    settings=RobustnessSettings,
    run=run,
    workload=_workload,
    check=main_bodies,
)
