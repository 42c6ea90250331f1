"""Is it needed? The feature test."""

from typing import ClassVar, Literal

import numpy as np

from engine.appraisal import feature
from engine.data.prose import count, plain
from engine.registry import Job
from webapp.questions.question import Question


class FeatureQuestion(Question):
    method = feature.METHOD
    label = "Is it needed?"
    action = "Do the data need it?"
    region: Literal["needed", "optional", "none"] = "needed"
    own: ClassVar[tuple[str, ...]] = ("trial",)

    def describe(self, job: Job) -> str:
        assert isinstance(job.settings, feature.FeatureSettings)
        trial = feature.make_trial(job.setup.inputs, job.settings)
        geometry = job.setup.inputs.problem.geometry
        cells = count(len(np.unique(geometry.cell[trial.inside])), "cell")
        if trial.resistivity_ohm_m is None:
            return f"The test makes {cells} isotropic, and looks for a model that still fits."
        held = np.exp(job.setup.inputs.parameters[trial.inside & ~geometry.is_angle])
        value = f"{plain(trial.resistivity_ohm_m)} Ωm"
        value = value if job.settings.resistivity else f"their host's resistivity, about {value},"
        return (
            f"The region holds {cells}, from {plain(held.min())} to "
            f"{plain(held.max())} Ωm. The test sets them to {value} "
            "and looks for a model that still fits."
        )


QUESTION = FeatureQuestion
