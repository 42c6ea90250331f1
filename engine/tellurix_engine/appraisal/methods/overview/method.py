"""The standard appraisal of a model, in one run: fit, bodies, depth of investigation, ensemble.

It computes nothing of its own. Each part is `feature`, `bounds`, `resolution` or `ensemble`, run
on the same problem, so that they share one optimum and one decomposition. A part that fails is
reported as such.
"""

from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain
from string import ascii_uppercase
from typing import Any

from tellurix_engine.appraisal.base import fit_limit, notes_on_fit
from tellurix_engine.appraisal.methods.bounds import method as bounds
from tellurix_engine.appraisal.methods.ensemble import method as ensemble
from tellurix_engine.appraisal.methods.feature import method as feature
from tellurix_engine.appraisal.methods.overview import facts
from tellurix_engine.appraisal.methods.overview.bodies import Body, find_bodies, searched
from tellurix_engine.appraisal.methods.overview.settings import OverviewSettings
from tellurix_engine.appraisal.methods.overview.stage import Stage, attempt
from tellurix_engine.appraisal.methods.overview.words.paragraphs import ranges_of, tell
from tellurix_engine.appraisal.methods.overview.words.short import verdict_of
from tellurix_engine.appraisal.methods.resolution import method as resolution
from tellurix_engine.conventions import AnyArray, BoolArray, FloatArray, Json
from tellurix_engine.core.cost import Solves, Workload
from tellurix_engine.core.method import Context, Findings, Inputs, Method
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.model import Model

_TEST = replace(feature.METHOD, run=feature.judge)
"""The forward tests of all the bodies come first, so each verdict goes without its own."""
_EFFORT = {"resolution": 3, "feature": 2, "bounds": 5, "ensemble": 6}
"""Roughly how long each takes, for the progress bar."""
_MAPS = ("doi_index", "resolution", "spread", "median", "percentile_5", "percentile_95")
_REFITS = ("refitted", "refitted_body", "optimum")
_EVIDENCE = (
    *_REFITS,
    "low",
    "high",
    "top_least",
    "top_greatest",
    "base_least",
    "base_greatest",
)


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
    predictions: dict[str, FloatArray] = field(default_factory=dict)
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
        self.predictions |= {
            f"{label}_{n}": found.predictions[n] for n in _REFITS if n in found.models
        }
        self.models |= {f"member_{m.index + 1:02}": m.model for m in found.members if m.accepted}
        # Of the resolution's point-spread functions, a summary keeps none.
        left_out = *self.said, *resolution.notes_on_spread(found.summary)
        own = (note for note in found.notes if note not in left_out)
        self.notes += [f"{title}: {note[:1].lower()}{note[1:]}" for note in own]
        return found


def run(inputs: Inputs, settings: OverviewSettings, context: Context) -> Findings:
    """Describe a model and, if it fits, put its main bodies to the test."""
    context.report("Measuring the fit and finding the bodies", 0.0)
    model, data, area = searched(inputs, settings)
    plain = Inputs(inputs.problem, inputs.parameters, control=inputs.control)
    plain = replace(plain, has_only_products=inputs.has_only_products)
    predicted = plain.linear.predicted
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
        "assumes": None,
        "decomposition": None,
        "resolved": None,
    }
    effort = _EFFORT["resolution"] + (_EFFORT["ensemble"] if settings.count else 0)
    effort += len(bodies) * (_EFFORT["feature"] + (_EFFORT["bounds"] if settings.bounds else 0))
    work = _Work(plain, settings, context, effort, notes_on_fit(rms, settings))

    def findings(**more: bool) -> Findings:
        told = deepcopy(summary | {"failed": work.failed} | more)
        models, predictions = (
            {"model": model, **work.models},
            {"model": predicted, **work.predictions},
        )
        told = tell(told, settings, model) | told
        return Findings(told, models, predictions, dict(work.arrays), tuple(work.notes))

    if summary["tested"]:
        for _ in _test_bodies(work, summary):
            context.keep_interim(findings(interim=True))
        _appraise_the_whole(work, summary, bodies, data, area)
    return findings()


