"""What an appraisal will cost, said before it starts."""

from collections.abc import Mapping
from dataclasses import replace

from tellurix_db.queue.limits import LONG_RUN_S, size_text, time_text
from tellurix_engine.core.cost import Cost
from tellurix_engine.runs.job import Job


def cost_words(cost: Cost) -> str:
    words = f"{time_text(cost.seconds)} on one core, and {size_text(cost.peak_bytes)} of memory."
    if cost.once_seconds >= LONG_RUN_S:
        words += f" Of that, {time_text(cost.once_seconds)} is spent only once for this model."
    return words


def costs_of(job: Job, stages: Mapping[str, str]) -> list[tuple[str, str]]:
    """Return the cost of going as far as each stage, by its title, or else that of the job."""
    jobs = {
        title: replace(job, settings=job.settings.updated({"through": stage}))
        for stage, title in stages.items()
    }
    every = (jobs or {"Estimated cost": job}).items()
    return [(title, cost_words(each.cost())) for title, each in every]
