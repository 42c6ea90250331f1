"""The time and memory of the finite-volume solver, from the size of its grid."""

import math
from dataclasses import dataclass

from tellurix_engine.core.cost import PROCESS_BYTES, Cost, Solves, Workload
from tellurix_engine.linalg.dense.streamed import most_rank, streamed_bytes
from tellurix_engine.physics.finite_volume.periods import GROUP

_VECTOR_BYTES = 64
_FIELDS, _WORK = 9, 27
"""Vectors on each node: of a group's three fields, and of a thread's work arrays."""
_OPERATOR_BYTES, _SEARCH_BYTES = 450, 1700
"""For each node, one model's matrices; and for each cell, the regulariser and a search's steps."""
_ITERATION_S, _ITERATIONS = 3.5e-7, 14
"""One iteration of a group, for each node; and the iterations of a cold solve."""
_SOLVES_PER_INVERSION = 100
"""Cold solves that take as long as a usual inversion."""
_SOLVES_PER_SITE, _SOLVES_PER_STEP = 1.0, 2.2
"""And as long as a site's rows of the Jacobian, and as a step of a search for evidence."""
_FREE_STEPS, _STEPS = 40, 20
"""The steps to the optimum, and those of a refit."""
_DATA_PER_VALUE, _FLOP_S = 5, 2e-11
"""The data for each singular value that is kept, and the time of dense algebra."""


@dataclass(frozen=True)
class Size:
    nodes: int
    periods: int
    sites: int

    @property
    def groups(self) -> int:
        return math.ceil(self.periods / GROUP)

    @property
    def forward_s(self) -> float:
        return self.nodes * self.groups * _ITERATIONS * _ITERATION_S

    @property
    def least_bytes(self) -> int:
        """The memory of one solve in which no field is kept."""
        return self.nodes * (_VECTOR_BYTES * (3 + _WORK) + _OPERATOR_BYTES)

    def peak_bytes(self, threads: int) -> int:
        vectors = _FIELDS * self.groups + _WORK * min(threads, self.groups)
        return self.nodes * (_VECTOR_BYTES * vectors + 3 * _OPERATOR_BYTES)

    def cost(self, data: int, cells: int, workload: Workload, threads: int) -> Cost:
        peak = PROCESS_BYTES + self.peak_bytes(threads) + workload.own_bytes
        peak += workload.member_bytes(cells)
        inversions = workload.inversions * min(workload.iterations / 12, 1)
        work = workload.by_products or Solves(1, inversions * workload.derives, workload.decomposes)
        seconds = (work.forward + _SOLVES_PER_INVERSION * work.inversions) * self.forward_s
        once = 0.0
        if work.inversions or work.searches:
            peak += _SEARCH_BYTES * min(cells, 400_000) + 500 * cells
        rank = most_rank(data // _DATA_PER_VALUE + 1, cells)
        rows = _SOLVES_PER_SITE * self.sites * self.forward_s + 12 * rank**2 * cells * _FLOP_S
        if work.decomposes or work.searches:
            once, peak = rows, peak + streamed_bytes(data, cells)
        if work.searches:  # The optimum may need a decomposition of its own.
            step = _SOLVES_PER_STEP * self.forward_s + rank**2 * cells * _FLOP_S
            seconds += work.searches * _STEPS * step
            once, peak = once + rows + _FREE_STEPS * step, peak + 4 * rank * cells
        seconds += once + workload.own_seconds
        return Cost(data, cells, self.nodes, self.periods, peak, seconds, once)
