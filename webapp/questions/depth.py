"""How deep must it reach? The depth test."""

from engine.appraisal import depth
from engine.conventions import Json
from engine.data.lengths import length
from engine.data.prose import count, plain
from engine.earth.regions import corners
from engine.registry import Job
from webapp.questions.question import Question, Workbench


class DepthQuestion(Question):
    method = depth.METHOD
    label = "How deep?"
    action = "Scan the depths"

    def __init__(self, bench: Workbench) -> None:
        # A region picks columns, and layers have only one.
        self.region = "none" if bench.result.model.is_layered else "optional"
        super().__init__(bench)

    def describe(self, job: Job) -> str:
        assert isinstance(job.settings, depth.DepthSettings)
        scan = depth.plan_scan(job.setup.inputs, job.settings)
        where = "the region's columns" if job.settings.region else "the whole model"
        return (
            f"The test sets {where} to {plain(scan.resistivity_ohm_m)} Ωm below each of "
            f"{count(len(scan.depths_m), 'depth')}, from {length(scan.depths_m[0])} down."
            + " Draw round a body to ask about that alone."
            * (not job.settings.region and not self.is_layered)
        )

    def run_name(self, settings: Json) -> str:
        """The scan starts at the region's top, and goes on below its bottom."""
        if settings.get("region") is None:
            return self.method.title
        y, z = corners(settings["region"]).T
        along = f"{y.min() / 1e3:.4g} to {y.max() / 1e3:.4g} km"
        return f"{self.method.title} at {along}, from {length(max(z.min(), 0))} down"


QUESTION = DepthQuestion
