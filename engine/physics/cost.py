"""Roughly what a run will take, from its size alone.

Memory is counted from the arrays that the solver and each method hold at once, and errs on the
high side: `python -m benchmarks.memory` sets it beside measured peaks. Time is good to a factor
of a few, which is enough to tell seconds from hours.
"""

import math
from dataclasses import dataclass

import numpy as np

from engine.earth.regions import contains
from engine.linalg.lanes import LANES
from engine.linalg.sides import SIDES
from engine.linalg.spare import MATRIX_BYTES
from engine.linalg.stored import DENSE_BYTES
from engine.method import FitSettings
from engine.physics.anisotropic import problem as tensors
from engine.physics.anisotropic.problem import TensorProblem
from engine.physics.layered.columns import ColumnProblem
from engine.physics.section.grid import MAX_NODES
from engine.physics.section.problem import SectionProblem
from engine.physics.setup import Setup
from engine.physics.volume.choice import CHECK_BYTES
from engine.physics.volume.problem import VolumeProblem
from engine.physics.volume.size import Size
from engine.problem import Geometry, unwrapped

PROCESS_BYTES = 280_000_000
"""A worker with its libraries and kernels loaded."""
_LANE_BYTES = 16 * LANES
_KRYLOV_VECTORS, _BLOCK_VECTORS = 400, 192
_USUAL_ITERATIONS = 12
_COUPLED = 8
"""The anisotropic system takes about as much as this many isotropic modes."""
_AIM_BLOCKS, _AIM_ENTRY_BYTES = 1600, 20
"""The unknowns of the programme, and what HiGHS takes for each of them and each datum."""


@dataclass(frozen=True)
class Cost:
    """A run's size, and what follows from it."""

    data: int
    """Real numbers."""
    cells: int
    nodes: int
    """Of the solver's grid; 0 for layers."""
    periods: int
    peak_bytes: int
    seconds: float
    """On one core."""


@dataclass(frozen=True)
class _Appetite:
    inversions: float
    """Its time, in runs of `occam`."""
    jacobians: float = 1.0
    """Copies of the single-precision Jacobian that it holds at once."""
    always_dense: bool = False
    """Whether it holds them however large they are."""
    decomposes: bool = False
    each_body: float = 0.0
    """The time that it takes besides for each body tested. Without bounds, a quarter of it."""


_UNKNOWN = _Appetite(10, jacobians=4, decomposes=True)
_APPETITES = {
    "imported": _Appetite(0.02, jacobians=0),
    "stitched": _Appetite(0.02, jacobians=0),
    "occam": _Appetite(1),
    "lql": _Appetite(1, jacobians=4),
    "nlcg": _Appetite(2.5, jacobians=0),
    "aim": _Appetite(5, jacobians=2.5, always_dense=True),
    "subspace": _Appetite(2),
    "focusing": _Appetite(3.5),
    "recovery": _Appetite(1.5),
    "depth": _Appetite(1),
    "bounds": _Appetite(8, jacobians=2),
    "feature": _Appetite(2, decomposes=True),
    "trial": _Appetite(2, decomposes=True),
    "spectrum": _Appetite(1, decomposes=True),
    "ensemble": _Appetite(1, decomposes=True),
    "design": _Appetite(3, jacobians=5, always_dense=True, decomposes=True),
    "resolution": _Appetite(6, jacobians=6, always_dense=True, decomposes=True),
    "overview": _Appetite(5, jacobians=6, always_dense=True, decomposes=True, each_body=5),
}


