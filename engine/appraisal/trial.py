"""A trial model made by hand: its true misfit, the data that object, its projection and refit."""

from typing import Any, Literal

import numpy as np

from engine.appraisal.base import Base
from engine.appraisal.edits import EDITS_HELP, MAX_EDITS, Edit, Paint, apply_edits
from engine.appraisal.nullspace import CutSettings, cut_projector, share_kept
from engine.appraisal.refit import RefitSettings, refit
from engine.conventions import DECADE, AnyArray, BoolArray, FloatArray, Json
from engine.cost import Appetite
from engine.data.prose import count, listing, plain
from engine.earth.anisotropy import AnisotropySettings
from engine.errors import InputError
from engine.method import Context, Findings, Inputs, Method
from engine.problem import Observations
from engine.settings import setting

_OBJECTORS = 5


class TrialSettings(AnisotropySettings, CutSettings, RefitSettings):
    """Settings of `trial`."""

    edits: list[Edit] = setting(
        ..., "Edits", EDITS_HELP, unit="m", min_length=1, max_length=MAX_EDITS
    )
    then: list[Literal["project", "refit"]] = setting(
        [],
        "Afterwards",
        "project keeps the part of the change that the data cannot see. refit holds the edited "
        "cells and changes the others as little as will fit.",
    )
    corrections: int = setting(
        3,
        "Corrections",
        "The most corrections of a projected model that does not fit, each one forward solve.",
        advanced=True,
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
    held = touched | settings.locked_cells(geometry)
    if held.all() and "refit" in settings.then:
        raise InputError("The edits and locks cover the whole model, so no cell is left to refit.")
    return parameters, held


def run(inputs: Inputs, settings: TrialSettings, context: Context) -> Findings:
    """Solve for the edited model, then project or refit it as asked."""
    trial, held = edited(inputs, settings)
    base = Base.of(inputs, settings)
    problem, change = base.problem, trial - base.parameters
    shown = {"model": (base.parameters, base.predicted), "trial": (trial, problem.predict(trial))}
    levels = trial[(change != 0) & ~problem.geometry.is_angle]
    summary: Json = {
        "rms_limit": base.limit,
        "cells": len(np.unique(problem.geometry.cell[change != 0])),
        "edited_ohm_m": np.exp([levels.min(), levels.max()]).tolist() if len(levels) else None,
        "objections": _objections(problem.observations, base.predicted, shown["trial"][1]),
    }
    if "project" in settings.then:
        projector = cut_projector(base, settings, [change], context, settings.corrections)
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
        found = refit(base, trial, held, settings, context)
        shown["refitted"] = found.parameters, found.predicted
        summary["largest_change"] = (
            float(np.abs(found.parameters - trial)[~problem.geometry.is_angle].max()) / DECADE
        )
    summary["rms"] = base.misfits(shown)
    summary["fits"] = bool(summary["rms"]["trial"] <= base.limit)
    summary["sentence"] = _sentence(summary)
    return base.findings(summary, shown)


def _objections(data: Observations, before: FloatArray, after: FloatArray) -> Json:
    """List the sites, and the decades of period, whose misfit rises most, with their shares."""
    rise = data.residuals(after) ** 2 - data.residuals(before) ** 2

    def worst(labels: AnyArray) -> list[tuple[Any, float]]:
        names, group = np.unique(labels, return_inverse=True)
        rises = np.maximum(np.bincount(group, rise), 0)
        order = np.argsort(-rises)[: min(_OBJECTORS, np.count_nonzero(rises))]
        return [(names[at].item(), float(rises[at] / rises.sum())) for at in order]

    decades = np.floor(np.log10(data.labels["period_s"]) + 1e-9)
    return {
        "sites": [{"site": name, "share": share} for name, share in worst(data.labels["site"])],
        "periods": [
            {"from_s": 10**low, "to_s": 10 ** (low + 1), "share": share}
            for low, share in worst(decades)
        ],
    }


def _sentence(summary: Json) -> str:
    rms, limit = summary["rms"], summary["rms_limit"]

    def judged(value: float) -> str:
        return f"{'fits' if value <= limit else 'does not fit'} (RMS {value:.3f})"

    words = [f"The edited model {judged(rms['trial'])}; the limit is {limit:.3f}."]
    if ends := summary["edited_ohm_m"]:
        ohm_m = " to ".join(dict.fromkeys(map(plain, ends)))
        words.append(f"The edits set {count(summary['cells'], 'cell')} to {ohm_m} Ωm.")
    if rms["trial"] > limit:
        sites, band = summary["objections"]["sites"], summary["objections"]["periods"][0]
        words.append(
            f"The data object most at {listing(entry['site'] for entry in sites[:3])}, and at "
            f"periods of {plain(band['from_s'])} to {plain(band['to_s'])} s."
        )
    if "projected" in rms:
        least = rms.get("corrected", rms["projected"])
        words.append(
            f"Projected, it {judged(least)} and keeps {summary['kept']:.0%} of the change."
        )
    if "refitted" in rms:
        words.append(
            f"Refitted, it {judged(rms['refitted'])}, with other cells changed by up to "
            f"{summary['largest_change']:.2f} decades."
        )
    return " ".join(words)


METHOD = Method(
    name="trial",
    kind="appraisal",
    title="Trial model",
    purpose="Shows which data object to a model edited by hand, and projects or refits it.",
    settings=TrialSettings,
    run=run,
    appetite=Appetite(2, decomposes=True),
    check=edited,
)
