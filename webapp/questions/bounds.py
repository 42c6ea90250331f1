"""How conductive can it be? Bounds on a region."""

import math

from engine.appraisal import bounds
from engine.appraisal.bulk import Bulk
from engine.data.prose import count, plain
from engine.registry import Job
from webapp.questions.question import Question


class BoundsQuestion(Question):
    method = bounds.METHOD
    label = "How conductive?"
    action = "Find its bounds"
    region = "needed"
    own = ("quantity",)

    def describe(self, job: Job) -> str:
        assert isinstance(job.settings, bounds.BoundsSettings)
        inputs, bulk = bounds.region_bulk(job.setup.inputs, job.settings)
        value = math.exp(bulk(inputs.parameters))
        now = f"The region's ratio ρmax / ρmin is {plain(value)}"
        if isinstance(bulk, Bulk):
            cells = count(len(set(inputs.problem.geometry.cell[bulk.inside])), "cell")
            now = (
                f"The region's {cells} have {plain(value)} Ωm in bulk, a conductance of "
                f"{plain(bulk.mean_thickness_m / value)} S"
            )
        return (
            f"{now}. The search pushes that both ways as far as the data allow, which takes about "
            "as long as ten inversions."
        )


QUESTION = BoundsQuestion
