"""What an appraisal will cost, said before it starts."""

from collections.abc import Mapping
from dataclasses import replace

from tellurix_db.queue.limits import cost_text
from tellurix_engine.runs.job import Job


def costs_of(job: Job, stages: Mapping[str, str]) -> list[tuple[str, str]]:
    """Return the cost of going as far as each stage, by its title, or else that of the job."""
    jobs = {
        title: replace(job, settings=job.settings.updated({"through": stage}))
        for stage, title in stages.items()
    }
    every = (jobs or {"Estimated cost": job}).items()
    return [(title, cost_text(each.cost())) for title, each in every]
