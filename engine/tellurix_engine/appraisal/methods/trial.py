"""A trial model made by hand: its true misfit, the data that object, its projection and refit."""

from dataclasses import replace
from typing import Literal

import numpy as np

from tellurix_engine.appraisal.base import Base
from tellurix_engine.appraisal.edits import EDITS_HELP, MAX_EDITS, Edit, Paint, apply_edits
from tellurix_engine.appraisal.evidence.objections import (
    objections,
    objections_to,
    premises,
    weighed,
    who_objects,
)
from tellurix_engine.appraisal.evidence.optimum import EvidenceSettings, Held, Optimum
from tellurix_engine.appraisal.nullspace import CutSettings, cut_projector, share_kept
from tellurix_engine.appraisal.subcontext import Subcontext
from tellurix_engine.conventions import DECADE, BoolArray, FloatArray, Json
from tellurix_engine.core.cost import Solves, Workload
from tellurix_engine.core.method import Context, Findings, Inputs, Method
from tellurix_engine.earth.anisotropy.settings import AnisotropySettings
from tellurix_engine.earth.meshing.volume_settings import BasisSettings
from tellurix_engine.errors import InputError
from tellurix_engine.prose import count, plain
from tellurix_engine.settings import advanced_setting, group, setting


class TrialSettings(EvidenceSettings):
    """Settings of `trial`."""

    nullspace: CutSettings = group()
    tensors: AnisotropySettings = group()
    volume_solver: BasisSettings = group()
    edits: list[Edit] = setting(
        ..., "Edits", EDITS_HELP, unit="m", min_length=1, max_length=MAX_EDITS
    )
    then: list[Literal["project", "refit"]] = setting(
        ["refit"],
        "Afterwards",
        "project keeps the part of the change that the data cannot see. refit holds the edited "
        "cells, finds the best model round them, and weighs the evidence against it.",
    )
    corrections: int = advanced_setting(
        3,
        "Corrections",
        "The most corrections of a projected model that does not fit, each one forward solve.",
        ge=0,
        le=50,
    )

    @property
    def paints_tensors(self) -> bool:
        return any(isinstance(edit, Paint) and edit.tensor for edit in self.edits)


def edited(inputs: Inputs, settings: TrialSettings) -> tuple[FloatArray, BoolArray]:
    """Return the trial and the cells that a refit holds, or refuse edits that test nothing."""
    geometry = inputs.problem.geometry
    parameters, touched = apply_edits(settings.edits, inputs.parameters, geometry)
    if np.abs(parameters - inputs.parameters).max() < 1e-6:
        raise InputError(
            "The edits leave the model as it is. Change a resistivity, or move further."
        )
    return parameters, touched | settings.constraints.locked_cells(geometry)


def run(inputs: Inputs, settings: TrialSettings, context: Context) -> Findings:
    """Solve for the edited model, then project or refit it as asked."""
    trial, held = edited(inputs, settings)
    base = Base.of(inputs, settings)
    problem, change = base.problem, trial - base.parameters
    shown = {"model": (base.parameters, base.predicted), "trial": (trial, problem.predict(trial))}
    data = problem.observations
    before, after = (data.residuals(predicted) ** 2 for _, predicted in shown.values())
    levels = trial[(change != 0) & ~problem.geometry.is_angle]
    summary: Json = {
        "rms_limit": base.limit,
        "cells": len(np.unique(problem.geometry.cell[change != 0])),
        "edited_ohm_m": np.exp([levels.min(), levels.max()]).tolist() if len(levels) else None,
        "objections": objections(data, after - before),
    }
    if "project" in settings.then:
        projector = cut_projector(base, settings.nullspace, [change], context, settings.corrections)
        stages = list(projector.stages(base, change, settings.corrections))
        best = min(stages, key=lambda stage: stage.rms)
        shown["projected"] = stages[0].parameters, stages[0].predicted
        if best is not stages[0]:
            shown["corrected"] = best.parameters, best.predicted
        summary |= {
            "rank": projector.rank,
            "restored": projector.restored(change),
            "kept": share_kept(best.parameters - base.parameters, change),
        }
    if "refit" in settings.then:
        found, optimum = _refit(base, trial, held, settings, context)
        shown["refitted"] = found.point.parameters, found.point.predicted
        shown["optimum"] = found.free.parameters, found.free.predicted
        moved = np.abs(found.point.parameters - found.free.parameters)
        summary |= found.to_json() | premises(optimum)
        summary |= {
            "allowed": found.is_allowed,
            "refit_objections": objections_to(found, optimum),
            "largest_change": float(np.max(moved * ~(held | problem.geometry.is_angle))) / DECADE,
        }
    summary["rms"] = base.misfits(shown)
    summary["fits"] = bool(summary["rms"]["trial"] <= base.limit)
    summary["sentence"] = _sentence(summary)
    return base.findings(summary, shown)


