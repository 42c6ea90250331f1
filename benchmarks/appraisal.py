"""The time of each answer on the standard problem: `python -m benchmarks.appraisal`."""

import logging
import os
import time
from functools import partial
from tempfile import TemporaryDirectory
from unittest.mock import patch

import tellurix
from benchmarks import standard_problem as standard
from benchmarks.measuring import heading, on_its_own, peak_memory_mb, row, timed
from tellurix_engine.appraisal.base import Base
from tellurix_engine.appraisal.evidence.optimum import EvidenceSettings, Optimum
from tellurix_engine.core.method import Context, Origin, Result
from tellurix_engine.runs.job import Job
from tellurix_engine.runs.registry import METHODS
from tellurix_engine.runs.request import prepare


class _Clock(Context):
    first_s = 0.0

    def announce(self, answer: str) -> None:
        self.first_s = self.first_s or time.perf_counter()


def _inverted() -> Result:
    logging.disable(logging.WARNING)
    data, truth = standard.load()
    return standard.invert(data, truth.mesh)


def _job(method: str, result: Result) -> Job:
    settings = METHODS[method].defaults_from(Origin.of(result))
    return prepare(method, result.observed, settings, result.model)


def _one_body() -> list[list[str]]:
    result = _inverted()
    job = _job("depth", result)
    assert isinstance(job.settings, EvidenceSettings)
    base = Base.of(job.setup.inputs, job.settings)
    ask = partial(tellurix.appraise, data=result, region=standard.DEEP_CONDUCTOR, progress=False)
    rows = [["The optimum", str(timed(partial(Optimum.of, base, job.settings, Context()), 2)), ""]]
    for title, method in (("A verdict", "feature"), ("A body's ranges", "bounds")):
        timing = timed(partial(ask, method), threads=2)
        rows.append([title, str(timing), timing.answer.sentence])
    return rows


def _summary() -> list[list[str]]:
    job, clock, started = _job("overview", _inverted()), _Clock(), []

    def run() -> Result:
        started.append(time.perf_counter())
        return job.run(clock)

    timing = timed(run, threads=2)
    first = timing.in_s * (clock.first_s - started[0]) / timing.seconds
    return [
        ["The summary", f"{timing}, {peak_memory_mb():.0f} MB", timing.answer.sentence],
        ["Its first verdict", f"{first:.3g} S", ""],
    ]


def _afresh(part: str) -> list[list[str]]:
    """Start with no optimum and no decomposition kept."""
    with TemporaryDirectory() as folder, patch.dict(os.environ, TELLURIX_CACHE_DIR=folder):
        return _summary() if part == "summary" else _one_body()


def main() -> None:
    heading("Two threads", "Time", "Answer")
    for part in ("body", "summary"):
        for cells in on_its_own(_afresh, part):
            row(*cells)


if __name__ == "__main__":
    main()
