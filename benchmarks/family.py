"""Each 2-D inversion on the standard problem: `python -m benchmarks.family`."""

from functools import partial

from benchmarks import standard_problem as standard
from benchmarks.measuring import heading, on_its_own, peak_memory_mb, row, timed
from tellurix_engine.runs.sweeps import FAMILY
from tellurix_engine.runs.warm_up import warm_up


def measure(method: str) -> tuple[float, list[object]]:
    """Return the time in S, and the rest of the method's row."""
    warm_up(lambda: None)
    data, truth = standard.load()
    took = timed(partial(standard.invert, data, truth.mesh, method))
    result, summary = took.answer, took.answer.summary
    return took.in_s, [
        f"{summary.get('chi1', result.rms):.3f}",
        summary["iterations"],
        summary["forward_solves"],
        f"{peak_memory_mb():.0f}",
        f"{standard.model_error(result.model, truth, data):.3f}",
    ]


def main() -> None:
    names = "RMS or χ¹", "Iterations", "Solves", "Peak MB", "Error, decades"
    heading("Method", "Time", "Times `occam`", *names)
    times = []
    for method in FAMILY:
        in_s, rest = on_its_own(measure, method)
        times.append(in_s)
        row(f"`{method}`", f"{in_s:.1f} S", f"{in_s / times[0]:.1f}", *rest)


if __name__ == "__main__":
    main()
