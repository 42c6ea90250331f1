"""Refuse a run that needs too much memory, and name a smaller one that is known to fit."""

import json
import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from tellurix_db.queue.limits import too_large
from tellurix_engine.conventions import Json
from tellurix_engine.core.cost import Cost
from tellurix_engine.data.table import DataTable
from tellurix_engine.errors import InputError
from tellurix_engine.physics.setup import set_up
from tellurix_engine.prose import listing
from tellurix_engine.runs.job import Job

_TRIES = 4
"""Of coarser meshes. Each takes about as long as the run's own set-up."""
_CHECK_FACTOR = 4
"""The check on a finer mesh raises a run's memory by less than this."""
_FEWEST_PERIODS = 3


def refusal(job: Job, limit_bytes: int, threads: int) -> str | None:
    """Return why a job is too large, with what would fit; `None` if it is not."""
    if (cost := job.cost(threads)).peak_bytes <= limit_bytes:
        return None
    inputs = job.setup.inputs
    model = inputs.problem.model(inputs.parameters) if inputs.is_given else None
    for words, data, changes in _smaller(job, cost, limit_bytes):
        with suppress(InputError):
            settings = job.settings.updated(changes)
            setup = set_up(data, settings, model, None, job.method.earth)
            less = Job(job.method, settings, setup, {}).cost(threads)
            if less.peak_bytes <= limit_bytes:
                named = [f"{name}={json.dumps(value)}" for name, value in changes.items()]
                return too_large(cost, limit_bytes, (listing([*named, *words]), less))
    return too_large(cost, limit_bytes)


def _smaller(job: Job, cost: Cost, limit_bytes: int) -> Iterator[tuple[list[str], DataTable, Json]]:
    """Yield ever smaller requests: any words on their data, the data, and the changed settings."""
    data, accuracy, mesh = job.setup.observed, job.settings.accuracy, job.settings.mesh
    is_3d = "x" in job.setup.inputs.problem.geometry.axes
    changes: Json = {}
    if is_3d and accuracy and accuracy.check_mesh:
        changes["check_mesh"] = False
        if cost.peak_bytes < _CHECK_FACTOR * limit_bytes:
            yield [], data, changes
    if mesh and not job.setup.inputs.is_given:
        between, share = mesh.cells_between_sites, limit_bytes / cost.peak_bytes
        first = min(between - 1, between * (math.sqrt(share) if is_3d else share))
        for number in dict.fromkeys(max(int(first * 0.6**n), 2) for n in range(_TRIES)):
            if number < between:
                changes["cells_between_sites"] = number
                yield [], data, changes
    periods = np.unique(data.magnetotelluric.period_s)
    for number in (3 * len(periods) // 4, len(periods) // 2, len(periods) // 4):
        if number >= _FEWEST_PERIODS:
            scale = 10.0 ** (2 - math.floor(math.log10(periods[-number])))
            least_s = math.floor(periods[-number] * scale) / scale
            words = f"only the {number} periods from {least_s:g} s up (min_period_s)"
            yield [words], data.select(data.period_s >= periods[-number]), changes
