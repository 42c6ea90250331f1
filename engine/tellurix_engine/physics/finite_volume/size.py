"""The time and memory of the finite-volume solver, from the size of its grid."""

import math
from dataclasses import dataclass

from tellurix_engine.core.cost import PROCESS_BYTES, Cost, Workload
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


@dataclass(frozen=True)
class Size:
    nodes: int
    periods: int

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
        solves = 1 + 3 * workload.members
        if workload.derives:
            peak += _SEARCH_BYTES * min(cells, 400_000) + 500 * cells
            solves += round(
                _SOLVES_PER_INVERSION * workload.inversions * min(workload.iterations / 12, 1)
            )
        if workload.decomposes or workload.always_dense:
            solves, peak = solves + data, peak + 8 * data * cells
        peak += workload.member_bytes(cells)
        seconds = solves * self.forward_s + workload.own_seconds
        return Cost(data, cells, self.nodes, self.periods, peak, seconds)