def _test_bodies(work: _Work, summary: Json) -> Iterator[None]:
    """Enter the bodies' answers in the summary in order of cost, and yield after each kind."""
    entries = summary["bodies"]
    for entry in entries:
        about = _about(entry, feature.METHOD) | {"through": "forward"}
        piece = feature.METHOD, work.settings.of_part(feature.METHOD.settings, **about), Context()
        work.context.report(f"Replacing body {entry['label']}")
        if not isinstance(tried := attempt(work.inputs, piece), str):  # Or its test will say why.
            entry["forward"] = tried.summary["forward"] | {"rms": tried.summary["rms"]["trial"]}
    yield
    parts: list[tuple[Json, str, Method[Any]]] = [
        (entry, f"Test of body {entry['label']}", _TEST) for entry in entries
    ]
    if work.settings.bounds:
        parts += [(entry, f"Ranges of body {entry['label']}", bounds.METHOD) for entry in entries]
    pieces = [work.piece(title, method, **_about(entry, method)) for entry, title, method in parts]
    # The first is done alone, as it finds the optimum that the others read.
    each = partial(attempt, work.inputs)
    answers = chain(map(each, pieces[:1]), work.context.map(each, pieces[1:]))
    for (entry, title, method), answer in zip(parts, answers, strict=True):
        if found := work.take(title, answer, entry["label"]):
            is_test = method is _TEST
            entry |= facts.of_test(found) if is_test else facts.of_bounds(found)
            for name in ("assumes", "decomposition"):
                summary[name] = found.summary.get(name, summary[name])
            work.context.announce((verdict_of if is_test else ranges_of)(entry))
            yield


def _appraise_the_whole(
    work: _Work, summary: Json, bodies: dict[str, Body], data: DataTable, area: BoolArray
) -> None:
    """Enter the depth of investigation and the ensemble. A volume gets its resolution alone."""
    seen, own = area, resolution.METHOD.for_volumes if area.ndim == 3 else {}
    title = "Resolution" if own else "Depth of investigation"
    found = work.alone(title, resolution.METHOD, solver="low_rank", **own)
    if found:
        summary["resolved"] = found.summary["resolved"]
    if found and "doi_index" in found.arrays:
        work.arrays["investigated_m"] = depths = facts.investigated_m(found)
        summary["investigation"] = facts.of_investigation(found, depths, data)
        above = found.models["model"].mesh.centres_m[..., -1] < depths
        seen = area & above if (area & above).any() else area
        for entry, body in zip(summary["bodies"], bodies.values(), strict=True):
            entry |= facts.of_reach(body, above)

    if work.settings.count and (found := work.alone("Ensemble", ensemble.METHOD)):
        summary["ensemble"] = facts.of_ensemble(found, seen, area & ~seen)


def _about(body: Json, method: Method[Any]) -> Json:
    if method is bounds.METHOD:
        return {"region": body["columns"], "kind": body["kind"], "quick": True}
    return {"region": body["region"], "kind": body["kind"]}


def _workload(inputs: Inputs, settings: OverviewSettings) -> Workload:
    """Return the resolution's memory, which is the peak, and the time of all the parts."""
    inversions = 9 + settings.bodies * (10 if settings.bounds else 2.5) + 0.6 * settings.count
    searches = settings.bodies * (5 if settings.bounds else 1) + 0.5 * settings.count
    solves = Solves(1 + 5 * settings.bodies, decomposes=True, searches=searches)
    most = resolution.workload(inputs, "low_rank", with_doi=False)
    return replace(most, inversions=inversions, members=settings.count, by_products=solves)


METHOD = Method(
    name="overview",
    kind="appraisal",
    title="Summary",
    purpose="Gives the standard appraisal: the fit, the main bodies with their verdicts, and what "
    "the data resolve.",
    settings=OverviewSettings,
    run=run,
    workload=_workload,
    check=searched,
    inherits=("lateral_smoothing",),
    for_volumes={"bounds": False, "count": 0},
)
