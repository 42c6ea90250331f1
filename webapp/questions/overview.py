"""All in one: the standard appraisal."""

from engine.appraisal import overview
from engine.appraisal.overview_bodies import find_bodies, searched
from engine.appraisal.overview_settings import OverviewSettings
from engine.registry import Job
from webapp.questions.question import Question


class OverviewQuestion(Question):
    method = overview.METHOD
    label = "Summary"
    action = "Summarise this model"

    def describe(self, job: Job) -> str:
        settings = job.settings
        assert isinstance(settings, OverviewSettings)
        found = find_bodies(*searched(job.setup.inputs, settings), settings.contrast)
        tested = found[: settings.bodies]
        self.bench.section.outline(*(body.outline for body in tested))
        which = f"Bodies that stand out: {len(found)}. It tests the {len(tested)} outlined."
        return f"{self.method.purpose} {which if tested else 'It has no body to test.'}"


QUESTION = OverviewQuestion
