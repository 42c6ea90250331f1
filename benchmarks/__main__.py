"""Run the benchmarks and print their table."""

import argparse
import os
import platform
import resource
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

import numpy as np

import tellurix
from benchmarks import standard_problem as standard
from engine.linalg.threads import available_cores, set_threads
from engine.registry import warm_up

DEEP_CONDUCTOR = [-34e3, -14e3, 8e3, 24e3]
ROUND_IT = [-40e3, -8e3, 5e3, 30e3]
"""The deep conductor, with room to move."""
KEYS = ("forward", "jacobian", "occam", "feature", "ensemble")


@dataclass
class Case:
    key: str
    name: str
    work: Callable[[], object]
    target: str = ""
    repeats: int = 1
    threads: int = 1
    summary: dict[str, Any] = field(default_factory=dict)
    """That of the latest result, if the work gives one."""

    def __call__(self) -> None:
        self.summary = getattr(self.work(), "summary", {})


def peak_memory_mb() -> float:
    """Return the most memory that this process has held so far."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )


def cases(data: tellurix.DataTable, truth: tellurix.Model) -> list[Case]:
    """Return every case. Their common ground, the inversion, is done here."""
    start = tellurix.Model.uniform(truth.mesh, 100.0)

    def invert() -> tellurix.Result:
        fit: dict[str, Any] = {"error_floor": 0, "target_rms": 1.05, "check_mesh": False}
        return tellurix.invert(data, start=start, progress=False, **fit)

    def appraise(method: str, **settings: Any) -> tellurix.Result:
        # An empty cache makes each round pay for its own decomposition.
        with TemporaryDirectory() as cache, patch.dict(os.environ, TELLURIX_CACHE_DIR=cache):
            return tellurix.appraise(method, result, progress=False, **settings)

    result = invert()
    print(
        f"`occam`: RMS {result.rms:.3f} after {result.summary['iterations']} iterations and "
        f"{result.summary['forward_solves']} forward solves, "
        f"{standard.model_error(result.model, truth, data):.3f} decades from the truth, "
        f"peak memory {peak_memory_mb():.0f} MB (target: under 1,000).\n"
    )
    forward, jacobian = standard.forward_and_jacobian()
    feature = partial(appraise, "feature", region=DEEP_CONDUCTOR)
    ensemble = partial(appraise, "ensemble", region=ROUND_IT, levels=[10, 100], count=200)
    cores, pair = available_cores(), min(2, available_cores())
    return [
        Case("forward", "forward solve", forward, "S / 6", repeats=9),
        Case("jacobian", "dense Jacobian", jacobian, repeats=3),
        Case("occam", "`occam` to RMS 1.05", invert, "20 S"),
        Case("feature", "`feature`, deep conductor", feature),
        Case("forward", f"forward solve, {cores} threads", forward, repeats=9, threads=cores),
        Case("occam", f"`occam`, {cores} threads", invert, threads=cores),
        Case("ensemble", f"`ensemble` of 200, {pair} threads", ensemble, "100 S", threads=pair),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3, help="each figure is the median of these")
    parser.add_argument("--only", choices=KEYS, help="run this case alone")
    arguments = parser.parse_args()

    set_threads(1)
    warm_up(lambda: print("Compiling the solver first.", file=sys.stderr))
    chosen = [case for case in cases(*standard.load()) if arguments.only in (None, case.key)]

    # The yardstick is timed beside each case, so that a drift in the machine's speed cancels.
    yardstick = standard.yardstick()
    print("| standard problem | seconds | in S | target |\n| --- | --- | --- | --- |")
    units = []
    for case in chosen:
        times = []
        for _ in range(arguments.rounds):
            set_threads(1)
            units.append(standard.seconds(yardstick, 3))
            set_threads(case.threads)
            times.append(standard.seconds(case, case.repeats))
        ratio = float(np.median(np.divide(times, units[-arguments.rounds :])))
        in_s = f"S / {1 / ratio:.1f}" if ratio < 0.5 else f"{ratio:.1f} S"
        print(f"| {case.name} | {np.median(times):.3g} | {in_s} | {case.target} |", flush=True)

    print(
        f"\nS = {np.median(units):.2f} s on {platform.machine()}, {available_cores()} cores, "
        f"Python {platform.python_version()}."
    )
    for summary in (case.summary for case in chosen if case.key == "ensemble"):
        print(
            f"`ensemble`: {summary['accepted']} of {summary['count']} accepted (target: 90%), "
            f"{summary['halved']} halved, {summary['forward_solves']} forward solves, rank "
            f"{summary['rank']}, {summary['kept']:.0%} of the change kept, peak memory "
            f"{peak_memory_mb():.0f} MB (target: under 1,500)."
        )


if __name__ == "__main__":
    main()
