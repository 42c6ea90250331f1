"""Run the benchmarks and print their table."""

import argparse
import platform
import resource
import sys
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

import tellurix
from benchmarks import standard_problem as standard
from engine.linalg.threads import available_cores, set_threads
from engine.registry import warm_up

DEEP_CONDUCTOR = [-34e3, -14e3, 8e3, 24e3]


@dataclass(frozen=True)
class Case:
    name: str
    work: Callable[[], object]
    target: str = ""
    repeats: int = 1
    threads: int = 1


def peak_memory_mb() -> float:
    """Return the most memory that this process has held so far."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3, help="each figure is the median of these")
    rounds = parser.parse_args().rounds

    set_threads(1)
    warm_up(lambda: print("Compiling the solver first.", file=sys.stderr))
    data, truth = standard.load()
    start = tellurix.Model.uniform(truth.mesh, 100.0)

    def invert() -> tellurix.Result:
        return tellurix.invert(data, start=start, progress=False, error_floor=0, target_rms=1.05)

    def test_feature() -> tellurix.Result:
        return tellurix.appraise("feature", result, region=DEEP_CONDUCTOR, progress=False)

    result = invert()
    memory = peak_memory_mb()
    forward, jacobian = standard.forward_and_jacobian()
    cores = available_cores()
    cases = [
        Case("forward solve", forward, "S / 6", repeats=9),
        Case("dense Jacobian", jacobian, repeats=3),
        Case("`occam` to RMS 1.05", invert, "20 S"),
        Case("`feature`, deep conductor", test_feature),
        Case(f"forward solve, {cores} threads", forward, repeats=9, threads=cores),
        Case(f"`occam`, {cores} threads", invert, threads=cores),
    ]

    # The yardstick is timed beside each case, so that a drift in the machine's speed cancels.
    yardstick = standard.yardstick()
    print("| standard problem | seconds | in S | target |\n| --- | --- | --- | --- |")
    units = []
    for case in cases:
        times = []
        for _ in range(rounds):
            set_threads(1)
            units.append(standard.seconds(yardstick, 3))
            set_threads(case.threads)
            times.append(standard.seconds(case.work, case.repeats))
        ratio = float(np.median(np.divide(times, units[-rounds:])))
        in_s = f"S / {1 / ratio:.1f}" if ratio < 0.5 else f"{ratio:.1f} S"
        print(f"| {case.name} | {np.median(times):.3g} | {in_s} | {case.target} |", flush=True)

    print(
        f"\nS = {np.median(units):.2f} s on {platform.machine()}, {cores} cores, "
        f"Python {platform.python_version()}.\n"
        f"`occam`: RMS {result.rms:.3f} after {result.summary['iterations']} iterations and "
        f"{result.summary['forward_solves']} forward solves, "
        f"{standard.model_error(result.model, truth, data):.3f} decades from the truth, "
        f"peak memory {memory:.0f} MB (target: under 1,000)."
    )


if __name__ == "__main__":
    main()
