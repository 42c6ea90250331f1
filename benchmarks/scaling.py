"""`occam` with ten times the cells, and with ten times the data: `python -m benchmarks.scaling`."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

import tellurix
from benchmarks import standard_problem as standard
from benchmarks.measuring import heading, on_its_own, peak_memory_mb, row, timed
from tellurix_engine.data.planned import planned_table
from tellurix_engine.runs.warm_up import warm_up

_SITES, _PERIODS, _NOISE = 100, 72, 0.025


def more_data(data: tellurix.DataTable, truth: tellurix.Model) -> tellurix.DataTable:
    """Return a denser survey over the same line and band, with the same noise."""
    places = np.linspace(data.site_y_m.min(), data.site_y_m.max(), _SITES)
    periods = np.geomspace(data.period_s.min(), data.period_s.max(), _PERIODS)
    rows = planned_table(places, periods, 100.0)
    exact = tellurix.forward(truth, rows.select(rows.has("Zxy", "Zyx")))
    error = _NOISE * np.abs(exact.value)
    noise = np.random.default_rng(0).normal(size=(len(error), 2)) @ [1, 1j]
    return replace(exact, value=exact.value + error * noise, error=error)


def measure(more_cells: bool, is_denser: bool) -> tuple[float, list[object]]:
    """Return the time in S, and the case's row."""
    warm_up(lambda: None)
    data, truth = standard.load()
    data = more_data(data, truth) if is_denser else data
    mesh = standard.finer(truth.mesh, math.sqrt(10)) if more_cells else truth.mesh
    took = timed(partial(standard.invert, data, mesh), rounds=1 if more_cells or is_denser else 7)
    result = took.answer
    return took.in_s, [
        f"{math.prod(mesh.shape):,}",
        f"{len(data.real_row):,}",
        f"{result.rms:.3f}",
        result.summary["iterations"],
        f"{standard.model_error(result.model.sampled_on(truth.mesh), truth, data):.3f}",
        f"{peak_memory_mb():,.0f}",
        took,
    ]


def main() -> None:
    heading("Cells", "Data", "RMS", "Iterations", "Error, decades", "Peak MB", "Time", "Times")
    times = []
    for case in ((False, False), (True, False), (False, True)):
        in_s, cells = on_its_own(measure, *case)
        times.append(in_s)
        row(*cells, f"{in_s / times[0]:.1f}")
    print("\nOne thread. The targets are 20 times and 6,000 MB.")


if __name__ == "__main__":
    main()
