"""How conductive can it be? Bounds on a region."""

import math

from engine.appraisal import bounds
from engine.data.prose import count, plain
from engine.registry import Job
from webapp.questions.question import Question


class BoundsQuestion(Question):
    method = bounds.METHOD
    label = "How conductive?"
    action = "Find its bounds"
    region = "needed"

    def describe(self, job: Job) -> str:
        assert isinstance(job.settings, bounds.BoundsSettings)
        inputs, bulk = bounds.region_bulk(job.setup.inputs, job.settings)
        value = math.exp(bulk(inputs.parameters))
        return (
            f"The region's {count(int(bulk.inside.sum()), 'cell')} have {plain(value)} Ωm in "
            f"bulk, a conductance of {plain(bulk.mean_thickness_m / value)} S. The search pushes "
            "that both ways until the fit is lost, which takes about as long as ten inversions."
        )


QUESTION = BoundsQuestion
