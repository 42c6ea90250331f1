"""Strike by band of period, from the phase tensors and from the induction arrows."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from tellurix_engine.conventions import FloatArray
from tellurix_engine.data.diagnostics.arrows import arrow_strike, induction_arrows
from tellurix_engine.data.diagnostics.phase_tensor import phase_tensors
from tellurix_engine.data.diagnostics.strike import StrikeEstimate, mean_direction
from tellurix_engine.data.table import DataTable
from tellurix_engine.prose import plain
from tellurix_engine.shown import Shown

PETAL_DEG = 7.5
MIN_ARROW_AGREEMENT = 0.4


@dataclass(frozen=True, eq=False, repr=False)
class Rose(Shown):
    """The strike directions in one band of period, [shortest_s, longest_s)."""

    shortest_s: float
    longest_s: float
    tensors: StrikeEstimate | None
    arrow_strike_deg: float | None
    arrow_agreement: float

    @property
    def petals(self) -> FloatArray:
        """The radius, 0 to 1, of each petal clockwise from north. Its area is its weight."""
        edges = np.arange(0, 90 + PETAL_DEG, PETAL_DEG)
        if self.tensors is None:
            return np.zeros(4 * (len(edges) - 1))
        weights, _ = np.histogram(self.tensors.angle_deg, edges, weights=self.tensors.weight)
        return np.tile(np.sqrt(weights / (weights.max() or 1)), 4)

    @property
    def arrows_agree(self) -> bool:
        return self.arrow_agreement >= MIN_ARROW_AGREEMENT

    @property
    def label(self) -> str:
        if math.isinf(self.longest_s):
            return "All periods"
        return f"{plain(self.shortest_s)} to {plain(self.longest_s)} s"


def strike_roses(table: DataTable, decades: float = 1.0) -> list[Rose]:
    """Return a rose of all periods, then one for each band of this width that has a direction."""
    tensors, arrows = phase_tensors(table), induction_arrows(table)
    first, last = np.log10([table.period_s.min(), table.period_s.max()]) / decades
    edges = 10.0 ** (decades * np.arange(math.floor(first), math.floor(last) + 2))
    roses = []
    for low, high in [(0.0, math.inf), *pairwise(edges.tolist())]:
        estimate = mean_direction(tensors, (tensors.period_s >= low) & (tensors.period_s < high))
        across = arrow_strike(arrows.real[(arrows.period_s >= low) & (arrows.period_s < high)])
        if estimate or across:
            roses.append(Rose(low, high, estimate, *(across or (None, 0.0))))
    return roses
