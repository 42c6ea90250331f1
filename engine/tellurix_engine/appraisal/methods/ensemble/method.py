"""Ensembles of equivalent models, with every member verified by the true forward solver.

In the calibrated ensemble each member is refitted under its own random assumptions. In that of
Muñoz & Rath (2006), a random trial is projected onto the nullspace and corrected until it fits. A
change that will not fit is halved and tried again, and in the end rejected.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from tellurix_engine.appraisal.base import Base
from tellurix_engine.appraisal.evidence.objections import premises
from tellurix_engine.appraisal.evidence.optimum import EvidenceSettings, Optimum
from tellurix_engine.appraisal.evidence.sampling import draw_objective, refits
from tellurix_engine.appraisal.methods.ensemble.generators import Bodies, Fields, Trials
from tellurix_engine.appraisal.methods.ensemble.settings import EnsembleSettings
from tellurix_engine.appraisal.methods.ensemble.statistics import grids
from tellurix_engine.appraisal.nullspace import Projector, cut_projector, share_kept
from tellurix_engine.appraisal.subcontext import Subcontext
from tellurix_engine.conventions import FloatArray, Json
from tellurix_engine.core.constraints import cells_in
from tellurix_engine.core.cost import Solves, Workload
from tellurix_engine.core.method import Context, Findings, Inputs, Member, Method
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.prose import count as counted
from tellurix_engine.prose import plain

PILOTS = 4
"""The automatic cut tries the first trials of the series, however many members are wanted."""
MAX_VALUES = 40_000_000
"""Members times cells. A member holds two models, so this is 640 MB."""
_HALVED = "halved"
_HELD_FIXED = {
    "bodies": "The data, the levels and the number of bodies were held fixed.",
    "fields": "The data and the base model's bodies were held fixed.",
}


@dataclass(frozen=True, eq=False)
class Preview:
    """What an ensemble would start from."""

    levels: list[float]
    """As given or proposed; empty for random fields."""
    segmented: Model | None
    trials: list[Model]
    warnings: tuple[str, ...]


def preview(inputs: Inputs, settings: EnsembleSettings, count: int) -> Preview:
    """Return the first members' trials without solving, or raise what `check` would."""
    if (trials := check(inputs, settings)) is None:
        return Preview([], None, [], ())
    model, generator = trials.inputs.problem.model, trials.generator
    models = [model(trials[index]) for index in range(count)]
    if isinstance(generator, Bodies):
        return Preview(generator.levels, model(generator.segmented), models, generator.warnings)
    return Preview([], None, models, generator.warnings)


def check(inputs: Inputs, settings: EnsembleSettings) -> Trials | None:
    """Return the series of trials, if it needs no solving, or raise an `InputError`."""
    cells = len(inputs.parameters)
    if settings.count * cells > MAX_VALUES:
        raise InputError(
            f"{settings.count:,} members of {cells:,} cells are too many to hold. Set count to at "
            f"most {MAX_VALUES // cells:,}, or use a coarser mesh."
        )
    if settings.kind != "calibrated":
        return Trials.of(inputs, settings)
    if settings.constraints.locked_cells(inputs.problem.geometry).all():
        raise InputError("Setting locked covers every cell. Leave some free to change.")
    if settings.region:
        cells_in(settings.region, inputs.problem.geometry)
    return None


def run(inputs: Inputs, settings: EnsembleSettings, context: Context) -> Findings:
    """Make the members that the context does not have yet. Ctrl-C returns those finished."""
    trials = check(inputs, settings)
    base = Base.of(trials.inputs if trials else inputs, settings)
    own: Json = {"levels": [], "correlation_m": None}
    if trials is None:
        searching = EvidenceSettings.parse(EvidenceSettings.own(settings.to_json()))
        optimum = Optimum.of(base, searching, Subcontext(context, "Optimum", 0.0, 0.0))
        make = partial(refitted_member, optimum, base.parameters, base.limit, settings.seed)
        own |= premises(optimum) | {"rank": optimum.sensitivities.basis.shape[1]}
    else:
        pilots = [trials[index] - base.parameters for index in range(PILOTS)]
        projector = cut_projector(
            base, settings.nullspace, pilots, context, settings.corrections, with_reserve=True
        )
        make = partial(make_member, trials, base, projector, settings)
        own |= _of_generator(trials.generator) | {"rank": projector.rank}
    done = {member.index: member for member in context.kept() if member.index < settings.count}
    missing = [index for index in range(settings.count) if index not in done]
    try:
        context.report(f"Making {counted(len(missing), 'member')}", len(done) / settings.count)
        for member in context.map(make, missing):
            context.keep(member)
            done[member.index] = member
            accepted = sum(member.accepted for member in done.values())
            message = f"Member {len(done)} of {settings.count}: {accepted} accepted"
            context.report(message, len(done) / settings.count)
    except KeyboardInterrupt:
        if not done:
            raise
    members = tuple(done[index] for index in sorted(done))
    summary = _summary(members, base, settings, own)
    return Findings(
        summary,
        {"model": base.problem.model(base.parameters)},
        {"model": base.predicted},
        arrays=grids(members),
        notes=(*base.notes, *_notes(summary, base, trials)),
        members=members,
    )


def refitted_member(
    optimum: Optimum, base: FloatArray, limit: float, seed: int, index: int
) -> Member:
    """Draw a member of the calibrated ensemble, and refit it until it fits the measured data."""
    random = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(index,)))
    objective, trial = draw_objective(optimum, base, random)
    problem, best, stages = objective.problem, optimum.point.parameters, {}
    for name, point in refits(optimum, objective, trial):
        stages[name] = rms = problem.observations.rms(point.predicted)
        if rms <= limit and name != "trial":
            break
    kept = share_kept(point.parameters - best, trial - best)
    models = problem.model(trial), problem.model(point.parameters)
    return Member(index, *models, stages, rms <= limit, kept)


