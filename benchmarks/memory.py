"""Estimated memory and time beside measured ones: `python -m benchmarks.memory [METHOD...]`.

Each case runs in a new process, on one thread, on the standard problem or on a finer mesh.
"""

import os
import sys
import time
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

from benchmarks import standard_problem as standard
from benchmarks.measuring import on_its_own, peak_memory_mb
from benchmarks.standard_problem import DEEP_CONDUCTOR, ROUND_IT
from tellurix_engine.earth.model import Model
from tellurix_engine.linalg.threads import set_threads
from tellurix_engine.runs.registry import METHODS
from tellurix_engine.runs.request import prepare
from tellurix_engine.runs.warm_up import warm_up

_BRIEFLY = {"max_iterations": 3}
CASES: list[tuple[str, int, dict[str, Any]]] = [
    ("occam", 1, {}),
    ("occam", 2, _BRIEFLY),
    ("occam", 3, {"max_iterations": 1}),
    ("nlcg", 1, _BRIEFLY),
    ("aim", 1, {}),
    ("aim", 2, {"max_iterations": 2}),
    ("subspace", 1, {"max_iterations": 2, "group": 2}),
    ("subspace", 2, {"max_iterations": 2}),
    ("focusing", 1, {}),
    ("focusing", 2, {"max_iterations": 4}),
    ("feature", 1, {"region": DEEP_CONDUCTOR, **_BRIEFLY}),
    ("ensemble", 1, {"region": ROUND_IT, "levels": [10, 100], "count": 20}),
    ("spectrum", 2, {}),
    ("resolution", 1, {"doi": False}),
    ("design", 1, {"region": DEEP_CONDUCTOR}),
]
"""The method, the parts into which each side of a cell is split, and the settings."""


def measure(method: str, split: int, settings: dict[str, Any]) -> str:
    set_threads(1)
    warm_up(lambda: None)
    data, truth = standard.load()
    model = truth.sampled_on(standard.finer(truth.mesh, split))
    if METHODS[method].kind == "inversion":
        model = Model.uniform(model.mesh, 100.0)
    job = prepare(method, data, {"error_floor": 0, **settings}, model)
    cost = job.cost()
    with TemporaryDirectory() as cache, patch.dict(os.environ, TELLURIX_CACHE_DIR=cache):
        started = time.process_time()
        job.run()
    return (
        f"| `{method}` | {cost.cells:,} | {cost.peak_bytes / 1e6:,.0f} | {peak_memory_mb():,.0f} "
        f"| {cost.seconds:.0f} | {time.process_time() - started:.0f} |"
    )


def main() -> None:
    print("| Method | Cells | MB estimated | MB measured | s estimated | s measured |")
    print("| --- " * 6 + "|")
    for case in CASES:
        if case[0] in (sys.argv[1:] or METHODS):
            print(on_its_own(measure, *case), flush=True)


if __name__ == "__main__":
    main()
