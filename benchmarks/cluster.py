"""A 3-D inversion on one and on two Dask workers: `python -m benchmarks.cluster`."""

import argparse
import logging
import math
import time
from functools import partial

import numpy as np
from distributed import LocalCluster

from benchmarks.earths.arrays import make_array
from benchmarks.measuring import gains_from_two_cores, heading, row
from tellurix.api.cluster import hosts_of
from tellurix.api.progress import Batch
from tellurix_engine.core.method import Result, Step
from tellurix_engine.linalg.threads import set_threads
from tellurix_engine.runs.job import Job
from tellurix_engine.runs.request import prepare

_PERIODS, _TARGET = 16, 1.6


class _Clock(Batch):
    """Notes when the starting model has been solved, by when every host has started."""

    def report(self, message: str, fraction: float | None = None, step: Step | None = None) -> None:
        if step and step.iteration == 0:
            self.started = time.perf_counter()


def measure(job: Job, workers: int) -> tuple[Result, float, float]:
    """Return the result, and the seconds before and in the iterations."""
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "memory_limit": 0}
    local |= {"silence_logs": logging.ERROR}
    with (
        LocalCluster(n_workers=workers, threads_per_worker=1, **local) as cluster,
        hosts_of(cluster.scheduler_address) as hosts,
    ):
        began, clock = time.perf_counter(), _Clock(cluster=hosts)
        result = job.run(clock)
        return result, clock.started - began, time.perf_counter() - clock.started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--side", type=int, default=7, help="sites along each side of the array")
    parser.add_argument("--cells", type=int, default=5, help="cells between sites")
    parser.add_argument("--iterations", type=int, default=2)
    parser.add_argument("--rounds", type=int, default=3)
    given = parser.parse_args()
    set_threads(1)
    data = make_array(0, given.side, _PERIODS, cells=2).data
    settings = {"volume": True, "prepare": "none", "solve_distortion": True, "check_mesh": False}
    settings |= {"cells_between_sites": given.cells, "max_iterations": given.iterations}
    settings |= {"target_rms": 0.1}  # Out of reach, so that every iteration is made.
    heading("Workers", "Cells", "Periods", "Solves", "RMS", "Start, s", "Iterations, s")
    models, times = [], []
    for workers in (1, 2) * given.rounds:  # In turn, so that the machine's drift cancels.
        result, start_s, seconds = measure(prepare("occam", data, settings), workers)
        models.append(result.model.resistivity_ohm_m)
        times.append(seconds)
        size = f"{math.prod(result.model.mesh.shape):,}", _PERIODS, result.summary["forward_solves"]
        row(workers, *size, f"{result.rms:.4f}", f"{start_s:.1f}", f"{seconds:.1f}")
    gain = np.median(np.divide(times[::2], times[1::2]))
    print(
        f"\nTwo workers of one thread are {gain:.2f} times as fast as one. The "
        f"target is {_TARGET}. The models differ by at most "
        f"{np.nanmax(np.abs(np.log10(models[1] / models[0]))):.1e} decades."
    )
    inputs = prepare("occam", data, settings).setup.inputs
    most = gains_from_two_cores(
        partial(
            inputs.problem.predict,
            inputs.parameters + np.sin(inputs.problem.geometry.centres_m.sum(axis=1) / 2e3),
        ),
        given.rounds,
    )[1]
    print(f"Two processes that share only the machine solve {most:.2f} times as much as one.")


if __name__ == "__main__":
    main()