def make_member(
    trials: Trials, base: Base, projector: Projector, settings: EnsembleSettings, index: int
) -> Member:
    """Take one trial through its stages, as far as the first that truly fits."""
    trial, stages = trials[index], {}
    for name, parameters, rms in _stages(trial, base, projector, settings):
        stages[name], last = rms, parameters
        if rms <= base.limit and np.array_equal(base.problem.geometry.clip(last), last):
            break
    kept = share_kept(last - base.parameters, trial - base.parameters)
    model = base.problem.model
    return Member(index, model(trial), model(last), stages, rms <= base.limit, kept)


def _stages(
    trial: FloatArray, base: Base, projector: Projector, settings: EnsembleSettings
) -> Iterator[tuple[str, FloatArray, float]]:
    yield "trial", trial, base.problem.observations.rms(base.problem.predict(trial))
    for halvings in range(settings.halvings + 1):
        change = (trial - base.parameters) / 2**halvings
        prefix = f"{_HALVED} {halvings}, " if halvings else ""
        for number, stage in enumerate(projector.stages(base, change, settings.corrections)):
            name = f"corrected {number}" if number else "projected"
            yield prefix + name, stage.parameters, stage.rms


def share_tried(member: Member) -> float:
    """Return how much of its trial's change a member was made from: 1, or less if it was halved."""
    return 0.5 ** len({name.partition(",")[0] for name in member.stages if _HALVED in name})


def member_paths(index: int) -> tuple[str, str]:
    """Return where a member's model and its trial lie in a result folder. Files count from 1."""
    return f"members/{index + 1:04}.json", f"members/{index + 1:04}_trial.json"


def describe(member: Member) -> Json:
    """Return a member's entry in the summary."""
    file, trial_file = member_paths(member.index)
    return {
        "index": member.index,
        "file": file,
        "trial_file": trial_file,
        "rms": member.rms,
        "accepted": member.accepted,
        "kept": member.kept,
        "share_tried": share_tried(member),
        "stages": dict(member.stages),
    }


def _of_generator(generator: Bodies | Fields) -> Json:
    if isinstance(generator, Bodies):
        return {"levels": generator.levels}
    return {"correlation_m": generator.correlation_m}


def _summary(members: Sequence[Member], base: Base, settings: EnsembleSettings, own: Json) -> Json:
    accepted = [member for member in members if member.accepted]
    summary: Json = {
        "rms": base.rms,
        "rms_limit": base.limit,
        "count": len(members),
        "accepted": len(accepted),
        "halved": sum(share_tried(member) < 1 for member in accepted),
        "kept": float(np.median([member.kept for member in accepted])) if accepted else None,
        "interrupted": len(members) < settings.count,
        "generator": settings.kind,
        **own,
        "forward_solves": sum(len(member.stages) for member in members),
    }
    summary["sentence"] = _sentence(summary, settings.count)
    return summary | {"members": [describe(member) for member in members]}


def _sentence(summary: Json, wanted: int) -> str:
    made, accepted = counted(summary["count"], "member"), summary["accepted"]
    start = f"Interrupted after {made} of {wanted:,}. " if summary["interrupted"] else ""
    limit = f"RMS at most {summary['rms_limit']:.3f}, by the true forward solver"
    if not accepted:
        return f"{start}None of {made} fits the data ({limit})."
    fit = f"{start}{accepted:,} of {made} {'fits' if accepted == 1 else 'fit'} the data ({limit})"
    if summary["generator"] == "calibrated":
        return f"{fit}. Each was refitted with its own noise, reference and kind of structure."
    halved = f", {summary['halved']:,} after the change was halved" if summary["halved"] else ""
    which = "It" if accepted == 1 else "The typical one"
    return (
        f"{fit}{halved}. {which} keeps {summary['kept']:.0%} of its trial's change. "
        f"{_HELD_FIXED[summary['generator']]}"
    )


def _notes(summary: Json, base: Base, trials: Trials | None) -> Iterator[str]:
    is_mostly_rejected = summary["accepted"] < summary["count"] / 2
    if trials is None:
        if is_mostly_rejected:
            yield (
                "Most members were rejected: the base model fits the data more closely than simple "
                "models can. Raise the tolerance, or appraise a smoother model."
            )
        return
    yield from trials.generator.warnings
    geometry = base.problem.geometry
    if beyond := np.count_nonzero(np.abs(geometry.clip(base.parameters) - base.parameters) > 1e-9):
        low, high = map(plain, np.exp([geometry.lower.max(), geometry.upper.min()]))
        yield (
            f"{beyond:,} of the base model's cells lie beyond the limits ({low} to {high} Ωm), "
            "so every member had to change them too."
        )
    if is_mostly_rejected:
        yield (
            "Most members were rejected: the trials are too far from the model for the projection "
            "to repair. Try fewer iterations or a smaller amplitude, more corrections, or the "
            "automatic cut."
        )


def _workload(_: Inputs, settings: EnsembleSettings) -> Workload:
    if settings.kind != "calibrated":
        solves = Solves(5 * settings.count, decomposes=True)
        return Workload(1, decomposes=True, members=settings.count, by_products=solves)
    inversions = 4 + 0.6 * settings.count
    solves = Solves(searches=0.5 * settings.count)
    return Workload(
        inversions, jacobians=2, members=settings.count, formed=3 * inversions, by_products=solves
    )


METHOD = Method(
    name="ensemble",
    kind="appraisal",
    title="Ensemble",
    purpose="Makes many other models that fit, and shows where they agree.",
    settings=EnsembleSettings,
    run=run,
    workload=_workload,
    check=check,
)
