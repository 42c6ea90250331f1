"""The appraisal of ModEM's Cascadia model, on two cores: `python -m benchmarks.cascadia`.

The files are read from the folder that TELLURIX_TEST_DATA names.
"""

import argparse
import logging
import time
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import tellurix
from benchmarks.measuring import heading, peak_memory_mb, row, timed
from benchmarks.regional import CASCADIA, MODEM
from tellurix_engine.appraisal.base import Base
from tellurix_engine.appraisal.evidence.optimum import EvidenceSettings, Optimum
from tellurix_engine.conventions import Json
from tellurix_engine.core.method import Context, Findings, Origin, Result, Step
from tellurix_engine.runs.job import Job
from tellurix_engine.runs.registry import METHODS
from tellurix_engine.runs.request import Request


class _Clock(Context):
    """Notes when each answer is kept, and may print the progress."""

    def __init__(self, is_shown: bool) -> None:
        self._is_shown, self.times = is_shown, [time.perf_counter()]

    def report(self, message: str, fraction: float | None = None, step: Step | None = None) -> None:
        if self._is_shown:
            print(f"{time.perf_counter() - self.times[0]:6.0f} s  {message}", flush=True)

    def keep_interim(self, found: Findings) -> None:
        self.times.append(time.perf_counter())


def _job(method: str, result: Result, settings: Json) -> Job:
    request = Request(METHODS[method], settings, result.model, origin=Origin.of(result))
    return request.job(result.observed)


def once(result: Result, is_shown: bool) -> None:
    """Time the decomposition and the free optimum."""
    job = _job("depth", result, {})
    assert isinstance(job.settings, EvidenceSettings)
    base = Base.of(job.setup.inputs, job.settings)
    took = timed(partial(Optimum.of, base, job.settings, _Clock(is_shown)), threads=2)
    rms = base.problem.observations.rms(took.answer.point.predicted)
    row("Once for the model", took, f"The optimum has RMS {rms:.2f}.")


def answers(result: Result, is_shown: bool) -> Result:
    """Time the default summary's verdicts, and one forward test by itself."""
    clock = _Clock(is_shown)
    took = timed(partial(_job("overview", result, {}).run, clock), threads=2)
    bodies = took.answer.summary["bodies"]
    for body, began, ended in zip(bodies, clock.times[1:], clock.times[2:], strict=False):
        seconds, test = ended - began, body["test"]
        row(
            f"The verdict on {body['label']}",
            f"{seconds:.3g} s, {seconds * took.in_s / took.seconds:.3g} S",
            f"{body['verdict']}, with evidence {test['evidence']:,.0f} of {test['threshold']:.0f}",
        )
    row("The whole summary, after that", took, "")
    asked = {"region": bodies[0]["region"], "through": "forward", "progress": False}
    forward = timed(partial(tellurix.appraise, "feature", result, **asked), threads=2, rounds=3)
    row("A forward test", forward, forward.answer.sentence)
    return took.answer


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keep", type=Path, help="a folder for the summary")
    parser.add_argument("--progress", action="store_true")
    asked = parser.parse_args()
    if not MODEM.is_dir():
        print("Left out: set TELLURIX_TEST_DATA.")
        return
    logging.disable(logging.WARNING)
    result = tellurix.import_model(CASCADIA, progress=False)
    heading("Work", "Time", "Answer")
    with (
        TemporaryDirectory() as empty,
        patch("tellurix_engine.appraisal.cache.cache_folder", lambda: Path(empty)),
    ):
        once(result, asked.progress)
        summary = answers(result, asked.progress)
    print(f"\nThe peak of memory was {peak_memory_mb():,.0f} MB.")
    if asked.keep:
        tellurix.save(summary, asked.keep)


if __name__ == "__main__":
    main()
