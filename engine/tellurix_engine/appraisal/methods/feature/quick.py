"""The tests of a feature that need no refit: one forward solve, and the projection."""

from collections.abc import Iterator

import numpy as np

from tellurix_engine.appraisal.base import Base
from tellurix_engine.appraisal.evidence.objections import objections, who_objects
from tellurix_engine.appraisal.methods.feature.trial import FeatureSettings, Trial
from tellurix_engine.appraisal.nullspace import cut_projector
from tellurix_engine.conventions import Json
from tellurix_engine.core.method import Context, Findings
from tellurix_engine.prose import plain


def quick_tests(
    base: Base, trial: Trial, settings: FeatureSettings, context: Context
) -> Iterator[Findings]:
    """Yield the findings of the forward test, and then those with the projection added."""
    problem, data = base.problem, base.problem.observations
    shown = {
        "model": (base.parameters, base.predicted),
        "trial": (trial.parameters, problem.predict(trial.parameters)),
    }
    before, after = (data.residuals(predicted) ** 2 for _, predicted in shown.values())
    summary: Json = {
        "verdict": None,
        "through": "forward",
        "resistivity": trial.resistivity_ohm_m,
        "cells": len(np.unique(problem.geometry.cell[trial.inside])),
        "forward": {
            "misfit_rise": float(np.sum(after - before)),
            "objections": objections(data, after - before),
        },
        "rms": base.misfits(shown),
        "rms_limit": base.limit,
    }
    yield base.findings(summary | {"sentence": _sentence(summary)}, shown)

    change = trial.parameters - base.parameters
    projector = cut_projector(base, settings.nullspace, [change], context)
    projected = problem.geometry.clip(base.parameters + projector(change))
    shown["projected"] = projected, problem.predict(projected)
    summary |= {
        "through": "projection",
        "rms": base.misfits(shown),
        "restored": projector.restored(change) if change.any() else 0.0,
        "rank": projector.rank,
        "decomposition": projector.caught,
    }
    yield base.findings(summary | {"sentence": _sentence(summary)}, shown)


def _sentence(summary: Json) -> str:
    rms, ohm_m = summary["rms"], summary["resistivity"]
    change = f"set to {plain(ohm_m)} Ωm" if ohm_m else "isotropic"
    words = [
        f"With the region {change} and nothing else changed, the RMS goes from {rms['base']:.3f} "
        f"to {rms['trial']:.3f}.",
        who_objects(summary["forward"]["objections"]),
    ]
    if "projected" in rms:
        words.append(
            f"Projection onto the nullspace restores {summary['restored']:.0%} of the feature, and "
            f"gives RMS {rms['projected']:.3f}."
        )
    words.append("This is no verdict yet: other cells might make up for the feature.")
    return " ".join(filter(None, words))