def _refit(
    base: Base, trial: FloatArray, held: BoolArray, settings: TrialSettings, context: Context
) -> tuple[Held, Optimum]:
    """Find the best model that has the edited cells, and what it is to be compared with.

    Moved cells bring the base model's blur with them, which is no fault of the move. They are
    compared with the best model that has those cells as the base has them.
    """
    optimum = Optimum.of(base, settings, Subcontext(context, "Optimum", 0.0, 0.5))
    freedom = optimum.freedom.holding(held)

    def hold(values: FloatArray, part: Context) -> Held:
        return optimum.hold(np.where(held, values, optimum.point.parameters), freedom, part)

    found = hold(trial, Subcontext(context, "Trial", 0.5, 0.8, True))
    if any(edit.op in ("move", "stretch") for edit in settings.edits):
        unmoved = hold(base.parameters, Subcontext(context, "Unmoved", 0.8, 1.0))
        imposed = max(found.imposed - unmoved.imposed, 0.0)
        found = replace(found, free=unmoved.point, imposed=imposed)
    return found, optimum


def _sentence(summary: Json) -> str:
    rms, limit = summary["rms"], summary["rms_limit"]

    def judged(value: float) -> str:
        return f"{'fits' if value <= limit else 'does not fit'} (RMS {value:.3f})"

    words = []
    if "refitted" in rms and summary["allowed"]:
        words.append(
            f"The data allow these edits ({weighed(summary)}), once other cells change by up to "
            f"{summary['largest_change']:.2f} decades."
        )
    elif "refitted" in rms:
        words.append(
            "The data rule these edits out: no comparably simple model fits with them "
            f"({weighed(summary)})."
        )
    words.append(
        f"With nothing else changed, the edited model {judged(rms['trial'])}; the limit is "
        f"{limit:.3f}."
    )
    if ends := summary["edited_ohm_m"]:
        ohm_m = " to ".join(dict.fromkeys(map(plain, ends)))
        words.append(f"The edits set {count(summary['cells'], 'cell')} to {ohm_m} Ωm.")
    if rms["trial"] > limit:
        words.append(who_objects(summary["objections"]))
    if "projected" in rms:
        least = rms.get("corrected", rms["projected"])
        words.append(
            f"Projected, it {judged(least)} and keeps {summary['kept']:.0%} of the change."
        )
    return " ".join(words)


def _workload(_: Inputs, settings: TrialSettings) -> Workload:
    refits = 2 if any(edit.op in ("move", "stretch") for edit in settings.edits) else 1
    solves = Solves(3, 0, "project" in settings.then, refits if "refit" in settings.then else 0)
    return Workload(6, jacobians=2, decomposes=True, formed=18, by_products=solves)


METHOD = Method(
    name="trial",
    kind="appraisal",
    title="Trial model",
    purpose="Shows which data object to a model edited by hand, and projects or refits it.",
    settings=TrialSettings,
    run=run,
    workload=_workload,
    check=edited,
)
