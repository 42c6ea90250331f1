"""Where to cut? The spectrum, and a trial change projected at several cuts."""

from engine.appraisal import spectrum
from engine.registry import Job
from webapp.questions.question import Question


class SpectrumQuestion(Question):
    method = spectrum.METHOD
    label = "Where to cut?"
    action = "Show the spectrum"
    region = "optional"

    def describe(self, job: Job) -> str:
        assert isinstance(job.settings, spectrum.SpectrumSettings)
        trial = spectrum.make_trial(job.setup.inputs, job.settings)
        self.bench.picture.outline(trial.region)
        other = "" if job.settings.region else " Drag a box to change something else."
        return (
            "The singular values are split into what the data see and the nullspace. To show what "
            f"the place of that cut does, the model with {trial.words} is projected at five "
            f"cuts.{other}"
        )


QUESTION = SpectrumQuestion
