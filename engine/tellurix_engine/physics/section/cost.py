"""The memory and the time of a method on a 2-D problem."""

import math
from dataclasses import dataclass

import numpy as np

from tellurix_engine.core.cost import (
    PROCESS_BYTES,
    Cost,
    Workload,
    decomposition_bytes,
    krylov_bytes,
)
from tellurix_engine.core.problem import Problem
from tellurix_engine.linalg.buffer_pool import MATRIX_BYTES
from tellurix_engine.linalg.dense.single_precision import DENSE_BYTES
from tellurix_engine.linalg.simd.lanes import LANES

LANE_BYTES = 16 * LANES
"""One complex value for a group of periods."""


@dataclass(frozen=True)
class Footprint:
    """The size of a 2-D problem, and the memory that its solver needs, in bytes."""

    nodes: int
    parameters: int
    factors: list[int]
    """The factor of each system, for one group of periods."""
    kept: int
    """The memory that a linearisation keeps."""
    row_bytes: int
    """The memory that a thread needs to form rows of the Jacobian."""
    slopes: int = 0
    """A group's sources and their weights, if the solver stores them."""
    relative_cost: int = 1
    """The cost of one system, relative to one isotropic mode."""


def cost_of(
    solver: Footprint, problem: Problem, is_checked: bool, workload: Workload, threads: int
) -> Cost:
    """Estimate time and peak memory. `is_checked` adds one solve on a mesh twice as fine."""
    data, free = len(problem.observations.values), len(problem.geometry)
    periods = len(np.unique(problem.observations.labels["period_s"]))
    nodes, factors, slopes = solver.nodes, solver.factors, solver.slopes
    groups = math.ceil(periods / LANES)
    systems, busy = groups * len(factors), min(threads, groups)
    jacobian = 4 * data * solver.parameters
    is_stored = workload.always_dense or jacobian <= DENSE_BYTES

    # The grid's tables, a few anisotropic models' fields, and each thread's factor and workspace.
    each_node = 1500 * len(factors) + (3 * LANE_BYTES * systems if slopes else 0)
    tables = solver.relative_cost * nodes * each_node
    solving = tables + busy * (1.5 * max(factors) + 2000 * nodes)
    held = solver.kept + busy * solver.row_bytes
    peak = solving + held + workload.own_bytes + is_stored * workload.jacobians * jacobian
    if workload.derives and not (is_stored and workload.jacobians):
        # Products with a Jacobian that is not stored keep every factor, of two models at times.
        peak += 2 * (groups * (sum(factors) + 0.6 * slopes) + 4 * LANE_BYTES * nodes * systems)
        peak -= 0 if slopes else solver.kept  # Those are among them.
    peak += krylov_bytes(data, free) + workload.decomposes * decomposition_bytes(data, free)
    peak += workload.member_bytes(free) * (2 if slopes else 1)
    if is_checked:
        # One model on four times the nodes, with no derivatives. Only tensors keep its factors,
        # and only a section still holds those of the inversion.
        finer = 3.5 * (solving if slopes else tables + threads * 1000 * nodes)
        idle = jacobian if workload.jacobians and jacobian <= MATRIX_BYTES else 0
        peak = max(peak, finer + (0 if slopes else held + idle))

    solve_s = 6e-3 * solver.relative_cost * systems * (nodes / 9000) ** 1.3
    iteration_s = 1.5 * solve_s + (1e-8 * jacobian if is_stored else 100 * solve_s)
    seconds = (1 + 3 * workload.members) * solve_s + workload.own_seconds
    seconds += workload.inversions * workload.iterations * iteration_s
    cells = len(np.unique(problem.geometry.cell))  # A tensor has several parameters.
    return Cost(data, cells, nodes, periods, PROCESS_BYTES + int(peak), seconds)
