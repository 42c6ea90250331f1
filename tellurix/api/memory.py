"""Refusing a run that would not fit in this machine's memory."""

import math
import os

from tellurix_db.queue.limits import default_run_bytes, too_large
from tellurix_db.queue.what_fits import refusal
from tellurix_engine.core.cost import Cost
from tellurix_engine.errors import InputError
from tellurix_engine.runs.job import Job

_VARIABLE = "TELLURIX_RUN_MEMORY_GB"


def limit_bytes() -> int:
    """Return the memory limit for all runs: `TELLURIX_RUN_MEMORY_GB`, or a server's default."""
    if not (text := os.environ.get(_VARIABLE, "").strip()):
        return default_run_bytes()
    try:
        gigabytes = float(text)
    except ValueError:
        gigabytes = math.nan
    if not 0 < gigabytes < 1e9:
        raise InputError(
            f"{_VARIABLE}: {text!r} is not a positive number below a billion. "
            "Change it, or unset it."
        )
    return round(gigabytes * 1e9)


def check_job(job: Job, threads: int) -> None:
    if reason := refusal(job, limit_bytes(), threads):
        raise InputError(f"{reason} {_VARIABLE} sets another limit.")


def check_memory(cost: Cost) -> None:
    if cost.peak_bytes > (limit := limit_bytes()):
        raise InputError(f"{too_large(cost, limit)} {_VARIABLE} sets another limit.")
