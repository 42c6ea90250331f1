"""Time, forward solves, memory and model error of each 2-D inversion on the standard problem.

Run as `python -m benchmarks.family`. Each method has a process of its own, for its peak memory.
"""

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor

import tellurix
from benchmarks import standard_problem as standard
from benchmarks.__main__ import peak_memory_mb
from engine.linalg.threads import set_threads
from engine.registry import warm_up
from engine.sweeps import FAMILY


def measure(method: str) -> tuple[float, str]:
    """Return the time in S, and the rest of the method's row."""
    set_threads(1)
    warm_up(lambda: None)
    data, truth = standard.load()
    start, yardstick = tellurix.Model.uniform(truth.mesh, 100.0), standard.yardstick()
    before, began = standard.seconds(yardstick, 3), time.perf_counter()
    result = tellurix.invert(
        data, method, start=start, progress=False, error_floor=0, target_rms=1.05, check_mesh=False
    )
    taken = time.perf_counter() - began
    summary = result.summary
    cells = (
        f"{summary.get('chi1', result.rms):.3f}",
        summary["iterations"],
        summary["forward_solves"],
        f"{peak_memory_mb():.0f}",
        f"{standard.model_error(result.model, truth, data):.3f}",
    )
    return 2 * taken / (before + standard.seconds(yardstick, 3)), " | ".join(map(str, cells))


def main() -> None:
    heads = (
        "Method | Time | Times `occam` | RMS or χ¹ | Iterations | Solves | Peak MB | Error, decades"
    )
    print(f"| {heads} |\n{'| --- ' * 8}|")
    times = []
    for method in FAMILY:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            in_s, rest = pool.submit(measure, method).result()
        times.append(in_s)
        print(f"| `{method}` | {in_s:.1f} S | {in_s / times[0]:.1f} | {rest} |", flush=True)


if __name__ == "__main__":
    main()