def estimate(method: str, settings: FitSettings, setup: Setup, threads: int = 1) -> Cost:
    """Return the cost of a method on a problem that is set up. Nothing is solved."""
    problem, observed = unwrapped(setup.inputs.problem), setup.observed
    data, cells = len(observed.real_row), len(setup.inputs.parameters)
    periods = len(np.unique(observed.period_s))
    if isinstance(problem, VolumeProblem):
        size = Size.of(problem.grid, observed, threads)
        peak_bytes, seconds = _of_volume(method, settings, size, data, cells)
        return Cost(data, cells, problem.grid.owner.size, periods, peak_bytes, seconds)
    if isinstance(problem, ColumnProblem):
        return _of_columns(method, settings, len(observed.sites), data, cells, periods)
    if not isinstance(problem, SectionProblem | TensorProblem):
        held = PROCESS_BYTES + 80 * cells * (data + cells)
        return Cost(data, cells, 0, periods, held, 5.0 + 0.02 * getattr(settings, "samples", 0))

    appetite = _APPETITES.get(method, _UNKNOWN)
    members = getattr(settings, "count", 0)
    nodes, groups = problem.grid.node_count, math.ceil(periods / LANES)
    if isinstance(problem, TensorProblem):
        factors, most_nodes, heavier = [problem.factor_bytes], tensors.MAX_NODES, _COUPLED
        kinds = int((problem.freedom.number >= 0).any(axis=1).sum())
        slopes = nodes * kinds * (16 + 13) * _LANE_BYTES  # A group's sources, and their weights.
        kept, forming = 2 * groups * factors[0] * (groups * factors[0] < tensors.KEPT_BYTES), slopes
    else:
        factors = [_LANE_BYTES * int(mode.fronts.panel_start[-1]) for mode in problem.modes]
        most_nodes, heavier, slopes = MAX_NODES, 1, 0
        kept, forming = problem.kept_bytes, _LANE_BYTES * SIDES * len(problem.geometry)
    systems, jacobian = groups * len(factors), 4 * data * len(problem.geometry)
    is_stored = appetite.always_dense or jacobian <= DENSE_BYTES

    # The grid's tables, a few anisotropic models' fields, and each thread's factor and sides.
    tables = heavier * nodes * (1500 * len(factors) + bool(slopes) * 3 * _LANE_BYTES * systems)
    solving: float = tables + min(threads, groups) * (1.5 * max(factors) + 2000 * nodes)
    peak = solving + kept + min(threads, groups) * forming
    if is_stored:
        peak += appetite.jacobians * jacobian
    if method != "imported" and not (is_stored and appetite.jacobians):
        # Products with a Jacobian that is not stored keep every factor, of two models at times.
        peak += 2 * (groups * (sum(factors) + 0.6 * slopes) + 4 * _LANE_BYTES * nodes * systems)
        peak -= kept * (not slopes)  # Those are among them.
    peak += 8 * min(_KRYLOV_VECTORS, data, cells) * (data + 2 * cells)
    if appetite.decomposes:
        rank = min(data, cells, _BLOCK_VECTORS + data // 4)
        peak += 8 * 3 * rank * (data + cells)
    if method == "aim":
        peak += _AIM_ENTRY_BYTES * data * min(cells, _AIM_BLOCKS)
    if method == "subspace":
        # The vectors as they are turned, and the decompositions of their responses and products.
        vectors = _search_vectors(settings, setup.inputs.problem.geometry, periods)
        peak += 8 * vectors * (3 * cells + 3 * data + 3 * vectors)
    if getattr(settings, "solver", None) == "exact" or method == "overview":
        peak += 8 * 4 * data**2
    peak += (
        8 * 7 * members * cells * (2 if slopes else 1)
    )  # Two models each, their copies on the way out, and statistics.
    if getattr(settings, "check_mesh", False) and 4 * nodes <= most_nodes:
        # One model on four times the nodes, with no derivatives. Only tensors keep its factors,
        # and only a section still holds those of the inversion.
        finer = 3.5 * (solving if slopes else tables + threads * 1000 * nodes)
        idle = jacobian if appetite.jacobians and jacobian <= MATRIX_BYTES else 0
        peak = max(peak, finer + (not slopes) * (kept + idle + min(threads, groups) * forming))

    solve_s = 6e-3 * heavier * systems * (nodes / 9000) ** 1.3
    iteration_s = 1.5 * solve_s + (1e-8 * jacobian if is_stored else 100 * solve_s)
    iterations = min(getattr(settings, "max_iterations", _USUAL_ITERATIONS), _USUAL_ITERATIONS)
    bodies = getattr(settings, "bodies", 0) * (1 if getattr(settings, "bounds", True) else 0.25)
    inversions = appetite.inversions + appetite.each_body * bodies
    seconds = (1 + 3 * members) * solve_s + inversions * iterations * iteration_s
    seconds += 0.5 * len(setup.inputs.soundings)
    cells = len(np.unique(setup.inputs.problem.geometry.cell))  # A tensor has several parameters.
    return Cost(data, cells, nodes, periods, PROCESS_BYTES + int(peak), seconds)


def _of_volume(
    method: str, settings: FitSettings, size: Size, data: int, cells: int
) -> tuple[int, float]:
    """Return the bytes and the seconds of a method in 3-D, where solves outweigh all else."""
    appetite, members = _APPETITES.get(method, _UNKNOWN), getattr(settings, "count", 0)
    peak = size.forward_bytes + size.derivative_bytes
    peak += int((appetite.jacobians + 1) * min(4 * data * cells, DENSE_BYTES))
    peak += 8 * 4 * data**2 * (getattr(settings, "solver", None) == "exact")
    peak += 8 * 7 * members * cells
    # The finer cells take over four times the memory, and too large a check is skipped.
    if getattr(settings, "check_mesh", False) and 4 * size.forward_bytes < CHECK_BYTES:
        peak += min(CHECK_BYTES, 16 * size.forward_bytes)
    steps = min(getattr(settings, "max_iterations", _USUAL_ITERATIONS), _USUAL_ITERATIONS)
    jacobians = {"lql": 0, "nlcg": 0, "focusing": steps / 2, "occam": steps / 2, "bounds": 30}
    solves = (8 if method == "nlcg" else 2) * steps + 3 * members
    seconds = solves * size.forward_s + jacobians.get(method, 3) * size.derivative_s
    return PROCESS_BYTES + peak, seconds


def _of_columns(
    method: str, settings: FitSettings, soundings: int, data: int, cells: int, periods: int
) -> Cost:
    """Return the cost over a flight line, whose Jacobian stays sparse unless it is asked for."""
    appetite, members = _APPETITES.get(method, _UNKNOWN), getattr(settings, "count", 0)
    peak: float = 100 * data * cells / soundings + 56 * members * cells
    if method != "stitched":
        peak += 8 * min(_KRYLOV_VECTORS, data, cells) * (data + 2 * cells)
    if appetite.always_dense or appetite.decomposes or getattr(settings, "locked", None):
        peak += (1 + appetite.jacobians) * 4 * data * cells
        peak += 8 * 3 * min(data, cells, _BLOCK_VECTORS + data // 4) * (data + cells)
    each_s = 2.0 if getattr(settings, "each_site", "") == "layered" else 0.05
    seconds = soundings * (each_s * max(appetite.inversions, 1) + 0.01 * members)
    return Cost(data, cells, 0, periods, PROCESS_BYTES + int(peak), seconds)


def _search_vectors(settings: FitSettings, cells: Geometry, periods: int) -> int:
    """Count those of `subspace`: the gradients, the rows, the groups and the rectangles."""
    columns, rows = (len(np.unique(axis)) for axis in cells.centres_m.T[-2:])
    group = getattr(settings, "group", 0)
    groups = math.ceil(rows / group) * math.ceil(columns / group) if group else 0
    drawn = sum(contains(box, cells.centres_m).sum() for box in getattr(settings, "rectangles", []))
    return 4 * min(periods, 24) + rows + groups + int(drawn) // 3
