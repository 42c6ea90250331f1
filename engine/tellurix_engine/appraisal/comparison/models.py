"""How models differ, where they agree, and how rough they are, whatever their meshes.

None of it is a probability. Models that were made alike can agree where the data say nothing.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from tellurix_engine.appraisal.comparison.placing import (
    Placed,
    log_on,
    model_on,
    place_together,
    shared_mesh,
)
from tellurix_engine.conventions import BoolArray, FloatArray
from tellurix_engine.core.method import Result
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError

Box = tuple[float, float, float, float]
"""[y0, y1, z0, z1] in metres."""
_LEAST_WIDTH = 0.05
"""In decades. Members that keep within this of one another have hardly been changed."""


@dataclass(frozen=True, eq=False)
class Agreement:
    """Maps of several results on one mesh: [z][y], with NaN where any of them has air."""

    placed: Sequence[Placed]
    mesh: Mesh

    @cached_property
    def models(self) -> list[Model]:
        return [model_on(each.model, self.mesh) for each in self.placed]

    @cached_property
    def logs(self) -> FloatArray:
        """log₁₀ ρ as [result][z][y]; of an ensemble, its median."""
        return np.log10([model.resistivity_ohm_m for model in self.models])

    @property
    def mean(self) -> FloatArray:
        """The geometric mean of the resistivities, in Ωm."""
        return np.asarray(10 ** self.logs.mean(axis=0))

    @property
    def spread(self) -> FloatArray:
        """The decades from the most conductive model to the most resistive."""
        return np.asarray(np.ptp(self.logs, axis=0))

    @property
    def gap(self) -> FloatArray:
        """The gap in decades between the results' ranges: 0 where one resistivity lies in them all.

        An ensemble's range runs from its 5th percentile to its 95th. One model's is a point.
        """
        low = np.max([log_on(each.low, self.mesh) for each in self.placed], axis=0)
        high = np.min([log_on(each.high, self.mesh) for each in self.placed], axis=0)
        return np.asarray(np.maximum(low - high, 0.0))

    @property
    def is_tried(self) -> BoolArray:
        """Mark the cells in which some ensemble's members differ from one another."""
        widths = [log_on(e.high, self.mesh) - log_on(e.low, self.mesh) for e in self.placed]
        return np.asarray(np.max(widths, axis=0) > _LEAST_WIDTH)

    def difference(self, index: int, since: int = 0) -> FloatArray:
        """Return log₁₀ of one result's resistivity over another's."""
        return np.asarray(self.logs[index] - self.logs[since])

    def share_below(self, ohm_m: float) -> FloatArray:
        """Return the share of models more conductive than this, as Muñoz & Rath (2006) count.

        Each result has one vote, which an ensemble divides among its accepted members.
        """
        votes = np.zeros(self.mesh.shape)
        for each in self.placed:
            models = each.members or (each.model,)
            for model in models:
                votes += (model.sampled_on(self.mesh).resistivity_ohm_m < ohm_m) / len(models)
        return np.where(np.isnan(self.spread), np.nan, votes / len(self.placed))


def agreement(results: Sequence[Result]) -> Agreement:
    """Lay any number of results over one another, in the frame of the first section."""
    if not results:
        raise InputError("There is nothing to compare. Give two or more results.")
    placed = place_together(results)
    return Agreement(placed, shared_mesh([each.model for each in placed]))


def mean_in(grid: FloatArray, mesh: Mesh, box: Box) -> float:
    """Average a map over a box, by area. Layers count by their thickness in log depth."""
    heights, widths = _sizes(mesh, box)
    weights = np.where(np.isnan(grid), 0.0, heights[:, None] * widths)
    return float(np.nansum(grid * weights) / weights.sum()) if weights.any() else float("nan")


def roughness(model: Model, box: Box | None = None) -> float:
    """Return the total variation of log₁₀ ρ, in a box of a section or else in all the cells.

    It is the sum of |Δ log₁₀ ρ| along a line, averaged over all parallel lines and added up over
    the axes. Unlike squared differences, it does not change when cells are divided, so it means
    the same on every mesh.
    """
    sizes = _sizes(model.mesh, box) if box else [np.diff(at) for at in model.mesh.edges_m[::-1]]
    if not all(along.any() for along in sizes):
        return 0.0
    logs = np.log10(model.resistivity_ohm_m[np.ix_(*(along > 0 for along in sizes))])
    total = 0.0
    for axis in range(logs.ndim):
        others = [along[along > 0] for other, along in enumerate(sizes) if other != axis]
        along_lines = np.nansum(np.abs(np.diff(logs, axis=axis)), axis=axis)
        total += np.average(along_lines, weights=reduce(np.multiply.outer, others))
    return float(total)


def _sizes(mesh: Mesh, box: Box) -> tuple[FloatArray, FloatArray]:
    """Return how much of each row and column lies in the box. Edge cells go on for ever."""
    y_m = np.clip([-np.inf, *mesh.y_edges_m[1:-1], np.inf], *box[:2])
    z_m = np.clip([*mesh.z_edges_m[:-1], np.inf], *box[2:])
    by_log_depth = mesh.shape[1] == 1 and box[2] > 0
    return np.diff(np.log(z_m) if by_log_depth else z_m), np.diff(y_m)
