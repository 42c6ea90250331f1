"""Whether a run may start with the members of an earlier ensemble."""

from collections.abc import Sequence
from pathlib import Path

from tellurix.api.loading import PathLike
from tellurix_engine.appraisal.methods.ensemble.settings import differences
from tellurix_engine.core.method import Member, Result
from tellurix_engine.errors import InputError
from tellurix_engine.prose import count, listing
from tellurix_engine.results.likeness import same_measurements, same_model
from tellurix_engine.results.read_back import read_ensemble
from tellurix_engine.runs.job import Job


def earlier_ensemble(method: str, earlier: Result | PathLike) -> Result:
    """Return the ensemble to extend, given as a result or as its folder."""
    if method != "ensemble":
        raise InputError(f"Only an ensemble can be extended, not {method}. Leave extend out.")
    if not isinstance(earlier, Result):
        return read_ensemble(Path(earlier))
    if earlier.method != method:
        raise InputError(f"extend is a result of {earlier.method}. Give the result of an ensemble.")
    return earlier


def inherited_members(job: Job, earlier: Result) -> Sequence[Member]:
    """Return the earlier members, or raise an `InputError` if the job would make other ones."""
    settings = job.resolved.to_json()
    if changed := differences(settings, earlier.settings):
        raise InputError(
            f"An ensemble is extended with its own settings, but these differ in "
            f"{listing(changed)}. Change only count, or make a new ensemble."
        )
    if settings["count"] < len(earlier.members):
        raise InputError(
            f"The ensemble already has {count(len(earlier.members), 'member')}, and count is "
            f"{settings['count']}. Set count to the number wanted in all."
        )
    inputs, data = job.setup.inputs, job.setup.observed
    model = inputs.problem.model(inputs.parameters)
    same = {
        "another model": same_model(model, earlier.model),
        "other data": same_measurements(data, earlier.observed),
    }
    if other := [name for name, agrees in same.items() if not agrees]:
        raise InputError(
            f"The ensemble to extend was made from {listing(other)}. Use its own, or "
            "make a new ensemble."
        )
    return earlier.members
