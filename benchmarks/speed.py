"""The standard problem against its targets: `python -m benchmarks.speed`."""

import argparse
import os
import subprocess
import sys
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

import tellurix
from benchmarks import standard_problem as standard
from benchmarks.measuring import (
    gains_from_two_cores,
    heading,
    on_its_own,
    peak_memory_mb,
    row,
    timed,
)
from tellurix_engine.linalg.threads import set_threads


def until_the_first_iteration(start: Path) -> None:
    """Run the command until it reports the model of its first iteration."""
    command = [sys.executable, "-m", "tellurix", "invert", standard.FOLDER / "data.csv"]
    command += ["--start", start, "-o", start.with_name("result"), "--set", "error_floor=0"]
    env = os.environ | {"OMP_NUM_THREADS": "1", "PYTHONDONTWRITEBYTECODE": ""}
    with subprocess.Popen(
        list(map(str, command)), stderr=subprocess.PIPE, env=env, text=True
    ) as running:
        assert running.stderr
        said = ""
        while "Iteration 1" not in said:
            if not (more := running.stderr.read(1)):
                raise RuntimeError(f"The command ended early: {said}")
            said += more
        running.kill()


def memory_of_occam() -> float:
    """Invert, and return this process's peak."""
    set_threads(1)
    data, truth = standard.load()
    standard.invert(data, truth.mesh)
    return peak_memory_mb()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5, help="each figure is the median of these")
    rounds = parser.parse_args().rounds
    measure = partial(timed, rounds=rounds)
    data, truth = standard.load()
    invert = partial(standard.invert, data, truth.mesh)
    memory, result = on_its_own(memory_of_occam), invert()

    def appraise(method: str, **settings: Any) -> tellurix.Result:
        """The run pays for its own decomposition of the sensitivities."""
        with TemporaryDirectory() as new, patch.dict(os.environ, TELLURIX_CACHE_DIR=new):
            return tellurix.appraise(method, result, progress=False, **settings)

    heading("Standard problem", "Measured", "Target")
    forward, jacobian = standard.forward_and_jacobian()
    row("Forward solve, one thread", timed(forward, rounds=2 * rounds + 1, repeats=10), "S / 12")
    row("Dense Jacobian after it, one thread", measure(jacobian, repeats=3), "")
    del forward, jacobian  # They hold factors, which would count in the ensemble's peak.
    row("`occam` to RMS 1.05, one thread", one := measure(invert), "6 S")
    row("Its peak memory", f"{memory:.0f} MB", "600 MB")
    error = standard.model_error(result.model, truth, data)
    row("Its model's distance from the truth", f"{error:.3f} decades", "0.26")
    threads, processes = gains_from_two_cores(invert, 2 * rounds + 1)
    row("On two threads", f"{threads:.2f} times as fast", "1.6")
    row("Two such runs at once, a process each", f"{processes:.2f} times the work", "")
    with TemporaryDirectory() as folder:
        start = tellurix.save(tellurix.Model.uniform(truth.mesh, 100.0), Path(folder, "start.json"))
        begin = partial(until_the_first_iteration, start)
        begin()  # An installed package has its bytecode.
        row("`tellurix invert`, to the end of its first iteration", measure(begin), "3 S")
    members: dict[str, Any] = {"region": standard.ROUND_IT, "levels": [10, 100], "count": 200}
    ensemble = timed(partial(appraise, "ensemble", **members), threads=2)
    row("`ensemble` of 200, two threads", ensemble, "100 S")

    summary = ensemble.answer.summary
    print(
        f"\nS = {one.seconds / one.in_s:.2f} s. `occam` has RMS {result.rms:.3f} after "
        f"{result.summary['iterations']} iterations and {result.summary['forward_solves']} forward "
        f"solves. The ensemble accepts {summary['accepted']} members in "
        f"{summary['forward_solves']} forward solves, and peaks at {peak_memory_mb():.0f} MB."
    )


if __name__ == "__main__":
    main()
