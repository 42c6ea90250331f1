"""Does it survive other choices? Other modes, another start and a blocky norm."""

from engine.appraisal import robustness
from engine.data.prose import count
from engine.registry import Job
from webapp.questions.question import Question


class RobustnessQuestion(Question):
    method = robustness.METHOD
    label = "Does it survive?"
    action = "Try other choices"
    region = "optional"

    def describe(self, job: Job) -> str:
        assert isinstance(job.settings, robustness.RobustnessSettings)
        bodies = robustness.main_bodies(job.setup.inputs, job.settings)
        if job.settings.region:
            return self.method.purpose
        self.bench.section.outline(*(body["region"] for body in bodies))
        outlined = count(len(bodies), "outlined region")
        return f"{self.method.purpose} It follows the {outlined}, or one that you draw."


QUESTION = RobustnessQuestion
